"""Numbers as people write them: with a unit, a decimal comma, a bound, or a word for a value too small to detect."""

import re
from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core import numeral_form
from .._support.types import Bools, Floats
from .columns import Column, Numerals

# What people and programs write in place of a number that they do not have.
MISSING = ("", "na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none", "\\n", "-", "--", ".", "..", "...", "?")
# What laboratories write for a value below the limit of detection.
NON_DETECT = re.compile(r"(?i)n\.? ?d\.?|(not|non)[ -]?detect(ed|s)?|b\.?d\.?l\.?|<? ?(l?lo[dq]|m?dl)|trace|tr\.?")
# A form has 0 in place of its number. An accountant's loss is written (936.26) or 936.26-.
_FORM = re.compile(
    r"'?(?P<bound>[<>≤≥]?)=?(?P<before>[-+\u2212\u2013(\s$€£¥₹]*)00?(?P<after>[-)\s]*)"
    r"(?P<unit>[%‰$€£¥₹]|(?:[^\W\d_]|°)(?:[^\W\d_]|[/²³]){0,7}\.?|)[)\s*†]*"
)
# Cells of one kind are many if they reach both this number and this share of a column's cells.
_LEAST_ALIKE, _SHARE_ALIKE = 5, 0.05


class Form(NamedTuple):
    sign: int
    # -1 if the value lies below the number, 1 if above, and 0 if it is exact.
    bound: int
    unit: str


@lru_cache(1024)
def read_form(form: str) -> Form | None:
    """Return what stands around a number, or None if that makes it no number."""
    if not (found := _FORM.fullmatch(form)) or form.count("(") != form.count(")"):
        return None
    sign = -1 if re.search("[-\u2212\u2013(]", found["before"] + found["after"]) else 1
    # Kg is kg, and days are a day.
    word = re.sub(r"(?<=...)s?\.?$", "", found["unit"].lower() if found["unit"][:2].isalpha() else found["unit"])
    unit = re.sub("[^$€£¥₹]", "", found["before"]) + word
    return Form(sign, 0 if not found["bound"] else -1 if found["bound"] in "<≤" else 1, unit)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number with no more than signs around it. With letters it may be a name, as 2B is."""
    form = read_form(numeral_form(cell) or "")
    return form is not None and not form.bound and not any(map(str.isalpha, form.unit))


def is_many(count: float, cells: float) -> bool:
    return count >= max(_LEAST_ALIKE, _SHARE_ALIKE * cells)


class Spelling(NamedTuple):
    """How the numbers in a column of text are written. A cell that is written otherwise is a missing value."""

    decimal: str = "."
    # None takes any unit.
    unit: str | None = None
    # The median of the exact values. A bound that it meets, such as <50 among values near 3, says next to nothing.
    centre: float | None = None
    # What a value below the limit of detection is taken for.
    floor: float | None = None

    def read(self, cells: Numerals) -> Floats:
        forms, values = list(map(read_form, cells.forms)), under_mark(cells, self.decimal)
        values *= np.array([own.sign if own else np.nan for own in forms])[cells.places]
        is_foreign = np.array([bool(own and self.unit not in (None, own.unit)) for own in forms])
        # Zero is the same in any unit.
        values[is_foreign[cells.places] & (values != 0)] = np.nan
        if self.centre is not None and any(own and own.bound for own in forms):
            bounds = np.array([own.bound if own else 0 for own in forms])[cells.places]
            values[bounds * (values - self.centre) < 0] = np.nan
        if self.floor is not None:
            values[np.array([bool(NON_DETECT.fullmatch(form)) for form in cells.forms])[cells.places]] = self.floor
        return values


def learn_spelling(cells: Numerals, decimal: str, na: Collection[float | str] = ()) -> Spelling:
    """Return the spelling that most cells have."""
    counts = np.bincount(cells.places, minlength=len(cells.forms))
    spelling = Spelling(decimal, next((unit for unit, _ in units_of(cells).most_common(1)), ""))
    values = spelling.read(cells)[~are_bounds(cells)]
    if not len(values := values[np.isfinite(values)]):
        return spelling
    is_below = [bool(NON_DETECT.fullmatch(form)) and form not in na for form in cells.forms]
    # Half the least value is the usual stand-in. A few such cells may as well mean "no data", and stay missing.
    floor = float(min(values.min() / 2, values.min())) if is_many(int(counts @ is_below), len(cells.places)) else None
    return spelling._replace(centre=float(np.median(values)), floor=floor)


def units_of(cells: Numerals) -> Counter[str]:
    """Return how many numbers other than zero have each unit."""
    counts, units = (
        np.bincount(cells.places[abs(under_mark(cells, ".")) > 0], minlength=len(cells.forms)),
        Counter[str](),
    )
    for at in np.flatnonzero(counts):
        if form := read_form(cells.forms[at]):
            units[form.unit] += int(counts[at])
    return units


def under_mark(cells: Numerals, decimal: str) -> Floats:
    """Return each cell's number under this decimal mark, or under the other if only that makes it one."""
    first, second = (cells.with_point, cells.with_comma)[:: 1 if decimal == "." else -1]
    return np.where(np.isnan(first), second, first)


def are_numbers(cells: Numerals) -> Bools:
    return np.array([read_form(form) is not None for form in cells.forms])[cells.places]


def are_bounds(cells: Numerals) -> Bools:
    return np.array([bool((own := read_form(form)) and own.bound) for form in cells.forms])[cells.places]


def are_blank(cells: Numerals) -> Bools:
    return np.array([form.lstrip("'").lower() in MISSING for form in cells.forms])[cells.places]


def proven_mark(cells: Numerals) -> str | None:
    """Return the decimal mark under which more cells are numbers, if there is one."""
    lead = np.isnan(cells.with_point[own := are_numbers(cells)]).sum() - np.isnan(cells.with_comma[own]).sum()
    return None if not lead else "," if lead > 0 else "."


def shown_mark(column: Column) -> str | None:
    if column.kind == "number":
        return "." if np.any((values := column.numbers()) > np.floor(values)) else None
    return proven_mark(column.numerals()) if column.kind == "text" else None
