"""The state of a fitted estimator: its labels, its notes, and how it is saved and pickled.

An estimator's underscored methods are for its subclasses to fill in. The rest of the package reaches them through
the functions below the class, which keeps them out of what users see.
"""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._blocks.labels import LazyLabels
from .._input.options import for_core, settings
from .._support.order import ADVICE
from .._support.text import Text
from .._support.types import Floats, Ints
from .features import Features, check_fitted, describe_features, options_of, plan_of, restore_features
from .migrations import migrate
from .saving import FORMAT_VERSION, Field, check_version, plain, read_document, read_fields, write_document

SHARED_FIELDS = {
    "masses": Field("_masses", float, "k", optional=True),
    "n_unused": Field("_n_unused", int, optional=True),
    "n_rows": Field("_n_rows", int, optional=True),
    "labels": Field("labels_", int, "n", optional=True, of_rows=True),
}

_Estimator = TypeVar("_Estimator", bound="Estimator")


class _NoOrder(AttributeError, ValueError):
    """A fit has no labels, because its rows have no order. `hasattr` takes it for a missing attribute."""


class Estimator(Features):
    """An estimator whose fit labels rows, with -1 for outliers."""

    # What a saved model holds, by its key there. "k" counts clusters, "p" columns and "n" rows.
    _FIELDS: ClassVar[dict[str, Field]]
    # The attributes that hold lists of other models, by their key there.
    _NESTED: ClassVar[dict[str, str]] = {}

    verbose: bool | str
    sizes_: Ints
    n_clusters_: int
    # The options that describe the fit, safe from a later `set_params`.
    _settings: dict[str, Any]
    # Each cluster's total weight, in any unit. Without `sample_weight` it is in proportion to `sizes_`.
    _masses: Floats
    # The rows that are labelled -1 because they have no value or no weight.
    _n_unused: int
    _n_rows: int
    # What computes the labels after a fit in Dask blocks. It is dropped once `labels_` has been read.
    _pending: LazyLabels
    # Whether the fit was of a Dask collection whose rows have no fixed order. It then has no labels.
    _shuffled = False

    @cached_property
    def labels_(self) -> Ints:
        """Each fitted row's cluster, or -1 for an outlier. After a fit in Dask blocks, it is computed on first use."""
        if self._shuffled:
            raise _NoOrder(f"this {type(self).__name__} has no labels_: {ADVICE}, or assign predict(frame, lazy=True)")
        if "_pending" not in vars(self):
            cause = "it was saved without them; use predict" if "sizes_" in vars(self) else "it is not fitted"
            raise AttributeError(f"this {type(self).__name__} has no labels_: {cause}")
        labels = self._pending.compute(self.verbose)
        del self._pending
        return labels

    def summary(self) -> str:
        """Return a readable account of the fit.

        Returns
        -------
        str
            Several lines of text, which end with any warnings that the fit gave.
        """
        check_fitted(self)
        return Text("\n\n".join([self._account(), *(f"Note: {note}" for note in self._notes())]))

    def save(self, path: str | os.PathLike[str], labels: bool = True) -> None:
        """Write the fitted model as JSON, which `load` reads back. If writing fails, an existing file is left as it
        was.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        labels : bool, default=True
            Whether to store ``labels_``. Without them the file does not grow with the rows, and the loaded model has no
            ``labels_``.
        """
        check_fitted(self)
        write_document(describe(self, labels), path)

    def __dir__(self) -> list[str]:
        # A notebook reads every attribute that `dir` lists in order to show the model, so costly ones are not listed.
        return [name for name in object.__dir__(self) if not self._is_costly(name) and hasattr(self, name)]

    def _is_costly(self, name: str) -> bool:
        """Whether reading this attribute would take a pass over all rows, or much memory."""
        return name == "labels_" and "_pending" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        labels = {"labels_": self.labels_} if "_pending" in vars(self) else {}
        # A model that only serves as a start is needed for its parameters alone.
        starts = {name: vars(self).get(name) for name in ("init", "_source")}
        starts = {name: with_labels(start, None) for name, start in starts.items() if isinstance(start, Estimator)}
        return vars(self) | labels | starts | {"_format": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state.get("_format"), "this pickle")
        self.__dict__.update({name: value for name, value in state.items() if name != "_format"})
        migrate(self, self._FIELDS, state["_format"])

    def _takes_missing(self) -> bool:
        return getattr(self, "missing", None) == "keep"

    def _as_warning(self, note: Warning) -> Warning:
        return note

    def _scorer(self) -> Any:
        """Return the fit in the extension's form, which scores rows."""
        raise NotImplementedError

    def _account(self) -> str:
        """Return the summary without its notes."""
        raise NotImplementedError

    def _notes(self) -> Iterator[Warning]:
        """Yield what the user should know about the fit."""
        raise NotImplementedError

    def _work_a_row(self) -> int:
        """Return about how many multiply-adds it takes to score a row."""
        return self.n_clusters_ * self.n_features_in_**2

    def _settings_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options that a fit remembers."""
        return settings(type(self), options)

    def _check_restored(self) -> None:
        """Refuse saved values that cannot belong together."""
        if not plan_of(self).is_valid(self.n_features_in_):
            raise ValueError('"reading" does not go with the columns')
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

    def _warn(self, *more: Warning) -> None:
        for note in (*self._notes(), *more):
            warnings.warn(self._as_warning(note), stacklevel=3)


def take_fit(model: Estimator, fit: Mapping[str, Any]) -> None:
    """Give the model the extension's result, whose keys are those of a saved model."""
    values = {**fit, "n_rows": len(fit["labels"])}
    for name in ("_pending", "_shuffled"):
        model.__dict__.pop(name, None)
    model.__dict__.update({field.attribute: values[key] for key, field in model._FIELDS.items()})
    model.n_clusters_ = len(model.sizes_)
    if fit.get("shuffled"):
        for field in filter(lambda field: field.of_rows, model._FIELDS.values()):
            delattr(model, field.attribute)
        model._shuffled = True
    elif isinstance(fit["labels"], LazyLabels):
        model._pending = model.__dict__.pop("labels_")


