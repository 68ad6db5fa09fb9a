"""What the estimators that trim share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._blocks.fitting import fit_trimmed
from .._blocks.source import as_blocks
from .._core import Explainer, Scorer, check_tclust, trimmed_weight
from .._input.options import for_core
from .._input.rows import column_names, is_dask, naming_missing_values
from .._models.base import Model
from .._models.batches import call_core, in_batches
from .._models.estimator import SHARED_FIELDS, count_rows, scorer_of, take_fit, with_labels
from .._models.features import check_fitted, learn_columns, names_of, options_of, own_columns
from .._models.saving import Field
from .._models.summaries import convergence, means_table, search_notes, unused_note
from .._support.errors import invalid
from .._support.order import is_shuffled
from .._support.progress import Progress
from .._support.text import plural
from .._support.types import Floats, Ints

TRIMMED_FIELDS = {
    "sizes": Field("sizes_", int, "k"),
    "threshold": Field("threshold_", float),
    "n_iter": Field("n_iter_", int),
    "converged": Field("converged_", bool),
    "start_objectives": Field("start_objectives_", float, "s", may_be_infinite=True),
    **SHARED_FIELDS,
}

_Trimmed = TypeVar("_Trimmed", bound="Trimmed")


class Trimmed(Model):
    """An estimator that trims a given share of the rows."""

    _FIELDS: ClassVar[dict[str, Field]]
    _TAKES_BLOCKS: ClassVar[bool] = False

    init: Any
    missing: str
    verbose: bool | str
    threshold_: float
    n_iter_: int
    converged_: bool
    start_objectives_: Floats
    # The fitted model that this unfitted one is a clone of.
    _source: "Trimmed"
    # What the options "auto" came to, in the models that have them.
    _factor: float = 1.0
    _scaled: bool = False

    def fit(self: _Trimmed, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> _Trimmed:
        """Find the clusters among the rows of ``X``, and the rows to trim.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows to cluster.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Whole numbers mean repeated rows, and the share that is trimmed is a share of the weight. A row of weight 0
            is left out, and labelled -1.

        Returns
        -------
        self
            The fitted estimator.
        """
        rows = self._learn(X, sample_weight)
        labels = self.labels_ if "labels_" in vars(self) else self._labels_of_rows(rows)
        self._warn(*self._doubts(rows, labels))
        return self

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        """Return each row's best cluster. A row whose score is below ``threshold_`` is an outlier.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        trim : bool, default=True
            Whether outliers are labelled -1. Otherwise every row gets its best cluster.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, from 0, or -1 for an outlier.
        """
        check_fitted(self)
        return in_batches(
            self, X, partial(_assign, self.threshold_ if trim else -np.inf), lazy=np.int64 if lazy else None
        )

    def score_samples(self, X: ArrayLike, *, lazy: bool = False) -> Floats:
        """Return each row's score, which is its term in the objective if it is kept.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Higher is a better fit.
        """
        return in_batches(self, X, lambda scorer, rows: scorer.assign(rows)[1], lazy=np.float64 if lazy else None)

    def _learn(self, X: ArrayLike, sample_weight: Any = None) -> Floats:
        """Fit without a warning, and return the rows that were held in memory."""
        if isinstance(self.init, Trimmed) and isinstance(self.init.init, Trimmed):
            # Else a model refitted from its forerunner, again and again, would keep them all.
            self.init = as_start(self.init) or self.init
        options = core_options(self, X)
        self.__dict__.pop("_source", None)
        if blocks := as_blocks(X, sample_weight) if self._TAKES_BLOCKS else None:
            with Progress(self.verbose) as progress, naming_missing_values(column_names(X)):
                fit, rows = fit_trimmed(self._routine(), blocks, options, progress)
        else:
            fit, rows = call_core(self._routine(), X, options, self.verbose, sample_weight)
        fit["shuffled"] = blocks.shuffled if blocks else is_dask(X) and is_shuffled(X)
        learn_columns(self, blocks.header if blocks else X)
        self._adopt(fit, self._settings_of(options))
        return rows

    def _labels_of_rows(self, rows: Floats) -> Ints:
        return _assign(self.threshold_, self._scorer(), rows)

    def _adopt(self, fit: Mapping[str, Any], settings: dict[str, Any]) -> None:
        take_fit(self, fit)
        self._settings, self.n_features_in_ = settings, fit["means"].shape[1]

    def _asked(self) -> tuple[int, float]:
        """Return the number of clusters that the fit was asked for, and the share that it trims."""
        return self._settings["n_clusters"], self._settings["alpha"]

    def _settings_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return for_core(type(self), super()._settings_of(options))

    def _routine(self) -> Callable[..., dict[str, Any]]:
        """Return the extension's function that fits this kind of model."""
        raise NotImplementedError

    def _allowing_missing(self, scorer: Scorer, variance: float = 0) -> Scorer:
        """Return the scorer, made to take NaN if the fit did."""
        return scorer.with_gaps(variance) if self._settings.get("missing") == "keep" else scorer

    def _explainer(self) -> Explainer:
        scorer: Scorer = self._scorer()
        return scorer.explainer()

    def _check_restored(self) -> None:
        check_tclust(self._settings | dict(zip(("n_clusters", "alpha"), self._asked(), strict=True)))
        super()._check_restored()

    def _notes(self) -> Iterator[Warning]:
        return search_notes(self.converged_, self.n_iter_, self._asked()[0], self.n_clusters_)

    def _doubts(self, rows: Floats, labels: Ints) -> Iterable[Warning]:
        """Return the warnings that only the fitted rows can tell."""
        return ()

    def _labels(self, X: ArrayLike) -> Ints:
        """Return the labels to show for these rows.

        Among rows that tie at the threshold the fit trims some and `predict` none. So if ``X`` seems to be the fitted
        table and differs from ``labels_`` only in such rows, ``labels_`` is returned.
        """
        labels = self.predict(X)
        if len(labels) == len(vars(self).get("labels_", ())) and (differ := labels != self.labels_).any():
            return self.labels_ if np.all(self.score_samples(X)[differ] == self.threshold_) else labels
        return labels

    def _kept_total(self, X: ArrayLike, sample_weight: Any = None) -> tuple[float, float]:
        """Return the weighted sum of the scores of the rows that trimming keeps, and their weight."""
        scores, weights = self._weighted_scores(X, sample_weight)
        order = np.argsort(scores)[np.sum(scores == -np.inf) :]
        if not len(order):
            raise ValueError("X has no value in any row")
        scores, weights, whole = scores[order], weights[order], bool(np.all(weights == np.floor(weights)))
        trimmed = min(trimmed_weight(weights.sum(), whole, self._asked()[1]), weights.sum() - whole)
        kept = np.clip(np.cumsum(weights) - trimmed, 0, weights)
        return float(scores @ kept), float(kept.sum())

    def _trimming(self, trimmed: int) -> str:
        """Return the summary's line on what was trimmed."""
        return f"alpha {self._asked()[1]:g}: {plural(trimmed, 'row')} trimmed"

    def _lay_out(self, title: str, facts: list[str], means: Floats, weights: Floats | None = None) -> str:
        (n, trimmed), p = count_rows(self), self.n_features_in_
        lines = [
            f"{title}: {plural(self.n_clusters_, 'cluster')} in {plural(n, 'row')} and {plural(p, 'column')}",
            self._trimming(trimmed),
            *unused_note(self),
            *facts[:-1],
            f"{facts[-1]}, {convergence(self.converged_, self.n_iter_)}",
            "",
            means_table(self, means, weights),
        ]
        return "\n".join(lines)


