"""The TCLUST estimator."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core import Scorer, fit_tclust
from .._input import check
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    ChoiceOrNone,
    Count,
    CountOrAuto,
    Counts,
    Factor,
    Flag,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
)
from .._models.batches import in_batches
from .._models.features import check_fitted, names_of
from .._support.errors import invalid
from .._support.normal import softmax
from .._support.types import Floats, Ints, Seed
from .collapse import collapses, piles
from .discriminant import DiscriminantFactors, decisions
from .restrictions import NORMAL_FIELDS, binding_factors, restriction_in_words, scatter_parameters
from .trimmed import TRIMMED_FIELDS, Trimmed, settings_in_force


class TClust(Trimmed):
    """What the estimator of this name does, without scikit-learn. `_estimators/tclust.py` describes it."""

    _FIELDS: ClassVar = NORMAL_FIELDS | TRIMMED_FIELDS
    _TAKES_BLOCKS: ClassVar = True

    means_: Floats
    covariances_: Floats
    weights_: Floats
    objective_: float
    constrained_: bool
    unconstrained_ratio_: float
    _shape_ratio: float
    _between_ratio: float
    _whitening: Floats
    _settings: dict[str, Any]
    _offsets: Floats

    def __init__(
        self,
        n_clusters: Annotated[Count, SETTING] = 3,
        *,
        alpha: Annotated[Number, SETTING] = 0.05,
        restriction: Annotated[Choice, SETTING] = "eigen",
        restr_factor: Annotated[Factor, SETTING] = "auto",
        shape_factor: Annotated[Number, SETTING] = 1e10,
        between_factor: Annotated[Number, SETTING] = 1e10,
        equal_weights: Annotated[Flag, SETTING] = False,
        likelihood: Annotated[Choice, SETTING] = "classification",
        scale: Annotated[ChoiceOrNone, SETTING] = "auto",
        missing: Annotated[Choice, SETTING] = "error",
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 5,
        max_iter: Count = 100,
        tol: Number = 1e-8,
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
        self.restriction = restriction
        self.restr_factor = restr_factor
        self.shape_factor = shape_factor
        self.between_factor = between_factor
        self.equal_weights = equal_weights
        self.likelihood = likelihood
        self.scale = scale
        self.missing = missing
        self.search = search
        self.n_init = n_init
        self.init_steps = init_steps
        self.n_keep = n_keep
        self.max_iter = max_iter
        self.tol = tol
        self.n_moves = n_moves
        self.ensemble_clusters = ensemble_clusters
        self.linkage = linkage
        self.subsample = subsample
        self.init = init
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each row's posterior probability of each cluster, with no regard to trimming.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, k)
            One column a cluster. Each row sums to 1.
        """
        return in_batches(self, X, lambda scorer, rows: softmax(scorer.cluster_scores(rows)))

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """Return each row's squared Mahalanobis distance to each cluster, in the columns in which it has a value.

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
        """Return the mean score of the rows of ``X``, without the share ``alpha`` that score lowest.

        It cannot choose ``alpha``, as in ``GridSearchCV``: a larger one leaves out more bad rows, and always wins.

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

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the information criterion of `tclust_ic` for the model's own likelihood. Lower is better.

        That is CLA-CLA for the classification likelihood and MIX-MIX for the mixture, over the rows of ``X``
        without the share ``alpha`` that score lowest. A row of weight w counts as w rows.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        sample_weight : array-like of shape (n,), default=None
            Each row's weight. A whole number counts as that many copies of the row.

        Returns
        -------
        float
            Minus twice the trimmed log likelihood, plus a penalty for the number of parameters.
        """
        return criterion_of(self, *self._kept_total(X, sample_weight))

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> tuple[Floats, Ints]:
        """Draw rows from the fitted mixture of normal distributions.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, Generator or RandomState, default=None
            Fixes the result. None stands for the estimator's own ``random_state``.

        Returns
        -------
        X : ndarray of shape (n_samples, p)
            The rows. There are no outliers among them.
        labels : ndarray of shape (n_samples,)
            The cluster that each row was drawn from.
        """
        check_fitted(self)
        rng = check.generator(self.random_state if random_state is None else random_state)
        labels = rng.choice(self.n_clusters_, check.count("n_samples", n_samples), p=self.weights_)
        rows = rng.standard_normal((len(labels), self.n_features_in_))
        whitening = np.zeros(self.covariances_.shape[1:])
        for cluster, packed in enumerate(self._whitening):
            whitening[np.tril_indices_from(whitening)] = packed
            members = labels == cluster
            if members.any():
                rows[members] = self.means_[cluster] + np.linalg.solve(whitening, rows[members].T).T
        return rows, labels

    @property
    def corrected_covariances_(self) -> Floats:
        """``covariances_``, widened for the tails that trimming has cut off."""
        if "sizes_" not in vars(self):
            raise AttributeError("this TClust has no corrected_covariances_: it is not fitted")
        trimmed = self._masses.sum() * (alpha := self._asked()[1]) / (1 - alpha)
        factors = self._scorer().consistency_factors(self._masses.tolist(), trimmed)
        return np.asarray(self.covariances_ * np.reshape(factors, (-1, 1, 1)))

    def discriminant_factors(self, X: ArrayLike, threshold: float = 0.1) -> DiscriminantFactors:
        """Return how sure the decision is to put each row in its cluster, or to trim it.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        threshold : float, default=0.1
            A decision is doubtful if the second best is at least this many times as likely.

        Returns
        -------
        DiscriminantFactors
            Each row's factor, decision and second choice.
        """
        if not 0 < (threshold := check.number("threshold", threshold)) <= 1:
            raise invalid("threshold", threshold, "above 0 and at most 1")
        values, labels, second = in_batches(self, X, partial(decisions, self.threshold_)).T
        return DiscriminantFactors(
            values.copy(), labels.astype(np.int64), second.astype(np.int64), threshold, self.n_clusters_
        )

    def _account(self) -> str:
        settings = settings_in_force(self)
        kind = settings["likelihood"] + " likelihood" + (", equal weights" if settings["equal_weights"] else "")
        facts = [restriction_in_words(settings, self.unconstrained_ratio_), f"objective {self.objective_:.3f} ({kind})"]
        return self._lay_out("TCLUST", facts, self.means_, self.weights_)

    def _routine(self) -> Callable[..., dict[str, Any]]:
        return fit_tclust

    def _doubts(self, rows: Floats, labels: Ints) -> Iterable[Warning]:
        return [*collapses(rows, labels, self.n_clusters_, names_of(self)), *piles(rows, labels, names_of(self))]

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        return self.means_, self.covariances_

    def _scorer(self) -> Scorer:
        parameters = self.means_, self._whitening, self._offsets, self.threshold_
        return self._allowing_missing(Scorer(self._settings["likelihood"], *parameters))

    def _notes(self) -> Iterator[Warning]:
        yield from super()._notes()
        yield from binding_factors(
            settings_in_force(self), self.unconstrained_ratio_, self._shape_ratio, self._between_ratio
        )


def criterion_of(model: TClust, objective: float, kept: float) -> float:
    """Return minus twice the log likelihood of the ``kept`` rows, plus its penalty (Cerioli et al. 2018)."""
    if kept < 1:
        raise ValueError(
            f"the kept rows weigh {kept:g} in all, and a criterion takes a weight for a number of rows; "
            "rescale sample_weight so that it sums to the size of the sample"
        )
    k, p, settings = model.n_clusters_, model.n_features_in_, settings_in_force(model)
    scatters = scatter_parameters(settings, k, p)
    # Under `equal_weights` the objective omits the term log(1 / k) of each row. It is put back here, because the
    # criterion would otherwise favour more clusters.
    weights, left_out = (0, -kept * math.log(k)) if settings["equal_weights"] else (k - 1, 0)
    return float(-2 * (objective + left_out) + (k * p + weights + scatters) * math.log(kept))
