"""Handing rows to the extension: all at once for a fit, and in batches to be scored."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blocks.source import as_blocks, naming_block
from .._input.plan import Plan
from .._input.rows import (
    as_floats,
    as_numbers,
    as_weights,
    check_matched,
    column_names,
    naming_missing_values,
)
from .._input.table import as_array
from .._support.order import check_order
from .._support.progress import Progress
from .._support.types import Floats
from .estimator import Estimator, scorer_of, with_labels, work_a_row
from .features import check_columns, names_of, own_columns, plan_of, reads_text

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
    if not (sample_weight is None or np.isscalar(sample_weight)) or isinstance(options.get("init"), np.ndarray):
        check_matched(X, "sample_weight or init")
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
    if blocks := as_blocks(X, plan=plan_of(model)):
        check_columns(model, blocks.header)
        task = partial(_work_on_block, with_labels(model, None), work, tool, column_names(X), blocks.starts, lazy)
        if lazy:
            return blocks.lazy(task, lazy, X, plan_of(model))  # type: ignore[no-any-return]
        check_order(blocks.shuffled, "the results")
        with Progress(model.verbose) as progress:
            found = [each for each in blocks.run(task, "scoring", progress) if len(each)]
        return np.concatenate(found) if found else as_numbers(np.empty((0, model.n_features_in_)))
    if lazy:
        raise ValueError(f"lazy=True needs a Dask array or frame, and X is a {type(X).__name__}")
    if column_names(X) != names_of(model):
        X = X if len(getattr(X, "shape", ())) == 2 or column_names(X) else as_array(X)
        check_columns(model, X)
    return _work_on(model, work, tool, X, column_names(X), 0, plan_of(model))


def _work_on(
    model: Estimator, work: _Work, tool: _Tool, values: Any, names: list[str] | None, start: int, plan: Plan
) -> NDArray[Any]:
    size = int(np.clip(_WORK_AT_ONCE // work_a_row(model), *_ROWS_AT_ONCE))
    scorer, result, first = tool(model), np.empty(0), 0
    for rows in plan.batches(values, size, reads_text(model)):
        with naming_missing_values(names, start + first, hasattr(model, "missing")):
            block = work(scorer, rows)
        if not first:
            result = np.empty((len(values), *block.shape[1:]), block.dtype)
        result[first : first + size], first = block, first + size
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
        if not len(rows):
            return np.empty(0, dtype)
        return np.asarray(_work_on(model, work, tool, rows, names, starts[index] if starts else 0, Plan()), dtype)
