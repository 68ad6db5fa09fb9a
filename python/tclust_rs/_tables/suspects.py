"""Numeric columns that are not measurements: years, identifiers and codes."""

import re

import numpy as np

from .._support.types import Floats

# Fewer distinct whole numbers may well be a measurement.
_LEAST_NUMBERED = 10
# Row numbers span little more than the rows, even if some were deleted.
_NUMBERING_SLACK = 1.2
# Whole numbers that all lie between these are taken for years; under a name that says so, from the first on.
_EARLIEST, _RECENT, _LATEST = 1000, 1900, 2100
_YEAR_WORDS = {"year", "yr", "jahr", "annee", "anno", "ano"}
_CODE_WORDS = {"id", "code", "zip", "zipcode", "postcode", "key", "index", "label", "class", "group", "type", "cluster"}
# These also name measurements, as in "body mass index", so they count only by themselves.
_ALONE = {"index"}
# The usual codes for a gap, and how far one lies from the other values, in their range.
_GAP_CODE, _GAP_DISTANCE = r"-1|-?9+(\.9+)?|-?9+[78]|-?(77|88)[78]*", 0.5


def is_numbering(values: Floats, rows: int) -> bool:
    """Whether the values could number a table of that many rows, in any order."""
    dense = len(values) >= _LEAST_NUMBERED and _is_whole(values) and np.ptp(values) < _NUMBERING_SLACK * rows
    return bool(dense and len(np.unique(values)) == len(values))


def suspicion(name: str, values: Floats) -> str | None:
    """Return what the column seems to be if it is no measurement. ``values`` has NaN for gaps."""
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
    if is_numbering(present, len(values)) or (coded and len(np.unique(present)) == len(present)):
        return "an identifier"
    return "a code" if coded else None


def gap_code(values: Floats) -> float | None:
    """Return a value such as -99 or 9999 that repeats at one end of the column, well apart from the rest."""
    for end in (values.min(), values.max()) if len(values) else ():
        if re.fullmatch(_GAP_CODE, f"{end:.15g}") and 1 < np.sum(values == end) < len(values):
            rest = values[values != end]
            if np.min(abs(rest - end)) > _GAP_DISTANCE * np.ptp(rest) > 0:
                return float(end)
    return None


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))
