"""Numbers as people write them."""

import re
from typing import TYPE_CHECKING

from .._support.extras import require

if TYPE_CHECKING:
    from polars import Series

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?")
_SPACES = " '\u2019\u00a0\u202f\u2009"
# The cells in which a unit or a plain decimal point is looked for.
_SAMPLE = 1000
_PLAIN = "0123456789.,+-"
# The forms that East Asian keyboards type.
_FULL_WIDTH = "".join(chr(ord(character) + 0xFEE0) for character in _PLAIN)
_TO_PLAIN = str.maketrans(_FULL_WIDTH, _PLAIN)
UNITS = "$€£¥%"
_MEASURE = r"^[-+\u2212]?[0-9][0-9.,]* ?([\p{L}°][\p{L}/²³]{0,7})$"


def _pattern(decimal: str) -> str:
    group = f"[{'.' if decimal == ',' else ','}{_SPACES}]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return f"^[-+\u2212]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}
NUMBER = "|".join(_PATTERNS.values())
_NUMBER = re.compile(NUMBER)


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.match(cell.translate(_TO_PLAIN).strip().strip(UNITS + _SPACES)))


def bare(cells: "Series") -> "Series":
    """Return the cells without padding, and without a currency sign, a percent sign or a unit that all of them have."""
    if cells.str.contains(f"[{_FULL_WIDTH}]").any():
        cells = cells.str.replace_many(list(_FULL_WIDTH), list(_PLAIN))
    cells = cells.str.strip_chars()
    present = cells.head(_SAMPLE).filter(~is_missing(cells.head(_SAMPLE)))
    # Only letters after a number are a unit, so that codes such as 1A and 2B stay text.
    suffixes = present.str.extract(_MEASURE).unique().to_list()
    for unit in [*UNITS, *(suffixes if len(suffixes) == 1 and suffixes[0] else ())]:
        if len(present) and present.str.contains(unit, literal=True).all():
            marked = cells.str.contains(unit, literal=True)
            # A number without the sign may be in another unit, so it must not parse.
            return cells.str.replace(unit, "", literal=True).str.strip_chars().zip_with(marked, cells + "?")
    return cells


def is_missing(cells: "Series") -> "Series":
    return cells.str.to_lowercase().is_in(MISSING)


def lists_choices(cells: "Series") -> bool:
    """Whether the cells are ticked choices such as 1,2 and 1,2,3, and no numbers with a decimal comma."""
    several = cells.str.contains("^[0-9]+(?:, ?[0-9]+){2,}$") & ~cells.str.contains(NUMBER)
    return bool(several.any() and cells.str.contains("^[0-9]{1,2}(?:, ?[0-9]{1,2})*$").all())


def decimal_evidence(cells: "Series", delimiter: str | None) -> tuple[int, int | None]:
    """Return by how many cells a decimal comma is better proved than a point, and a row that fits both."""
    has_comma = cells.str.contains(",", literal=True).any()
    # One cell such as 1.5 settles the usual case, without a pattern for every cell.
    if not has_comma and cells.head(_SAMPLE).str.contains(r"^-?[0-9]*\.(?:[0-9]{1,2}|[0-9]{4,})$").any():
        return -len(cells), None
    point, comma = (cells.str.contains(pattern) for pattern in _PATTERNS.values())
    both = (point & comma & cells.str.contains("[.,]")).arg_true()
    # 1.234 is plainly a fraction, unless semicolons or whole numbers beside it hint at thousands.
    hinted = delimiter == ";" or (delimiter != "," and cells.str.contains("^-?[0-9]+$").any())
    return int(comma.sum()) - int(point.sum()), int(both[0]) if len(both) and (has_comma or hinted) else None


def parse(cells: "Series", decimal: str) -> "Series":
    """Return the values, with null where a cell is no number."""
    float64 = require("polars", "tables").Float64
    if decimal == "." and not (values := cells.cast(float64, strict=False)).has_nulls():
        return values
    digits = cells.str.replace_all(f"[^-+\u22120-9eE{decimal}]", "").str.replace(",", ".").str.replace("\u2212", "-")
    return digits.cast(float64, strict=False).set(~cells.str.contains(_PATTERNS[decimal]), None)
