"""From a workbook's bytes to the table in one of its sheets."""

import io
import re
import warnings
from dataclasses import replace
from itertools import compress, count, islice, repeat
from operator import is_not
from typing import Any

from .._input.columns import unambiguous_text
from .._input.numerals import looks_numeric
from .._support.extras import require
from .._support.notices import notice
from .footer import TAIL, footer_length
from .form import HEAD, find_form
from .layout import Record
from .pieces import Dialect, Piece

# A sheet's rows by their numbers, each as its filled cells by their places.
Cells = dict[int, dict[int, Any]]

# A sheet with fewer rows that hold a number is taken for a cover page, if another has more.
_LEAST_NUMERIC_ROWS = 5
_LAST_ROW = 1_048_576
# How a sheet holds a control character, such as a carriage return.
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")
# What openpyxl does not tell when it streams a sheet: each formula's cell, attributes and stored value, and which cells
# are merged.
_FORMULA = re.compile(rb'c r="([A-Z]+[0-9]+)"([^>]*)>\s*<(?:\w+:)?f(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+):[A-Z]+([0-9]+)"')


def sheet_parts(data: bytes, dialect: Dialect) -> tuple[list[Piece], list[str]]:
    """Return the table's pieces, and its columns."""
    rows = {line: own for line, own in _chosen_sheet(data, dialect).items() if line > dialect.skip}
    # Columns without a single cell are left out, so that a stray cell far to the right adds only one.
    places = sorted({at for own in rows.values() for at in own})
    texts = ((line, [unambiguous_text(own.get(at)) for at in places]) for line, own in rows.items())
    records = [(line, cells) for line, cells in texts if any(map(str.strip, cells))]
    form, head, units, start = find_form(records[:HEAD], replace(dialect, delimiter=None), True, len(places))

    def split(footer: int) -> tuple[list[Record], list[Record]]:
        return records[start : len(records) - footer], records[len(records) - footer :]

    def with_originals(piece: Piece) -> Piece:
        own = [rows[line] for line in piece.lines.tolist()]
        cells = {name: [row.get(at) for row in own] for name, at in zip(form.names, places, strict=False)}
        return replace(piece, originals=cells)

    body, footer = split(footer_length(head, records[start:][-TAIL:], "row", lambda n: [form.listed(split(n)[0])]))
    pieces = [*units, form.listed(body), *([form.listed(footer, is_skipped=True)] if footer else [])]
    return list(map(with_originals, pieces)), form.names


def _chosen_sheet(data: bytes, dialect: Dialect) -> Cells:
    reader_of = require("openpyxl.reader.excel", "tables").ExcelReader
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (reader := reader_of(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)).read()
            book, sheets = reader.wb, dict[str, Cells]()
            names = [sheet.title for sheet in book.worksheets]
            visible = [name for name in names if book[name].sheet_state == "visible"] or names
            for name in visible if dialect.sheet is None else [name for name in names if name == dialect.sheet]:
                sheets[name] = _cells(book[name])
                if _numeric_rows(sheets[name]) >= _LEAST_NUMERIC_ROWS:
                    break
            name = max(sheets, key=lambda name: (_numeric_rows(sheets[name]), bool(sheets[name])), default="")
            for path in (link.target for sheet, link in reader.parser.find_sheets() if sheet.name == name):
                is_stale = bool(
                    re.search(rb'fullCalcOnLoad="(1|true)"', reader.archive.read(reader.parser.workbook_part_name))
                )
                _drop_uncomputed(sheets[name], xml := reader.archive.read(path), is_stale)
                _fill_merged(sheets[name], xml)
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML layers.
        raise ValueError(f"this is a zip file but no readable xlsx workbook ({error})") from None
    if dialect.sheet is not None and dialect.sheet not in names:
        raise ValueError(f"--sheet {dialect.sheet!r} is not among the sheets {names}")
    if dialect.sheet is None and len(names) > 1:
        notice(f"reading the sheet {name!r} of {names}; --sheet chooses another")
    return sheets.get(name, {})


def _cells(sheet: Any) -> Cells:
    # Some programs record a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    rows = Cells()
    for line, row in enumerate(sheet.values, 1):
        if line > _LAST_ROW:
            raise ValueError(f"it has a row past {_LAST_ROW:,}, which is the last of a sheet")
        # A coloured cell far to the right makes a row long, so the search ends with its last value.
        if filled := len(row) - row.count(None):
            rows[line] = {
                at: _unescaped(row[at]) for at in islice(compress(count(), map(is_not, row, repeat(None))), filled)
            }
    return rows


def _unescaped(cell: Any) -> Any:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), cell) if isinstance(cell, str) else cell


def _numeric_rows(rows: Cells) -> int:
    return sum(any(looks_numeric(str(cell)) for cell in row.values()) for row in islice(rows.values(), HEAD))


def _place(name: bytes) -> tuple[int, int]:
    line, column = require("openpyxl.utils", "tables").coordinate_to_tuple(name.decode())
    return line, column - 1


def _drop_uncomputed(rows: Cells, xml: bytes, is_stale: bool) -> None:
    """Empty the cells of formulas that no spreadsheet has computed. Programs store nothing for those, or 0 for all."""
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
    has_placeholders = is_stale and all(value in (b"", b"0") for _, _, value in formulas)
    lacking = [name for name, marks, value in formulas if has_placeholders or not (value or b't="str"' in marks)]
    for line, at in map(_place, lacking):
        rows.get(line, {}).pop(at, None)
    if lacking:
        notice(
            f"cell {lacking[0].decode()} holds a formula with no stored value, so it reads as empty; "
            "open the workbook in a spreadsheet program and save it again"
        )


def _fill_merged(rows: Cells, xml: bytes) -> None:
    """A cell that is merged down over several rows holds for each of them."""
    end = max(rows, default=0)
    for name, last in _MERGED.findall(xml):
        first, at = _place(name)
        for line in range(first + 1, min(int(last), end) + 1) if at in rows.get(first, ()) else ():
            rows.get(line, {})[at] = rows[first][at]
