"""A Dask collection as blocks of rows, and passes over them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

import numpy as np

from .._input.reading import Reading
from .._input.rows import as_weights, is_dask
from .._support.errors import naming
from .._support.extras import require
from .._support.types import Floats

_Result = TypeVar("_Result")
# It gets a block's number, rows and weights.
Task: TypeAlias = Callable[[int, Floats, Floats | None], _Result]
Report: TypeAlias = Callable[[str, int, int], object]


@dataclass(frozen=True)
class Blocks:
    # A Dask array that is cut between rows only.
    rows: Any
    # A frame or array with the same columns and no rows.
    header: Any
    # A Dask array that is cut alike, or None.
    weights: Any = None

    @property
    def columns(self) -> list[Any]:
        return list(getattr(self.header, "columns", ()))

    @property
    def starts(self) -> list[int] | None:
        """The first row of each block, if the blocks' lengths are known."""
        return None if np.isnan(self.rows.shape[0]) else np.cumsum([0, *self.rows.chunks[0][:-1]]).tolist()

    def run(self, task: Task[_Result], stage: str, report: Report) -> list[_Result]:
        """Return in order what ``task`` makes of each block, from the scheduler in use."""
        dask, count = require("dask", "dask"), self.rows.numblocks[0]
        pending = self._each(task, (1,) * count, object).to_delayed().ravel().tolist()
        report(stage, 0, count)
        if hasattr(client := getattr(dask.base.get_scheduler(), "__self__", None), "gather"):
            return _gather(client, pending, lambda done: report(stage, done, count))
        wanted, done = {each.key for each in pending}, set()

        def note(key: Any, *_: Any) -> None:
            done.update(wanted & {key})
            report(stage, len(done), count)

        with require("dask.callbacks", "dask").Callback(posttask=note):
            return list(dask.compute(*pending))

    def lazy(self, task: Task[Any], dtype: type) -> Any:
        """Return the Dask array of one value a row that ``task`` makes."""
        return self._each(partial(_as_column, task), self.rows.chunks[0], dtype)[:, 0]

    def collect(self, report: Report) -> tuple[Floats, Floats | None]:
        """Return all rows and their weights."""
        rows, weights = zip(*self.run(_whole, "reading", report), strict=True)
        return np.concatenate(rows), None if self.weights is None else np.concatenate(weights)

    def _each(self, task: Task[Any], lengths: tuple[float, ...], dtype: type) -> Any:
        """With no other input, Dask makes each block and uses it in one task, so that none waits or travels."""
        weights = () if self.weights is None else (self.weights[:, None],)
        layout = {"chunks": (lengths, (1,)), "meta": np.empty((0, 0), dtype), "name": f"tclust-{uuid4().hex}"}
        return self.rows.map_blocks(partial(_call, task), *weights, **layout)


def on_sample(report: Report) -> Report:
    return lambda stage, done, total: report(f"sample, {stage}", done, total)


def is_in_blocks(X: Any) -> bool:
    return is_dask(X) and getattr(X, "ndim", 0) == 2 and _width(X) > 0


def as_blocks(X: Any, sample_weight: Any = None, reading: Reading | None = None) -> Blocks | None:
    """Return the blocks of a Dask array or frame, with its names as the ``reading``'s codes. None for anything else."""
    if isinstance(X, Blocks) or not is_in_blocks(X):
        return X if isinstance(X, Blocks) else None
    empty = np.empty((0, _width(X)))
    # Dask would join small partitions, and results would no longer line up with the frame's.
    with require("dask", "dask").config.set({"optimization.tune.active": False}):
        if hasattr(X, "map_partitions"):
            header = require("dask.dataframe.utils", "dask").make_meta(X)
            blocks = Blocks(X.map_partitions(partial(_partition, reading or Reading()), meta=empty), header)
        else:
            rows = X.rechunk({1: -1})
            blocks = Blocks(rows.map_blocks(partial(_floats, reading), meta=empty) if reading else rows, empty)
        return blocks if sample_weight is None else _weighted(blocks, sample_weight)


def _width(X: Any) -> int:
    return len(X.columns) if hasattr(X, "map_partitions") else int(X.shape[1])


def _weighted(blocks: Blocks, given: Any) -> Blocks:
    rows, array = blocks.rows, require("dask.array", "dask")
    if is_dask(given):
        is_series = hasattr(given, "map_partitions") and given.ndim == 1
        given = given.map_partitions(_weights, meta=np.empty(0)) if is_series else given
        if given.ndim != 1:
            raise ValueError(f"sample_weight has {given.ndim} dimensions; give one weight a row")
        # Blocks of unknown lengths that are equally many come from one frame, and each is checked when it is read.
        if given.numblocks[0] == rows.numblocks[0] and np.isnan(rows.shape[0] + given.shape[0]):
            return replace(blocks, weights=given)
    rows = _measured(rows)
    if not is_dask(given):
        # They travel with every pass.
        given = as_weights(given, rows.shape[0])
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = (given.astype(dtype) for dtype in (np.uint8, np.float32))
            given = array.from_array(next((each for each in narrow if (each == given).all()), given), rows.chunks[:1])
    if (given := _measured(given)).shape[0] != rows.shape[0]:
        raise ValueError(f"sample_weight has {given.shape[0]} values, and X has {rows.shape[0]} rows")
    return replace(blocks, rows=rows, weights=given.rechunk(rows.chunks[:1]))


def _measured(array: Any) -> Any:
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape[0]) else array


def _gather(client: Any, pending: list[Any], report: Callable[[int], object]) -> list[Any]:
    futures = client.compute(pending)
    try:
        for done, future in enumerate(require("distributed", "dask").as_completed(futures, loop=client.loop), 1):
            if future.status == "error":
                future.result()
            report(done)
        return list(client.gather(futures))
    finally:
        for future in futures:
            future.release()


def naming_block(index: int) -> AbstractContextManager[None]:
    """Say of an error that it counts rows within one block."""
    return naming(f"within block {index}")


def _partition(reading: Reading, frame: Any, partition_info: dict[str, Any] | None = None) -> Floats:
    with naming_block((partition_info or {}).get("number", 0)):
        return _floats(reading, frame)


def _weights(column: Any) -> Floats | None:
    return as_weights(column, len(column))


def _floats(reading: Reading, block: Any) -> Floats:
    return reading.encode(block) if len(block) else np.empty(block.shape)


def _call(task: Task[_Result], block: Any, weights: Any = None, *, block_id: tuple[int, int]) -> _Result:
    with naming_block(index := int(block_id[0])):
        rows = _floats(Reading(), block)
        weights = as_weights(None if weights is None else weights[:, 0], len(rows))
    return task(index, rows, weights)


def _as_column(task: Task[Any], index: int, rows: Floats, weights: Floats | None) -> Any:
    return task(index, rows, weights)[:, None]


def _whole(index: int, rows: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    return rows, weights
