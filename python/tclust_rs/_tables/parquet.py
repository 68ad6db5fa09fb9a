"""A Parquet file as parts that can be read by themselves."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import pa, pc, pl, pq
from .contents import PIECE, Contents, read_range, size_of
from .dialect import Dialect
from .table import Table, unique

# A part is a row group, unless that has fewer or more cells than these.
_CELLS_A_PART = (PIECE // 8, PIECE)


@dataclass(frozen=True)
class ParquetPart:
    contents: Contents
    start: int
    length: int
    dialect: Dialect

    def read(self) -> Table:
        with _opened(self.contents, "us") as file:
            cells = self._cells(file)
            # Spark's INT96 timestamps may reach further than nanoseconds do, or be finer than microseconds.
            if any(column.physical_type == "INT96" for column in file.schema):
                with _opened(self.contents, "ns") as again:
                    cells = list(map(_finer, cells, self._cells(again)))
            schema = file.schema_arrow
            originals = dict(zip(unique(schema.names), cells, strict=True))
            frame = pl.DataFrame([_workable(cells).alias(name) for name, cells in originals.items()])
            unread = (name for name, own in originals.items() if frame[name].null_count() == len(own) > own.null_count)
            aside = {name: str(originals[name].type) for name in unread}
            aside |= dict.fromkeys(map(str, (schema.pandas_metadata or {}).get("index_columns", ())), "row names")
        lines = np.arange(len(frame)) + self.start + 1
        return Table(frame, lines, "row", self.dialect, aside=aside, originals=[originals])

    def _cells(self, file: Any) -> list[Any]:
        starts = np.cumsum([0, *_group_sizes(file)])
        groups = np.flatnonzero((starts[1:] > self.start) & (starts[:-1] < self.start + self.length)).tolist()
        batches, first = [], starts[groups[0]] if groups else 0
        for batch in file.iter_batches(row_groups=groups) if groups else ():
            if (last := self.start + self.length - first) <= 0:
                break
            if first + len(batch) > self.start:
                batches.append(batch[max(self.start - first, 0) : last])
            first += len(batch)
        if sum(map(len, batches)) != self.length:
            raise ValueError("it has fewer rows than it says")
        return list((pa.Table.from_batches(batches) if batches else file.schema_arrow.empty_table()).columns)


def is_parquet(contents: Contents) -> bool:
    return read_range(contents, 0, 4) == b"PAR1" and (
        read_range(contents, size_of(contents) - 4, 4) == b"PAR1" or b"\0" in read_range(contents, 0, PIECE)
    )


def parquet_shape(contents: Contents) -> tuple[int, list[str], int]:
    """Return the number of rows, the columns' names, and the rows of a part."""
    with _opened(contents, "us") as file:
        sizes, names = _group_sizes(file), unique(file.schema_arrow.names)
        if min(sizes, default=0) < 0:
            raise ValueError("it counts fewer rows than none")
    return sum(sizes), names, int(np.clip(max(sizes, default=0) * len(names), *_CELLS_A_PART)) // (len(names) or 1) or 1


def _group_sizes(file: Any) -> list[int]:
    return [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]


@contextmanager
def _opened(contents: Contents, unit: str) -> Iterator[Any]:
    try:
        with pa.BufferReader(contents) if isinstance(contents, bytes) else pa.OSFile(os.fsencode(contents)) as source:
            yield pq.ParquetFile(source, pre_buffer=False, buffer_size=2**18, coerce_int96_timestamp_unit=unit)
    except (pa.ArrowException, OSError, ValueError, AttributeError, TypeError) as error:
        raise ValueError(f"this Parquet file is damaged ({str(error).partition(chr(10))[0]})") from None


def _finer(coarse: Any, fine: Any) -> Any:
    """Return the cells in nanoseconds if they are in range."""
    try:
        coarse.cast(fine.type)
    except pa.ArrowException:
        return coarse
    return fine


def decoded(cells: Any) -> Any:
    """Return an Arrow column without a dictionary, and with half floats as the single ones that Polars reads."""
    cells = cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
    return cells.cast(pa.float32()) if pa.types.is_float16(cells.type) else cells


def _workable(cells: Any) -> "pl.Series":
    """Return numbers, truth values, text or dates, as Polars holds them. A column of another type is left empty."""
    cells = decoded(cells)
    kind = str(cells.type)
    if kind.startswith(("date", "timestamp")):
        with suppress(pa.ArrowException):
            cells = pc.local_timestamp(cells)
        moments = cells.to_numpy().astype("M8[D]" if kind.startswith("date") else "M8[ms]")
        is_known = (moments >= np.datetime64("0001-01-01")) & (moments <= np.datetime64("9999-12-31"))
        return pl.Series(np.where(is_known, moments, np.array("NaT", moments.dtype)))
    if kind.startswith("decimal"):
        return pl.Series(cells.cast(pa.string()).cast(pa.float64()))
    if kind.startswith(("int", "uint", "float", "double", "bool", "string", "large_string")):
        cells.validate(full=True)
        return pl.Series(cells)
    return pl.Series(dtype=pl.Null).extend_constant(None, len(cells))
