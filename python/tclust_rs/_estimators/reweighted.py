"""`ReweightedTClust` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._trimmed import reweighted
from .adapter import Adapter


class ReweightedTClust(ClusterMixin, Adapter, reweighted.ReweightedTClust, BaseEstimator):  # type: ignore[misc]
    """TCLUST for an unknown share of outliers: it trims much, and then takes back the rows that a cluster explains.

    A row belongs to the cluster of least Mahalanobis distance, and its score is minus half the square of that.
    The restriction and the search are those of the first fit, and mean what they do for `TClust`.

    Parameters
    ----------
    n_clusters : int, default=3
        The most clusters. Empty ones are dropped.
    initial_alpha : float, default=0.33
        The share of rows that the first fit trims. It must exceed the share of outliers.
        A cluster that the first fit trims entirely is not recovered. The share is lowered if the kept rows could
        otherwise all lie on ``n_clusters`` distinct points, where the likelihood has no maximum.
    level : float, default=0.01
        The share of a normal cluster that is taken for outliers in the end.
    n_steps : int, default=20
        The steps in which the trimming falls to that level.
    restriction, restr_factor, shape_factor, between_factor, equal_weights, scale
        As for `TClust`. They hold for the first fit only.
    search, n_init, init_steps, n_keep, max_iter, n_moves, subsample, init, n_jobs, random_state, verbose
        As for `TClust`.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 for an outlier. Clusters are ordered by decreasing size.
    alpha_ : float
        The share of the rows, or of their weight, that are outliers.
    means_ : ndarray of shape (k, p)
        The clusters' centres.
    covariances_ : ndarray of shape (k, p, p)
        Widened for the tails that were cut off, and under no restriction.
    weights_ : ndarray of shape (k,)
        The clusters' shares of the kept rows.
    sizes_, n_clusters_, threshold_, n_iter_, converged_, start_objectives_
        As for `TClust`; the last two are those of the first fit.

    Examples
    --------
    >>> from tclust_rs import ReweightedTClust, datasets
    >>> ReweightedTClust(2, random_state=0).fit(datasets.load_banknotes().data).sizes_
    array([94, 84])
    """
