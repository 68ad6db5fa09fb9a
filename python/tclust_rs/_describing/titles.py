"""Calling clusters by the values of a category that matches them, as species match the clusters of penguins."""

import re
from collections.abc import Sequence

import numpy as np

from .._support.text import one_line
from .._support.types import Ints
from .columns import Column
from .names import value_phrase

# A value is a cluster's title if this share of the cluster has it, if the same share of the rows that have it are in
# such clusters, and if no more than the second share of the other clusters' rows have it.
_NEARLY_ALL, _FEW = 0.85, 0.2
_LEAST_ROWS = 5
_LONGEST = 24
_VAGUE = "yes|true|false|none|other|unknown|low|medium|high|small|large|good|bad"
# A title is saved with the model, so it must not be what identifies a person: an address, or a long number.
_PERSONAL = r"@|[0-9](?:[-. /]?[0-9]){5}"


def titles_of(columns: Sequence[Column], labels: Ints, k: int) -> list[str]:
    """Return each cluster's title, or empty text, from the category that gives one to the most rows."""
    sizes = np.bincount(labels[labels >= 0], minlength=k)
    found = [_titles(column, labels, sizes) for column in columns if column.kind == "category" and k > 1]
    return max(found, key=lambda own: (sizes @ np.array(list(map(bool, own))), len(set(own))), default=[""] * k)


def _titles(column: Column, labels: Ints, sizes: Ints) -> list[str]:
    has_value, counts = (labels >= 0) & ~np.isnan(column.cells), np.zeros((len(sizes), len(column.values) + 1))
    np.add.at(counts, (labels[has_value], column.cells[has_value].astype(np.int64)), 1)
    is_own = counts >= np.maximum(_NEARLY_ALL * sizes, _LEAST_ROWS)[:, None]
    inside, outside = (counts * is_own).sum(axis=0), (counts * ~is_own).sum(axis=0)
    is_own &= (inside >= _NEARLY_ALL * (inside + outside)) & (outside < _FEW * (sizes @ ~is_own))
    if any(re.search(_PERSONAL, str(column.values[at])) for at in np.flatnonzero(is_own.any(axis=0)).tolist()):
        return [""] * len(sizes)
    return [_title(column, int(own.argmax())) if own.any() else "" for own in is_own]


def _title(column: Column, at: int) -> str:
    """A word such as "Gentoo" stands alone. A number, a letter or a yes needs its column's name."""
    value = re.sub(r"\s+\([^)]*\)$", "", one_line(column.values[at]))
    is_word = len(re.findall(r"[^\W\d]", value)) > 2 and not re.fullmatch(_VAGUE, value, re.I)
    is_clear = sum(one_line(other).startswith(value) for other in column.values) == 1
    if is_word:
        return one_line(value if is_clear else column.values[at], _LONGEST)
    return value_phrase(one_line(column.name, _LONGEST), column.values, at)
