"""From records to a table: its form follows from the first ones, and all others are fitted to it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from .._support.notices import notice
from .._support.text import plural
from . import pl
from .dialect import Dialect
from .layout import Head, filled_width
from .records import Record
from .table import Table, unique

# The records from which the form is told.
HEAD = 400
_ROWS_AT_ONCE = 20_000


class NoRows(ValueError):
    """A file is empty, or has only a header."""


def find_form(records: list[Record], given: Dialect, delimiter: str | None, width: int = 0) -> tuple[Table, Head, int]:
    """Return the table without rows, and the record at which its body begins. A sheet has no delimiter, but a width."""
    if not records:
        raise NoRows("the file has no rows")
    head, unit = Head(records, delimiter), "line" if delimiter else "row"
    header, start, own_width = head.layout(given.header, bool(given.delimiter or given.decimal))
    width = max(width, own_width)
    if titles := start - (header is not None):
        notice(f"skipped {plural(titles, unit)} of title, from {' '.join(records[0][1]).strip()[:60]!r}")
    if header is not None and head.holds_units(start):
        notice(f"took {unit} {records[start][0]} for the columns' units, and skipped it")
        start += 1
    if header is None:
        notice("found no header, so the columns are column_1, column_2, ...; --header takes the first row as one")
    names = unique(name or f"column_{index}" for index, name in enumerate([*(header or ()), *[""] * width][:width], 1))
    if start >= len(records):
        raise NoRows("the file has a header and no rows")
    frame, is_named = pl.DataFrame(schema=dict.fromkeys(names, pl.String)), header and header[0] in ("", "Unnamed: 0")
    blank = Table(frame, np.empty(0, np.int64), unit, replace(given, delimiter=delimiter), bool(is_named) and width > 1)
    return blank, head, start


def filled(blank: Table, body: Iterator[Record]) -> Table:
    """Return a table that has no rows with these."""
    frames, lines = [blank.frame], [blank.lines]
    while batch := list(islice(body, _ROWS_AT_ONCE)):
        columns = zip(blank.frame.columns, zip(*(_fitted(blank, *each) for each in batch), strict=True), strict=True)
        frames.append(pl.DataFrame([pl.Series(name, cells, pl.String) for name, cells in columns]))
        lines.append(np.array([line for line, _ in batch]))
    return replace(blank, frame=pl.concat(frames), lines=np.concatenate(lines))


def _fitted(blank: Table, line: int, cells: list[str]) -> list[str]:
    if len(cells) == (width := blank.frame.width):
        return cells
    # Between spaces an empty cell leaves no trace, so the cells after it would shift.
    if filled_width(cells) > width or blank.dialect.delimiter == " ":
        raise ValueError(
            f"{blank.unit} {line} has {plural(filled_width(cells), 'cell')} and the table has "
            f"{plural(width, 'column')}; mend it, or set --delimiter, --skip or --no-header"
        )
    return (cells + [""] * width)[:width]
