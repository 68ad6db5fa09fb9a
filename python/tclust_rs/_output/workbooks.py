"""Writing a workbook in which text stays text."""

import io
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, BinaryIO

from .._support.extras import require

# A sheet's numbers have 15 digits, and its dates are right only from March 1900 on.
_DIGITS, _FIRST_DATE = 15, (1900, 3)
_ESCAPED = "[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"

Sheet = Iterable[Iterable[object]]


def write_workbook(stream: BinaryIO, sheets: Mapping[str, Sheet]) -> None:
    openpyxl = require("openpyxl", "tables")
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: object) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, float) and math.isfinite(value):
            # openpyxl would round a number to 16 digits, and a float may need 17.
            exact = openpyxl.cell.WriteOnlyCell(sheet, repr(value))
            exact.data_type = "n"
            return exact
        if _has_type(value):
            return value
        # Typed as text, a cell is never a formula.
        # Control characters, and what would read as one, take the format's own escape.
        written = f"{value:f}" if isinstance(value, Decimal) else str(value)
        text = openpyxl.cell.WriteOnlyCell(sheet, re.sub(_ESCAPED, _escape, written))
        text.data_type = "s"
        return text

    try:
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
        # On a full disk, the zip file would report the failure a second time when it is collected.
        book.save(packed := io.BytesIO())
        stream.write(packed.getbuffer())
    finally:
        # After a failure, openpyxl would report a second one of its own when it is collected.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()


def _has_type(value: object) -> bool:
    """Whether a sheet has a type that holds the value exactly."""
    if isinstance(value, int | Decimal):
        return abs(value) < 10**_DIGITS and Decimal(f"{value:.{_DIGITS}g}") == value
    if isinstance(value, date):
        return not getattr(value, "tzinfo", None) and (value.year, value.month) >= _FIRST_DATE
    return isinstance(value, time | timedelta)


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"
