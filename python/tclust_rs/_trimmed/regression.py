"""Clusterwise regression (García-Escudero, Gordaliza, Greselin, Ingrassia and Mayo-Iscar 2017)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core import Scorer, check_tclust, fit_regression
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    ChoiceOrNone,
    Count,
    CountOrAuto,
    FactorOrNone,
    Flag,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
    for_core,
)
from .._input.rows import as_response, as_weights, column_names, finite_rows, is_frame
from .._models.batches import in_batches
from .._models.estimator import Estimator, count_rows, take_fit
from .._models.features import check_columns, check_fitted, learn_columns, options_of, own_columns, shown_names
from .._models.saving import Field
from .._models.summaries import convergence, search_notes, unused_note
from .._support.notes import ConstraintWarning
from .._support.progress import Progress
from .._support.text import one_line, plural, table
from .._support.types import Floats, Ints
from .restrictions import binding
from .trimmed import TRIMMED_FIELDS, as_start_labels

_SLOPES_SHOWN = 8
# Residuals of less than this share of the response's spread are taken for rounding.
_EXACT = 1e-6


class TrimmedRegression(Estimator):
    """What the estimator of this name does, without scikit-learn. `_estimators/regression.py` describes it."""

    # "q" counts the predictors and the response, and "t" the entries of a packed triangle of that order.
    _FIELDS: ClassVar = {
        "coef": Field("coef_", float, "kp"),
        "intercept": Field("intercept_", float, "k"),
        "scales": Field("scales_", float, "k"),
        "weights": Field("weights_", float, "k"),
        "response": Field("response_name_", str),
        "means": Field("_means", float, "kq"),
        "covariances": Field("_covariances", float, "kqq"),
        "whitening": Field("_whitening", float, "kt"),
        "offsets": Field("_offsets", float, "k"),
        "objective": Field("objective_", float),
        "constrained": Field("constrained_", bool),
        "unconstrained_ratio": Field("_ratio", float, may_be_infinite=True),
        "unconstrained_x_ratio": Field("_x_ratio", float, may_be_infinite=True),
    } | TRIMMED_FIELDS

    coef_: Floats
    intercept_: Floats
    scales_: Floats
    weights_: Floats
    response_name_: str
    objective_: float
    constrained_: bool
    threshold_: float
    n_iter_: int
    converged_: bool
    start_objectives_: Floats
    # Each cluster as one normal distribution of the predictors and then the response.
    _means: Floats
    _covariances: Floats
    _whitening: Floats
    _offsets: Floats
    _ratio: float
    _x_ratio: float

    def __init__(
        self,
        n_clusters: Annotated[Count, SETTING] = 2,
        *,
        alpha: Annotated[Number, SETTING] = 0.05,
        restr_factor: Annotated[Number, SETTING] = 12,
        x_factor: Annotated[FactorOrNone, SETTING] = "auto",
        equal_weights: Annotated[Flag, SETTING] = False,
        scale: Annotated[ChoiceOrNone, SETTING] = "auto",
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 12,
        max_iter: Count = 100,
        n_moves: AmountOrAuto = "auto",
        subsample: RowsOrAuto = "auto",
        init: ArrayLike | None = None,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.restr_factor = restr_factor
        self.x_factor = x_factor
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

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "TrimmedRegression":
        """Find the lines that relate ``y`` to ``X``, and the rows to trim. Missing values are refused.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The predictors.
        y : array-like of shape (n,)
            The response.
        sample_weight : array-like of shape (n,), default=None
            Each row's weight. A whole number counts as that many copies of the row.

        Returns
        -------
        self
            The fitted estimator.
        """
        options, rows = for_core(type(self), options_of(self)), _joined(X, y)
        start = None if self.init is None else as_start_labels(self.init, "None")
        with Progress(self.verbose) as progress:
            given = {"init": start, "sample_weight": as_weights(sample_weight, len(rows))}
            fit = fit_regression(rows, options | given, progress)
        learn_columns(self, X)
        name = next(iter(column_names(y) or ()), None) if is_frame(y) else getattr(y, "name", None)
        own = {"response": name if name and isinstance(name, str) else "y"}
        take_fit(self, fit | own | {"unconstrained_x_ratio": fit["unconstrained_shape_ratio"]})
        self._settings, self.n_features_in_ = self._settings_of(options), rows.shape[1] - 1
        self._warn()
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return each row's expected response: the lines' responses, weighted by their probabilities given ``X``.

        Where the clusters' predictors overlap, it lies between the lines.
        ``X @ coef_.T + intercept_`` has the responses on all lines.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The predictors.

        Returns
        -------
        ndarray of shape (n,)
            The predicted responses.
        """
        return in_batches(self, X, lambda scorer, rows: scorer.predict_response(rows, self._covariances))

    def assign(self, X: ArrayLike, y: ArrayLike, trim: bool = True) -> Ints:
        """Return the line that each row fits best. A row whose score is below ``threshold_`` is an outlier.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The predictors.
        y : array-like of shape (n,)
            The response.
        trim : bool, default=True
            Whether outliers are labelled -1. Otherwise every row gets its best cluster.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, from 0, or -1 for an outlier.
        """
        labels, scores = self._scorer().assign(rows_with_response(self, X, y))
        return np.where(scores < self.threshold_, -1, labels) if trim else labels

    def _scorer(self) -> Scorer:
        check_fitted(self)
        return Scorer("classification", self._means, self._whitening, self._offsets, self.threshold_)

    def _settings_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return for_core(type(self), super()._settings_of(options))

    def _check_restored(self) -> None:
        check_tclust(self._settings)
        if self._means.shape[1] != self.n_features_in_ + 1:
            raise ValueError('"coef" and "means" disagree')
        super()._check_restored()
        self._scorer().predict_response(self._means[:, :-1], self._covariances)

    def _notes(self) -> Iterator[Warning]:
        settings = self._settings
        yield from search_notes(self.converged_, self.n_iter_, settings["n_clusters"], self.n_clusters_)
        response = self._means[:, -1]
        spread = np.sqrt(self.weights_ @ (self._covariances[:, -1, -1] + (response - self.weights_ @ response) ** 2))
        if self.scales_.max() <= _EXACT * spread:
            yield ConstraintWarning(
                "The kept rows lie exactly on their lines, so the scales and the objective are only rounding noise. "
                "The response may have few distinct values, or be computed from the predictors."
            )
        else:
            yield from binding("restr_factor", settings["restr_factor"], self._ratio, False)
        if settings["x_factor"] not in (None, "auto"):
            yield from binding("x_factor", settings["x_factor"], self._x_ratio)

    def _account(self) -> str:
        (n, trimmed), p, settings = count_rows(self), self.n_features_in_, self._settings
        lines = [
            f"Trimmed regression of {one_line(self.response_name_)}: {plural(self.n_clusters_, 'line')} "
            f"in {plural(n, 'row')} and {plural(p, 'predictor')}",
            f"alpha {settings['alpha']:g}: {plural(trimmed, 'row')} trimmed",
            *unused_note(self),
            f"residual variance ratio at most {settings['restr_factor']:g} (unconstrained: {self._ratio:.4g})",
            f"objective {self.objective_:.3f}, {convergence(self.converged_, self.n_iter_)}",
            "",
            f"Lines{f' (first {_SLOPES_SHOWN} slopes)' * (p > _SLOPES_SHOWN)}:",
            table(*lines_table(self, _SLOPES_SHOWN)),
        ]
        return "\n".join(lines)


