"""Robust linear grouping (García-Escudero, Gordaliza, San Martín, Van Aelst and Zamar 2009)."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core import Explainer, Scorer, fit_linear
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    Count,
    CountOrAuto,
    Dimensions,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
)
from .._models.features import check_fitted
from .._models.saving import Field
from .._support.types import Floats, Ints
from .trimmed import TRIMMED_FIELDS, Trimmed

# The least variance across a subspace, as a share of the largest variance. Without it, rows that lie exactly on their
# subspaces would give singular covariances.
_THINNEST = 1e-12


class LinearGrouping(Trimmed):
    """What the estimator of this name does, without scikit-learn. `_estimators/linear.py` describes it."""

    # "u" counts the entries of all bases, and "t" those of a packed triangle.
    _FIELDS: ClassVar = {
        "means": Field("centers_", float, "kp"),
        "dimensions": Field("dimensions_", int, "k"),
        "bases": Field("_bases", float, "u"),
        "covariances": Field("_covariances", float, "kpp"),
        "whitening": Field("_whitening", float, "kt"),
        "inertia": Field("inertia_", float),
    } | TRIMMED_FIELDS

    centers_: Floats
    dimensions_: Ints
    inertia_: float
    _bases: Floats
    _covariances: Floats
    _whitening: Floats

    def __init__(
        self,
        dimensions: Annotated[Dimensions, SETTING] = (1, 1),
        *,
        alpha: Annotated[Number, SETTING] = 0.05,
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 12,
        max_iter: Count = 100,
        n_moves: AmountOrAuto = "auto",
        subsample: RowsOrAuto = "auto",
        init: ArrayLike | Trimmed | None = None,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.dimensions = dimensions
        self.alpha = alpha
        self.search = search
        self.n_init = n_init
        self.init_steps = init_steps
        self.n_keep = n_keep
        self.max_iter = max_iter
        self.n_moves = n_moves
        self.subsample = subsample
        self.init = init
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @property
    def bases_(self) -> list[Floats]:
        """For each group, the orthonormal directions of its subspace as rows, the one of most spread first."""
        check_fitted(self)
        return np.split(self._bases.reshape(-1, self.n_features_in_), np.cumsum(self.dimensions_)[:-1])

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the inertia of ``X``, without the share ``alpha`` of its furthest rows.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Each row's weight. A whole number counts as that many copies of the row.

        Returns
        -------
        float
            Higher is a better fit.
        """
        return self._kept_total(X, sample_weight)[0]

    def _routine(self) -> Callable[..., dict[str, Any]]:
        return fit_linear

    def _adopt(self, fit: Mapping[str, Any], settings: dict[str, Any]) -> None:
        own = {"dimensions": np.array([len(basis) for basis in fit["bases"]]), "bases": np.vstack(fit["bases"]).ravel()}
        super()._adopt({**fit, **own}, settings)

    def _asked(self) -> tuple[int, float]:
        return len(self._settings["dimensions"]), self._settings["alpha"]

    def _check_restored(self) -> None:
        p, dimensions = self.n_features_in_, self.dimensions_
        if dimensions.min() < 0 or dimensions.max() >= p or len(self._bases) != dimensions.sum() * p:
            raise ValueError('"dimensions" and "bases" disagree')
        super()._check_restored()

    def _scorer(self) -> Scorer:
        return Scorer.linear(self.centers_, self._whitening, self.threshold_)

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        """Approximate each group by a normal distribution, so that it can be drawn and explained like a cluster.

        Along its subspace it has the covariance of its rows. Across it, all groups have the same small variance.
        """
        across = self.inertia_ / float(self._masses @ (self.n_features_in_ - self.dimensions_))
        across = max(across, _THINNEST * self._covariances.max()) or 1.0
        along = np.array([basis.T @ basis for basis in self.bases_])
        return self.centers_, along @ self._covariances @ along + across * np.eye(self.n_features_in_)

    def _explainer(self) -> Explainer:
        identity, triangle = np.eye(self.n_features_in_), np.tril_indices(self.n_features_in_)
        roots = np.linalg.cholesky(self._ellipsoids()[1])
        whitening = np.array([np.linalg.solve(root, identity)[triangle] for root in roots])
        return Scorer("classification", self.centers_, whitening, np.zeros(self.n_clusters_), -np.inf).explainer()

    def _account(self) -> str:
        facts = [f"dimensions {', '.join(map(str, self.dimensions_))}", f"inertia {self.inertia_:.6g}"]
        return self._lay_out("Linear grouping", facts, self.centers_)
