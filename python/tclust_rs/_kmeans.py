"""The trimmed k-means estimator."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._base import Trimmed
from ._types import Floats, Seed, public


@public
class TrimmedKMeans(Trimmed):
    """K-means without the share ``alpha`` of rows that lie furthest from every centre.

    The options mean what they do for `TClust`. A row's score is minus its squared distance to the
    nearest centre, and no covariance is computed.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (k, p)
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

    def __init__(
        self,
        n_clusters: int = 3,
        *,
        alpha: float = 0.05,
        search: str = "thorough",
        n_init: int | str = "auto",
        init_steps: int = 3,
        n_keep: int = 5,
        max_iter: int = 100,
        n_moves: int | str = "auto",
        ensemble_clusters: int | Sequence[int] | None = None,
        linkage: str = "ward",
        subsample: int | str | None = "auto",
        init: ArrayLike | Trimmed | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.search = search
        self.n_init = n_init
        self.init_steps = init_steps
        self.n_keep = n_keep
        self.max_iter = max_iter
        self.n_moves = n_moves
        self.ensemble_clusters = ensemble_clusters
        self.linkage = linkage
        self.subsample = subsample
        self.init = init
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None) -> "TrimmedKMeans":
        """Fit the rows of ``X``. ``y`` is ignored."""
        fit = self._fit(_core.fit_kmeans, X, ())
        self.cluster_centers_: Floats = fit["means"]
        self.inertia_: float = fit["inertia"]
        self._warn()
        return self

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Return minus the inertia of ``X``, without the share ``alpha`` of its furthest rows."""
        return float(self._kept_scores(X).sum())

    def _account(self) -> str:
        return self._lay_out("Trimmed k-means", [f"inertia {self.inertia_:.6g}"], self.cluster_centers_)

    def _scorer(self) -> _core.Scorer:
        return _core.Scorer.spherical(self.cluster_centers_, self.threshold_)