def lines_table(model: TrimmedRegression, most_slopes: int | None = None) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that list the lines."""
    numbers = np.column_stack([model.scales_, model.intercept_, model.coef_[:, :most_slopes]])
    rows = [[str(j), str(model.sizes_[j]), *(f"{x:.5g}" for x in own)] for j, own in enumerate(numbers)]
    return ["cluster", "size", "residual sd", "intercept", *shown_names(model)[:most_slopes]], rows


def rows_with_response(model: TrimmedRegression, X: ArrayLike, y: ArrayLike) -> Floats:
    """Return the model's predictors from ``X``, with ``y`` as the last column."""
    rows = _joined(X := own_columns(model, X), y)
    if column_names(X) != shown_names(model):
        check_columns(model, X)
    return rows


def expected_responses(model: TrimmedRegression, predictors: Floats) -> Floats:
    """Return what `TrimmedRegression.predict` does, for predictors that are in the model's order."""
    return model._scorer().predict_response(predictors, model._covariances)


def likeliest_lines(model: TrimmedRegression, predictors: Floats) -> Ints:
    """Return the cluster that is most probable given each row's predictors."""
    return model._scorer().most_probable_lines(predictors, model._covariances)


def responses_on(model: TrimmedRegression, predictors: Floats, clusters: Ints) -> Floats:
    """Return each row's response on the line of its cluster."""
    means = model._means[clusters]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(means[:, -1] + np.sum((predictors - means[:, :-1]) * model.coef_[clusters], axis=1))


def predictor_moments(model: TrimmedRegression) -> tuple[Floats, Floats]:
    """Return each cluster's means and standard deviations of the predictors."""
    return model._means[:, :-1], np.sqrt(np.diagonal(model._covariances, axis1=1, axis2=2)[:, :-1].clip(0))


def _joined(X: ArrayLike, y: ArrayLike) -> Floats:
    predictors = finite_rows(X, can_keep=False)
    return np.column_stack([predictors, as_response(y, len(predictors))])
