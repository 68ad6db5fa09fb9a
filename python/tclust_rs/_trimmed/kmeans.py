"""The trimmed k-means estimator."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core import Scorer, fit_kmeans
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    ChoiceOrNone,
    Count,
    CountOrAuto,
    Counts,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
)
from .._models.saving import Field
from .._support.types import Floats
from .trimmed import TRIMMED_FIELDS, Trimmed


class TrimmedKMeans(Trimmed):
    """What the estimator of this name does, without scikit-learn. `_estimators/kmeans.py` describes it."""

    _FIELDS: ClassVar = {
        "means": Field("cluster_centers_", float, "kp"),
        "inertia": Field("inertia_", float),
        "variance": Field("_variance", float, optional=True),
        "scales": Field("_scales", float, "q", since=3),
        "scaled_means": Field("_scaled_means", float, "kq", since=3),
    } | TRIMMED_FIELDS
    _TAKES_BLOCKS: ClassVar = True

    cluster_centers_: Floats
    inertia_: float
    _variance: float
    # What the columns were divided by, and the centres in those units. Neither has columns if they were not.
    _scales: Floats
    _scaled_means: Floats

    def __init__(
        self,
        n_clusters: Annotated[Count, SETTING] = 3,
        *,
        alpha: Annotated[Number, SETTING] = 0.05,
        scale: Annotated[ChoiceOrNone, SETTING] = "auto",
        missing: Annotated[Choice, SETTING] = "error",
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 5,
        max_iter: Count = 100,
        n_moves: AmountOrAuto = "auto",
        ensemble_clusters: Counts = None,
        linkage: Choice = "ward",
        subsample: RowsOrAuto = "auto",
        init: ArrayLike | Trimmed | None = None,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.scale = scale
        self.missing = missing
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
        return fit_kmeans

    def _moments(self) -> tuple[Floats, Floats]:
        variances = np.full(self.cluster_centers_.shape, self._unit())
        return self.cluster_centers_, variances * self._scales**2 if len(self._scales) else variances

    def _unit(self) -> float:
        return float(self.inertia_ / self._masses.sum() / self.n_features_in_) or 1.0

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        means, variances = self._moments()
        return means, variances[:, None] * np.eye(self.n_features_in_)

    def _account(self) -> str:
        return self._lay_out(
            "Trimmed k-means",
            [f"inertia {self.inertia_:.6g}{' on standardised columns' * bool(len(self._scales))}"],
            self.cluster_centers_,
        )

    def _scorer(self) -> Scorer:
        means = self._scaled_means if len(self._scales) else self.cluster_centers_
        scorer = Scorer.spherical(means, self.threshold_).with_scales(self._scales.tolist())
        return self._allowing_missing(scorer, self._variance)
