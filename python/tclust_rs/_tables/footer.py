"""Finding the notes and the totals below a table."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from .._core import Texts
from .._input.columns import Numerals
from .._input.numerals import MISSING, Spelling, looks_numeric, proven_mark
from .._support.notices import notice
from .._support.text import plural
from .._support.types import Floats
from .layout import NO_VALUES, Head, Record, cell_at
from .pieces import Piece

# The last records, which are looked at.
TAIL = 200
_TOTAL = re.compile(
    r"(?i)(grand |sub-? ?|overall )?(totals?|sums?|summe|gesamt|means?|averages?|avg)( (of|for|all) .*| ?\(.*)?\W*"
)
# These count only beside a total, since Max is also a name.
_STATISTIC = re.compile(r"(?i)(min(imum)?|max(imum)?|median|std.*|st\. ?dev.*|sd|count|n)\W*")
_NOTE = re.compile(r"(?i)(sources?|notes?)\b|[*#©†(\[]|[^\W\d][^:]*:( |$)")


def footer_length(head: Head, tail: list[Record], unit: str, above: Callable[[int], Iterable[Piece]]) -> int:
    """Return how many of a table's last records are notes and totals, and give notice of them.

    ``above(count)`` yields the table without that many. It is called only if a row's label says that it is a total.
    """
    start, totals = len(tail), dict[int, list[str]]()
    for place in reversed(range(1, len(tail) if head.numeric else 0)):
        row = [cell.strip() for cell in tail[place][1]]
        at = next((at for at, cell in enumerate(row) if cell.lower() not in MISSING and not looks_numeric(cell)), 0)
        labels = {cell_at(cells, at).strip() for _, cells in tail[:place] if head.is_full(cells)}
        is_total = row[at] not in labels and _TOTAL.fullmatch(row[at])
        if is_total and at not in head.numeric and head.numbers(row):
            totals[place] = row
        is_apart = tail[place][0] > tail[place - 1][0] + 1
        is_note = head.has_notes and not any(row[:at]) and _is_note(head, row, at, labels, is_apart)
        if is_total or is_note or (start < len(tail) and row[at] not in labels and _STATISTIC.fullmatch(row[at])):
            start = place
        elif head.numbers(row) and not _STATISTIC.fullmatch(row[at]):
            break
    if totals:
        facts, marks = _column_facts(above(len(tail) - start), head.numeric)
        start = max([start, *(at + 1 for at, row in totals.items() if not _sums_up(row, head.numeric, facts, marks))])
    if count := len(tail) - start:
        notice(f"skipped {plural(count, unit)} of totals or notes, from {' '.join(tail[start][1]).strip()[:60]!r}")
    return count


def _column_facts(pieces: Iterable[Piece], columns: list[int]) -> tuple[Floats, dict[int, str]]:
    """Return each column's count, sum, least and largest value, and its decimal mark."""
    facts, marks = np.tile([0, 0, np.inf, -np.inf], (len(columns), 1)), dict[int, str]()
    for table in (piece.table for piece in pieces):
        for own, at in zip(facts, columns, strict=True):
            cells = table.column(at).numerals()
            values = Spelling(marks.setdefault(at, proven_mark(cells) or table.mark or ".")).read(cells)
            values = values[np.isfinite(values)]
            own[:] = own[0] + len(values), own[1] + values.sum(), values.min(initial=own[2]), values.max(initial=own[3])
    return facts, marks


def _sums_up(row: list[str], columns: list[int], facts: Floats, marks: dict[int, str]) -> bool:
    """Whether most of the row's numbers are their columns' sums or means, or lie well outside, as beside subtotals."""
    verdicts = []
    for (count, total, low, high), at in zip(facts, columns, strict=True):
        (value,) = Spelling(marks.get(at, ".")).read(Numerals(*Texts([cell_at(row, at)]).numerals()))
        if np.isfinite(value) and count:
            rounding = next((0.5 / 10**digits for digits in range(9) if round(value, digits) == value), 0)
            slack = rounding + (high - low) / 1000
            is_far = max(value - high, low - value) > (high - low) / 4
            verdicts.append(is_far or min(abs(value - total), abs(value - total / count)) <= slack)
    return 2 * sum(verdicts) > len(verdicts)


def _is_note(head: Head, row: list[str], at: int, above: set[str], is_apart: bool) -> bool:
    """Whether a row that begins with the text at ``at`` is a note, and no row of the table that lacks some values."""
    if head.is_full(row) or row[at].lower() in (*MISSING, *NO_VALUES) or not re.search(r"[^\W\d]{2}", row[at]):
        return False
    is_bare, is_misfit = not head.numbers(row), bool(head.delimiter) and len(row) != len(head.body[0])
    if at in head.numeric and (is_misfit or row[at].count(" ") > 1 or (is_bare and row.count(row[at]) == 1)):
        return True
    return (is_bare and (is_apart or is_misfit)) or bool(_NOTE.match(row[at]) and not any(map(_NOTE.match, above)))
