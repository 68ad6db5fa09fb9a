"""Noticing clusters that sit on tied values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.notes import ConstraintWarning
from .._support.text import listing
from .._support.types import Bools, Ints

# The least number of rows that count as tied. Fewer may share a value by chance.
_LEAST_ROWS = 5
# So many rows are looked at first. They nearly always show that nothing is tied, which saves a pass over all rows.
_GLANCE = 2000
# In a column with no more values than this, as in a rating, many rows at one end are nothing special.
_FEW_VALUES = 10


def collapses(rows: NDArray[Any], labels: Ints, k: int, names: list[str]) -> Iterator[ConstraintWarning]:
    """Yield a warning if all rows of a cluster have one value in a column that varies."""
    clusters, columns = [], np.zeros(len(names), bool)
    # A column can be constant in a cluster only if the cluster's first and last rows do not differ in it. That cheap
    # test rules out nearly all columns.
    ends = np.zeros((2, k + 1), np.int64)
    ends[0, labels], ends[1, labels[::-1]] = np.arange(len(labels)), np.arange(len(labels))[::-1]
    may_be_tied = ~(abs(rows[ends[0, :k]] - rows[ends[1, :k]]) > 0)
    for cluster in np.flatnonzero(may_be_tied.any(axis=1)):
        suspects, some = np.flatnonzero(may_be_tied[cluster]), np.flatnonzero(labels == cluster)[:_GLANCE]
        if len(suspects := suspects[~_vary(rows[np.ix_(some, suspects)])]):
            members = rows[np.ix_(labels == cluster, suspects)]
            tied = suspects[~_vary(members) & (np.isfinite(members).sum(axis=0) >= _LEAST_ROWS)]
            if len(tied := tied[_vary(rows[:, tied])]):
                clusters.append(str(cluster))
                columns[tied] = True
    if clusters:
        yield ConstraintWarning(
            f"The scatter of cluster {', '.join(clusters)} has collapsed on tied values of "
            f"{listing([name for name, tied in zip(names, columns, strict=True) if tied])}, so it may only mark a tie. "
            "Lower restr_factor, leave such columns out, or use the automatic fit."
        )


def piles(rows: NDArray[Any], labels: Ints, names: list[str]) -> Iterator[ConstraintWarning]:
    """Yield a warning for each cluster most of whose rows, but not all, have a column's lowest or highest value.

    That is what a detection limit, a cap or a floor does to a measurement.
    """
    step = 1 + len(rows) // _GLANCE
    some = np.sort(rows[::step][labels[::step] >= 0].T)
    if some.shape[1] < _LEAST_ROWS or not labels.max():
        return
    # Missing values sort last.
    last = (some.shape[1] - 1 - np.isnan(some).sum(axis=1)).clip(_LEAST_ROWS - 1)
    columns = np.arange(len(some))
    for side, end, inward in (("lowest", 0, 1), ("highest", last, -1)):
        limits = some[columns, end]
        for at in np.flatnonzero(limits == some[columns, end + inward * (_LEAST_ROWS - 1)]):
            if len(np.unique(some[at])) <= _FEW_VALUES:
                continue
            sizes = np.bincount(labels[~np.isnan(rows[:, at])] + 1)[1:]
            tied = np.bincount(labels[rows[:, at] == limits[at]] + 1, minlength=len(sizes) + 1)[1:]
            for cluster in np.flatnonzero((2 * tied > sizes) & (tied < sizes) & (tied >= _LEAST_ROWS)):
                yield ConstraintWarning(
                    f"Cluster {cluster} may be only a pile of rows at a limit: {tied[cluster]:,} of its "
                    f"{sizes[cluster]:,} rows are tied at {limits[at]:g}, the {side} value of {names[at]!r}. "
                    "Leave that column out, or use the automatic fit."
                )


def _vary(rows: NDArray[Any]) -> Bools:
    """Return whether each column has at least two distinct values, not counting missing ones."""
    return np.asarray(np.fmax.reduce(rows, initial=-np.inf) > np.fmin.reduce(rows, initial=np.inf))
