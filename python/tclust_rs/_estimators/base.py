"""What every fitted model has: columns, notes, a summary, and a place on disk.

A model's underscored methods are for its subclasses to fill in. The rest of the package reaches them
through the functions at the end, which keeps them out of what users see.
"""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, cached_property, partial
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._blocks.labels import LazyLabels
from .._blocks.order import ADVICE, check_order, is_shuffled
from .._blocks.source import as_blocks, naming_block
from .._core import Explainer, profile
from .._describing.columns import describe_columns
from .._describing.names import Facts, cluster_names
from .._input.cells import as_table
from .._input.options import LATER_SETTINGS, for_core, settings
from .._input.reading import Reading
from .._input.rows import (
    as_floats,
    as_numbers,
    as_weights,
    checked_weights,
    column_keys,
    column_names,
    is_dask,
    is_frame,
    naming_gaps,
    row_index,
    row_slice,
    with_empty_columns,
)
from .._support.progress import Progress
from .._support.text import Text, listing, plural, table
from .._support.types import Floats, Ints
from .explanation import Explanation
from .profile import Profile, profile_of_table, with_categories
from .saving import FORMAT_VERSION, Field, check_version, plain, read_fields, write_document

# The multiply-adds between two returns to Python, where Ctrl-C is heard.
_WORK_AT_ONCE = 2 * 10**7
# Fewer rows would not pay for the call, and more would take much memory.
_ROWS_AT_ONCE = (64, 2**16)
_COLUMNS_SHOWN = 8

SHARED_FIELDS = {
    "masses": Field("_masses", float, "k", optional=True),
    "n_unused": Field("_n_unused", int, optional=True),
    "n_rows": Field("_n_rows", int, optional=True),
    "labels": Field("labels_", int, "n", optional=True),
}

_Model = TypeVar("_Model", bound="Model")
_Result = TypeVar("_Result")
_Work = Callable[[Any, Floats], NDArray[Any]]
_Tool = Callable[["Model"], Any]


class _NoOrder(AttributeError, ValueError):
    """A fit has no labels, because its rows have no order. `hasattr` takes it for a missing attribute."""


