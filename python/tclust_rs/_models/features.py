"""The names of the columns ("features" to scikit-learn) of a fit, and finding those columns in another table."""

from collections import Counter
from collections.abc import Mapping
from inspect import signature
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from .._input.plan import Plan
from .._input.rows import (
    column_keys,
    column_names,
    is_dask,
    library_of,
    with_empty_columns,
)
from .._support.text import listing
from .._support.types import Floats
from .saving import plain


class Features:
    """A model's options, and what it remembers of its columns."""

    n_features_in_: int
    feature_names_in_: Any
    # Names that are not text, such as years, as text. scikit-learn keeps no record of them.
    _column_keys: list[str]
    # The plan of the columns, in the form that is saved. Only the automatic fit and the command line make one.
    _reading: Mapping[str, Any] = MappingProxyType({})

    # Whether numbers may come as text even where the plan does not expect that.
    _READS_TEXT: ClassVar[bool] = False

    def _needed(self) -> list[bool]:
        """Return whether a frame must have each column for its rows to be judged."""
        return [True] * self.n_features_in_

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in signature(type(self)).parameters}

    def _learn_columns(self, X: Any) -> None:
        self.n_features_in_ = len(keys := column_keys(X)) or X.shape[1]
        name_columns(self, keys)

    def _check_columns(self, X: Any) -> None:
        """Refuse a table whose columns are not the model's. The command line has matched them already."""


def options_of(model: Features) -> dict[str, Any]:
    return model._options()


def learn_columns(model: Features, X: Any) -> None:
    model._learn_columns(X)
    model.__dict__.pop("_reading", None)


def check_columns(model: Features, X: Any) -> None:
    model._check_columns(X)


def check_fitted(model: Any, words: str = "") -> None:
    """Raise scikit-learn's error for a model that has no fit."""
    if not any(name.endswith("_") and not name.startswith("__") for name in getattr(model, "__dict__", ())):
        from sklearn.utils.validation import check_is_fitted

        check_is_fitted(model, msg=words or None)


def name_columns(model: Features, keys: list[Any]) -> None:
    """Make the model remember the names of its columns."""
    model.__dict__.pop("_column_keys", None)
    if keys and all(isinstance(key, str) for key in keys):
        model.feature_names_in_ = np.array(keys, dtype=object)
    elif keys:
        model._column_keys = list(map(str, keys))


def own_columns(model: Features, X: Any) -> Any:
    """Return the columns of a frame that the model was fitted on, matched by name."""
    check_fitted(model)
    if (keys := column_keys(X)) and hasattr(model, "_column_keys"):
        return _by_keys(X, keys, model._column_keys)
    given, known = column_names(X) or [], list(getattr(model, "feature_names_in_", ()))
    if not known or given == known:
        return X
    counts = Counter(given)
    absent = [name for name in known if not counts[name]]
    if (
        absent
        and (library_of(X) or is_dask(X))
        and not any(need for name, need in zip(known, model._needed(), strict=True) if not counts[name])
    ):
        X, counts, given = with_empty_columns(X, absent), counts + Counter(absent), [*given, *absent]
    if any(counts[name] != 1 for name in known):
        return X
    return _picked(X, given, known)


def _by_keys(X: Any, keys: list[Any], known: list[str]) -> Any:
    given = list(map(str, keys))
    if given != known and all(given.count(name) == 1 for name in known) and len(set(known)) == len(known):
        return _picked(X, given, known)
    # A pandas frame that was given no names has the columns 0, 1, 2, ..., which are matched by position.
    if given == known or any(names == list(map(str, range(len(names)))) for names in (given, known)):
        return X
    raise ValueError(f"X has the columns {listing(given)}, and the model was fitted on {listing(known)}")


def _picked(X: Any, given: list[str], known: list[str]) -> Any:
    """Return a frame's columns by their places, since some libraries take a name for a pattern."""
    places = list(map({name: at for at, name in enumerate(given)}.__getitem__, known))
    if library_of(X) == "polars":
        return type(X)([X.to_series(at) for at in places])
    return X.iloc[:, places] if hasattr(type(X), "iloc") else X.select(places)


def names_of(model: Features) -> list[str]:
    """Return the columns' names, or x0, x1, ... if the data had none."""
    names = getattr(model, "feature_names_in_", None)
    return [f"x{column}" for column in range(model.n_features_in_)] if names is None else list(names)


def shown_names(model: Features) -> list[str]:
    """Return the columns' names, also those that are not text."""
    return list(getattr(model, "_column_keys", names_of(model)))


def plan_of(model: Features) -> Plan:
    return Plan.from_stored(model._reading)


def keep_plan(model: Features, plan: Plan) -> None:
    """Make the model remember how its columns were read."""
    if plan:
        model._reading = plan.as_stored()


def reads_text(model: Features) -> bool:
    return model._READS_TEXT


def needed_by(model: Features) -> list[bool]:
    return model._needed()


def encoded(model: Features, X: Any) -> Floats:
    """Return the model's columns of ``X`` as numbers and codes."""
    return plan_of(model).encode(own_columns(model, X))


def describe_features(model: Features, with_reading: bool) -> dict[str, Any]:
    """Return the entries of a saved model that are about its columns."""
    return {
        "columns": plain(getattr(model, "feature_names_in_", None)),
        **({"column_keys": model._column_keys} if hasattr(model, "_column_keys") else {}),
        **({"reading": model._reading} if model._reading and with_reading else {}),
    }


def restore_features(model: Features, description: Mapping[str, Any], count: int, holder: Features | None) -> None:
    """Give the model its ``count`` columns back. A nested model reads them as its ``holder`` does."""
    model.n_features_in_ = count
    if plan := holder._reading if holder else description.get("reading"):
        model._reading = plan
    for key, columns in (("columns", description["columns"]), ("column_keys", description.get("column_keys"))):
        if columns is None:
            continue
        if not (isinstance(columns, list) and len(columns) == count and all(type(c) is str for c in columns)):
            raise ValueError(f'"{key}" must be {count} names')
        if key == "columns":
            name_columns(model, columns)
        else:
            model._column_keys = columns
