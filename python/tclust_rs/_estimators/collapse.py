"""Noticing clusters that sit on tied values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.text import listing
from .._support.types import Bools, Ints
from .._support.warnings import ConstraintWarning

# Fewer rows share a value by chance.
_LEAST_ROWS = 5
# The rows that are looked at first, which nearly always show that nothing is tied.
_GLANCE = 2000


def collapses(rows: NDArray[Any], labels: Ints, k: int, names: list[str]) -> Iterator[ConstraintWarning]:
    """Yield a warning if all rows of a cluster have one value in a column that varies."""
    clusters, columns = [], np.zeros(len(names), bool)
    for cluster in range(k):
        some = rows[:_GLANCE][labels[:_GLANCE] == cluster]
        if len(some) > 1 and (abs(some[0] - some[-1]) > 0).all():
            continue
        if len(suspects := np.flatnonzero(~_vary(some))):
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


def _vary(rows: NDArray[Any]) -> Bools:
    """Whether each column has two values. A gap is none."""
    return np.asarray(np.fmax.reduce(rows, initial=-np.inf) > np.fmin.reduce(rows, initial=np.inf))
