"""From a file's bytes to numbered rows of text cells."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from .._extras import require
from ._messages import notice
from ._numbers import looks_numeric

# A line number, and the cells on that line.
Record = tuple[int, list[str]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_SAMPLE = 300


@dataclass(frozen=True)
class Dialect:
    """What is known about how a table was written."""

    delimiter: str | None = None
    decimal: str | None = None
    plain_utf8: bool = True


def text_records(data: bytes, options: Any) -> tuple[Iterator[Record], Dialect]:
    encoding = _encoding(data, options.encoding)

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        return (line.lstrip("\ufeff").rstrip("\x1a") for line in islice(stream, options.skip, None))

    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter, options.delimiter)
    if delimiter is None:
        delimiter = _delimiter(list(islice(filter(str.strip, lines()), _SAMPLE)), options.decimal)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter {delimiter!r} must be one character, tab or space")
    return _split(lines(), delimiter, options.skip), Dialect(delimiter, options.decimal, encoding == "utf-8")


def _encoding(data: bytes, given: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not marked and max(even, odd) > max(len(data[:400]) // 4, 10 * min(even, odd)):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not (given or marked) and b"\0" in data[:4000]:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise ValueError(f"line {line} holds a NUL byte, so this is not text; unpack it, or save it as CSV or xlsx")
    encoding = given or marked or "utf-8"
    try:
        data.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        if given or marked:
            raise ValueError(f"line {line} is not valid {encoding}; name the right encoding with --encoding") from None
        encoding = "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
        notice(f"line {line} is not UTF-8, so the file was read as {encoding}; if its words look wrong, set --encoding")
    return encoding


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Return the delimiter that leaves most digits inside numbers, on lines of the usual width."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = []
        with suppress(ValueError):
            for _, cells in _split(lines, delimiter, 0):
                rows.append(cells)
        widths = Counter(len(cells) for cells in rows[len(rows) // 2 :])
        width = max(widths, key=widths.__getitem__, default=0)
        numbers = "".join(cell for cells in rows if len(cells) >= width for cell in cells if looks_numeric(cell))
        return sum(map(str.isdigit, numbers)), width > 1 and delimiter != decimal

    return max("\t;|, ", key=merit)


def _split(lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[Record]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), skipped + 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} has a misplaced or unclosed quote ({error}); mend it, or set --delimiter"
        ) from None


def sheet_records(data: bytes, options: Any) -> tuple[Iterator[Record], Dialect]:
    openpyxl = require("openpyxl", "tables")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names, rows = [sheet.title for sheet in book.worksheets], []
            for name in (name for name in names if options.sheet in (None, name)):
                # Some programs record a wrong extent, which would cut the table short.
                book[name].reset_dimensions()
                rows = list(book[name].values)
                if any(map(any, rows)):
                    break
    except Exception as error:  # A damaged workbook can fail anywhere in the zip and XML layers.
        raise ValueError(f"this is a zip file but no readable xlsx workbook ({error})") from None
    if options.sheet is not None and options.sheet not in names:
        raise ValueError(f"--sheet {options.sheet!r} is not among the sheets {names}")
    if options.sheet is None and len(names) > 1:
        notice(f"reading the sheet {name!r} of {names}; --sheet chooses another")
    decimal = options.decimal or ("." if any(isinstance(cell, float) for row in rows for cell in row) else None)

    def text(cell: object) -> str:
        return "" if cell is None else repr(cell).replace(".", decimal or ".") if isinstance(cell, float) else str(cell)

    records = ((line, [text(cell) for cell in row]) for line, row in enumerate(rows, 1) if line > options.skip)
    return (record for record in records if any(map(str.strip, record[1]))), Dialect(decimal=decimal)
