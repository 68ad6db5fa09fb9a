"""From a file's bytes to numbered rows of text cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from .._support.notices import notice
from .numbers import looks_numeric
from .reading import Dialect, Hints

# A line number, and the cells on that line.
Record = tuple[int, list[str]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# The lines, and the characters of each, from which the delimiter is told; and how far down a header may stand.
_SAMPLE, _LONGEST_LINE, _HEADER_DEPTH = 300, 100_000, 20
# The bytes in which UTF-16, and a file that is no text, give themselves away.
_UTF16_SAMPLE, _BINARY_SAMPLE = 400, 4000
# Digits in UTF-16 have their zero bytes on one side, by at least this factor.
_ONE_SIDED = 10
_FENCE = re.compile(r"(```+|~~~+) ?\w*\s*$")


def text_records(data: bytes, hints: Hints) -> tuple[Iterator[Record], Dialect]:
    encoding = _encoding(data, hints.encoding)

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        cleaned = (line.lstrip("\ufeff").rstrip("\x1a") for line in islice(stream, hints.skip, None))
        # A Markdown fence becomes an empty line, which keeps the others' numbers.
        return ("\n" if line.startswith(("```", "~~~")) and _FENCE.match(line) else line for line in cleaned)

    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(hints.delimiter or "", hints.delimiter)
    if delimiter is None:
        delimiter = _delimiter(list(islice(filter(str.strip, lines()), _SAMPLE)), hints.decimal)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter {delimiter!r} must be one character, tab or space")
    return _split(lines(), delimiter, hints.skip), Dialect(delimiter, hints.decimal, encoding == "utf-8")


def _encoding(data: bytes, given: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:_UTF16_SAMPLE:2].count(0), data[1:_UTF16_SAMPLE:2].count(0)
    if not marked and max(even, odd) > max(len(data[:_UTF16_SAMPLE]) // 4, _ONE_SIDED * min(even, odd)):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not (given or marked) and b"\0" in data[:_BINARY_SAMPLE]:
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
    """Return the delimiter that gives a header as wide as the rows, and leaves most digits inside numbers."""

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows: list[list[str]] = [next(_reader([line[:_LONGEST_LINE]], delimiter, strict=False), []) for line in lines]
        body = rows[len(rows) // 2 :]
        width = max(widths := Counter(map(len, body)), key=widths.__getitem__, default=0)
        cells = [cell for row in body if len(row) == width for cell in row]
        digits = sum(map(str.isdigit, "".join(filter(looks_numeric, cells))))
        headed = any(len(row) == width > 1 and not any(map(looks_numeric, row)) for row in rows[:_HEADER_DEPTH])
        if delimiter != " ":
            return 2 * (headed and digits > 0 and delimiter != decimal), digits, width > 1 and delimiter != decimal
        # Words inside another delimiter's cells also have spaces between them.
        stray = 2 * sum(bool(re.search("[,;|]", cell)) and not looks_numeric(cell) for cell in cells) >= len(body)
        return (0, 0, False) if stray and not headed else (headed and digits > 0, digits, width > 1)

    return max("\t;|, ", key=merit)


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[Record]:
    reader, line = _reader(lines, delimiter, strict=True), skipped + 1
    try:
        for cells in reader:
            if skipped + reader.line_num > line and _holds_rows(cells, delimiter):
                raise csv.Error("a cell would swallow the rows below")
            if any(map(str.strip, cells)):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} has a misplaced or unclosed quote ({error}); mend or remove it") from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    pieces = (piece.split(delimiter) for cell in cells if "\n" in cell for piece in cell.splitlines())
    return any(len(piece) == len(cells) and any(map(looks_numeric, piece)) for piece in pieces)
