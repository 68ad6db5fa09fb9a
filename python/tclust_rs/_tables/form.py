"""From records to a table: its form follows from the first ones, and all others are fitted to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from .._support.extras import require
from .._support.notices import notice
from .._support.text import plural
from .._support.types import Ints
from .layout import Head, filled_width
from .reading import Dialect, Hints
from .records import Record
from .table import Table, unique

if TYPE_CHECKING:
    from polars import DataFrame

# The records from which the form is told.
HEAD = 400
_ROWS_AT_ONCE = 20_000


class NoRows(ValueError):
    """A file is empty, or has only a header."""


@dataclass(frozen=True)
class Form:
    names: list[str]
    unit: str
    dialect: Dialect
    has_row_names: bool
    gap_codes: Sequence[float]

    def table(self, frame: "DataFrame", lines: Ints) -> Table:
        return Table(frame, lines, self.unit, self.dialect, has_row_names=self.has_row_names, gap_codes=self.gap_codes)

    def fill(self, body: Iterator[Record]) -> Table:
        pl = require("polars", "tables")
        frames, lines = [pl.DataFrame(schema=dict.fromkeys(self.names, pl.String))], [np.empty(0, np.int64)]
        while batch := list(islice(body, _ROWS_AT_ONCE)):
            columns = zip(self.names, zip(*map(self._fitted, batch), strict=True), strict=True)
            frames.append(pl.DataFrame([pl.Series(name, cells, pl.String) for name, cells in columns]))
            lines.append(np.array([line for line, _ in batch]))
        return self.table(pl.concat(frames), np.concatenate(lines))

    def _fitted(self, record: Record) -> list[str]:
        (line, cells), width = record, len(self.names)
        if len(cells) == width:
            return cells
        # Between spaces an empty cell leaves no trace, so the cells after it would shift.
        if filled_width(cells) > width or self.dialect.delimiter == " ":
            raise ValueError(
                f"{self.unit} {line} has {plural(filled_width(cells), 'cell')} and the table has "
                f"{plural(width, 'column')}; mend it, or set --delimiter, --skip or --no-header"
            )
        return (cells + [""] * width)[:width]


def find_form(head: list[Record], dialect: Dialect, unit: str, hints: Hints) -> tuple[Form, int]:
    """Return the form, and the record at which the body begins."""
    if not head:
        raise NoRows("the file has no rows")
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
    if start >= len(head):
        raise NoRows("the file has a header and no rows")
    return Form(names, unit, dialect, bool(given and given[0] in ("", "Unnamed: 0") and width > 1), hints.na), start
