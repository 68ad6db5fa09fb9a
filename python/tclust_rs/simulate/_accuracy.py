"""How far a partition is from the truth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix


def misclassification_rate(labels_true: ArrayLike, labels_pred: ArrayLike) -> float:
    """Return the share of kept rows that are in the wrong cluster, under the best matching of clusters.

    As in Álvarez-Esteban et al. (2025), a kept outlier is wrong and a trimmed row does not count.

    Parameters
    ----------
    labels_true : array-like of shape (n,)
        The true clusters, with -1 for outliers.
    labels_pred : array-like of shape (n,)
        The clusters that were found, with -1 for trimmed rows.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> from tclust_rs import simulate
    >>> simulate.misclassification_rate([0, 0, 1, 1, -1], [1, 1, 0, -1, 0])
    0.25
    """
    truth, found = np.asarray(labels_true), np.asarray(labels_pred)
    if truth.ndim != 1 or truth.shape != found.shape:
        raise ValueError(f"the labels must be two equally long lists, not of shapes {truth.shape} and {found.shape}")
    if not (kept := found != -1).any():
        raise ValueError("labels_pred keeps no row")
    counts = contingency_matrix(truth[kept], found[kept])[np.unique(truth[kept]) != -1]
    return float(1 - counts[linear_sum_assignment(counts, maximize=True)].sum() / kept.sum())
