"""From what users pass as ``X`` to a float64 matrix, with errors that name the culprit."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import NotFinite
from .._support.order import check_order, is_shuffled
from .._support.types import Floats

# A Dask collection of up to this many values is brought into one process without a warning.
POOLED_VALUES = 4_000_000
_KEEP = 'fit with missing="keep" to use such rows, or '


def is_dask(X: Any) -> bool:
    return hasattr(type(X), "__dask_graph__")


def check_matched(X: Any, matched: str) -> None:
    check_order(is_dask(X) and is_shuffled(X), matched)


def column_names(X: Any) -> list[str] | None:
    """Return a frame's column names if all of them are text."""
    names = column_keys(X)
    return names if names and all(isinstance(name, str) for name in names) else None


def column_keys(X: Any) -> list[Any]:
    """Return a frame's column names, of whatever type; none for an array."""
    refuse_lazy(X)
    return list(X.column_names if hasattr(type(X), "column_names") else getattr(X, "columns", ()))


def refuse_lazy(X: Any) -> None:
    if hasattr(type(X), "collect_schema") and hasattr(type(X), "collect") and not hasattr(type(X), "shape"):
        raise TypeError("X is a lazy frame, which has no rows yet; pass X.collect()")


def library_of(X: Any) -> str | None:
    """Return "pandas", "polars" or "arrow" for a frame with columns, whatever its class, and else None."""
    for name in ("pandas", "polars"):
        if issubclass(type(X), getattr(sys.modules.get(name), "DataFrame", ())):
            return name if X.shape[1] else None
    return "arrow" if hasattr(type(X), "__arrow_c_stream__") and column_keys(X) else None


def is_frame(X: Any) -> bool:
    """Whether ``X`` is a pandas or Polars frame, whose rows can be sliced without converting it."""
    return library_of(X) in ("pandas", "polars")


def with_empty_columns(frame: Any, names: list[str]) -> Any:
    """Return a frame with further columns that have no values."""
    added = dict.fromkeys(names, np.nan)
    if library_of(frame) == "arrow":
        return reduce(lambda table, name: table.append_column(name, [np.full(len(table), np.nan)]), names, frame)
    return frame.with_columns(**added) if hasattr(type(frame), "with_columns") else frame.assign(**added)


def row_index(X: Any) -> NDArray[Any] | None:
    """Return the labels of a pandas frame's rows, and None for any other table."""
    return X.index.to_numpy(None if X.index.dtype.kind in "iuf" else object) if library_of(X) == "pandas" else None


def row_slice(frame: Any, first: int, count: int) -> Any:
    return getattr(frame, "iloc", frame)[first : first + count]


def as_numbers(X: Any, first_row: int = 0) -> NDArray[Any]:
    """Return ``X`` as a matrix of any real type, without copying an array that is one.

    If it is part of a table, errors count its rows from ``first_row``.
    """

    def place(row: int, column: int) -> str:
        return _place(first_row + row, column, column_names(X))

    refuse_lazy(X)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(X):
        raise TypeError("a sparse matrix is not supported, because the clusters are dense; pass X.toarray()")
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    # Polars would silently convert a date to a number if the other columns hold numbers.
    for column, dtype in enumerate(X.dtypes if is_frame(X) else ()):
        if getattr(dtype, "is_temporal", bool)():
            raise ValueError(f"X holds {dtype} at {place(0, column)}; pass real numbers only")
    values = _as_array(X.compute() if is_dask(X) else X)
    if is_dask(X) and values.size > POOLED_VALUES:
        words = "only TClust, TrimmedKMeans and RobustMixture fit it in blocks"
        warnings.warn(f"All of this Dask collection was brought into one process; {words}.", stacklevel=2)
    if values.ndim == 2 and values.dtype.kind in "OSUTMm":
        values = _from_objects(values if hasattr(X, "shape") else np.array(X, dtype=object), place)
    if values.ndim == 2 and values.size and values.dtype.kind in "fiub":
        return values
    if values.shape[:1] == (0,):
        raise ValueError(f"X has no rows: found 0 sample(s) (shape={values.shape})")
    # scikit-learn words the remaining errors. It is imported only here, so that Dask's workers can run without it.
    from sklearn.utils import check_array

    return np.asarray(check_array(values, dtype=np.float64, ensure_all_finite=False))


def _as_array(X: Any) -> NDArray[Any]:
    """NumPy would make objects of pandas' nullable numbers, and of truth values beside numbers."""
    if hasattr(type(X), "iloc"):
        dtypes = list(X.dtypes) if X.ndim == 2 else [X.dtype]
        plain = len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype)
        if not plain and all(dtype.kind in "fiub" for dtype in dtypes):
            X = X.to_numpy(np.float64, na_value=np.nan)
    return np.asarray(X)


