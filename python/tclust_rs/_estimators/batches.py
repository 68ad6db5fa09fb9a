"""Handing rows to the extension: all at once for a fit, and in batches to be scored."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import validate_data

from .._blocks.order import check_order
from .._blocks.source import as_blocks, naming_block
from .._input.cells import as_table
from .._input.reading import Reading
from .._input.rows import (
    as_floats,
    as_numbers,
    as_weights,
    column_names,
    is_frame,
    naming_missing_values,
    row_slice,
)
from .._support.progress import Progress
from .._support.types import Floats
from .estimator import Estimator, scorer_of, with_labels, work_a_row
from .features import names_of, own_columns, reading_of

# About how many multiply-adds one call of the extension may do. Python notices Ctrl-C only between calls.
_WORK_AT_ONCE = 2 * 10**7
# The least and the most rows of a batch. With fewer, the cost of the call would dominate, and more would take much
# memory.
_ROWS_AT_ONCE = (64, 2**16)

_Result = TypeVar("_Result")
_Work = Callable[[Any, Floats], NDArray[Any]]
_Tool = Callable[[Any], Any]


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
    with Progress(verbose) as progress, naming_missing_values(column_names(X), can_keep="missing" in options):
        return routine(rows, options | {"sample_weight": as_weights(sample_weight, len(rows))}, progress), rows


def in_batches(
    model: Estimator, X: ArrayLike, work: _Work, tool: _Tool | None = None, lazy: type | None = None
) -> NDArray[Any]:
    """Apply ``work`` to the rows of ``X`` a batch at a time, so that only one batch is held as float64.

    ``work(scorer, rows)`` returns one result a row. Its first argument is the model's scorer, or ``tool(model)`` if a
    ``tool`` is given. With ``lazy``, a NumPy type, the result is a Dask array of that type that is not yet computed.
    """
    X, tool = own_columns(model, X), tool or scorer_of
    if blocks := as_blocks(X, reading=reading_of(model)):
        validate_data(model, blocks.header, reset=False, skip_check_array=True)
        task = partial(_work_on_block, with_labels(model, None), work, tool, column_names(X), blocks.starts, lazy)
        if lazy:
            return blocks.lazy(task, lazy, X, reading_of(model))  # type: ignore[no-any-return]
        check_order(blocks.shuffled, "the results")
        with Progress(model.verbose) as progress:
            found = [each for each in blocks.run(task, "scoring", progress) if len(each)]
        return np.concatenate(found) if found else as_numbers(np.empty((0, model.n_features_in_)))
    if lazy:
        raise ValueError(f"lazy=True needs a Dask array or frame, and X is a {type(X).__name__}")
    # Converting a frame of mixed types at once would copy all of it, perhaps as Python objects. So it stays a frame,
    # and is converted a batch at a time.
    reading = Reading() if hasattr(X, "reading") else reading_of(model)
    table = as_table(X) if reading or is_frame(X) else None
    values = table if table is not None and len(table) else as_numbers(X)
    if column_names(X) != names_of(model):
        validate_data(model, X, reset=False, skip_check_array=True)
    return _work_on(model, work, tool, values, column_names(X), 0, reading)


def _work_on(
    model: Estimator, work: _Work, tool: _Tool, values: Any, names: list[str] | None, start: int, reading: Reading
) -> NDArray[Any]:
    size = int(np.clip(_WORK_AT_ONCE // work_a_row(model), *_ROWS_AT_ONCE))
    scorer, result = tool(model), np.empty(0)
    for first in range(0, len(values), size):
        with naming_missing_values(names, start + first, hasattr(model, "missing")):
            block = work(scorer, reading.encode(row_slice(values, first, size), first))
        if not first:
            result = np.empty((len(values), *block.shape[1:]), block.dtype)
        result[first : first + size] = block
    return result


def _work_on_block(
    model: Estimator,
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
