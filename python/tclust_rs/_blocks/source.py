"""A Dask collection as blocks of rows, and passes over them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from threading import Lock
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

import numpy as np

from .._input.plan import Plan
from .._input.rows import as_weights, is_dask
from .._support.errors import naming
from .._support.extras import require
from .._support.order import ADVICE, check_order, is_shuffled
from .._support.text import listing
from .._support.types import Floats

_Result = TypeVar("_Result")
# It gets a block's number, rows and weights.
Task: TypeAlias = Callable[[int, Floats, Floats | None], _Result]
Report: TypeAlias = Callable[[str, int, int], object]

# Dask's settings are global, so two threads that change one at once would not put it back.
_SETTINGS = Lock()


@dataclass(frozen=True)
class Blocks:
    # A Dask array that is cut between rows only.
    rows: Any
    # A frame or array with the same columns and no rows.
    header: Any
    # A Dask array that is cut alike, or None.
    weights: Any = None
    # Whether the order of the rows is left to chance, so that no result can be matched to them by position.
    shuffled: bool = False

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

    def lazy(self, task: Task[Any], dtype: type, X: Any, plan: Plan) -> Any:
        """Return the Dask array of one value a row that ``task`` makes of ``X``, whose blocks these are."""
        each = _refuse_shuffled if self.shuffled else partial(_as_column, task)
        array = self._each(each, self.rows.chunks[0], dtype)[:, 0]
        if not hasattr(X, "map_partitions"):
            return array
        from .column import frame_column

        return frame_column(array, X, partial(_on_partition, task, plan, self.columns))

    def collect(self, report: Report) -> tuple[Floats, Floats | None]:
        """Return all rows and their weights."""
        rows, weights = zip(*self.run(_whole, "reading", report), strict=True)
        return np.concatenate(rows), None if self.weights is None else np.concatenate(weights)

    def _each(self, task: Task[Any], lengths: tuple[float, ...], dtype: type) -> Any:
        """With no other input, Dask makes each block and uses it in one task, so that none waits or travels."""
        weights = () if self.weights is None else (self.weights[:, None],)
        layout = {"chunks": (lengths, (1,)), "meta": np.empty((0, 0), dtype), "name": f"tclust-{uuid4().hex}"}
        return self.rows.map_blocks(partial(_call, task), *weights, **layout)


def is_in_blocks(X: Any) -> bool:
    return is_dask(X) and getattr(X, "ndim", 0) == 2 and _width(X) > 0


def as_blocks(X: Any, sample_weight: Any = None, plan: Plan | None = None) -> Blocks | None:
    """Return the blocks of a Dask array or frame, with its names as the ``plan``'s codes. None for anything else."""
    if isinstance(X, Blocks) or not is_in_blocks(X):
        return X if isinstance(X, Blocks) else None
    empty = np.empty((0, _width(X)))
    # Dask would join small partitions, and results would no longer line up with the frame's.
    with _SETTINGS, require("dask", "dask").config.set({"optimization.tune.active": False}):
        if hasattr(X, "map_partitions"):
            header = require("dask.dataframe.utils", "dask").make_meta(X)
            read = partial(_partition, plan or Plan(), list(X.columns))
            if _share_partitions(X, sample_weight):
                meta = np.empty((0, _width(X) + 1))
                both = X.map_partitions(partial(_weighted_partition, read), sample_weight, meta=meta)
                return Blocks(both[:, :-1], header, both[:, -1], is_shuffled(X))
            blocks = Blocks(X.map_partitions(read, meta=empty), header)
        else:
            rows = X.rechunk({1: -1})
            blocks = Blocks(rows.map_blocks(partial(_floats, plan), meta=empty) if plan else rows, empty)
        blocks = replace(blocks, shuffled=is_shuffled(X))
        return blocks if sample_weight is None else _weighted(blocks, sample_weight)


def by_name(columns: list[Any], partition: Any) -> Any:
    """Return a frame's partition with these columns in this order. Dask does not see to that."""
    if list(partition.columns) == columns:
        return partition
    if lacking := [str(name) for name in columns if name not in partition.columns]:
        raise ValueError(f"a partition lacks {listing(lacking)}")
    return partition[columns]


def _width(X: Any) -> int:
    return len(X.columns) if hasattr(X, "map_partitions") else int(X.shape[1])


def _share_partitions(frame: Any, weights: Any) -> bool:
    """Whether the weights are a column that comes from the frame's own partitions. Dask assigns those unaligned."""
    is_column = hasattr(weights, "map_partitions") and weights.ndim == 1
    return is_column and type(frame.assign(weight=weights).expr).__name__ == "Assign"


def _weighted(blocks: Blocks, given: Any) -> Blocks:
    """Return the blocks with weights that are matched to the rows by position."""
    rows, array = blocks.rows, require("dask.array", "dask")
    if np.ndim(given):
        check_order(blocks.shuffled or (is_dask(given) and is_shuffled(given)), "sample_weight")
    if is_dask(given):
        if given.ndim != 1:
            raise ValueError(f"sample_weight has {given.ndim} dimensions; give one weight a row")
        given = given.map_partitions(_weights, meta=np.empty(0)) if hasattr(given, "map_partitions") else given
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


def _partition(plan: Plan, columns: list[Any], frame: Any, partition_info: Any = None) -> Floats:
    with naming_block((partition_info or {}).get("number", 0)):
        return _floats(plan, by_name(columns, frame))


def _weighted_partition(read: Any, frame: Any, weights: Any, partition_info: Any = None) -> Floats:
    return np.column_stack([read(frame, partition_info), np.asarray(as_weights(weights, len(frame)))])


def _on_partition(task: Task[Any], plan: Plan, columns: list[Any], frame: Any, index: int) -> Any:
    return task(index, _partition(plan, columns, frame, {"number": index}), None)


def _refuse_shuffled(*_: Any) -> None:
    raise ValueError(f"these values can only be assigned to their frame: {ADVICE}")


def _weights(column: Any) -> Floats | None:
    return as_weights(column, len(column))


def _floats(plan: Plan, block: Any) -> Floats:
    if not len(block):
        return np.empty(block.shape)
    return next(plan.batches(block, len(block), reads_text=False))


def _call(task: Task[_Result], block: Any, weights: Any = None, *, block_id: tuple[int, int]) -> _Result:
    with naming_block(index := int(block_id[0])):
        rows = _floats(Plan(), block)
        weights = as_weights(None if weights is None else weights[:, 0], len(rows))
    return task(index, rows, weights)


def _as_column(task: Task[Any], index: int, rows: Floats, weights: Floats | None) -> Any:
    return task(index, rows, weights)[:, None]


def _whole(index: int, rows: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    return rows, weights
