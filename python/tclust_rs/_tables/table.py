"""A table of named columns, as a file has it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Any

import numpy as np

from .._support.types import Ints
from . import pl
from .dialect import Dialect


@dataclass(frozen=True)
class Table:
    # The cells to work on: text, unless the file gives them types. The names are unique.
    frame: "pl.DataFrame"
    # Where each row stands in the file, in units of `unit`.
    lines: Ints
    unit: str
    dialect: Dialect
    has_row_names: bool = False
    # The columns that the file itself shows to be no measurements, each with the reason.
    aside: Mapping[str, str] = field(default_factory=dict)
    # What the output passes on, for each run of rows in turn: columns as Arrow holds them, or lists of a sheet's cells.
    originals: Sequence[Mapping[str, Any]] = ()
    # If there are several files: the first row of each, and its name.
    files: Sequence[tuple[int, str]] = ()

    def line(self, row: int) -> str:
        file = [f"{name}, " for first, name in self.files if first <= row][-1:]
        return f"{''.join(file)}{self.unit} {self.lines[row]}"

    def place(self, row: int, column: str) -> str:
        return f"{self.line(row)}, column {column!r}"


def joined(tables: Sequence[Table]) -> Table:
    """Return one table of several whose columns stand alike."""
    starts = np.cumsum([0, *(len(table.frame) for table in tables)]).tolist()
    return replace(
        tables[0],
        frame=stacked([table.frame for table in tables]),
        lines=np.concatenate([table.lines for table in tables]),
        aside={name: reason for table in tables for name, reason in table.aside.items()},
        originals=[columns for table in tables for columns in table.originals],
        files=[(start + row, name) for table, start in zip(tables, starts, strict=False) for row, name in table.files],
    )


def stacked(frames: "Sequence[pl.DataFrame]") -> "pl.DataFrame":
    """Return the frames one below another. A column whose types differ, and are not all numeric, becomes text."""
    types = ({*own} - {pl.Null} for own in zip(*(frame.dtypes for frame in frames), strict=True))
    if mixed := [pl.nth(at) for at, own in enumerate(types) if len(own) > 1 and not all(t.is_numeric() for t in own)]:
        frames = [frame.with_columns(column.cast(str) for column in mixed) for frame in frames]
    return pl.concat(frames, how="vertical_relaxed")


def unique(names: Iterable[str]) -> list[str]:
    """Return the names, with a number after each that repeats an earlier one."""
    seen: dict[str, None] = {}
    for name in names:
        seen[next(new for new in chain([name], (f"{name}_{n}" for n in count(2))) if new not in seen)] = None
    return list(seen)
