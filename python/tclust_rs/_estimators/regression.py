"""`TrimmedRegression` as a scikit-learn estimator."""

from sklearn.base import BaseEstimator, RegressorMixin

from .._trimmed import regression
from .adapter import Adapter


class TrimmedRegression(RegressorMixin, Adapter, regression.TrimmedRegression, BaseEstimator):  # type: ignore[misc]
    """Several linear relations between a response and its predictors, without the share ``alpha`` that fit worst.

    Each cluster is a line with normal errors, and a row is assigned and trimmed by its residuals. Rows of high leverage
    could pull a line to themselves, so the share ``alpha`` whose predictors lie furthest out takes no part in the
    search. Such a row comes back afterwards if it lies on a line.

    Parameters
    ----------
    n_clusters : int, default=2
        The most lines. Empty ones are dropped.
    alpha : float, default=0.05
        The share of rows to trim, at least 0 and below 1.
    restr_factor : float, default=12
        The largest ratio of two clusters' residual variances.
    x_factor : float, "auto" or None, default="auto"
        A number gives each cluster's predictors a normal distribution too, and is the largest ratio of the eigenvalues
        of their scatter matrices. With None, rows of high leverage take part in the search like any other. One such
        cluster is least trimmed squares.
    scale : {"auto", "mad", "std", None}, default="auto"
        Let a number for ``x_factor`` act on predictors divided by this spread, which for ``"auto"`` is ``"mad"``.
        Results keep the data's units.
    init : array of labels, default=None
        Run concentration steps from this partition, and no search.
    equal_weights, search, n_init, init_steps, n_keep, max_iter, n_moves, subsample, n_jobs, random_state, verbose
        As for `TClust`, but the default search is longer.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 if it was trimmed. Clusters are ordered by decreasing size.
    coef_ : ndarray of shape (k, p)
        The slopes of each cluster's regression.
    intercept_ : ndarray of shape (k,)
        The intercept of each cluster's regression.
    scales_ : ndarray of shape (k,)
        The residuals' standard deviations, after the restriction. Trimming leaves them somewhat too small.
    response_name_ : str
        The name of the series or the one-column frame that was given as ``y``, or else ``"y"``.
    weights_, sizes_, n_clusters_, objective_, threshold_, constrained_, n_iter_, converged_, start_objectives_
        As for `TClust`.

    Examples
    --------
    >>> from tclust_rs import TrimmedRegression
    >>> X = [[x] for x in range(40)]
    >>> y = [(2 * x if x % 3 else -x) + x % 7 / 7 for x in range(39)] + [500]
    >>> model = TrimmedRegression(2, alpha=0.025, random_state=0).fit(X, y)
    >>> model.coef_.round().ravel(), model.labels_[-4:]
    (array([ 2., -1.]), array([ 1,  0,  0, -1]))
    """