def _assign(threshold: float, scorer: Scorer, rows: Floats) -> Ints:
    labels, scores = scorer.assign(rows)
    return np.where(scores < threshold, -1, labels)


def settings_in_force(model: Trimmed) -> dict[str, Any]:
    """Return the model's settings, with what the fit chose in place of each "auto"."""
    chosen = {"restr_factor": model._factor, "scale": "mad" if model._scaled else None}
    return model._settings | {name: value for name, value in chosen.items() if model._settings.get(name) == "auto"}


def fit_quietly(model: _Trimmed, X: ArrayLike, sample_weight: Any = None) -> _Trimmed:
    """Fit as ``fit`` does, but without its warnings."""
    model._learn(X, sample_weight)
    return model


def with_fit(model: _Trimmed, fit: Mapping[str, Any], settings: dict[str, Any]) -> _Trimmed:
    """Give the model a fit that the extension made among others."""
    model._adopt(fit, settings)
    return model


def reordered(model: _Trimmed, order: Ints) -> _Trimmed:
    """Return a copy whose cluster ``j`` is the model's ``order[j]``."""
    twin = copy(model)
    for field in model._FIELDS.values():
        if field.axes.startswith("k"):
            setattr(twin, field.attribute, getattr(model, field.attribute)[order])
    twin.labels_ = np.append(np.argsort(order), -1)[model.labels_]
    return twin


def core_options(model: Trimmed, X: ArrayLike) -> dict[str, Any]:
    """Return the model's options as the extension takes them for these rows."""
    return for_core(type(model), options_of(model)) | {"init": _start(model.init, X)}


def as_start(model: Trimmed) -> Trimmed | None:
    """Return the fit that a model has or was cloned from, without its own start."""
    if not hasattr(model, "sizes_"):
        return getattr(model, "_source", None)
    return with_labels(model, vars(model).get("labels_"))


def _start(init: Any, X: ArrayLike) -> Any:
    if init is None:
        return None
    if isinstance(init, Trimmed):
        init = as_start(init) or init
        check_fitted(init, "init must be labels or a fitted model, and this %(name)s is not fitted")
        # Its parameters fit only its own order of columns; its prediction matches them by name.
        renamed = hasattr(init, "feature_names_in_") and column_names(X) not in (None, names_of(init))
        return scorer_of(init) if own_columns(init, X) is X and not renamed else init.predict(X)
    return as_start_labels(init.predict(X) if isinstance(init, Model) else init, "None, a fitted model,")


def as_start_labels(init: Any, also: str) -> Ints:
    """Return the labels of ``init``, checked. ``also`` tells what else it may be."""
    labels = np.asarray(init)
    valid = labels.ndim == 1 and labels.dtype.kind in "iufb"
    if not (valid and np.all((labels >= -1) & (labels < 2**31) & (labels == np.floor(labels)))):
        shown = init if labels.ndim == 0 else labels
        raise invalid("init", shown, f"{also} or one label a row: -1 (trimmed), 0, 1, ...")
    return labels.astype(np.int64)
