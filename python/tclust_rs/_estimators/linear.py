"""`LinearGrouping` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._trimmed import linear
from .adapter import Adapter


class LinearGrouping(ClusterMixin, Adapter, linear.LinearGrouping, BaseEstimator):  # type: ignore[misc]
    """Points, lines and planes, fitted without the share ``alpha`` of rows that lie furthest from all of them.

    A row's score is minus its squared distance to the nearest subspace, so the columns need comparable units.
    The other options mean what they do for `TClust`, but the default search is longer.

    Parameters
    ----------
    dimensions : sequence of int, default=(1, 1)
        One for each group: 0 is a point, 1 a line and 2 a plane. Each is below the number of columns.
    alpha, search, n_init, init_steps, n_keep, max_iter, n_moves, subsample, init, n_jobs, random_state, verbose
        As for `TClust`.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's group, or -1. Groups stand in the order of ``dimensions``, equal ones by decreasing size.
    centers_ : ndarray of shape (k, p)
        The mean of each cluster's rows, through which its subspace passes.
    bases_ : list of ndarray
        For each group, one orthonormal row a dimension, the widest first.
    dimensions_ : ndarray of shape (k,)
        Those of the groups that have rows.
    inertia_ : float
        The sum of the kept rows' squared distances to their subspaces.
    sizes_, n_clusters_, threshold_, n_iter_, converged_, start_objectives_
        As for `TClust`. The objective is minus the inertia.

    Examples
    --------
    >>> from tclust_rs import LinearGrouping
    >>> X = [[x, x] for x in range(1, 6)] + [[x, -2 * x] for x in range(1, 5)] + [[9, 0]]
    >>> LinearGrouping((1, 1), alpha=0.1, random_state=0).fit(X).labels_
    array([ 0,  0,  0,  0,  0,  1,  1,  1,  1, -1])
    """
