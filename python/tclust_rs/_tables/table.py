"""A file as a table of named columns."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._support.extras import require
from .._support.notices import muted_libraries, notice
from .._support.text import plural
from .._support.types import Ints
from .layout import Head, filled_width
from .reading import Dialect, Hints
from .records import Record, text_records
from .sheets import sheet_records

if TYPE_CHECKING:
    from polars import DataFrame

# The records from which the layout is told.
_HEAD = 400
_ROWS_AT_ONCE = 20_000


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

    def place(self, row: int, column: str) -> str:
        return f"{self.unit} {self.lines[row]}, column {column!r}"


def read_table(data: bytes, hints: Hints) -> Table:
    pl = require("polars", "tables")
    if hints.skip < 0:
        raise ValueError(f"--skip {hints.skip} must be at least 0")
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data):
        try:
            # Polars prints its own panic at some damage, before it raises.
            with muted_libraries():
                frame = pl.read_parquet(io.BytesIO(data))
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise ValueError(f"this Parquet file is damaged ({str(error).splitlines()[0]})") from None
        return Table(
            frame, np.arange(1, len(frame) + 1), "row", Dialect(decimal=hints.decimal), typed=True, gap_codes=hints.na
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    is_sheet = data.startswith(b"PK\x03\x04")
    records, dialect = (sheet_records if is_sheet else text_records)(data, hints)
    return _assemble(records, dialect, "row" if is_sheet else "line", hints)


def read_bytes(path: Path) -> bytes:
    return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()


def unique(names: Iterable[str]) -> list[str]:
    """Return the names, with a number after each that repeats an earlier one."""
    seen: dict[str, None] = {}
    for name in names:
        seen[
            next(new for new in chain([name], (f"{name}_{n}" for n in range(2, len(seen) + 3))) if new not in seen)
        ] = None
    return list(seen)


def _assemble(records: Iterator[Record], dialect: Dialect, unit: str, hints: Hints) -> Table:
    pl = require("polars", "tables")
    if not (head := list(islice(records, _HEAD))):
        raise ValueError("the file has no rows")
    top = Head(head, dialect.delimiter)
    given, start, width = top.layout(hints.header, bool(hints.delimiter or hints.decimal))
    width = max(width, dialect.width)
    if titles := start - (given is not None):
        notice(f"skipped {plural(titles, unit)} of title, from {' '.join(head[0][1]).strip()[:60]!r}")
    if given is not None and top.holds_units(start):
        notice(f"took {unit} {head[start][0]} for the columns' units, and skipped it")
        start += 1
    if given is None:
        notice("found no header, so the columns are column_1, column_2, ...; --header takes the first row as one")
    names = unique(name or f"column_{index}" for index, name in enumerate([*(given or ()), *[""] * width][:width], 1))

    def fitted(record: Record) -> list[str]:
        line, cells = record
        if len(cells) == width:
            return cells
        # Between spaces an empty cell leaves no trace, so the cells after it would shift.
        if filled_width(cells) > width or dialect.delimiter == " ":
            raise ValueError(
                f"{unit} {line} has {plural(filled_width(cells), 'cell')} and the table has {plural(width, 'column')}; "
                "mend it, or set --delimiter, --skip or --no-header"
            )
        return (cells + [""] * width)[:width]

    body, frames, lines = chain(head[start:], records), [], []
    while batch := list(islice(body, _ROWS_AT_ONCE)):
        columns = zip(*map(fitted, batch), strict=True)
        frames.append(
            pl.DataFrame([pl.Series(name, cells, pl.String) for name, cells in zip(names, columns, strict=True)])
        )
        lines.append(np.array([line for line, _ in batch]))
    if not frames:
        raise ValueError("the file has a header and no rows")
    has_row_names = bool(given and given[0] in ("", "Unnamed: 0") and width > 1)
    return Table(
        pl.concat(frames), np.concatenate(lines), unit, dialect, has_row_names=has_row_names, gap_codes=hints.na
    )
