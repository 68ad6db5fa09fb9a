"""Finding the header and the body among a file's first rows."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from .._input.numerals import MISSING, looks_numeric

# A line number, and the cells on that line.
Record = tuple[int, list[str]]

# If this many rows with numbers stand above the header, they are another table and not a title.
_LEAST_TABLE = 5
# About so many cells tell which columns are numeric.
_MOST_CELLS = 100_000
_UNIT = r"\(.*[^\d.,].*\)|\[.+\]|[^\d\s<>#][^\s<>#]{0,11}"
# What laboratories write in place of a value.
NO_VALUES = ("nd", "n.d.", "bdl", "lod", "loq", "low", "high", "trace", "inf", "-inf", "missing", "error")


class Layout(NamedTuple):
    # None if the file has no header; an empty name where a column has none.
    names: list[str] | None
    # The first record of the body.
    start: int
    width: int


def filled_width(row: list[str]) -> int:
    return next((at + 1 for at in reversed(range(len(row))) if row[at].strip()), 0)


class Head:
    """A file's first records. Their second half is taken to be body, and shows the table's shape."""

    def __init__(self, records: list[Record], delimiter: str | None, has_notes: bool = True) -> None:
        self.lines, self.delimiter, self.has_notes = [line for line, _ in records], delimiter, has_notes
        # NumPy writes "# " before a header.
        self.rows = [
            [cell.strip() for cell in (cells[1:] if cells[0] == "#" and delimiter == " " else cells)] or [""]
            for _, cells in records
        ]
        # Notes may follow the last row that has a number.
        ends = range(len(records), len(records) // 2, -1)
        end = next((end for end in ends if any(map(looks_numeric, self.rows[end - 1]))), len(records))
        self.body = self.rows[end // 2 : end]
        self.width = Counter(map(filled_width, self.body)).most_common(1)[0][0]
        some = self.body[:: 1 + len(self.body) * self.width // _MOST_CELLS]
        counts = (sum(looks_numeric(cell_at(row, column)) for row in some) for column in range(self.width))
        self.numeric = [column for column, count in enumerate(counts) if 2 * count >= len(some)]

    def layout(self, header: bool | None, sure_of_delimiter: bool) -> Layout:
        """Tell title, header and body apart. ``header`` overrides the guess."""
        if header is False:
            return Layout(None, 0, max(map(filled_width, self.rows)))
        if header or not self.numeric or self.rows[0] == ["", *map(str, range(self.width - 1))]:
            return self._with_header(0)
        full = (at for at, row in enumerate(self.rows) if self.is_full(row))
        first = next(full, len(self.rows) // 2)
        if self.delimiter == "," and not sure_of_delimiter and self._may_be_decimals(first):
            raise ValueError(
                f"line {self.lines[first]} may hold whole numbers or ones with a decimal comma; "
                "set --delimiter or --decimal"
            )
        if (at := self._header(first)) is not None:
            if sum(any(map(looks_numeric, row)) for row in self.rows[:at]) >= _LEAST_TABLE:
                raise ValueError(
                    f"another table seems to begin at line {self.lines[at]}; --skip {self.lines[at] - 1} reads that one"
                )
            return self._with_header(at)
        start = next((at for at, row in enumerate(self.rows[:first]) if self.numbers(row) or _all_missing(row)), first)
        if self._may_be_names(start):
            raise ValueError(
                f"line {self.lines[start]} may be a header of numbers or a row; set --header or --no-header"
            )
        return Layout(None, start, max(self.width, Counter(map(len, self.body)).most_common(1)[0][0]))

    def holds_units(self, at: int) -> bool:
        """Whether the row has units such as mm, (kg) or % over the numeric columns, and full rows follow."""
        if at + 1 >= len(self.rows) or not self.numeric or self.numbers(self.rows[at]):
            return False
        cells = [cell for column in self.numeric if (cell := cell_at(self.rows[at], column)).lower() not in MISSING]
        are_units = all(re.fullmatch(_UNIT, cell) and cell.lower() not in NO_VALUES for cell in cells)
        # A word that stands in every column is an excuse, as "absent" is, if the row has a name like the others.
        others = [cell for column, cell in enumerate(self.rows[at]) if column not in self.numeric]
        is_named = any(re.match(r"\w", cell) and cell not in self.rows[at - 1] for cell in others)
        is_excuse = is_named and len(set(cells)) == 1 and len(cells[0]) > 3
        return bool(cells) and are_units and not is_excuse and self.is_full(self.rows[at + 1])

    def is_full(self, row: list[str]) -> bool:
        return all(looks_numeric(cell_at(row, column)) for column in self.numeric)

    def numbers(self, row: list[str]) -> int:
        return sum(looks_numeric(cell_at(row, column)) for column in self.numeric)

    def _header(self, first: int) -> int | None:
        """Return which of the rows before the ``first`` full one names the columns."""

        def rank(at: int) -> int:
            row = self.rows[at]
            named = filled_width(row) + self._lacks_row_names(at)
            if self.numbers(row) or _all_missing([cell_at(row, column) for column in self.numeric]):
                return 0
            # Between spaces, a line of another length is a title. Elsewhere some columns may lack names or values.
            fits = named == self.width or (self.delimiter != " " and named > self.numeric[-1])
            return fits * (1 if row[0].startswith(("#", "sep=")) else 2 if named < self.width else 3)

        ranks = [rank(at) for at in range(first)]
        if not any(ranks):
            return None
        chosen, *later = (at for at in range(first) if ranks[at] == max(ranks))
        # Among equally good lines the earliest is the header, so that the later ones are read as rows and cause an
        # error, and are not silently skipped. A later line wins if an empty line, a line of one cell or a comment mark
        # shows that what is above it is a title.
        for at in later:
            names = [name for name in self.rows[at] if name]
            distinct = len(set(names)) == len(names) and not any(name.startswith(("<", ">")) for name in names)
            is_apart = self.lines[at] > self.lines[at - 1] + 1 or filled_width(self.rows[at - 1]) == 1 < self.width
            if distinct and (is_apart or ranks[at] == 1):
                chosen = at
        return chosen

    def _with_header(self, at: int) -> Layout:
        row = self.rows[at]
        names = [""] * self._lacks_row_names(at) + [row[0].removeprefix("# "), *row[1 : filled_width(row)]]
        width = max(len(names), self.width)
        return Layout(names + [""] * (width - len(names)), at + 1, width)

    def _lacks_row_names(self, at: int) -> bool:
        """Whether the row is one short because, as R writes it, the rows below begin with their names."""
        names = [row[0] for row in self.rows[at + 1 :]]
        if self.delimiter is None or len(self.rows[at]) != self.width - 1 or len(set(names)) < len(names):
            return False
        if all(map(str.isdecimal, names)):
            return names[:1] == ["1"] or self.delimiter == " "
        return not any(map(looks_numeric, names))

    def _may_be_decimals(self, first: int) -> bool:
        """Whether the commas may be decimal marks, as the header's length or leading zeros suggest."""
        pairs = [",".join(row[at : at + 2]) for row in self.body for at in range(0, len(row), 2)]
        if not all(map(looks_numeric, pairs)):
            return False
        padded = self.width == 2 and any(
            cell_at(row, 1).startswith("0") and len(row[1]) > 1 for row in self.rows[first:]
        )
        return padded or (first > 0 and 2 * len(self.rows[first - 1]) == self.width)

    def _may_be_names(self, at: int) -> bool:
        """Whether the row reads 0, 1, 2, or is rising whole numbers such as years, unlike the others."""
        cells = [cell_at(self.rows[at], column) for column in self.numeric]
        if len(cells) < 2 or not all(map(str.isdecimal, cells)) or any(int(a) >= int(b) for a, b in pairwise(cells)):
            return False

        def is_alike(row: list[str]) -> bool:
            others = (cell_at(row, column) for column in self.numeric)
            return all(other.isdecimal() and len(other) == len(cell) for other, cell in zip(others, cells, strict=True))

        return cells == list(map(str, range(len(cells)))) or not any(map(is_alike, self.rows[at + 1 :]))


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _all_missing(cells: list[str]) -> bool:
    return all(cell.lower() in MISSING for cell in cells)
