"""Finding the notes and the totals below a table."""

import re

from .._support.notices import notice
from .._support.text import plural
from .layout import NO_VALUES, Head, cell_at
from .numbers import MISSING, looks_numeric
from .records import Record

# The last records, which are looked at.
TAIL = 200
_TOTAL = re.compile(r"(?i)(grand |sub-? ?|overall )?(totals?|sums?|means?|averages?|avg)( (of|for|all) .*| ?\(.*)?\W*")
# These count only beside a total, since Max is also a name.
_STATISTIC = re.compile(r"(?i)(min(imum)?|max(imum)?|median|std.*|st\. ?dev.*|sd|count|n)\W*")
_NOTE = re.compile(r"(?i)(sources?|notes?)\b|[*#©†(\[]|[^\W\d][^:]*:( |$)")


def footer_length(head: Head, tail: list[Record], unit: str, with_notes: bool = True) -> int:
    """Return how many of a table's last records are notes and totals, and give notice of them."""
    start, has_total = len(tail), False
    for place in reversed(range(1, len(tail) if head.numeric else 0)):
        row = [cell.strip() for cell in tail[place][1]]
        at = next((at for at, cell in enumerate(row) if cell.lower() not in MISSING and not looks_numeric(cell)), 0)
        above = {cell_at(cells, at).strip() for _, cells in tail[:place] if head.is_full(cells)}
        is_total = row[at] not in above and (_TOTAL.fullmatch(row[at]) or (has_total and _STATISTIC.fullmatch(row[at])))
        is_apart, has_total = tail[place][0] > tail[place - 1][0] + 1, has_total or bool(is_total)
        if is_total or (with_notes and not any(row[:at]) and _is_note(head, row, at, above, is_apart)):
            start = place
        elif head.numbers(row) and not _STATISTIC.fullmatch(row[at]):
            break
    if count := len(tail) - start:
        notice(f"skipped {plural(count, unit)} of totals or notes, from {' '.join(tail[start][1]).strip()[:60]!r}")
    return count


def _is_note(head: Head, row: list[str], at: int, above: set[str], is_apart: bool) -> bool:
    """Whether a row that begins with the text at ``at`` is a note, and no row of the table that lacks some values."""
    if head.is_full(row) or row[at].lower() in (*MISSING, *NO_VALUES) or not re.search(r"[^\W\d]{2}", row[at]):
        return False
    is_bare, is_misfit = not head.numbers(row), bool(head.delimiter) and len(row) != len(head.body[0])
    if at in head.numeric and (is_misfit or row[at].count(" ") > 1 or (is_bare and row.count(row[at]) == 1)):
        return True
    return (is_bare and (is_apart or is_misfit)) or bool(_NOTE.match(row[at]) and not any(map(_NOTE.match, above)))
