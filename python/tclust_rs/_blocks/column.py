"""A lazy result with one value a row of a Dask frame."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from dask.array.core import Array


class FrameColumn(Array):
    """A Dask array that can also be assigned to the frame that it was computed from.

    Dask computes a plain array apart from the frame, which fails after a repartition and puts values on other rows
    after a shuffle. ``assign`` calls a value that can be called, and so gets a column of the frame's own partitions.
    """

    source: Any
    # It gets a partition of `source` and its number, and returns the values.
    values_of: Callable[[Any, int], Any]

    def __call__(self, frame: Any) -> Any:
        if frame.npartitions != self.source.npartitions:
            raise ValueError(f"these values are of {self.source.npartitions} partitions, not {frame.npartitions}")
        return self.source.map_partitions(_column, frame.index, self.values_of, meta=(None, self.dtype))


def frame_column(array: Any, source: Any, values_of: Callable[[Any, int], Any]) -> FrameColumn:
    column = FrameColumn(array.dask, array.name, array.chunks, array.dtype)  # type: ignore[no-untyped-call]
    column.source, column.values_of = source, values_of
    return column


def _column(rows: Any, index: Any, values_of: Callable[[Any, int], Any], partition_info: Any = None) -> Any:
    return pd.Series(values_of(rows, partition_info["number"]), index)
