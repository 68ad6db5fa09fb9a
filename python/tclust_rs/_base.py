"""What `TClust` and `TrimmedKMeans` share."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core, _options
from ._progress import Progress
from ._rows import as_floats, as_numbers, column_names, naming_gaps
from ._text import Text, plural, table
from ._types import Floats, Ints
from ._warnings import EmptyClusterWarning, NotConvergedWarning

# The multiply-adds between two returns to Python, where Ctrl-C is heard.
_WORK_AT_ONCE = 2 * 10**7
_COLUMNS_SHOWN = 8

# Of saved models and pickles alike.
FORMAT_VERSION = 1


def check_version(version: object, source: str) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{source} is damaged: its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {version}, and tclust-rs {_core.VERSION} reads up to {FORMAT_VERSION}; "
            "upgrade tclust-rs"
        )


def learn_columns(estimator: Any, X: Any) -> None:
    """Set ``n_features_in_``, and ``feature_names_in_`` also for frames that scikit-learn does not know."""
    validate_data(estimator, X, skip_check_array=True)
    if names := column_names(X):
        estimator.feature_names_in_ = np.array(names, dtype=object)


class Trimmed(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """An estimator that trims rows and scores new ones."""

    init: Any
    verbose: bool | str
    labels_: Ints
    sizes_: Ints
    n_clusters_: int
    n_features_in_: int
    feature_names_in_: Any
    threshold_: float
    n_iter_: int
    converged_: bool
    start_objectives_: Floats
    # The options that describe the fit, safe from a later `set_params`.
    _settings: dict[str, Any]

    def predict(self, X: ArrayLike, trim: bool = True) -> Ints:
        """Return each row's best cluster; with ``trim``, -1 where its score is below ``threshold_``."""

        def assign(scorer: _core.Scorer, rows: Floats) -> Ints:
            labels, scores = scorer.assign(rows)
            return np.where(scores < self.threshold_, -1, labels) if trim else labels

        return self._in_blocks(X, assign)  # type: ignore[no-any-return]

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return each row's score, which is its term in the objective if it is kept."""
        return self._in_blocks(X, lambda scorer, rows: scorer.assign(rows)[1])  # type: ignore[no-any-return]

    def summary(self) -> str:
        """Return a readable account of the fit."""
        check_is_fitted(self)
        return Text("\n\n".join([self._account(), *(f"Note: {note}" for note in self._notes())]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as JSON, whole or not at all. `load` reads it back."""
        from ._storage import save

        check_is_fitted(self)
        save(self, path)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_format": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state.get("_format"), "this pickle")
        self.__dict__.update({name: value for name, value in state.items() if name != "_format"})

    def __sklearn_clone__(self) -> "Trimmed":
        # A fitted model given as `init` is data. Cloning it would throw its fit away.
        return super().__sklearn_clone__().set_params(init=self.init)  # type: ignore[no-any-return]

    def _scorer(self) -> _core.Scorer:
        raise NotImplementedError

    def _account(self) -> str:
        raise NotImplementedError

    def _run(self, routine: Callable[..., dict[str, Any]], X: ArrayLike) -> tuple[dict[str, Any], dict[str, Any]]:
        """Call the extension, and return its result and the options that it was given."""
        options = _options.for_core(self.get_params(deep=False)) | {"init": self._start(X)}
        rows = as_floats(as_numbers(X))
        with Progress(self.verbose) as progress, naming_gaps(column_names(X)):
            return routine(rows, options, progress), options

    def _fit(self, routine: Callable[..., dict[str, Any]], X: ArrayLike, settings: tuple[str, ...]) -> dict[str, Any]:
        fit, options = self._run(routine, X)
        learn_columns(self, X)
        self._settings = {name: options[name] for name in ("n_clusters", "alpha", *settings)}
        self.labels_ = fit["labels"]
        self.sizes_ = fit["sizes"]
        self.n_clusters_ = len(self.sizes_)
        self.threshold_ = fit["threshold"]
        self.n_iter_ = fit["n_iter"]
        self.converged_ = fit["converged"]
        self.start_objectives_ = fit["start_objectives"]
        return fit

    def _start(self, X: ArrayLike) -> _core.Scorer | Ints | None:
        if self.init is None:
            return None
        if isinstance(self.init, Trimmed):
            check_is_fitted(self.init, msg="init must be labels or a fitted model, and this %(name)s is not fitted")
            # Its parameters fit only its own order of columns; its prediction matches them by name.
            reordered = hasattr(self.init, "feature_names_in_") and column_names(X) not in (None, self.init._names())
            return self.init.predict(X) if reordered else self.init._scorer()
        labels = np.asarray(self.init)
        valid = labels.ndim == 1 and labels.dtype.kind in "iufb"
        if not (valid and np.all((labels >= -1) & (labels < 2**31) & (labels == np.floor(labels)))):
            shown = self.init if labels.ndim == 0 else labels
            raise _options.invalid("init", shown, "None, a fitted model, or one label a row: -1 (trimmed), 0, 1, ...")
        return labels.astype(np.int64)

    def _notes(self) -> Iterator[Warning]:
        """Yield what the user should know about the fit."""
        if not self.converged_:
            yield NotConvergedWarning(
                f"The fit was still changing after {plural(self.n_iter_, 'step')}; raise max_iter."
            )
        if missing := self._settings["n_clusters"] - self.n_clusters_:
            yield EmptyClusterWarning(
                f"Dropped {plural(missing, 'empty cluster')} of {self._settings['n_clusters']}: "
                f"the best fit found has {self.n_clusters_}."
            )

    def _warn(self) -> None:
        for note in self._notes():
            warnings.warn(note, stacklevel=3)

    def _in_blocks(self, X: ArrayLike, work: Callable[[_core.Scorer, Floats], Any]) -> Any:
        """Return ``work`` for all rows, holding only a block of them as float64 at a time."""
        X = self._own_columns(X)
        values, scorer = as_numbers(X), self._scorer()
        if column_names(X) != self._names():
            validate_data(self, X, reset=False, skip_check_array=True)
        size = int(np.clip(_WORK_AT_ONCE // (self.n_clusters_ * self.n_features_in_**2), 64, 2**16))
        result = None
        for first in range(0, len(values), size):
            with naming_gaps(column_names(X), first):
                block = work(scorer, as_floats(values[first : first + size]))
            if result is None:
                result = np.empty((len(values), *block.shape[1:]), block.dtype)
            result[first : first + size] = block
        return result

    def _own_columns(self, X: Any) -> Any:
        """Return the columns of a frame that the model was fitted on, matched by name."""
        check_is_fitted(self)
        given, known = column_names(X) or [], list(getattr(self, "feature_names_in_", ()))
        if not known or given == known or any(given.count(name) != 1 for name in known):
            return X
        return X.select(known) if hasattr(type(X), "select") else X[known]

    def _labels(self, X: ArrayLike) -> Ints:
        """Return ``labels_`` for the training rows, even where they tie at the threshold; else predict."""
        labels = self.predict(X)
        if len(labels) == len(self.labels_) and (differ := labels != self.labels_).any():
            return self.labels_ if np.all(self.score_samples(X)[differ] == self.threshold_) else labels
        return labels

    def _kept_scores(self, X: ArrayLike) -> Floats:
        scores = self.score_samples(X)
        trimmed = min(_core.trimmed_rows(len(scores), self._settings["alpha"]), len(scores) - 1)
        return np.partition(scores, trimmed)[trimmed:]

    def _names(self) -> list[str]:
        """Return the columns' names, or x0, x1, ... if the data had none."""
        return list(getattr(self, "feature_names_in_", [f"x{column}" for column in range(self.n_features_in_)]))

    def _lay_out(self, title: str, facts: list[str], means: Floats, weights: Floats | None = None) -> str:
        n, p = len(self.labels_), self.n_features_in_
        steps = f"{'converged' if self.converged_ else 'not converged'} after {plural(self.n_iter_, 'step')}"
        columns = {"cluster": [str(j) for j in range(self.n_clusters_)], "size": [str(n) for n in self.sizes_]}
        if weights is not None:
            columns["weight"] = [f"{weight:.3f}" for weight in weights]
        header = [*columns, *self._names()[:_COLUMNS_SHOWN]]
        cells = [*columns.values(), *([f"{x:.5g}" for x in column] for column in means.T[:_COLUMNS_SHOWN])]
        lines = [
            f"{title}: {plural(self.n_clusters_, 'cluster')} in {plural(n, 'row')} and {plural(p, 'column')}",
            f"alpha {self._settings['alpha']:g}: {plural(n - int(self.sizes_.sum()), 'row')} trimmed",
            *facts[:-1],
            f"{facts[-1]}, {steps}",
            "",
            f"Sizes and means{f' (first {_COLUMNS_SHOWN} columns)' if p > _COLUMNS_SHOWN else ''}:",
            table(header, zip(*cells, strict=True)),
        ]
        return "\n".join(lines)
