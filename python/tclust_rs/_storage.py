"""Saved models. docs/saved-models.md defines the format."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _options
from ._base import FORMAT_VERSION, Trimmed, check_version
from ._files import whole_file
from ._kmeans import TrimmedKMeans
from ._tclust import SETTINGS, TClust

_FORMAT = "tclust-rs model"

# For each key of "fit": the attribute, its type and its axes. "t" is the length of a packed triangle.
_Fields = dict[str, tuple[str, type, str]]
_SHARED: _Fields = {
    "sizes": ("sizes_", int, "k"),
    "threshold": ("threshold_", float, ""),
    "n_iter": ("n_iter_", int, ""),
    "converged": ("converged_", bool, ""),
    "start_objectives": ("start_objectives_", float, "s"),
    "labels": ("labels_", int, "n"),
}
_TCLUST: _Fields = {
    "means": ("means_", float, "kp"),
    "covariances": ("covariances_", float, "kpp"),
    "weights": ("weights_", float, "k"),
    "whitening": ("_whitening", float, "kt"),
    "offsets": ("_offsets", float, "k"),
    "objective": ("objective_", float, ""),
    "constrained": ("constrained_", bool, ""),
    "unconstrained_ratio": ("unconstrained_ratio_", float, ""),
    "unconstrained_shape_ratio": ("_shape_ratio", float, ""),
}
_KMEANS: _Fields = {"means": ("cluster_centers_", float, "kp"), "inertia": ("inertia_", float, "")}
_KINDS = {"TClust": (TClust, _TCLUST | _SHARED, SETTINGS), "TrimmedKMeans": (TrimmedKMeans, _KMEANS | _SHARED, ())}
_MAY_BE_INFINITE = ("start_objectives", "unconstrained_ratio", "unconstrained_shape_ratio")


def save(model: Trimmed, path: str | os.PathLike[str]) -> None:
    document = {"format": _FORMAT, "version": FORMAT_VERSION, "written_by": _core.VERSION, **_describe(model)}
    with whole_file(path) as stream:
        stream.write(json.dumps(document, allow_nan=False).encode() + b"\n")


def load(path: str | os.PathLike[str]) -> TClust | TrimmedKMeans:
    """Return the model that ``save`` wrote. It predicts exactly as the saved one did."""
    content = Path(path).read_bytes()
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or no saved model: it is not JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'{path} is no saved model: it lacks "format": "{_FORMAT}"')
    check_version(document.get("version"), str(path))
    try:
        return _rebuild(document)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing or not known") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _describe(model: Trimmed) -> dict[str, Any]:
    kind = "TClust" if isinstance(model, TClust) else "TrimmedKMeans"
    options = model.get_params(deep=False) | model._settings
    return {
        "kind": kind,
        "columns": _plain(getattr(model, "feature_names_in_", None)),
        "options": {name: _plain(value) for name, value in options.items()},
        "fit": {key: _plain(getattr(model, name)) for key, (name, _, _) in _KINDS[kind][1].items()},
    }


def _plain(value: Any) -> Any:
    """Return the value in JSON's terms, which have no infinity and no random generator."""
    if isinstance(value, Trimmed):
        return _describe(value)
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return None
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def _rebuild(document: dict[str, Any]) -> TClust | TrimmedKMeans:
    cls, fields, settings = _KINDS[document["kind"]]
    options: dict[str, Any] = {name: np.inf if value == "inf" else value for name, value in document["options"].items()}
    if isinstance(options["init"], dict):
        options["init"] = _rebuild(options["init"])
    model: TClust | TrimmedKMeans = cls(**options)
    model._settings = _options.for_core({name: options[name] for name in ("n_clusters", "alpha", *settings)})
    _core.check_tclust(model._settings)

    lengths: dict[str, int] = {}
    for key, (name, kind, axes) in fields.items():
        values = _array(key, document["fit"][key], kind)
        if values.ndim != len(axes) or any(
            lengths.setdefault(a, n) != n for a, n in zip(axes, values.shape, strict=True)
        ):
            raise ValueError(f'"{key}" has the wrong shape, {values.shape}')
        setattr(model, name, values if axes else values.item())
    model.n_clusters_, model.n_features_in_ = lengths["k"], lengths["p"]
    known = np.all((model.labels_ >= -1) & (model.labels_ < lengths["k"]))
    if not (known and np.array_equal(np.bincount(model.labels_ + 1)[1:], model.sizes_)):
        raise ValueError('"labels" and "sizes" disagree')
    if (columns := document["columns"]) is not None:
        if not (isinstance(columns, list) and len(columns) == lengths["p"] and all(type(c) is str for c in columns)):
            raise ValueError(f'"columns" must be {lengths["p"]} names')
        model.feature_names_in_ = np.array(columns, dtype=object)
    model._scorer()
    return model


def _array(key: str, value: Any, kind: type) -> NDArray[Any]:
    try:
        values = np.array(value, dtype=float if kind is float else None)
    except (TypeError, ValueError):
        raise ValueError(f'"{key}" is not a regular array of numbers') from None
    if values.dtype.kind != np.dtype(kind).kind or np.isnan(values).any():
        raise ValueError(f'"{key}" must hold values of type {kind.__name__}')
    if key not in _MAY_BE_INFINITE and np.isinf(values).any():
        raise ValueError(f'"{key}" must be finite')
    return values
