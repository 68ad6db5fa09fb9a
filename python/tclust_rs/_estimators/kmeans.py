"""`TrimmedKMeans` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._trimmed import kmeans
from .adapter import Adapter


class TrimmedKMeans(ClusterMixin, Adapter, kmeans.TrimmedKMeans, BaseEstimator):  # type: ignore[misc]
    """K-means without the share ``alpha`` of rows that lie furthest from every centre.

    The options mean what they do for `TClust`. A row's score is minus its squared distance to the
    nearest centre, and no covariance is computed.

    Parameters
    ----------
    n_clusters : int, default=3
        The most clusters. Empty ones are dropped.
    alpha : float, default=0.05
        The share of rows to trim, at least 0 and below 1.
    scale : {"auto", "mad", "std", None}, default="auto"
        Divide each column by this spread before distances are measured. ``"auto"`` is ``"mad"`` if the columns' spreads
        within clusters differ more than tenfold. The centres keep the data's units, and the inertia and the scores are
        those of the divided rows.
    missing, search, n_init, init_steps, n_keep, max_iter, n_moves, ensemble_clusters, linkage, subsample, init
        As for `TClust`.
    n_jobs, random_state, verbose
        As for `TClust`.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (k, p)
        The mean of each cluster's rows.
    inertia_ : float
        The sum of the kept rows' squared distances to their centres.
    labels_, sizes_, n_clusters_, threshold_, n_iter_, converged_, start_objectives_
        As for `TClust`. The objective is minus the inertia.

    Examples
    --------
    >>> from tclust_rs import TrimmedKMeans
    >>> TrimmedKMeans(2, alpha=0.1, random_state=0).fit([[0], [1], [2], [10], [12], [90]]).labels_
    array([ 0,  0,  0,  1,  1, -1])
    """
