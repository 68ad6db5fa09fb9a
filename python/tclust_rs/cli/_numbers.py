"""Numbers as people write them."""

import re
from typing import TYPE_CHECKING

from .._extras import require

if TYPE_CHECKING:
    from polars import Series

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?")
_SPACES = " '\u2019\u00a0\u202f\u2009"
_UNITS = "$€£¥%"


def _pattern(decimal: str) -> str:
    group = f"[{'.' if decimal == ',' else ','}{_SPACES}]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return f"^[-+\u2212]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}
NUMBER = "|".join(_PATTERNS.values())
_NUMBER = re.compile(NUMBER)


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.match(cell.strip().strip(_UNITS + _SPACES)))


def bare(cells: "Series") -> "Series":
    """Return the cells without padding, and without a currency or percent sign that all of them have."""
    cells = cells.str.strip_chars()
    present = cells.head(1000).filter(~is_missing(cells.head(1000)))
    for unit in _UNITS:
        if len(present) and present.str.contains(unit, literal=True).all():
            marked = cells.str.contains(unit, literal=True)
            # A number without the sign may be in another unit, so it must not parse.
            return cells.str.replace(unit, "", literal=True).str.strip_chars().zip_with(marked, cells + "?")
    return cells


def is_missing(cells: "Series") -> "Series":
    return cells.str.to_lowercase().is_in(MISSING)


def decimal_mark(columns: list["Series"], delimiter: str | None) -> "str | tuple[int, int]":
    """Return the mark that most numbers prove; or, if it matters and none does, a column and row in doubt."""
    if delimiter != ";" and not any(cells.str.contains(",", literal=True).any() for cells in columns):
        return "."
    points, commas, doubt = 0, 0, None
    for index, cells in enumerate(columns):
        point, comma = (cells.str.contains(pattern) for pattern in _PATTERNS.values())
        points, commas = points + int((point & ~comma).sum()), commas + int((comma & ~point).sum())
        if doubt is None and len(rows := (point & comma & cells.str.contains("[.,]")).arg_true()):
            doubt = (index, int(rows[0]))
    return "," if commas > points else "." if points or doubt is None else doubt


def parse(cells: "Series", decimal: str) -> "Series":
    """Return the values, with null where a cell is no number."""
    float64 = require("polars", "tables").Float64
    if decimal == "." and not (values := cells.cast(float64, strict=False)).has_nulls():
        return values
    digits = cells.str.replace_all(f"[^-+\u22120-9eE{decimal}]", "").str.replace(",", ".").str.replace("\u2212", "-")
    return digits.cast(float64, strict=False).set(~cells.str.contains(_PATTERNS[decimal]), None)
