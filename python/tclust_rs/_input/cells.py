"""One column of a pandas or Polars frame, or of an array of objects, whatever it holds."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.types import Floats, Ints
from .rows import as_floats, as_numbers, column_keys, is_frame

# "coded" is a categorical type, and "other" anything that is neither a number nor a name, such as a date or a list.
Kind: TypeAlias = Literal["number", "boolean", "text", "coded", "other"]


class Distinct(NamedTuple):
    """A column as its distinct values and each row's place among them, which is -1 for a missing one."""

    values: list[Any]
    places: Ints


def as_table(X: Any) -> Any:
    """Return ``X`` as a frame or a matrix of objects if it may hold more than numbers, and otherwise None."""
    if type(X).__module__.partition(".")[0] == "pyarrow" and hasattr(X, "to_pydict") and column_keys(X):
        return _objects([column.to_pylist() for column in X.columns])
    if is_frame(X):
        return X
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OUST":
        return X
    is_rows = isinstance(X, list | tuple) and all(isinstance(row, list | tuple) for row in X)
    if is_rows and len({len(row) for row in X}) == 1 and any(isinstance(cell, str) for row in X for cell in row):
        return np.array(X, dtype=object)
    return None


def _objects(columns: list[list[Any]]) -> Any:
    table = np.empty((len(columns[0]), len(columns)), object)
    for at, cells in enumerate(columns):
        table[:, at] = np.fromiter(cells, object, len(cells))
    return table


def column_of(table: Any, at: int) -> Any:
    if hasattr(table, "to_series"):
        return table.to_series(at)
    return getattr(table, "iloc", table)[:, at]


def kinds_of(table: Any) -> list[Kind]:
    """Return what each column holds. Only a column of Python objects has to be looked at."""
    dtypes = table.dtypes if is_frame(table) else [table.dtype] * table.shape[1]
    return [_kind_of_type(dtype) or _kind_of_objects(column_of(table, at)) for at, dtype in enumerate(dtypes)]


def _kind_of_type(dtype: Any) -> Kind | None:
    name = type(dtype).__name__ if not hasattr(dtype, "pyarrow_dtype") else str(dtype.pyarrow_dtype).partition("<")[0]
    if name in ("CategoricalDtype", "Categorical", "Enum", "dictionary"):
        return "coded"
    if name in ("StringDtype", "String", "string", "large_string", "string_view"):
        return "text"
    if hasattr(dtype, "is_numeric"):
        polars: dict[str, Kind | None] = {"Boolean": "boolean", "Null": "number", "Object": None}
        return "number" if dtype.is_numeric() else polars.get(name, "other")
    if dtype.kind in "fiuc":
        return "number"
    by_letter: dict[str, Kind | None] = {"b": "boolean", "U": "text", "S": "text", "T": "text", "O": None}
    return by_letter.get(dtype.kind, "other")


def _kind_of_objects(cells: Any) -> Kind:
    found = {type(cell) for cell in cells if not is_missing(cell)}
    if any(issubclass(kind, str | bytes) for kind in found):
        return "text"
    if found and found <= {bool, np.bool_}:
        return "boolean"
    is_time = (hasattr(kind, "isoformat") or kind.__name__ in ("datetime64", "Period", "Interval") for kind in found)
    return "other" if any(is_time) else "number"


def is_missing(cell: Any) -> bool:
    is_nan = isinstance(cell, float | np.floating) and np.isnan(cell)
    return bool(cell is None or is_nan or type(cell).__name__ in ("NAType", "NaTType"))


def distinct(cells: Any) -> Distinct:
    """Return a column's distinct values, by the quickest way that its library has."""
    if hasattr(cells, "factorize") and cells.dtype != object:
        places, values = cells.factorize()
        return Distinct(values.tolist(), places.astype(np.int64))
    if hasattr(cells, "replace_strict") and str(cells.dtype) != "Object":
        cells = cells.cast(str) if _kind_of_type(cells.dtype) == "coded" else cells
        values = cells.drop_nulls().unique(maintain_order=True)
        if not len(values):
            return Distinct([], np.full(len(cells), -1))
        places = cells.replace_strict(values, np.arange(len(values)), default=-1).to_numpy()
        return Distinct(values.to_list(), places.astype(np.int64))
    seen: dict[Any, int] = {}
    hashable = (str(cell) if isinstance(cell, list | dict | set | np.ndarray) else cell for cell in list(cells))
    found = np.fromiter((-1 if is_missing(cell) else seen.setdefault(cell, len(seen)) for cell in hashable), np.int64)
    return Distinct(list(seen), found)


def numbers_of(table: Any, columns: list[int], first_row: int = 0) -> Floats:
    """Return some columns that hold numbers. An error names a cell by its place in the whole table."""
    chosen = table[:, columns] if not hasattr(table, "iloc") else table.iloc[:, columns]
    return as_floats(as_numbers(chosen, first_row, columns))


def with_values(column: Any, values: Any) -> Any:
    """Return a frame's column with other values: floats, or objects that take its own type if that can hold them."""
    kind, is_pandas = type(column), hasattr(column, "iloc")
    if values.dtype != object:
        return kind(values, name=column.name) if is_pandas else kind(column.name, values)
    if not is_pandas:
        plain = kind(column.name, values.tolist(), strict=False)
        typed = plain.cast(column.dtype, strict=False)
        return typed if typed.null_count() == plain.null_count() else plain
    plain, allowed = kind(values, name=column.name, dtype=object), getattr(column.dtype, "categories", None)
    if allowed is not None:
        return plain.astype(column.dtype if plain.dropna().isin(allowed).all() else "category")
    return plain.astype(column.dtype) if _kind_of_type(column.dtype) in ("text", "boolean") else plain.infer_objects()
