"""Numeric columns that are not measurements: years, identifiers, codes and bookkeeping."""

import re
from collections.abc import Sequence

import numpy as np

from .._support.types import Bools, Floats

# Fewer distinct whole numbers may well be a measurement.
_LEAST_NUMBERED = 10
# Distinct whole numbers are taken for row numbers if their range is below this many times the number of rows. The slack
# allows for deleted rows.
_NUMBERING_SLACK = 1.2
# Whole numbers from `_RECENT` to `_LATEST` are taken for years. If the column's name has a word for year, they may
# begin at `_EARLIEST`.
_EARLIEST, _RECENT, _LATEST = 1000, 1900, 2100
_YEAR_WORDS = {"year", "yr", "jahr", "annee", "anno", "ano"}
_CODE_WORDS = {"id", "code", "zip", "zipcode", "postcode", "key", "index", "label", "class", "group", "type", "cluster"}
# These also name measurements, as in "body mass index", so they count only by themselves.
_ALONE = {"index"}
# A column whose name ends in one of these words, such as "sample number", is an identifier if its whole numbers count
# up with few holes. The count may start again, up to `_MOST_RESTARTS` times in all.
_SERIAL_WORDS = {"number", "num", "no", "nr", "serial"}
_MOST_RESTARTS = 4
# The names that programs give to a column of row names. Distinct whole numbers under one are identifiers.
_ROW_NAMES = r"(row ?(names?|number|id)?|unnamed)"
# A column is almost empty if it has fewer values than both this number and this share of the rows.
_FEW_VALUES, _SMALL_SHARE = 30, 0.1
# The columns that `--output` adds.
_ADDED = (
    r"(cluster|cluster_name|probability|trimmed|reason|discriminant_factor|outlier_probability|outlier_score)(_[0-9]+)?"
)
# The numbers that surveys and instruments usually write in place of a missing value.
_MISSING_CODE = r"-1|-?9+(\.9+)?|-?9+[78]|-?(77|88)[78]*"
# Such a number is taken for a code only if its distance from the other values exceeds this share of their range.
_CODE_DISTANCE = 0.5


def is_numbering(values: Floats, rows: int) -> bool:
    """Whether the values could number a table of that many rows, in any order."""
    dense = len(values) >= _LEAST_NUMBERED and _is_whole(values) and np.ptp(values) < _NUMBERING_SLACK * rows
    return bool(dense and len(np.unique(values)) == len(values))


def bookkeeping(names: Sequence[str]) -> dict[str, str]:
    """Return the columns that a program added to the table, each with what it is."""
    found = {name: "row names" for name in names if re.fullmatch("__(index_level_[0-9]+|null_dask_index)__", name)}
    if {"cluster", "trimmed"} <= set(names):
        found |= {name: "an earlier result" for name in names if re.fullmatch(_ADDED, name)}
    return found


def doubt(name: str, values: Floats, rows: int) -> str | None:
    """Return why a column is better left out. The ``values`` may be a sample of a table with that many ``rows``."""
    if kind := suspicion(name, values, rows):
        return f"looks like {kind}"
    return "almost empty" if 0 < np.isfinite(values).sum() < min(_FEW_VALUES, _SMALL_SHARE * len(values)) else None


def may_be_doubted(values: Floats) -> Bools:
    """Return for each column whether `doubt` has to look at it: its first cells are whole numbers, or missing."""
    first = values[:_LEAST_NUMBERED]
    return np.asarray((first == np.round(first)).all(axis=0) | np.isnan(first).any(axis=0))


def suspicion(name: str, values: Floats, rows: int = 0) -> str | None:
    """Return what the column seems to be if it is no measurement. ``values`` has NaN for missing values."""
    present = values[np.isfinite(values)]
    if not (len(present) and _is_whole(present)):
        return None
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    earliest = _RECENT if _YEAR_WORDS.isdisjoint(words) else _EARLIEST
    if earliest <= present.min() and present.max() <= _LATEST:
        return "a year"
    coded = bool(words) and (
        words[0] == "id" or words[-1] in (_CODE_WORDS if len(words) == 1 else _CODE_WORDS - _ALONE)
    )
    is_named = coded or bool(re.fullmatch(_ROW_NAMES, " ".join(words)))
    if is_numbering(present, rows or len(values)) or (is_named and len(np.unique(present)) == len(present)):
        return "an identifier"
    is_serial = len(words) > 1 and words[-1] in _SERIAL_WORDS
    if is_serial and is_numbering(own := np.unique(present), len(own)) and _MOST_RESTARTS * len(own) >= len(present):
        return "an identifier"
    return "a code" if coded else None


def missing_value_code(values: Floats) -> float | None:
    """Return a value such as -99 or 9999 that repeats at one end of the column, well apart from the rest."""
    for end in (values.min(), values.max()) if len(values) else ():
        if re.fullmatch(_MISSING_CODE, f"{end:.15g}") and 1 < np.sum(values == end) < len(values):
            rest = values[values != end]
            # One more step of a scale, as -1 is beside 0 and 1, is an answer like the others.
            distance = np.min(abs(rest - end))
            if distance > _CODE_DISTANCE * np.ptp(rest) > 0 and distance > np.diff(np.unique(rest)).min():
                return float(end)
    return None


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))
