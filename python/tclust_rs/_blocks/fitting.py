"""Fitting a Dask collection. The extension makes every decision, and this module carries its tasks to the blocks."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MixtureScorer, answer_task, fit_robust, fit_robust_blocks, fit_trimmed_blocks, label_block
from .._support.order import check_order
from .._support.types import Floats
from .labels import LazyLabels
from .source import Blocks, Report

# The rows of the sample on which the search runs. None leaves that to the extension, and tests set a small number.
SAMPLE_ROWS: int | None = None

Routine = Callable[[Floats, dict[str, Any], Report], dict[str, Any]]


def fit_trimmed(
    routine: Routine, blocks: Blocks, options: dict[str, Any], report: Report
) -> tuple[dict[str, Any], Floats]:
    """Return what ``routine`` would for all rows, and the rows that were held in memory."""
    if isinstance(options["init"], np.ndarray):
        check_order(blocks.shuffled, "the labels in init")
    if (fit := fit_trimmed_blocks(_table(blocks, report), options)) is None:
        rows, weights = blocks.collect(report)
        return routine(rows, options | {"sample_weight": weights}, report), rows
    labels = LazyLabels(blocks, partial(_label_trimmed, fit["labeller"]), fit["n_rows"], fit["sizes"])
    return fit | {"labels": labels}, fit["sample"]


def fit_automatic(blocks: Blocks, options: dict[str, Any], report: Report) -> dict[str, Any]:
    """Return what ``fit_robust`` would for all rows."""
    if (fit := fit_robust_blocks(_table(blocks, report), options)) is None:
        rows, weights = blocks.collect(report)
        return fit_robust(rows, options | {"sample_weight": weights}, report)
    for rank, candidate in enumerate(fit["candidates"]):
        # Only the best candidate's labels are as wide as users expect, since every candidate has a set of them.
        task, dtype = partial(_label_automatic, candidate["parts"]), np.int16 if rank else np.int64
        candidate["labels"] = LazyLabels(blocks, task, fit["n_rows"], candidate["sizes"], dtype)
    return fit


def _table(blocks: Blocks, report: Report) -> SimpleNamespace:
    """Return the blocks as the extension takes them: their shape, and the means to make a pass over them."""
    n_rows, n_columns = blocks.rows.shape
    return SimpleNamespace(
        n_blocks=blocks.rows.numblocks[0],
        n_columns=n_columns,
        n_rows=None if np.isnan(n_rows) else n_rows,
        sample_rows=SAMPLE_ROWS,
        run=lambda stage, name, task: blocks.run(partial(_answer, name, task), stage, report),
        progress=lambda stage, done, total: report(f"sample, {stage}", done, total),
    )


# What follows runs on the workers. Each function gets a block's number, rows and weights last.


def _answer(name: str, task: bytes, index: int, rows: Floats, weights: Floats | None) -> bytes:
    return answer_task(name, task, index, rows, weights)


def _label_trimmed(labeller: bytes, index: int, rows: Floats, weights: Floats | None) -> NDArray[np.int16]:
    return label_block(labeller, index, rows, weights)


def _label_automatic(fields: dict[str, Any], index: int, rows: Floats, weights: Floats | None) -> NDArray[np.int16]:
    labels = MixtureScorer(rows.shape[1], fields).predict(rows).astype(np.int16)
    return labels if weights is None else np.where(weights > 0, labels, np.int16(-1))
