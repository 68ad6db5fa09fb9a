"""Laying a table's own columns out beside the results, and writing them as text. `typed` writes other formats."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from .._support.extras import require
from .._support.files import whole_file
from .._support.types import Floats, Ints
from .._tables import pa, pl
from .._tables.finding import PARQUET
from .._tables.numbers import NUMBER, UNITS
from .._tables.rows import Rows
from .._tables.table import Table, unique
from .cells import Piece, as_series
from .typed import check_sheet, write_typed

# A file with one of these suffixes would be taken for something other than text.
_NOT_WRITTEN = ".xls .xlsm .xlsb .ods .json .jsonl .ndjson .gz .bz2 .xz .zst .zip .feather .arrow .orc .avro".split()  # noqa: SIM905
# A sheet's columns, less those that are added.
_SHEET_COLUMNS = 16_384 - 7


class Result(NamedTuple):
    """A table or a part of it, and what was found for its rows."""

    table: Table
    rows: Rows
    labels: Ints
    more: Mapping[str, Floats | list[str | None]]


def check_output(path: Path, table: Table) -> None:
    """Refuse, before the fit, a table that the format cannot hold."""
    if path.suffix.lower() in _NOT_WRITTEN:
        raise ValueError(f"--output {path}: {path.suffix} is not written; use .csv, .tsv, .xlsx or .parquet")
    if path.suffix.lower() in PARQUET:
        require("pyarrow", "tables")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")
        if table.frame.width > _SHEET_COLUMNS:
            raise ValueError(f"--output {path}: a sheet has room for {_SHEET_COLUMNS:,} columns; use .csv or .parquet")
        check_sheet(path, len(table.frame), table.frame)


def write_output(path: Path, results: Iterable[Result]) -> None:
    """Write every row of the table, a part at a time. Those that were left out get empty cells."""
    pieces = ((result, piece) for result in results for piece in _pieces(result))
    with whole_file(path) as stream:
        if (suffix := path.suffix.lower()) in (".xlsx", *PARQUET):
            write_typed(stream, path, ((result.rows, result.table.frame.columns, piece) for result, piece in pieces))
        else:
            _write_text(stream, suffix, pieces)


def _write_text(stream: BinaryIO, suffix: str, pieces: Iterable[tuple[Result, Piece]]) -> None:
    """Write CSV or TSV. Semicolons stay, and a file that was not plain UTF-8 gets a byte order mark for Excel."""
    for index, (result, piece) in enumerate(pieces):
        dialect = result.table.dialect
        delimiter = "\t" if suffix in (".tsv", ".tab") else ";" if dialect.delimiter == ";" else ","
        has_mark = not index and bool(dialect.delimiter) and dialect.encoding != "utf-8"
        _for_text(result, piece).write_csv(stream, separator=delimiter, include_header=not index, include_bom=has_mark)


def _pieces(result: Result) -> Iterator[Piece]:
    """Yield each run of rows with the cells that its file holds, and those that are added."""
    columns, start = [*result.table.frame, *_added(result)], 0
    for originals in result.table.originals or [{}]:
        length = len(next(iter(originals.values()), columns[0]))
        piece = {cells.name: originals.get(cells.name, cells.slice(start, length)) for cells in columns}
        # A column that this run's file lacks has no type here, whatever it has in the other files.
        lacking = (name for name in result.table.frame.columns if originals and name not in originals)
        yield piece | {name: pa.nulls(length) for name in lacking if piece[name].is_null().all()}
        start += length


def _added(result: Result) -> "list[pl.Series]":
    """Return the columns of results under names that the table does not use, with empty cells for rows left out."""
    table, rows, labels, more = result
    added = {"cluster": labels, "trimmed": labels < 0} | dict(more)
    names = unique([*table.frame.columns, *added])[table.frame.width :]
    kinds = (pl.String if isinstance(values, list) else None for values in added.values())
    columns = [pl.Series(*each, nan_to_null=True) for each in zip(names, added.values(), kinds, strict=True)]
    if rows.used.all():
        return columns
    places = pl.Series(np.cumsum(rows.used) - 1).set(pl.Series(~rows.used), None)
    return [cells.extend_constant(None, 1).gather(places) for cells in columns]


def _for_text(result: Result, piece: Piece) -> "pl.DataFrame":
    """Return a piece as it is written to text: results with the table's decimal mark, and no live formulas."""

    def written(at: int, cells: "pl.Series", name: str) -> "pl.Series":
        if at >= result.table.frame.width and cells.dtype.is_float() and result.rows.decimal != ".":
            return cells.cast(str).str.replace(r"\.", result.rows.decimal)
        if name in result.rows.plain or cells.dtype != pl.String:
            return cells
        texts = cells.replace("", None)
        return texts if texts.null_count() == len(texts) else _defused(texts)

    columns = [written(at, as_series(cells), name) for at, (name, cells) in enumerate(piece.items())]
    return pl.DataFrame(list(map(pl.Series.alias, columns, unique(_defused(pl.Series(list(piece)))))))


def _defused(cells: "pl.Series") -> "pl.Series":
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    suspects = cells.str.contains(r"^\s*[-=+@]|^[\t\r]").arg_true()
    is_number = cells.gather(suspects).str.replace_all(f"[{UNITS}]", "").str.strip_chars().str.contains(NUMBER)
    if not len(formulas := suspects.filter(~is_number)):
        return cells
    return ("'" + cells).zip_with(cells.is_null().scatter(formulas, True), cells).alias(cells.name)
