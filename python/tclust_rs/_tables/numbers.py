"""Numbers as people write them."""

import re

from .._input.numerals import PLAIN_FORMS, UNPLAIN
from . import pl

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?")
_SPACES = " '\u2019\u00a0\u202f\u2009"
# The cells in which a unit or a plain decimal point is looked for.
_SAMPLE = 1000
# If this many cells of the form a,b were decimals, one with equal digits such as 2,2 would be among them. Ticked
# choices never repeat.
_MANY_PAIRS = 40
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


def bare(cells: "pl.Series") -> "pl.Series":
    """Return the cells in their plain form, without a currency sign, a percent sign or a unit that all of them have."""
    if cells.str.contains(f"[{_FULL_WIDTH}]").any():
        cells = cells.str.replace_many(list(_FULL_WIDTH), list(_PLAIN))
    cells = cells.str.strip_chars()
    for pattern, plain in PLAIN_FORMS.items() if cells.str.contains(UNPLAIN).any() else ():
        cells = cells.str.replace(pattern, plain)
    present = cells.head(_SAMPLE).filter(~is_missing(cells.head(_SAMPLE)))
    # Only letters after a number are a unit, so that codes such as 1A and 2B stay text.
    suffixes = present.str.extract(_MEASURE).unique().to_list()
    for unit in [*UNITS, *(suffixes if len(suffixes) == 1 and suffixes[0] else ())]:
        if len(present) and present.str.contains(unit, literal=True).all():
            marked = cells.str.contains(unit, literal=True)
            # A number without the sign may be in another unit, so it must not parse.
            return cells.str.replace(unit, "", literal=True).str.strip_chars().zip_with(marked, cells + "?")
    return cells


def is_missing(cells: "pl.Series") -> "pl.Series":
    return cells.str.to_lowercase().is_in(MISSING)


def lists_choices(cells: "pl.Series") -> bool:
    """Whether the cells are ticked choices such as 1,2 and 1,2,3, and no numbers with a decimal comma."""
    if not cells.str.contains("^[0-9]{1,2}(?:, ?[0-9]{1,2})*$").all():
        return False
    ticks = [cell.replace(" ", "").split(",") for cell in cells]
    if len(pairs := [own for own in ticks if len(own) > 1]) < 2 or any(len(own) > 2 for own in ticks):
        return any(len(own) > 2 for own in ticks)
    # Ticked choices differ from decimals in three ways: they are numbered from 1 with hardly a hole, most of them also
    # occur in first place, and none is ticked twice. Cells that all end in ,5 are halves.
    choices, leading = {tick for own in ticks for tick in own}, {own[0] for own in ticks}
    is_numbered = choices <= set(map(str, range(1, len(choices) + 2))) and 2 * len(leading) >= len(choices)
    is_unmixed = all(int(a) < int(b) or (a != b and len(pairs) >= _MANY_PAIRS) for a, b in pairs)
    return is_numbered and is_unmixed and {last for _, last in pairs} != {"5"}


def decimal_evidence(cells: "pl.Series", delimiter: str | None) -> tuple[int, int | None]:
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


def parse(cells: "pl.Series", decimal: str) -> "pl.Series":
    """Return the values, with null where a cell is no number."""
    if decimal == "." and not (values := cells.cast(float, strict=False)).has_nulls():
        return values
    digits = cells.str.replace_all(f"[^-+\u22120-9eE{decimal}]", "").str.replace(",", ".").str.replace("\u2212", "-")
    return digits.cast(float, strict=False).set(~cells.str.contains(_PATTERNS[decimal]), None)
