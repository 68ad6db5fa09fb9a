"""A Parquet file as parts that can be read by themselves."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.columns import ArrowColumn, Column, Distinct, Kind, arrow_values
from . import pa, pq
from .contents import PIECE, Contents, read_range, size_of
from .pieces import Dialect, Piece, unique

# A part is a row group, unless that has fewer or more cells than these.
_CELLS_A_PART = (2**20, 2**24)


@dataclass(frozen=True)
class ParquetPart:
    contents: Contents
    start: int
    length: int
    dialect: Dialect
    is_skipped: bool = False

    def read(self) -> Piece:
        with _opened(self.contents, "us") as file:
            cells = self._cells(file)
            # Spark's INT96 timestamps may reach further than nanoseconds do, or be finer than microseconds.
            if any(column.physical_type == "INT96" for column in file.schema):
                with _opened(self.contents, "ns") as again:
                    cells = list(map(_finer, cells, self._cells(again)))
            schema, lines = file.schema_arrow, np.arange(self.length) + self.start + 1
            for own in cells:
                own.validate(full=True)
            originals = dict(zip(names := _names(schema), cells, strict=False))
            for name, index in zip(names[len(cells) :], stored_ranges(schema), strict=True):
                numbers = index["start"] + index["step"] * (lines - 1)
                originals[name] = pa.chunked_array(
                    [pa.Array.from_buffers(pa.int64(), len(lines), [None, pa.py_buffer(numbers)])]
                )
            columns: dict[str, Column] = {name: ArrowColumn(own) for name, own in originals.items()}
            # Parquet itself keeps only the categories of text.
            noted = (schema.pandas_metadata or {}).get("columns", ())
            for name in {own["field_name"] for own in noted if own["pandas_type"] == "categorical"} & set(columns):
                columns[name] = ArrowColumn(originals[name].dictionary_encode())
            for name, own in zip(names, schema, strict=False):
                if frequency := _period_of(own):
                    columns[name] = Periods(originals[name], frequency)
            index_names = [
                own for own in (schema.pandas_metadata or {}).get("index_columns", ()) if isinstance(own, str)
            ]
        aside = dict.fromkeys([*index_names, *names[len(cells) :]], "row names")
        return Piece(columns, lines, "row", self.dialect, aside, originals, schema, self.is_skipped)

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
        sizes, names = _group_sizes(file), _names(file.schema_arrow)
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
    except (pa.ArrowException, OSError, ValueError, AttributeError, TypeError, KeyError) as error:
        raise ValueError(f"this Parquet file is damaged ({str(error).partition(chr(10))[0]})") from None


def _finer(coarse: Any, fine: Any) -> Any:
    """Return the cells in nanoseconds if they are in range."""
    try:
        coarse.cast(fine.type)
    except pa.ArrowException:
        return coarse
    return fine


def stored_ranges(schema: Any) -> list[dict[str, Any]]:
    """Return the index that pandas stores only as its first number and its step, unless it merely counts the rows."""
    ranges = (own for own in (schema.pandas_metadata or {}).get("index_columns", ()) if isinstance(own, dict))
    return [own for own in ranges if (own["name"], own["start"], own["step"]) != (None, 0, 1)]


def _names(schema: Any) -> list[str]:
    return unique([*schema.names, *(str(own["name"] or "__index_level_0__") for own in stored_ranges(schema))])


def _period_of(field: Any) -> str | None:
    """Return the frequency of a column of pandas' periods, which Parquet holds as whole numbers."""
    if (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"])
    return getattr(field.type, "freq", None)


class Periods(Column):
    kind: Kind = "other"

    def __init__(self, cells: Any, frequency: str) -> None:
        self.cells, self.frequency = cells, frequency

    def take(self, rows: Any) -> Column:
        return Periods(ArrowColumn(self.cells).take(rows).cells, self.frequency)

    def distinct(self) -> Distinct:
        """Return the periods as pandas writes them. Those of other frequencies are given by their counts."""
        counts = arrow_values(self.cells.cast(pa.int64()), np.int64, np.nan)
        values, places = np.unique(counts[~np.isnan(counts)].astype(np.int64)), np.full(len(counts), -1)
        places[~np.isnan(counts)] = np.searchsorted(values, counts[~np.isnan(counts)])
        unit = {"A": "Y", "min": "m"}.get(base := self.frequency.partition("-")[0], base)
        if unit in ("Y", "M", "D", "h", "m", "s"):
            return Distinct(np.datetime_as_string(values.astype(f"M8[{unit}]")).tolist(), places)
        return Distinct(
            [f"{1970 + n // 4}Q{n % 4 + 1}" if unit == "Q" else f"{n} {self.frequency}" for n in values], places
        )
