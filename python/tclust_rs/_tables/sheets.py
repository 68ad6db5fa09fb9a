"""From a workbook's bytes to the table in one of its sheets."""

import io
import re
import warnings
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest
from typing import Any

from .._support.extras import require
from .._support.notices import notice
from .dialect import Dialect
from .footer import TAIL, footer_length
from .form import HEAD, filled, find_form
from .layout import filled_width
from .numbers import looks_numeric
from .table import Table

# A sheet with fewer rows that hold a number is taken for a cover page, if another has more.
_LEAST_NUMERIC_ROWS = 5
# The rows in which they are counted.
_SAMPLE = 300
# How a sheet holds a control character, such as a carriage return.
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")


def _numeric_rows(rows: list[tuple[Any, ...]]) -> int:
    return sum(any(looks_numeric(str(cell)) for cell in row) for row in rows[:_SAMPLE])


def _cells(sheet: Any) -> list[tuple[Any, ...]]:
    # Some programs record a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    return [tuple(_ESCAPE.sub(_unescape, c) if isinstance(c, str) else c for c in row) for row in sheet.values]


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def _values(openpyxl: Any, data: bytes, sheet: Any) -> tuple[list[tuple[Any, ...]], str | None]:
    """Return a sheet's values, and the first cell whose formula was never computed.

    openpyxl gives either formulas or their results, so a sheet with formulas is read twice.
    """
    rows = _cells(sheet)
    formulas = [
        (line, at)
        for line, row in enumerate(rows)
        for at, cell in enumerate(row)
        if (cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref"))
    ]
    if formulas:
        rows = _cells(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[sheet.title])
    empty = (f"{openpyxl.utils.get_column_letter(at + 1)}{line + 1}" for line, at in formulas if rows[line][at] is None)
    return rows, next(empty, None)


def cell_text(cell: object) -> str:
    """Return a sheet's value as text. A sheet holds a date as its midnight."""
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)


def read_sheet(data: bytes, dialect: Dialect) -> Table:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            # With three decimals, it could pass for a number with a thousands separator.
            return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", repr(cell)).replace(".", dialect.decimal or ".")
        return "" if cell is None else cell_text(cell)

    rows = _chosen_sheet(data, dialect)
    texts = ((line, list(map(text, row))) for line, row in enumerate(rows, 1) if line > dialect.skip)
    records = [(line, cells) for line, cells in texts if any(map(str.strip, cells))]
    blank, head, start = find_form(records[:HEAD], dialect, None, max((filled_width(c) for _, c in records), default=0))
    table = filled(blank, iter(records[start : len(records) - footer_length(head, records[start:][-TAIL:], "row")]))
    columns = zip_longest(table.frame.columns, *(rows[line - 1][: table.frame.width] for line in table.lines))
    return replace(table, originals=[{name: cells for name, *cells in columns}])


def _chosen_sheet(data: bytes, dialect: Dialect) -> list[tuple[Any, ...]]:
    openpyxl = require("openpyxl", "tables")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            names, sheets, uncached = [sheet.title for sheet in book.worksheets], {}, {}
            visible = [name for name in names if book[name].sheet_state == "visible"] or names
            for name in visible if dialect.sheet is None else [name for name in names if name == dialect.sheet]:
                sheets[name], uncached[name] = _values(openpyxl, data, book[name])
                if _numeric_rows(sheets[name]) >= _LEAST_NUMERIC_ROWS:
                    break
            name = max(sheets, key=lambda name: (_numeric_rows(sheets[name]), any(map(any, sheets[name]))), default="")
            rows = sheets.get(name, [])
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML layers.
        raise ValueError(f"this is a zip file but no readable xlsx workbook ({error})") from None
    if dialect.sheet is not None and dialect.sheet not in names:
        raise ValueError(f"--sheet {dialect.sheet!r} is not among the sheets {names}")
    if uncached.get(name):
        notice(
            f"cell {uncached[name]} holds a formula with no stored value, so it reads as empty; "
            "open the workbook in a spreadsheet program and save it again"
        )
    if dialect.sheet is None and len(names) > 1:
        notice(f"reading the sheet {name!r} of {names}; --sheet chooses another")
    return rows
