"""`CellwiseTClust` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._trimmed import cellwise
from .adapter import Adapter


class CellwiseTClust(ClusterMixin, Adapter, cellwise.CellwiseTClust, BaseEstimator):  # type: ignore[misc]
    """A mixture of elliptical clusters, fitted without the single cells that fit worst.

    A spoilt cell is flagged and treated as missing, and the rest of its row is kept. That matters in a table with many
    columns, where a few spoilt cells in a hundred touch most rows. NaN is always a missing value.

    Parameters
    ----------
    n_clusters : int, default=3
        The most clusters. Empty ones are dropped.
    level : float, default=0.01
        A cell is flagged if a normal cluster has at most this chance of one as far out, given the rest of the row.
        So a little more than this share of the sound cells is flagged too.
    max_share : float, default=0.25
        The largest share of a column that the fit may flag, at most 0.5.
    tol : float, default=1e-8
        The fit has converged when a step moves the clusters by a mean square of less than this, in their own units.
    restriction, restr_factor, shape_factor, between_factor, equal_weights, scale
        As for `TClust`. A bound that binds widens the clusters where they are thin, and fewer cells are flagged.
    search, n_init, init_steps, n_keep, max_iter, n_moves, subsample, init, n_jobs, random_state, verbose
        As for `TClust`.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 if more than half of its values are flagged.
    flagged_ : ndarray of shape (n, p)
        Whether each cell is flagged. A missing cell is not.
    objective_ : float
        The log likelihood of the unflagged cells, less a penalty for each flagged one. The penalties come from the
        fit itself, so the objectives of two fits cannot be compared.
    means_, covariances_, weights_, sizes_, n_clusters_, constrained_, unconstrained_ratio_, n_iter_, converged_
        As for `TClust`.
    start_objectives_ : ndarray
        Each start's objective under the penalties of the search.

    Examples
    --------
    >>> from tclust_rs import CellwiseTClust, datasets
    >>> X = datasets.load_banknotes().data
    >>> X[0, 0] *= 10
    >>> model = CellwiseTClust(2, restr_factor=50, random_state=0).fit(X)
    >>> bool(model.flagged_[0, 0]), round(float(model.impute(X)[0, 0]))
    (True, 215)
    """
