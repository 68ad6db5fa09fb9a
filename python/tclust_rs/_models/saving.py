"""Models as JSON documents. docs/reference/saved-models.md defines the format."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import VERSION
from .._support.files import whole_file

_FORMAT = "tclust-rs model"
# The version of the format, which saved models and pickles share.
FORMAT_VERSION = 3


class Field(NamedTuple):
    """One saved attribute of a fit."""

    attribute: str
    kind: type
    # A letter for each axis. Axes with the same letter are equally long.
    axes: str = ""
    may_be_infinite: bool = False
    may_be_nan: bool = False
    # Whether a saved model may lack it.
    optional: bool = False
    # The first format version that has it.
    since: int = 1
    # Whether a nested model has the same value as the one that holds it, and so is saved without it.
    shared: bool = False
    # Whether it describes the fitted rows, and so is left out of a model that is saved without its labels.
    of_rows: bool = False


def check_version(version: object, source: str) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{source} is damaged: its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {version}, and tclust-rs {VERSION} reads up to {FORMAT_VERSION}; "
            "upgrade tclust-rs"
        )


def write_document(description: dict[str, Any], path: str | os.PathLike[str]) -> None:
    document = {"format": _FORMAT, "version": FORMAT_VERSION, "written_by": VERSION, **description}
    with whole_file(path) as stream:
        stream.write(json.dumps(document, allow_nan=False).encode() + b"\n")


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    content = Path(path).read_bytes()
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or no saved model: it is not JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'{path} is no saved model: it lacks "format": "{_FORMAT}"')
    check_version(document.get("version"), str(path))
    return document


def plain(value: Any) -> Any:
    """Return the value in JSON's terms, which have no infinity and no random generator."""
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return None
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def read_fields(
    fields: Mapping[str, Field], fit: Mapping[str, Any], version: int
) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the checked value of each attribute, and the length of each axis."""
    attributes: dict[str, Any] = {}
    lengths: dict[str, int] = {}
    for key, field in fields.items():
        if version < field.since or (field.optional and key not in fit):
            continue
        values = _array(key, fit[key], field)
        if not values.size and values.ndim < len(field.axes):
            # An empty array is saved as [], which loses the lengths of its later axes. They are restored as 0.
            values = values.reshape(*values.shape, *[0] * (len(field.axes) - values.ndim))
        if values.ndim != len(field.axes) or any(
            lengths.setdefault(axis, n) != n for axis, n in zip(field.axes, values.shape, strict=True)
        ):
            raise ValueError(f'"{key}" has the wrong shape, {values.shape}')
        attributes[field.attribute] = values if field.axes else values.item()
    return attributes, lengths


def _array(key: str, value: Any, field: Field) -> NDArray[Any]:
    try:
        values = np.array(value, dtype=float if field.kind is float else None)
    except (TypeError, ValueError):
        raise ValueError(f'"{key}" is not a regular array of numbers') from None
    if not values.size:
        return values.astype(field.kind)
    is_real = field.kind is float
    if values.dtype.kind != np.dtype(field.kind).kind or (is_real and np.isnan(values).any() and not field.may_be_nan):
        raise ValueError(f'"{key}" must hold values of type {field.kind.__name__}')
    if is_real and not field.may_be_infinite and np.isinf(values).any():
        raise ValueError(f'"{key}" must be finite')
    return values
