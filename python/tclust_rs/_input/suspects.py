"""Numbers that are no measurements: years, dates, identifiers, codes and bookkeeping."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._support.types import Bools, Floats

# Fewer distinct whole numbers may well be a measurement.
_LEAST_NUMBERED = 20
# Distinct whole numbers are taken for row numbers if their range is below this many times the number of rows. The slack
# allows for deleted rows.
_NUMBERING_SLACK = 1.2
# The names below are matched in lower case, with one space between their words.
_YEAR = r".*\b(year|yr|jahr|ann[eé]e|anno|a[nñ]o|yob|vintage|cohort)\b.*"
_DATE = r".*\b(date|datum|fecha|dob|birthday|(time)?stamp|datetime|created|updated|modified)\b.*|day|time|\w+ (at|on)"
_IDENTIFIER = (
    r"id\b.*|.*\b(case|user|resp|respondent|person|patient|subject|subj|hh|[psu])?id ?(no|nr|num)?|(.* )?(key|serial)"
    r"|.*\b(mrn|sku|ssn|iban|isbn|phone|telephone|mobile)( (no|number))?|index|row ?(names?|number)?|unnamed"
)
# Such a column is an identifier if it counts up with few holes. The count may start again, `_MOST_RESTARTS` times.
_SERIAL, _MOST_RESTARTS = r".+ (number|num|no|nr)|.+nummer", 4
_CODE = r"(.* )?(code|zip|zipcode|postcode|plz)|stratum|psu|label|class|group|type|cluster"
# After other words, as in "blood type", these name a code only if it has at most `_MOST_LEVELS` values.
_LEVEL, _MOST_LEVELS = r".+ (label|class|group|type|cluster)", 12
# Such a column holds a survey's weights if its mean is 1, to which they are scaled.
_WEIGHT, _WEIGHTS_SLACK = r".*(weight|wght|wgt|wt)s?\b.*|(wt|wgt)\w*", 0.02
# These words make a quantity of any name, as in "students per class".
_QUANTITY = r"\b(per|in|of|by|count|size|total|mean|avg|average|n|to|last|this|next|prior|previous)\b"
# Dates as a spreadsheet counts them, as in 20240131, and as seconds or finer since 1970.
_SHEET_DATES = (15_000, 60_000)
_DATE_RANGES = [(19_000_101, 21_001_231), *((5e8 * unit, 4e9 * unit) for unit in (1, 1e3, 1e6, 1e9))]
# A column is almost empty if it has fewer values than both this number and this share of the rows.
_FEW_VALUES, _SMALL_SHARE = 30, 0.1
# The columns that `--output` adds.
_ADDED = (
    r"(cluster|cluster_name|probability|trimmed|reason|discriminant_factor|outlier_probability|outlier_score|certainty)"
    r"(_[0-9]+)?"
)
# The numbers that surveys and instruments usually write in place of a missing value.
_MISSING_CODE = r"-1|-?9+|-9+\.9+|999+\.9+|-?9+[78]|-?(66|77|88)[678]*"
# Such a number is taken for a code only if its distance from the other values exceeds this share of their range.
_CODE_DISTANCE = 0.5

SURVEY_WEIGHT = "looks like a survey's weight"


def bookkeeping(names: Sequence[str]) -> dict[str, str]:
    """Return the columns that a program added to the table, each with what it is."""
    found = {name: "row names" for name in names if re.fullmatch("__(index_level_[0-9]+|null_dask_index)__", name)}
    if {"cluster", "trimmed"} <= set(names):
        found |= {name: "an earlier result" for name in names if re.fullmatch(_ADDED, name)}
    return found


def doubt(name: str, values: Floats, rows: int) -> str | None:
    """Return why a column is better left out. The ``values`` may be a sample of a table with that many ``rows``.

    Both its name and its values have to say so. Only a numbering of the rows and dates such as 20240131 need no name.
    """
    if not len(present := values[np.isfinite(values)]):
        return "empty"
    words, names_date, names_weight = _read_name(name)
    if names_date:
        ranges = _DATE_RANGES + [_SHEET_DATES] * (words != "time")
        if any(low <= present.min() and present.max() <= high for low, high in ranges):
            return "looks like a date"
    if names_weight and present.min() >= 0 and abs(present.mean() - 1) < _WEIGHTS_SLACK:
        return SURVEY_WEIGHT
    if present[0].is_integer() and np.all(present == np.round(present)) and (kind := _whole(words, present, rows)):
        return f"looks like {kind}"
    return "almost empty" if len(present) < min(_FEW_VALUES, _SMALL_SHARE * len(values)) else None


@lru_cache(1 << 16)
def _read_name(name: str) -> tuple[str, bool, bool]:
    """Return a column's name as words in lower case, and whether they suit a date and a survey's weight."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    is_date = re.fullmatch(_DATE, words) and not re.search(_QUANTITY, words.replace("date of", "date"))
    return words, bool(is_date), bool(re.fullmatch(_WEIGHT, words))