def as_floats(values: NDArray[Any]) -> Floats:
    """Return the matrix as the extension reads it."""
    return np.require(values, np.float64, "A")


def as_weights(sample_weight: Any, rows: int) -> Floats | None:
    """Return one weight a row, as the extension reads them. It checks their values."""
    if sample_weight is None:
        return None
    check_matched(sample_weight, "sample_weight")
    weights = _real_numbers("sample_weight", sample_weight)
    if weights.shape not in ((), (rows,)):
        raise ValueError(f"sample_weight has the shape {weights.shape}, and X has {rows} rows; give one weight a row")
    return np.full(rows, weights)


def as_response(y: Any, rows: int) -> Floats:
    """Return one finite response a row."""
    if y is None:
        raise ValueError("a regression requires y to be passed, but the target y is None")
    check_matched(y, "y")
    values = _real_numbers("y", y.compute() if is_dask(y) else y)
    if values.shape == (rows, 1):
        from sklearn.utils import column_or_1d

        values = column_or_1d(values, warn=True)
    if values.shape != (rows,):
        raise ValueError(f"y has the shape {values.shape}, and X has {rows} rows; give one response a row")
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        what = "NaN" if np.isnan(values[row]) else "infinity"
        raise ValueError(f"y holds {what} at row {row} (counting from 0); leave out such rows")
    return values


def _real_numbers(name: str, given: Any) -> Floats:
    values = _as_array(np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else given)
    try:
        if values.dtype.kind not in "fiubO" or (values.dtype == object and str in map(type, values.flat)):
            raise TypeError(f"it holds {'text' if values.dtype.kind in 'OSUT' else values.dtype}")
        return values.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers: {error}") from None


def checked_weights(sample_weight: Any, rows: int) -> Floats:
    """Return one weight a row, for work that does not go through the extension."""
    check_matched(sample_weight, "sample_weight")
    weights = np.asarray(as_weights(sample_weight.compute() if is_dask(sample_weight) else sample_weight, rows))
    for row in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
        raise bad_weight(weights[row], int(row))
    if not weights.any():
        raise ValueError("every value of sample_weight is zero")
    return weights


def bad_weight(value: float, row: int) -> ValueError:
    place = f"{value} at row {row} (counting from 0)"
    return ValueError(f"sample_weight is {place}; weights must be finite and not negative")


def finite_rows(X: Any, keep_missing: bool = False, can_keep: bool = True) -> Floats:
    """Return ``X`` converted and checked once, for work that fits it many times."""
    check_matched(X, "the results")
    rows = as_floats(as_numbers(X))
    if (refused := np.isinf(rows) if keep_missing else ~np.isfinite(rows)).any():
        row, column = divmod(int(np.argmax(refused)), rows.shape[1])
        raise _not_finite_error(row, column, rows[row, column], column_names(X), _KEEP * can_keep)
    return rows


@contextmanager
def naming_missing_values(names: list[str] | None, first_row: int = 0, can_keep: bool = True) -> Iterator[None]:
    """Turn the extension's report of a NaN or an infinity into an error in the user's terms."""
    try:
        yield
    except NotFinite as error:
        row, column, value = error.args
        if row is None:
            name = f" {names[column]!r}" if names else ""
            raise ValueError(f"column {column}{name} (counting from 0) has no value; leave it out") from None
        raise _not_finite_error(first_row + row, column, value, names, _KEEP * can_keep) from None


def _not_finite_error(row: int, column: int, value: float, names: list[str] | None, remedy: str) -> ValueError:
    what, remedy = ("NaN", remedy) if np.isnan(value) else ("infinity", "")
    return ValueError(f"X holds {what} at {_place(row, column, names)}; {remedy}remove or fill in such values")


def _from_objects(values: NDArray[Any], place: Callable[[int, int], str]) -> Floats:
    if values.dtype == object and set(map(type, values.flat)) <= {bool, int, float}:
        with suppress(OverflowError):
            return values.astype(np.float64)
    numbers = np.empty(values.shape)
    for (row, column), value in np.ndenumerate(values):
        if isinstance(value, str | bytes):
            raise ValueError(f"X holds the text {str(value)!r} at {place(row, column)}; pass numeric columns only")
        if isinstance(value, np.datetime64 | np.timedelta64 | complex) or hasattr(value, "isoformat"):
            raise ValueError(f"X holds {value!r} at {place(row, column)}; pass real numbers only")
        try:
            missing = value is None or type(value).__name__ == "NAType"
            numbers[row, column] = np.nan if missing else float(value)
        except (TypeError, OverflowError) as error:
            raise TypeError(f"X holds no usable number at {place(row, column)}: {error}") from None
    return numbers


def _place(row: int, column: int, names: list[str] | None) -> str:
    name = f" {names[column]!r}" if names else ""
    return f"row {row}, column {column}{name} (counting from 0)"
