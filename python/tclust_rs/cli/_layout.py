"""Finding the header and the body among a file's first rows."""

from collections import Counter
from typing import NamedTuple

from ._numbers import MISSING, looks_numeric
from ._records import Record


class Layout(NamedTuple):
    # None if the file has no header; an empty name where a column has none.
    names: list[str] | None
    # The first record of the body.
    start: int
    width: int


def find_layout(records: list[Record], header: bool | None, delimiter: str | None) -> Layout:
    """Tell title, header and body apart. ``header`` overrides the guess."""
    rows = [cells for _, cells in records]
    body = rows[len(rows) // 2 :]
    width = Counter(map(filled_width, body)).most_common(1)[0][0]
    numeric = [c for c in range(width) if 2 * sum(looks_numeric(_cell(row, c)) for row in body) >= len(body)]
    if header is not None:
        return _with_header(rows, 0, width) if header else Layout(None, 0, max(map(filled_width, rows)))

    def numbers(row: list[str]) -> int:
        return sum(looks_numeric(_cell(row, column)) for column in numeric)

    def is_text(row: list[str]) -> bool:
        return not numbers(row) and not all(_cell(row, column).lower() in MISSING for column in numeric)

    def could_name(row: list[str]) -> bool:
        named = filled_width(row) + _lacks_row_names(row, body, width)
        # Between spaces, a longer line is a title; elsewhere it names columns that are mostly empty.
        fits = delimiter != " " if named > width else named == width or (numeric[-1] < named and len(row) >= width)
        return is_text(row) and fits

    if not numeric:
        return _with_header(rows, 0, width)
    first = next((at for at, row in enumerate(rows) if numbers(row) == len(numeric)), len(rows) // 2)
    lone_name = first > 0 and len(rows[first - 1]) == 1 and delimiter == "," and width == 2
    if lone_name and all(looks_numeric(",".join(row)) for row in body):
        raise ValueError(
            f"line {records[first][0]} may hold two numbers or one with a decimal comma; set --delimiter or --decimal"
        )
    candidates = [at for at in range(first) if could_name(rows[at])]
    if plain := [at for at in candidates if not rows[at][0].startswith(("#", "sep="))] or candidates[-1:]:
        # Of adjacent candidates the first is the header, so that the others are reported and not lost.
        at = plain[-1]
        while at - 1 in plain and records[at - 1][0] + 1 == records[at][0]:
            at -= 1
        return _with_header(rows, at, width)
    start = next((at for at in range(first) if numbers(rows[at]) or all(map(_is_gap, rows[at]))), first)
    if _counts_up(rows[start], rows[start + 1 :], numeric):
        raise ValueError(f"line {records[start][0]} may be a header of numbers or a row; set --header or --no-header")
    return Layout(None, start, max(width, Counter(map(len, body)).most_common(1)[0][0]))


def filled_width(row: list[str]) -> int:
    return next((at + 1 for at in reversed(range(len(row))) if row[at].strip()), 0)


def _cell(row: list[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _is_gap(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def _with_header(rows: list[list[str]], at: int, width: int) -> Layout:
    names = [name.strip() for name in rows[at][: max(width, filled_width(rows[at]))]]
    names = [""] * _lacks_row_names(rows[at], rows[at + 1 :], width) + names
    return Layout([names[0].removeprefix("# "), *names[1:]], at + 1, len(names))


def _lacks_row_names(header: list[str], body: list[list[str]], width: int) -> bool:
    """Whether the header is one short because, as R writes it, the rows begin with their names."""
    names = [row[0].strip() for row in body]
    labels = all(name.isdigit() or not looks_numeric(name) for name in names)
    return len(header) == width - 1 and labels and len(set(names)) == len(names)


def _counts_up(row: list[str], others: list[list[str]], numeric: list[int]) -> bool:
    """Whether the row, unlike the others, reads 0, 1, 2 or 2019, 2020, 2021."""
    cells = [_cell(row, column) for column in numeric]
    if len(cells) < 2 or not all(cell.isdecimal() for cell in cells):
        return False
    alike = sum(
        all(_cell(other, c).isdecimal() and len(_cell(other, c)) == len(_cell(row, c)) for c in numeric)
        for other in others
    )
    first = int(cells[0])
    return (
        (first < 2 or first >= 1900) and list(map(int, cells)) == list(range(first, first + len(cells))) and not alike
    )