def is_rescaled(values: Floats, weights: Floats) -> bool:
    """Whether a column is a multiple of some weights or of their inverses, as the chances of being sampled are."""
    with np.errstate(all="ignore"):
        ratios = (own[np.isfinite(own)] for own in (values / weights, values * weights))
        return any(len(own) > _LEAST_NUMBERED and np.ptp(own) < 1e-3 * own.min() for own in ratios)


def _whole(words: str, values: Floats, rows: int) -> str | None:
    """Return what a column of whole numbers is if it is no measurement."""
    distinct = np.unique(values)
    if re.fullmatch(_YEAR, words) and not re.search(_QUANTITY, words.replace("year of", "year")):
        return "a year" if distinct[0] >= 1000 and distinct[-1] <= 2100 else None
    if len(distinct) == len(values) and re.fullmatch(f"{_IDENTIFIER}|{_CODE}", words):
        return "an identifier"
    if len(distinct) >= _MOST_LEVELS and _are_calendar_dates(distinct):
        return "a date"
    if len(distinct) >= _LEAST_NUMBERED:
        if re.fullmatch(_SERIAL, words) and len(distinct) == len(values) and distinct[0] >= 10**5:
            return "an identifier"
        if re.fullmatch(_SERIAL, words) and np.ptp(distinct) < _NUMBERING_SLACK * len(distinct):
            return "an identifier" if _MOST_RESTARTS * len(distinct) >= len(values) else None
        if len(distinct) == len(values) and np.ptp(distinct) < _NUMBERING_SLACK * rows:
            return "a row number"
    is_coded = re.fullmatch(f"{_IDENTIFIER}|{_CODE}", words) or (
        re.fullmatch(_LEVEL, words) and len(distinct) <= _MOST_LEVELS
    )
    return "a code" if is_coded and not re.search(_QUANTITY, words) else None


def _are_calendar_dates(values: Floats) -> bool:
    """Whether all values read as 20240131, or all as 202401. No measurement skips the months from 13 on."""
    days = values if values[0] > 10**6 else 100 * values + 1
    parts = (days // 10**4, 1900, 2100), (days // 100 % 100, 1, 12), (days % 100, 1, 31)
    return all(low <= own.min() and own.max() <= high for own, low, high in parts)


def missing_value_codes(values: Floats) -> list[float]:
    """Return the values such as -99 or 9999 that stand at the ends of a column, well apart from the rest."""
    present = values[np.isfinite(values)]
    if not len(present) or not any(map(_is_usual_code, (present.min(), present.max()))):
        return []
    distinct, counts = np.unique(present, return_counts=True)
    first, last, codes = 0, len(distinct), list[float]()
    while first < last and _is_usual_code(distinct[first]):
        first += 1
    while first < last and _is_usual_code(distinct[last - 1]):
        last -= 1
    if last - first < 2:
        return []
    # Each end may have several codes, as 77, 88 and 99 are. Nearer ones that leave no gap are answers, as 9 after 8 is.
    for order in (np.arange(first, -1, -1), np.arange(last - 1, len(distinct))):
        rest = distinct[first:last].tolist()
        for step, at in enumerate(order[1:], 1):
            distance, spacing = abs(distinct[at] - distinct[order[step - 1]]), np.diff(np.sort(rest))
            # A few uneven values, as in a list of prices, may well go on with 99.
            is_scale = distinct[at] < 0 or distinct[at] > 900 or len(rest) > _MOST_LEVELS or spacing.min() == 1
            if is_scale and distance > max(_CODE_DISTANCE * np.ptp(rest), 2 * spacing.min()):
                codes += distinct[order[step:]].tolist() if counts[order[step:]].sum() > 1 else []
                break
            rest.append(distinct[at])
    return sorted(codes)


def is_code(values: Floats, code: float) -> Bools:
    """Return which values are this number, also as single precision holds it."""
    return np.asarray((values == code) | (values == float(np.float32(code) if abs(code) < 1e6 else code)))


def _is_usual_code(value: float) -> bool:
    if not (value.is_integer() or abs(value) > 9):
        return False
    digits = 7 if abs(value) < 1e6 and value == float(np.float32(value)) else 15
    return bool(re.fullmatch(_MISSING_CODE, f"{value:.{digits}g}"))
