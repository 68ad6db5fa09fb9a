"""`TClust` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, ClusterMixin

from .._trimmed import tclust
from .adapter import Adapter


class TClust(ClusterMixin, Adapter, tclust.TClust, BaseEstimator):  # type: ignore[misc]
    """Elliptical clusters, fitted without the share ``alpha`` of rows that fit worst.

    Parameters
    ----------
    n_clusters : int, default=3
        The most clusters. Empty ones are dropped.
    alpha : float, default=0.05
        The share of rows to trim, at least 0 and below 1.
    restriction : str, default="eigen"
        How the scatter matrices may differ. Under ``"eigen"``, ``restr_factor`` bounds the ratio of all their
        eigenvalues, and under ``"deter"`` that of their determinants. ``"sigma"`` gives all clusters one scatter
        matrix. The other names are the 14 parsimonious models: ``"EII"``, ``"VII"``, ``"EEI"``, ``"VEI"``, ``"EVI"``,
        ``"VVI"``, ``"EEE"``, ``"VEE"``, ``"EVE"``, ``"VVE"``, ``"EEV"``, ``"VEV"``, ``"EVV"`` and ``"VVV"``. Their
        letters say whether the volume, the shape and the rotation are equal in all clusters, vary, or are the
        identity. Where the volume varies, ``restr_factor`` bounds the ratio of the determinants.
    restr_factor : float or "auto", default="auto"
        The largest ratio allowed. 1 makes the clusters equal spheres under ``"eigen"``. ``"auto"`` is 12, but under a
        parsimonious model whose volumes vary it is 1000 to the power of the columns.
    shape_factor : float, default=1e10
        Under ``"deter"`` and the parsimonious models, the largest ratio of one cluster's eigenvalues.
    between_factor : float, default=1e10
        Under the parsimonious models whose shapes vary, the largest ratio of two clusters' shapes along matching axes.
    equal_weights : bool, default=False
        Leave the weights out of the objective.
    likelihood : {"classification", "mixture"}, default="classification"
        Whether a row counts in its best cluster alone, or with the density of the whole mixture.
    scale : {"auto", "mad", "std", None}, default="auto"
        Let the restriction act on columns divided by this spread. Results keep the data's units. ``"auto"`` is
        ``"mad"`` if the columns' spreads within clusters differ more than tenfold. None is the papers' and R's fit.
    missing : {"error", "keep"}, default="error"
        With ``"keep"``, a row with NaN is fitted and predicted on the columns that it has, and is as
        likely to be trimmed as a complete one. A row with no value is labelled -1 and counts for nothing.
    search : {"thorough", "ensemble", "multistart"}, default="thorough"
        Random starts alone (``"multistart"``), with their ensemble, or with relocation moves too.
    n_init : int or "auto", default="auto"
        The number of random starts: 48 for ``"thorough"`` and 500 otherwise.
    init_steps : int, default=3
        The assignments that each start makes.
    n_keep : int, default=5
        The best starts that run to convergence.
    max_iter : int, default=100
        The most concentration steps of one run.
    tol : float, default=1e-8
        A mixture fit has converged when a step gains less than this a row.
    n_moves : int or "auto", default="auto"
        The most relocation moves. The search ends sooner once moves stop paying.
    ensemble_clusters : int or sequence of int, default=None
        The numbers of clusters of the starts that ensembles are built from; by default ``n_clusters``.
    linkage : {"ward", "average", "complete", "single", "weighted"}, default="ward"
        How the ensemble merges rows.
    subsample : int, "auto" or None, default="auto"
        The rows on which the search runs before the fit is finished on all rows. None is every row,
        and so is ``"auto"`` under ``search="multistart"``.
    init : array of labels or fitted model, default=None
        Run concentration steps from this start, and no search.
    n_jobs : int, default=None
        The number of threads, which never changes the result. None is every core that may be used.
    random_state : int, Generator or RandomState, default=None
        Fixes the result, bit for bit.
    verbose : bool or "auto", default="auto"
        Show a progress bar; ``"auto"`` does in a terminal or notebook after two seconds.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 if it was trimmed. Clusters are ordered by decreasing size.
    means_ : ndarray of shape (k, p)
        The clusters' centres.
    covariances_ : ndarray of shape (k, p, p)
        The clusters' scatter matrices, which obey the restriction. As in the paper they are the kept rows', and
        so too small wherever trimming cuts off a cluster's tails: at alpha 0.1 in two columns, by a quarter.
    corrected_covariances_ : ndarray of shape (k, p, p)
        Those matrices widened for the tails that were cut off, so that they estimate normal clusters' true covariances.
    weights_, sizes_ : ndarray of shape (k,)
        ``sizes_`` counts rows, whatever their ``sample_weight``. The clusters are ordered by weight.
    n_clusters_ : int
        The number k of clusters that have rows.
    objective_ : float
        The sum of the kept rows' scores, which is the trimmed log likelihood.
    threshold_ : float
        The lowest score of a kept row.
    n_iter_ : int
        The steps of the last run that led to the result.
    converged_ : bool
        Whether the best solution stopped changing before the limit on steps.
    constrained_ : bool
        Whether any of the three factors changed the scatter matrices.
    unconstrained_ratio_ : float
        The least ``restr_factor`` that would leave these clusters' scatter matrices alone.
    start_objectives_ : ndarray
        Each start's objective after ``init_steps``. After a search on a subsample, each start's
        shortfall there is scaled up to all rows.

    Examples
    --------
    >>> from tclust_rs import TClust, datasets
    >>> model = TClust(2, alpha=0.1, restr_factor=50, random_state=0).fit(datasets.load_banknotes().data)
    >>> model.sizes_, round(model.objective_, 3)
    (array([95, 85]), -496.941)
    """
