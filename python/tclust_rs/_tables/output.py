"""Writing a table back with its clusters."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from .._support.extras import require
from .._support.files import whole_file
from .._support.types import Floats, Ints
from .numbers import NUMBER, UNITS, parse
from .rows import Rows
from .table import Table, unique
from .workbooks import write_sheet

if TYPE_CHECKING:
    from polars import DataFrame, Series

_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
# A sheet's columns, less those that are added.
_SHEET_COLUMNS = 16_384 - 7
# What a column of text can become without loss, from the narrowest to the widest.
_WHOLE, _REAL, _TEXT = range(3)


class Result(NamedTuple):
    """A table or a part of it, and what was found for its rows."""

    table: Table
    rows: Rows
    labels: Ints
    more: Mapping[str, Floats | list[str | None]]


def check_output(path: Path, table: Table, before: int = 0) -> None:
    """Refuse a table that the format cannot hold after ``before`` other rows."""
    if path.suffix.lower() in (".xls", ".ods", ".json", ".gz", ".zip"):
        raise ValueError(f"--output {path}: {path.suffix} is not written; use .csv, .tsv, .xlsx or .parquet")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")
        if table.frame.width > _SHEET_COLUMNS:
            raise ValueError(f"--output {path}: a sheet has room for {_SHEET_COLUMNS:,} columns; use .csv or .parquet")
        longest = max(
            np.max(_as_text(cells).fill_null("").str.len_chars().to_numpy(), initial=0) for cells in table.frame
        )
        if before + len(table.frame) > _SHEET_ROWS or longest > _SHEET_CELL:
            raise ValueError(
                f"--output {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_CELL:,} characters a cell"
            )


def write_output(path: Path, results: Iterable[Result]) -> None:
    """Write every row of the table, a part at a time. Those that were left out get empty cells."""
    with whole_file(path) as stream:
        if (suffix := path.suffix.lower()) in (".xlsx", ".parquet"):
            return _write_typed(stream, path, iter(results))
        for index, result in enumerate(results):
            dialect = result.table.dialect
            delimiter = "\t" if suffix in (".tsv", ".tab") else ";" if dialect.delimiter == ";" else ","
            start = {"include_header": not index, "include_bom": not (index or dialect.plain_utf8)}
            _for_text(result).write_csv(stream, separator=delimiter, **start)  # type: ignore[call-overload]


def _added(result: Result) -> "list[Series]":
    pl, (table, rows, labels, more) = require("polars", "tables"), result
    added = {"cluster": labels, "trimmed": labels < 0} | dict(more)
    names = unique([*table.frame.columns, *added])[table.frame.width :]
    kinds = (pl.String if isinstance(values, list) else None for values in added.values())
    columns = [pl.Series(*each, nan_to_null=True) for each in zip(names, added.values(), kinds, strict=True)]
    if rows.used.all():
        return columns
    places = pl.Series(np.cumsum(rows.used) - 1).set(pl.Series(~rows.used), None)
    return [cells.extend_constant(None, 1).gather(places) for cells in columns]


def _for_text(result: Result) -> "DataFrame":
    pl, rows = require("polars", "tables"), result.rows

    def written(cells: "Series", decimal: str = ".") -> "Series":
        if cells.dtype.is_float() and decimal != ".":
            return _as_text(cells).str.replace(r"\.", decimal)
        is_harmless = cells.name in rows.plain or cells.dtype.is_numeric() or cells.dtype == pl.Boolean
        return cells if is_harmless else _defused(_as_text(cells))

    columns = [*map(written, result.table.frame), *(written(cells, rows.decimal) for cells in _added(result))]
    header = unique(_defused(pl.Series([cells.name for cells in columns])))
    frame: DataFrame = pl.DataFrame(list(map(pl.Series.alias, columns, header)))
    return frame


def _write_typed(stream: BinaryIO, path: Path, results: Iterator[Result]) -> None:
    """A column's type is known only after the last part, so the parts wait in files."""
    pl, kinds, count, decimal = require("polars", "tables"), dict[str, int](), 0, "."
    with TemporaryDirectory(prefix="tclust-") as folder:
        waiting: list[Path | DataFrame] = []
        for result in results:
            table, decimal = result.table, result.rows.decimal
            check_output(path, table, count)
            count += len(table.frame)
            for cells in () if table.typed else table.frame:
                kinds[cells.name] = max(kinds.get(cells.name, _WHOLE), _kind(cells, result.rows))
            if waiting and isinstance(last := waiting[-1], pl.DataFrame):
                waiting[-1] = file = Path(folder) / str(len(waiting))
                last.write_parquet(file, compression="lz4")
            waiting.append(pl.DataFrame([*table.frame, *_added(result)]))

        def typed(part: "Path | DataFrame") -> "DataFrame":
            frame = pl.read_parquet(part, glob=False) if isinstance(part, Path) else part
            found: DataFrame = pl.DataFrame([_as_kind(cells, kinds.get(cells.name, _TEXT), decimal) for cells in frame])
            return found

        if path.suffix.lower() == ".xlsx":
            return write_sheet(stream, map(typed, waiting))
        if len(waiting) == 1:
            return typed(waiting[0]).write_parquet(stream)
        files = [Path(folder) / str(index) for index in range(1, len(waiting) + 1)]
        for part, file in zip(waiting, files, strict=True):
            if kinds or not isinstance(part, Path):
                typed(part).write_parquet(draft := file.with_suffix(".typed"), compression="lz4")
                draft.replace(file)
        scans = (pl.scan_parquet(file, glob=False) for file in files)
        pl.concat(scans, how="vertical_relaxed", parallel=False).sink_parquet(whole := Path(folder) / "whole")
        with whole.open("rb") as written:
            shutil.copyfileobj(written, stream)


