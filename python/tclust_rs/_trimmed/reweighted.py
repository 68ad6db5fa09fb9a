"""Reweighted TCLUST (Dotto, Farcomeni, García-Escudero and Mayo-Iscar 2018)."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core import Scorer, fit_reweighted
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    ChoiceOrNone,
    Count,
    CountOrAuto,
    Factor,
    Flag,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
)
from .._models.batches import in_batches
from .._models.features import check_fitted
from .._models.saving import Field
from .._support.types import Floats
from .trimmed import TRIMMED_FIELDS, Trimmed


class ReweightedTClust(Trimmed):
    """What the estimator of this name does, without scikit-learn. `_estimators/reweighted.py` describes it."""

    _FIELDS: ClassVar = {
        "means": Field("means_", float, "kp"),
        "covariances": Field("covariances_", float, "kpp"),
        "whitening": Field("_whitening", float, "kt"),
        "alpha": Field("alpha_", float),
        "scaled": Field("_scaled", bool, since=3),
    } | TRIMMED_FIELDS

    means_: Floats
    covariances_: Floats
    alpha_: float
    _whitening: Floats

    def __init__(
        self,
        n_clusters: Annotated[Count, SETTING] = 3,
        *,
        initial_alpha: Annotated[Number, SETTING] = 0.33,
        level: Annotated[Number, SETTING] = 0.01,
        n_steps: Count = 20,
        restriction: Choice = "eigen",
        restr_factor: Factor = "auto",
        shape_factor: Number = 1e10,
        between_factor: Number = 1e10,
        equal_weights: Flag = False,
        scale: ChoiceOrNone = "auto",
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 5,
        max_iter: Count = 100,
        n_moves: AmountOrAuto = "auto",
        subsample: RowsOrAuto = "auto",
        init: ArrayLike | Trimmed | None = None,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.initial_alpha = initial_alpha
        self.level = level
        self.n_steps = n_steps
        self.restriction = restriction
        self.restr_factor = restr_factor
        self.shape_factor = shape_factor
        self.between_factor = between_factor
        self.equal_weights = equal_weights
        self.scale = scale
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
    def weights_(self) -> Floats:
        """Each cluster's share of the kept rows, or of their weight."""
        check_fitted(self)
        return np.asarray(self._masses / self._masses.sum())

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """Return each row's squared Mahalanobis distance to each cluster.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, k)
            One column a cluster.
        """
        return in_batches(self, X, Scorer.squared_distances)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean score of the rows of ``X``, without the share ``alpha_`` that score lowest.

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
        total, kept = self._kept_total(X, sample_weight)
        return total / kept

    def _routine(self) -> Callable[..., dict[str, Any]]:
        return fit_reweighted

    def _asked(self) -> tuple[int, float]:
        return self._settings["n_clusters"], self.alpha_

    def _scorer(self) -> Scorer:
        return Scorer("classification", self.means_, self._whitening, np.zeros(self.n_clusters_), self.threshold_)

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        return self.means_, self.covariances_

    def _account(self) -> str:
        facts = [
            f"outliers lie beyond {100 * (1 - self._settings['level']):.12g}% of a normal cluster",
            f"reweighted from alpha {self._settings['initial_alpha']:g}" + ", on standardised columns" * self._scaled,
        ]
        return self._lay_out("Reweighted TCLUST", facts, self.means_, self.weights_)