def with_labels(model: _Estimator, labels: Ints | None) -> _Estimator:
    """Return a shallow copy of the model with other ``labels``, or with none.

    The copy keeps nothing else that grows with the fitted rows: not its start, nor the labels of nested models.
    """
    twin = object.__new__(type(model))
    of_rows = {"_pending", *(field.attribute for field in model._FIELDS.values() if field.of_rows)}
    twin.__dict__.update({name: value for name, value in vars(model).items() if name not in of_rows})
    if "init" in vars(model):
        vars(twin)["init"] = None
    if labels is not None:
        twin.labels_ = labels
    for name in model._NESTED.values():
        setattr(twin, name, [with_labels(other, None) for other in getattr(model, name)])
    return twin


def pending_labels(model: Estimator) -> LazyLabels | None:
    return vars(model).get("_pending")


def count_rows(model: Estimator) -> tuple[int, int]:
    """Return the number of rows that counted in the fit, and of the outliers among them."""
    counted = model._n_rows - model._n_unused
    return counted, counted - int(model.sizes_.sum())


def takes_missing(model: Estimator) -> bool:
    return model._takes_missing()


def unused_rows(model: Estimator) -> int:
    return model._n_unused


def scorer_of(model: Estimator) -> Any:
    return model._scorer()


def work_a_row(model: Estimator) -> int:
    return model._work_a_row()


def settings_of(model: Estimator) -> dict[str, Any]:
    """Return the options that describe the fit, as they were at its time."""
    return model._settings


def masses_of(model: Estimator) -> Floats:
    return model._masses


def account_of(model: Estimator) -> str:
    return model._account()


def notes_of(model: Estimator) -> list[str]:
    return [str(note) for note in model._notes()]


def describe(model: Estimator, labels: bool = True, nested: bool = False) -> dict[str, Any]:
    """Return the model as the dictionary that is saved as JSON.

    An unfitted clone that serves as a start is described by the fit that it was cloned from. A ``nested`` model is
    saved inside another, and without the values that it shares with that one.
    """
    model = vars(model).get("_source", model)
    kind = next(cls for cls in type(model).__mro__ if "_FIELDS" in vars(cls))
    options = options_of(model) | model._settings
    left_out = [key for key, field in model._FIELDS.items() if nested and field.shared]
    # Labels that are still pending are computed when they are read.
    held = {"labels_" if name == "_pending" else name for name in vars(model)} if labels else set()
    left_out += [key for key, field in model._FIELDS.items() if field.of_rows and field.attribute not in held]
    if not labels and not isinstance(options.get("init"), Estimator | None):
        options["init"] = None
    return {
        "kind": kind.__name__,
        **describe_features(model, with_reading=not nested),
        "options": {
            name: describe(value, labels=False) if isinstance(value, Estimator) else plain(value)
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


def read_model(path: str | os.PathLike[str], kinds: Iterable[type[_Estimator]]) -> _Estimator:
    """Return a saved model as the one of these classes that has its name."""
    document = read_document(path)
    try:
        return restore(document, {kind.__name__: kind for kind in kinds}, document["version"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing or not known") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def restore(
    description: Mapping[str, Any], kinds: Mapping[str, type[_Estimator]], version: int, holder: Estimator | None = None
) -> _Estimator:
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
    for name, value in attributes.items():
        setattr(model, name, value)
    model.n_clusters_ = lengths["k"]
    restore_features(model, description, lengths["p"], holder)
    migrate(model, kind._FIELDS, version)
    model._check_restored()
    for key, name in kind._NESTED.items():
        setattr(model, name, [restore(other, {kind.__name__: kind}, version, model) for other in description[key]])
    return model
