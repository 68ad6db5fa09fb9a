"""Writing a table back with its clusters."""

import math
import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._support.extras import require
from .._support.files import whole_file
from .._support.types import Floats, Ints
from .numbers import NUMBER, UNITS, parse
from .rows import Rows
from .table import Table, unique

if TYPE_CHECKING:
    from polars import DataFrame, Series

_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
# A sheet's columns, less those that are added.
_SHEET_COLUMNS = 16_384 - 4
# A sheet's numbers have 15 digits, and its dates are right only from March 1900 on.
_DIGITS, _FIRST_DATE = 15, (1900, 3)


def check_output(path: Path, table: Table) -> None:
    """Refuse, before any work, a table that the format cannot hold."""
    if path.suffix.lower() in (".xls", ".ods", ".json", ".gz", ".zip"):
        raise ValueError(f"--output {path}: {path.suffix} is not written; use .csv, .tsv, .xlsx or .parquet")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")
        if table.frame.width > _SHEET_COLUMNS:
            raise ValueError(f"--output {path}: a sheet has room for {_SHEET_COLUMNS:,} columns; use .csv or .parquet")
        longest = max(np.max(_as_text(cells).fill_null("").str.len_chars().to_numpy()) for cells in table.frame)
        if len(table.frame) > _SHEET_ROWS or longest > _SHEET_CELL:
            raise ValueError(
                f"--output {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_CELL:,} characters a cell"
            )


def write_output(
    path: Path, table: Table, rows: Rows, labels: Ints, more: Mapping[str, Floats | list[str | None]]
) -> None:
    """Write every row of the table. Those that were left out get empty cells."""
    pl = require("polars", "tables")
    added = {"cluster": labels, "trimmed": labels < 0} | dict(more)
    places = pl.Series(np.cumsum(rows.used) - 1).set(pl.Series(~rows.used), None)
    names = unique([*table.frame.columns, *added])[table.frame.width :]
    results = [
        pl.Series(name, values, pl.String if isinstance(values, list) else None).gather(places)
        for name, values in zip(names, added.values(), strict=True)
    ]
    with whole_file(path) as stream:
        if (suffix := path.suffix.lower()) in (".xlsx", ".parquet"):
            frame = pl.DataFrame([*(cells if table.typed else _typed(cells, rows) for cells in table.frame), *results])
            if suffix == ".parquet":
                frame.write_parquet(stream)
            else:
                _write_sheet(stream, frame)
            return
        delimiter = "\t" if suffix in (".tsv", ".tab") else ";" if table.dialect.delimiter == ";" else ","
        texts = [
            *map(_as_text, table.frame),
            *(
                _as_text(cells).str.replace(r"\.", rows.decimal) if cells.dtype.is_float() else _as_text(cells)
                for cells in results
            ),
        ]
        header = _defused(pl.Series([cells.name for cells in texts]))
        frame = pl.DataFrame([_defused(cells).alias(name) for cells, name in zip(texts, unique(header), strict=True)])
        frame.write_csv(stream, separator=delimiter, include_bom=not table.dialect.plain_utf8)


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
    formula = cells.str.contains(r"^\s*[-=+@]|^[\t\r]") & ~cells.str.replace_all(
        f"[{UNITS}]", ""
    ).str.strip_chars().str.contains(NUMBER)
    return ("'" + cells).zip_with(formula.fill_null(False), cells) if formula.any() else cells


def _typed(cells: "Series", rows: Rows) -> "Series":
    """Return a text column as numbers, if that loses nothing: no word, leading zero or long code."""
    text = cells.str.strip_chars()
    values = parse(text, rows.decimal)
    # In a column that was not read as numbers, 1.10 or +44 may be a code too.
    codes = "^0[0-9]|^-?[0-9]{16,}$" + ("" if cells.name in rows.columns else "|^[+]|[eE]|[.,].*0$")
    other_mark = text.str.contains("," if rows.decimal == "." else "[.]") & ~text.str.contains("[.].*,|,.*[.]")
    if (text.str.contains(codes) | other_mark | (~values.is_finite().fill_null(False) & (text != ""))).any():
        return cells
    return values if text.str.contains("[.,eE]").any() else values.cast(int)


def _write_sheet(stream: BinaryIO, frame: "DataFrame") -> None:
    openpyxl = require("openpyxl", "tables")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("clusters")

    def cell(value: object) -> Any:
        if value is None or value == "":
            return None
        finite = isinstance(value, float | Decimal) and math.isfinite(value)
        finite = finite and not (isinstance(value, Decimal) and len(value.normalize().as_tuple().digits) > _DIGITS)
        if (
            finite
            or (isinstance(value, int) and abs(value) < 10**_DIGITS)
            or (
                isinstance(value, date)
                and not getattr(value, "tzinfo", None)
                and (value.year, value.month) >= _FIRST_DATE
            )
        ):
            return value
        # Typed as text, a cell is never a formula.
        # Control characters, and what would read as one, take the format's own escape.
        text = openpyxl.cell.WriteOnlyCell(
            sheet, re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)", _escape, str(value))
        )
        text.data_type = "s"
        return text

    sheet.append([cell(name) for name in frame.columns])
    for row in frame.iter_rows():
        sheet.append([cell(value) for value in row])
    book.save(stream)


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"
