"""Comparing two partitions of the same rows."""

from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from .._support.types import Ints


def match_labels(reference: ArrayLike, labels: ArrayLike) -> Ints:
    """Return ``labels`` with each cluster renamed after the cluster of ``reference`` that has the same rows.

    Both label the same rows. Clusters are paired one to one, so that most rows keep their name. -1 stays, and a
    cluster without a partner gets a number that ``reference`` does not use. To keep the names through a refit on new
    rows, let the reference be the old model's ``predict`` of them.

    Parameters
    ----------
    reference : array-like of shape (n,)
        The labels whose numbers are kept.
    labels : array-like of shape (n,)
        The labels to renumber.

    Returns
    -------
    ndarray of shape (n,)
        The labels under their new numbers.

    Examples
    --------
    >>> from tclust_rs import match_labels
    >>> match_labels([0, 0, 1, 1, 1, -1], [1, 1, 0, 0, -1, 2])
    array([ 0,  0,  1,  1, -1,  2])
    """
    reference, labels = _checked("reference", reference), _checked("labels", labels)
    if len(reference) != len(labels):
        raise ValueError(
            f"reference has {len(reference)} rows and labels has {len(labels)}; both must label the same rows"
        )
    paired, fresh = partners(reference, labels), count(int(reference.max(initial=-1)) + 1)
    own, places = np.unique(labels, return_inverse=True)
    names = [-1 if label < 0 else paired[label] if label in paired else next(fresh) for label in own.tolist()]
    return np.array(names, np.int64)[places]


def partners(reference: Ints, labels: Ints) -> dict[int, int]:
    """Return the reference's name for each cluster that shares rows with its partner there."""
    kept = (reference >= 0) & (labels >= 0)
    (own, rows), (theirs, columns) = (np.unique(each[kept], return_inverse=True) for each in (labels, reference))
    shared = _shared_rows(rows, columns)
    pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    return {int(own[row]): int(theirs[column]) for row, column in pairs if shared[row, column]}


def agreement(a: Ints, b: Ints, with_trimmed: bool = False) -> float:
    """Return the adjusted Rand index on the rows that both keep, or ``with_trimmed`` rows as one more class.

    scikit-learn's checks its input for longer than a grid's cell takes to fit.
    """
    counted = slice(None) if with_trimmed else (a >= 0) & (b >= 0)
    shared = _shared_rows(a[counted] + 1, b[counted] + 1).astype(np.float64)
    both, first, second, pairs = (
        float(np.sum(rows * (rows - 1))) for rows in (shared, shared.sum(axis=1), shared.sum(axis=0), shared.sum())
    )
    if first == second == both:
        return 1.0
    chance = first * second / pairs
    return (both - chance) / ((first + second) / 2 - chance)


def _shared_rows(a: Ints, b: Ints) -> Ints:
    down, across = int(a.max(initial=-1)) + 1, int(b.max(initial=-1)) + 1
    return np.bincount(a * across + b, minlength=down * across).reshape(down, across)


def _checked(name: str, given: Any) -> Ints:
    labels = np.asarray(given)
    valid = labels.ndim == 1 and labels.dtype.kind in "iufb"
    if not (valid and np.all((labels >= -1) & (labels < 2**53) & (labels == np.floor(labels)))):
        raise ValueError(f"{name} must have one whole number a row: -1 (an outlier), 0, 1, ...")
    return labels.astype(np.int64)
