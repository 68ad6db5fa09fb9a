"""Writing a sheet in which text stays text."""

import math
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import TYPE_CHECKING, Any, BinaryIO

from .._support.extras import require

if TYPE_CHECKING:
    from polars import DataFrame

# A sheet's numbers have 15 digits, and its dates are right only from March 1900 on.
_DIGITS, _FIRST_DATE = 15, (1900, 3)


def write_sheet(stream: BinaryIO, frames: "Iterable[DataFrame]") -> None:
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

    for index, frame in enumerate(frames):
        for row in chain([] if index else [frame.columns], frame.iter_rows()):
            sheet.append([cell(value) for value in row])
    book.save(stream)


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"