class Model(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """An estimator whose fit labels rows, with -1 for outliers."""

    # What a saved model holds, by its key there. "k" counts clusters, "p" columns and "n" rows.
    _FIELDS: ClassVar[dict[str, Field]]
    # The attributes that hold lists of other models, by their key there.
    _NESTED: ClassVar[dict[str, str]] = {}

    verbose: bool | str
    sizes_: Ints
    n_clusters_: int
    n_features_in_: int
    feature_names_in_: Any
    # Names that are not text, such as years, as text. scikit-learn keeps no record of them.
    _column_keys: list[str]
    # The options that describe the fit, safe from a later `set_params`.
    _settings: dict[str, Any]
    # What each cluster weighs, in any unit; without weights, in proportion to `sizes_`.
    _masses: Floats
    # The rows that are labelled -1 because they have no value or no weight.
    _n_unused: int
    _n_rows: int
    # After a fit of blocks, until `labels_` is read.
    _pending: LazyLabels
    # Whether the fit was of a Dask collection whose rows have no fixed order. It then has no labels.
    _shuffled = False

    # How columns of names are read, in JSON's terms. Only the automatic fit has any.
    _reading: Mapping[str, Any] = MappingProxyType({})

    @cached_property
    def labels_(self) -> Ints:
        if self._shuffled:
            raise _NoOrder(f"this {type(self).__name__} has no labels_: {ADVICE}, or assign predict(frame, lazy=True)")
        if "_pending" not in vars(self):
            cause = "it was saved without them; use predict" if "sizes_" in vars(self) else "it is not fitted"
            raise AttributeError(f"this {type(self).__name__} has no labels_: {cause}")
        labels = self._pending.compute(self.verbose)
        del self._pending
        return labels

    def impute(self, X: ArrayLike) -> Any:
        """Return the rows with each NaN set to its mean given the rest of its row, in the row's best cluster.

        A missing category gets the cluster's commonest value. A table with names comes back as the kind of frame
        that it was, or as an array of objects.
        """
        X = own_columns(self, X)
        return reading_of(self).filled(X, self._in_blocks(X, Explainer.impute, explainer_of))

    def explain(self, X: ArrayLike) -> Explanation:
        """Return each cell's share in how far out its row lies, and what was expected there. NaN is a gap."""
        X = own_columns(self, X)
        found = self._in_blocks(X, lambda it, rows: np.column_stack([*it.explain(rows), rows]), explainer_of)
        contributions, expected, values = np.hsplit(found[:, 1:], 3)
        clusters, reading = found[:, 0].astype(np.int64), reading_of(self)
        shares = self._shares(clusters, values)
        expected, values = reading.decode(expected), reading.decode(values, X)
        return Explanation(clusters, contributions, expected, values, shown_names(self), shares, row_index(X))

    def profile(self, X: ArrayLike | None = None) -> Profile:
        """Return which columns set each cluster apart from the others, and in which direction.

        Given the table, it describes the clusters by all its columns, also those that took no part: numbers by their
        medians, categories by their shares and dates by their range. It then names only differences beyond chance.
        """
        check_is_fitted(self)
        if X is not None:
            if is_dask(X):
                raise TypeError("profile needs rows in memory; pass X.sample(frac=...).compute(), or no table")
            names = list(map(str, column_keys(X))) or shown_names(self)
            columns = describe_columns(X, names, coded_columns(self)).columns
            return profile_of_table(columns, self._labels(X), self.n_clusters_)
        means, variances = self._moments()
        separations, directions, others = profile(means, variances, self._masses.tolist())
        separations[self._present() <= 0.5] = 0
        numbers = separations, directions.astype(np.int64), means.copy(), np.sqrt(variances.clip(0)), others
        return with_categories(Profile(*numbers, shown_names(self)), self._categories(), self._masses, self._present())

    @property
    def cluster_names_(self) -> list[str]:
        """A short, distinct name for each cluster, from what sets it apart."""
        if "sizes_" not in vars(self):
            raise AttributeError(f"this {type(self).__name__} has no cluster_names_: it is not fitted")
        found, counted = self.profile(), counted_columns(self)
        categories = {at: own for at, own in self._categories().items() if at in counted}
        separations = found.separations * np.isin(np.arange(self.n_features_in_), list(set(counted) - set(categories)))
        numbers = separations, found.directions, found.means, found.deviations
        return cluster_names(Facts(found.columns, self._masses, *numbers, self._present(), categories))

    def summary(self) -> str:
        """Return a readable account of the fit."""
        check_is_fitted(self)
        return Text("\n\n".join([self._account(), *(f"Note: {note}" for note in self._notes())]))

    def save(self, path: str | os.PathLike[str], labels: bool = True) -> None:
        """Write the fitted model as JSON, whole or not at all. `load` reads it back.

        Without ``labels`` the file does not grow with the rows, and the loaded model has no ``labels_``.
        """
        check_is_fitted(self)
        write_document(describe(self, labels), path)

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # Reading the signature anew would be a tenth of a small fit.
        return super()._get_param_names()  # type: ignore[no-any-return]

    def __dir__(self) -> list[str]:
        # A notebook reads every listed attribute to show the model.
        return [name for name in object.__dir__(self) if not self._is_costly(name) and hasattr(self, name)]

    def _is_costly(self, name: str) -> bool:
        """Whether reading this attribute would take a pass over all rows, or much memory."""
        return name == "labels_" and "_pending" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        labels = {"labels_": self.labels_} if "_pending" in vars(self) else {}
        # A model that only serves as a start is needed for its parameters alone.
        starts = {name: vars(self).get(name) for name in ("init", "_source")}
        starts = {name: with_labels(start, None) for name, start in starts.items() if isinstance(start, Model)}
        return vars(self) | labels | starts | {"_format": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state.get("_format"), "this pickle")
        self.__dict__.update({name: value for name, value in state.items() if name != "_format"})
        for name in LATER_SETTINGS.keys() & set(self._get_param_names()):
            for values in (self.__dict__, state.get("_settings", {})):
                values.setdefault(name, LATER_SETTINGS[name])
        if "sizes_" in state:
            self._migrate(state["_format"])
        if "labels_" in state:
            self._fill_in()

    def _migrate(self, version: int) -> None:
        """Give a fit that was stored in this format version the attributes that later versions added."""

    def _fill_in(self) -> None:
        """Give a stored fit the attributes that it may lack. It then had neither gaps nor weights."""
        self.__dict__.setdefault("_masses", self.sizes_.astype(np.float64))
        self.__dict__.setdefault("_n_unused", 0)
        if "_n_rows" not in vars(self):
            self._n_rows = len(self.labels_)

    def _scorer(self) -> Any:
        """Return the fit in the extension's form, which scores rows."""
        raise NotImplementedError

    def _explainer(self) -> Explainer:
        raise NotImplementedError

    def _account(self) -> str:
        """Return the summary without its notes."""
        raise NotImplementedError

    def _notes(self) -> Iterator[Warning]:
        """Yield what the user should know about the fit."""
        raise NotImplementedError

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        """Return the clusters' means and covariances."""
        raise NotImplementedError

    def _moments(self) -> tuple[Floats, Floats]:
        """Return the clusters' means and each column's variance."""
        means, covariances = self._ellipsoids()
        return means, np.diagonal(covariances, axis1=1, axis2=2)

    def _shares(self, clusters: Ints, rows: Floats) -> Floats | None:
        """Return for each cell of a category the share of the row's cluster that has its value, if there are any."""
        return None

    def _present(self) -> Floats:
        """Return for each cluster and column the share of the rows that have a value, as far as it is known."""
        return np.ones((self.n_clusters_, self.n_features_in_))

    def _categories(self) -> dict[int, tuple[list[Any], Floats]]:
        """Return for each category's column its values, and each cluster's shares of them."""
        return {}

    def _counted(self) -> list[int]:
        """Return the columns that took part in finding the clusters or the outliers."""
        return list(range(self.n_features_in_))

    def _needed(self) -> list[bool]:
        """Return whether a frame must have each column for its rows to be judged."""
        return [True] * self.n_features_in_

    def _work_a_row(self) -> int:
        """Return about how many multiply-adds it takes to score a row."""
        return self.n_clusters_ * self.n_features_in_**2

    def _labels(self, X: ArrayLike) -> Ints:
        """Return the labels to show for these rows."""
        return self.predict(X)  # type: ignore[no-any-return]

    def _remoteness(self, rows: Floats) -> Floats:
        """Return the number by which outliers are ranked, which is higher for worse ones."""
        return np.asarray(self._explainer().explain(rows)[1].sum(axis=1))

    def _settings_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options that a fit remembers."""
        return settings(type(self), options)

    def _check_restored(self) -> None:
        """Refuse saved values that cannot belong together."""
        if (labels := vars(self).get("labels_")) is not None:
            known = len(labels) == self._n_rows and np.all((labels >= -1) & (labels < self.n_clusters_))
            if not (known and np.array_equal(np.bincount(labels + 1, minlength=self.n_clusters_ + 1)[1:], self.sizes_)):
                raise ValueError('"labels" and "sizes" disagree')
        if (
            self.sizes_.min() < 1
            or np.any(self._masses < 0)
            or not 0 <= self._n_unused <= self._n_rows - self.sizes_.sum()
        ):
            raise ValueError('"sizes", "masses" or "n_unused" are out of range')
        self._scorer()

    def _weighted_scores(self, X: ArrayLike, sample_weight: Any) -> tuple[Floats, Floats]:
        """Return the scores and weights of the rows whose weight is not zero."""
        if sample_weight is None:
            blocks = as_blocks(X := own_columns(self, X), reading=reading_of(self))
            # A sum does not depend on the order of the rows.
            scores = self.score_samples(replace(blocks, shuffled=False) if blocks else X)
            return scores, np.ones(len(scores))
        check_order(is_dask(sample_weight) and is_shuffled(sample_weight), "sample_weight")
        scores = self.score_samples(X)
        weights = checked_weights(sample_weight, len(scores))
        return scores[weights > 0], weights[weights > 0]

    def _warn(self, *more: Warning) -> None:
        for note in (*self._notes(), *more):
            warnings.warn(note, stacklevel=3)

    def _in_blocks(
        self, X: ArrayLike, work: _Work, tool: _Tool | None = None, lazy: type | None = None
    ) -> NDArray[Any]:
        """Return ``work`` for all rows, holding only a block of them as float64 at a time.

        It gets the block, after the model's scorer or what ``tool`` makes of the model. ``lazy`` is the type of a
        Dask array to return in place of the values.
        """
        X, tool = own_columns(self, X), tool or scorer_of
        if blocks := as_blocks(X, reading=reading_of(self)):
            validate_data(self, blocks.header, reset=False, skip_check_array=True)
            task = partial(_work_on_block, with_labels(self, None), work, tool, column_names(X), blocks.starts, lazy)
            if lazy:
                return blocks.lazy(task, lazy, X, reading_of(self))  # type: ignore[no-any-return]
            check_order(blocks.shuffled, "the results")
            with Progress(self.verbose) as progress:
                found = [each for each in blocks.run(task, "scoring", progress) if len(each)]
            return np.concatenate(found) if found else as_numbers(np.empty((0, self.n_features_in_)))
        if lazy:
            raise ValueError(f"lazy=True needs a Dask array or frame, and X is a {type(X).__name__}")
        # A frame of mixed types would be copied whole, or as objects.
        reading = Reading() if hasattr(X, "reading") else reading_of(self)
        table = as_table(X) if reading or is_frame(X) else None
        values = table if table is not None and len(table) else as_numbers(X)
        if column_names(X) != names_of(self):
            validate_data(self, X, reset=False, skip_check_array=True)
        return _work_on(self, work, tool, values, column_names(X), 0, reading)


def _work_on(
    model: Model, work: _Work, tool: _Tool, values: Any, names: list[str] | None, start: int, reading: Reading
) -> NDArray[Any]:
    size = int(np.clip(_WORK_AT_ONCE // model._work_a_row(), *_ROWS_AT_ONCE))
    scorer, result = tool(model), np.empty(0)
    for first in range(0, len(values), size):
        with naming_gaps(names, start + first, hasattr(model, "missing")):
            block = work(scorer, reading.encode(row_slice(values, first, size), first))
        if not first:
            result = np.empty((len(values), *block.shape[1:]), block.dtype)
        result[first : first + size] = block
    return result


def _work_on_block(
    model: Model,
    work: _Work,
    tool: _Tool,
    names: list[str] | None,
    starts: list[int] | None,
    dtype: type | None,
    index: int,
    rows: Floats,
    weights: Floats | None,
) -> NDArray[Any]:
    with nullcontext() if starts else naming_block(index):
        return np.asarray(_work_on(model, work, tool, rows, names, starts[index] if starts else 0, Reading()), dtype)


def take_fit(model: Model, fit: Mapping[str, Any]) -> None:
    """Give the model the extension's result, whose keys are those of a saved model."""
    values = {**fit, "n_rows": len(fit["labels"])}
    for name in ("_pending", "_shuffled"):
        model.__dict__.pop(name, None)
    model.__dict__.update({field.attribute: values[key] for key, field in model._FIELDS.items()})
    model.n_clusters_ = len(model.sizes_)
    if fit.get("shuffled"):
        del model.labels_
        model._shuffled = True
    elif isinstance(fit["labels"], LazyLabels):
        model._pending = model.__dict__.pop("labels_")


def with_labels(model: _Model, labels: Ints | None) -> _Model:
    """Return a copy with the labels of other rows, or with none. It holds no other fit that has labels."""
    twin = object.__new__(type(model))
    twin.__dict__.update({name: value for name, value in vars(model).items() if name not in ("labels_", "_pending")})
    if "init" in vars(model):
        twin.init = None
    if labels is not None:
        twin.labels_ = labels
    for name in model._NESTED.values():
        setattr(twin, name, [with_labels(other, None) for other in getattr(model, name)])
    return twin


def pending_labels(model: Model) -> LazyLabels | None:
    return vars(model).get("_pending")


def call_core(
    routine: Callable[..., _Result],
    X: ArrayLike,
    options: dict[str, Any],
    verbose: bool | str,
    sample_weight: Any = None,
) -> tuple[_Result, Floats]:
    """Run one of the extension's fits with a progress bar, and with errors in the user's terms.

    Return its result and the rows that it was given.
    """
    rows = as_floats(as_numbers(X))
    with Progress(verbose) as progress, naming_gaps(column_names(X), can_keep="missing" in options):
        return routine(rows, options | {"sample_weight": as_weights(sample_weight, len(rows))}, progress), rows


def learn_columns(estimator: Any, X: Any) -> None:
    """Set ``n_features_in_``, and ``feature_names_in_`` also for frames that scikit-learn does not know."""
    if type(X) is np.ndarray and X.ndim == 2:
        estimator.n_features_in_ = X.shape[1]
        estimator.__dict__.pop("feature_names_in_", None)
    else:
        validate_data(estimator, X, skip_check_array=True)
    name_columns(estimator, column_keys(X))


def name_columns(model: Model, keys: list[Any]) -> None:
    """Make the model remember the names of its columns."""
    model.__dict__.pop("_column_keys", None)
    if keys and all(isinstance(key, str) for key in keys):
        model.feature_names_in_ = np.array(keys, dtype=object)
    elif keys:
        model._column_keys = list(map(str, keys))


def own_columns(model: Model, X: Any) -> Any:
    """Return the columns of a frame that the model was fitted on, matched by name."""
    check_is_fitted(model)
    if (keys := column_keys(X)) and hasattr(model, "_column_keys"):
        return _by_keys(X, keys, model._column_keys)
    given, known = column_names(X) or [], list(getattr(model, "feature_names_in_", ()))
    if not known or given == known:
        return X
    counts = Counter(given)
    absent = [name for name in known if not counts[name]]
    if (
        absent
        and (is_frame(X) or is_dask(X))
        and not any(need for name, need in zip(known, model._needed(), strict=True) if not counts[name])
    ):
        X, counts = with_empty_columns(X, absent), counts + Counter(absent)
    if any(counts[name] != 1 for name in known):
        return X
    return X.select(known) if hasattr(type(X), "select") else X[known]


def _by_keys(X: Any, keys: list[Any], known: list[str]) -> Any:
    given = list(map(str, keys))
    if given != known and all(given.count(name) == 1 for name in known) and len(set(known)) == len(known):
        places = [given.index(name) for name in known]
        return X.iloc[:, places] if hasattr(X, "iloc") else X.select([keys[at] for at in places])
    # 0, 1, 2, ... are what a frame has for names when it was given none.
    if given == known or any(names == list(map(str, range(len(names)))) for names in (given, known)):
        return X
    raise ValueError(f"X has the columns {listing(given)}, and the model was fitted on {listing(known)}")


def names_of(model: Model) -> list[str]:
    """Return the columns' names, or x0, x1, ... if the data had none."""
    names = getattr(model, "feature_names_in_", None)
    return [f"x{column}" for column in range(model.n_features_in_)] if names is None else list(names)


def shown_names(model: Model) -> list[str]:
    """Return the columns' names, also those that are not text."""
    return list(getattr(model, "_column_keys", names_of(model)))


def count_rows(model: Model) -> tuple[int, int]:
    """Return the number of rows that counted in the fit, and of the outliers among them."""
    counted = model._n_rows - model._n_unused
    return counted, counted - int(model.sizes_.sum())


def unused_note(model: Model) -> list[str]:
    """Return a line on the rows that did not count, if there are any."""
    count = plural(model._n_unused, "row")
    return [f"Left out and labelled -1: {count} with no value or no weight."] if model._n_unused else []


def means_table(
    model: Model,
    means: Floats,
    weights: Floats | None = None,
    title: str = "Sizes and means",
    words: Mapping[int, list[str] | None] | None = None,
) -> str:
    """Return the clusters' sizes and their means in the most telling columns.

    ``words`` has for some columns the cells that stand in for the means, or None to leave the column out.
    """
    columns = {"cluster": [str(j) for j in range(model.n_clusters_)], "size": [str(n) for n in model.sizes_]}
    if weights is not None:
        columns["weight"] = [f"{weight:.3f}" for weight in weights]
    names, own = names_of(model), words or {}
    shown = [at for at in range(len(names)) if own.get(at, True)]
    if len(shown) > _COLUMNS_SHOWN:
        separations = model.profile().separations[:, shown]
        shown = [shown[at] for at in _most_telling(separations, _COLUMNS_SHOWN)]
        title += (
            f" (the {_COLUMNS_SHOWN} most telling columns)"
            if model.n_clusters_ > 1
            else f" (first {_COLUMNS_SHOWN} columns)"
        )
    header = [*columns, *(names[at] for at in shown)]
    cells = [*columns.values(), *(own.get(at) or [f"{x:.5g}" for x in means[:, at]] for at in shown)]
    return f"{title}:\n{table(header, zip(*cells, strict=True))}"


def reading_of(model: Model) -> Reading:
    return Reading.from_stored(model._reading)


def needed_by(model: Model) -> list[bool]:
    return model._needed()


def shares_of(model: Model, clusters: Ints, rows: Floats) -> Floats | None:
    return model._shares(clusters, rows)


def encoded(model: Model, X: Any) -> Floats:
    """Return the model's columns of ``X`` as numbers and codes."""
    return reading_of(model).encode(own_columns(model, X))


def telling_columns(model: Model, most: int) -> list[int]:
    """Return in the table's order the columns of numbers, or the ``most`` of them that set the clusters apart best."""
    found = model.profile()
    numeric = np.flatnonzero(np.isfinite(found.means[0]))
    return list(numeric[_most_telling(found.separations[:, numeric], most)].tolist())


def _most_telling(separations: Floats, most: int) -> Ints:
    """Return in order the places of the best columns. Every cluster's best comes before any cluster's second best."""
    ranks = np.argsort(np.argsort(-separations, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.sort(np.lexsort([-separations.max(axis=0), ranks])[:most])


def counted_columns(model: Model) -> list[int]:
    return model._counted()


def coded_columns(model: Model) -> list[str]:
    """Return the names of the columns that the model takes for categories."""
    names = shown_names(model)
    return [names[at] for at in model._categories()]


def scorer_of(model: Model) -> Any:
    return model._scorer()


def explainer_of(model: Model) -> Explainer:
    return model._explainer()


def masses_of(model: Model) -> Floats:
    return model._masses


def moments_of(model: Model) -> tuple[Floats, Floats]:
    return model._moments()


def account_of(model: Model) -> str:
    return model._account()


def notes_of(model: Model) -> list[str]:
    return [str(note) for note in model._notes()]


def ellipsoids_of(model: Model) -> tuple[Floats, Floats]:
    return model._ellipsoids()


def remoteness_of(model: Model, rows: Floats) -> Floats:
    return model._remoteness(rows)


def labels_of(model: Model, X: ArrayLike) -> Ints:
    return model._labels(X)


def describe(model: Model, labels: bool = True, nested: bool = False) -> dict[str, Any]:
    """Return the model in JSON's terms; for a clone that served as a start, its source.

    A ``nested`` model lacks what it shares with the one that holds it.
    """
    model = vars(model).get("_source", model)
    kind = next(cls for cls in type(model).__mro__ if "_FIELDS" in vars(cls))
    options = model.get_params(deep=False) | model._settings
    left_out = [key for key, field in model._FIELDS.items() if nested and field.shared]
    left_out += [] if labels and vars(model).keys() & {"labels_", "_pending"} else ["labels"]
    if not labels and not isinstance(options.get("init"), Model | None):
        options["init"] = None
    return {
        "kind": kind.__name__,
        "columns": plain(getattr(model, "feature_names_in_", None)),
        **({"column_keys": model._column_keys} if hasattr(model, "_column_keys") else {}),
        **({"reading": model._reading} if model._reading and not nested else {}),
        "options": {
            name: describe(value, labels=False) if isinstance(value, Model) else plain(value)
            for name, value in options.items()
        },
        "fit": {
            key: plain(getattr(model, field.attribute)) for key, field in model._FIELDS.items() if key not in left_out
        },
        **{
            key: [describe(other, labels, True) for other in getattr(model, name)]
            for key, name in model._NESTED.items()
        },
    }


def restore(
    description: Mapping[str, Any], kinds: Mapping[str, type[_Model]], version: int, holder: Model | None = None
) -> _Model:
    """Return the model that `describe` described, in this format version. A nested one shares with its ``holder``."""
    kind = kinds[description["kind"]]
    options = {
        name: restore(value, kinds, version) if isinstance(value, dict) else np.inf if value == "inf" else value
        for name, value in description["options"].items()
    }
    model = kind(**options)
    for_core(kind, settings(kind, options))
    model._settings = model._settings_of(options)
    shared = {key: field.attribute for key, field in kind._FIELDS.items() if holder and field.shared}
    own = {key: field for key, field in kind._FIELDS.items() if key not in shared}
    attributes, lengths = read_fields(own, description["fit"], version)
    attributes |= {attribute: getattr(holder, attribute) for attribute in shared.values()}
    if reading := holder._reading if holder else description.get("reading"):
        attributes["_reading"] = reading
    for name, value in attributes.items():
        setattr(model, name, value)
    model.n_clusters_, model.n_features_in_ = lengths["k"], lengths["p"]
    for key, columns in (("columns", description["columns"]), ("column_keys", description.get("column_keys"))):
        if columns is None:
            continue
        if not (isinstance(columns, list) and len(columns) == lengths["p"] and all(type(c) is str for c in columns)):
            raise ValueError(f'"{key}" must be {lengths["p"]} names')
        if key == "columns":
            name_columns(model, columns)
        else:
            model._column_keys = columns
    model._migrate(version)
    model._fill_in()
    model._check_restored()
    for key, name in kind._NESTED.items():
        setattr(model, name, [restore(other, {kind.__name__: kind}, version, model) for other in description[key]])
    return model