def _as_text(cells: "Series") -> "Series":
    pl = require("polars", "tables")
    try:
        return cells.cast(pl.String).replace("", None)
    except pl.exceptions.PolarsError:
        texts: Series = pl.Series(
            cells.name, [None if cell is None else str(cell) for cell in cells.to_list()], pl.String
        )
        return texts


def _defused(cells: "Series") -> "Series":
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    suspects = cells.str.contains(r"^\s*[-=+@]|^[\t\r]").arg_true()
    is_number = cells.gather(suspects).str.replace_all(f"[{UNITS}]", "").str.strip_chars().str.contains(NUMBER)
    if not len(formulas := suspects.filter(~is_number)):
        return cells
    return ("'" + cells).zip_with(cells.is_null().scatter(formulas, True), cells).alias(cells.name)


def _kind(cells: "Series", rows: Rows) -> int:
    """Return what a column of text can become with no loss: of a word, a leading zero or a long code."""
    text = cells.str.strip_chars()
    # In a column that was not read as numbers, 1.10 or +44 may be a code too.
    codes = "^0[0-9]|^-?[0-9]{16,}$" + ("" if cells.name in rows.columns else "|^[+]|[eE]|[.,].*0$")
    if text.str.contains(codes).any():
        return _TEXT
    if cells.name in rows.plain and rows.decimal == ".":
        return _REAL if any(cells.str.contains(mark, literal=True).any() for mark in ".eE") else _WHOLE
    values = parse(text, rows.decimal)
    other_mark = text.str.contains("," if rows.decimal == "." else "[.]") & ~text.str.contains("[.].*,|,.*[.]")
    if (other_mark | (~values.is_finite().fill_null(False) & (text != ""))).any():
        return _TEXT
    return _REAL if text.str.contains("[.,eE]").any() else _WHOLE


def _as_kind(cells: "Series", kind: int, decimal: str) -> "Series":
    if kind == _TEXT:
        return cells
    values = parse(cells.str.strip_chars(), decimal)
    return values if kind == _REAL else values.cast(int)
