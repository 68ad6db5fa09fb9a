"""A table of named columns, as a file has it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from .._support.extras import require
from .._support.types import Ints
from .reading import Dialect

if TYPE_CHECKING:
    from polars import DataFrame


@dataclass(frozen=True)
class Table:
    # The cells as they were written: text, unless `typed`. The names are unique.
    frame: "DataFrame"
    # Where each row stands in the file, in units of `unit`.
    lines: Ints
    unit: str
    dialect: Dialect
    typed: bool = False
    has_row_names: bool = False
    # The numbers that mark a gap.
    gap_codes: Sequence[float] = ()
    # If there are several files: the first row of each, and its name.
    files: Sequence[tuple[int, str]] = ()

    def line(self, row: int) -> str:
        file = [f"{name}, " for first, name in self.files if first <= row][-1:]
        return f"{''.join(file)}{self.unit} {self.lines[row]}"

    def place(self, row: int, column: str) -> str:
        return f"{self.line(row)}, column {column!r}"


def joined(tables: Sequence[Table]) -> Table:
    """Return one table of several whose columns stand alike."""
    if len(tables) == 1:
        return tables[0]
    pl, starts = require("polars", "tables"), np.cumsum([0, *(len(table.frame) for table in tables)]).tolist()
    files = [(start + first, name) for table, start in zip(tables, starts, strict=False) for first, name in table.files]
    try:
        frame = pl.concat([table.frame for table in tables], how="vertical_relaxed")
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"the files' columns differ in type ({str(error).splitlines()[0]})") from None
    return replace(tables[0], frame=frame, lines=np.concatenate([table.lines for table in tables]), files=files)


def unique(names: Iterable[str]) -> list[str]:
    """Return the names, with a number after each that repeats an earlier one."""
    seen: dict[str, None] = {}
    for name in names:
        seen[
            next(new for new in chain([name], (f"{name}_{n}" for n in range(2, len(seen) + 3))) if new not in seen)
        ] = None
    return list(seen)
