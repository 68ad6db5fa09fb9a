"""From rows of text cells to a table: its form follows from the first rows, and all others are fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core import Texts
from .._support.notices import notice
from .._support.text import plural
from .._support.types import Ints
from .layout import Head, Record, filled_width
from .pieces import Dialect, Piece, TextColumn, unique, without_guard

# The records from which the form is told.
HEAD = 400


class NoRows(ValueError):
    """A file is empty, or has only a header."""


@dataclass(frozen=True)
class Form:
    names: list[str]
    # The header as it is written, if there is one.
    header: list[str] | None
    unit: str
    dialect: Dialect
    aside: dict[str, str]

    def piece(self, cells: Texts, widths: Ints, lines: Ints, is_skipped: bool = False) -> Piece:
        """Return the records whose ``cells`` stand one after another."""
        width, starts = len(self.names), np.cumsum(widths) - widths
        # Between spaces an empty cell leaves no trace, so the cells after it would shift.
        is_aligned = self.dialect.delimiter == " " and not is_skipped
        for row in np.flatnonzero(widths != width if is_aligned else widths > width):
            if (
                filled := filled_width(cells.take(starts[row] + np.arange(widths[row])).to_list())
            ) > width or is_aligned:
                raise ValueError(
                    f"{self.unit} {lines[row]} has {plural(filled, 'cell')} and the table has "
                    f"{plural(width, 'column')}; mend it, or set --delimiter, --skip or --no-header"
                )
        repeats = np.arange(len(lines) if self.header else 0)
        for at, name in enumerate(self.header or ()):
            if len(repeats):
                repeats = repeats[cells.take(np.where(at < widths[repeats], starts[repeats] + at, -1)).matches(name)]
        if len(repeats):
            notice("the header is repeated further down, as in files that were joined, and was skipped there")
            starts, widths, lines = (np.delete(own, repeats) for own in (starts, widths, lines))
        columns = (cells.take(np.where(at < widths, starts + at, -1)) for at in range(width))
        typed = {name: TextColumn(own, self.dialect) for name, own in zip(self.names, columns, strict=True)}
        return Piece(typed, lines, self.unit, self.dialect, self.aside, is_skipped=is_skipped)

    def listed(self, records: Sequence[Record], is_skipped: bool = False) -> Piece:
        """Return the records as a piece. What a note has beyond the table's width goes into its last cell."""
        last, rows = len(self.names) - 1, [cells for _, cells in records]
        if is_skipped:
            rows = [[*own[:last], (self.dialect.delimiter or " ").join(own[last : filled_width(own)])] for own in rows]
        widths, lines = np.array(list(map(len, rows)), np.int64), np.array([line for line, _ in records], np.int64)
        return self.piece(Texts([cell for own in rows for cell in own]), widths, lines, is_skipped)


def find_form(
    records: list[Record], dialect: Dialect, is_sure: bool, width: int = 0
) -> tuple[Form, Head, list[Piece], int]:
    """Return the form, the row of units if there is one, and the record at which the body begins.

    ``is_sure`` tells whether the user has settled what a comma is. A sheet has no delimiter, but a ``width``.
    """
    if not records:
        raise NoRows("the file has no rows")
    head, unit = Head(records, dialect.delimiter), "line" if dialect.delimiter else "row"
    header, start, own_width = head.layout(dialect.header, is_sure)
    if titles := start - (header is not None):
        notice(f"skipped {plural(titles, unit)} of title, from {' '.join(records[0][1]).strip()[:60]!r}")
    if header is None:
        notice("found no header, so the columns are column_1, column_2, ...; --header takes the first row as one")
    if start >= len(records):
        raise NoRows("the file has a header and no rows")
    given = [*map(without_guard, header or ()), *[""] * max(width, own_width)][: max(width, own_width)]
    names = unique(name or f"column_{index}" for index, name in enumerate(given, 1))
    has_row_names = header and len(names) > 1 and not header[0] and all(own[0].isdecimal() for own in head.body)
    form = Form(names, header, unit, dialect, {names[0]: "row names"} if has_row_names else {})
    if header is None or not head.holds_units(start):
        return form, head, [], start
    notice(f"took {unit} {records[start][0]} for the columns' units, and skipped it")
    return form, head, [form.listed(records[start : start + 1], is_skipped=True)], start + 1
