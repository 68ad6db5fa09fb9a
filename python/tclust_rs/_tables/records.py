"""From text to numbered rows of text cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from .contents import Contents, opened
from .dialect import Dialect
from .numbers import looks_numeric

# A line number, and the cells on that line.
Record = tuple[int, list[str]]

# The delimiter is told from so many lines, or of long ones from the first few. A header stands among those few.
_SAMPLE, _LONG_LINE, _HEADER_DEPTH = 300, 10_000, 20
_FENCE = re.compile(r"(```+|~~~+) ?\w*\s*$")

csv.field_size_limit(2**31 - 1)


def find_delimiter(contents: Contents, dialect: Dialect) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(dialect.delimiter or "", dialect.delimiter)
    if delimiter is None:
        with opened(contents) as stream:
            return _delimiter(list(islice(filter(str.strip, _lines(stream, dialect.skip)), _SAMPLE)), dialect.decimal)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter {delimiter!r} must be one character, tab or space")
    return delimiter


def text_records(contents: Contents, delimiter: str, skip: int = 0, line: int = 1) -> Iterator[Record]:
    """Yield the records of UTF-8 text that begins at ``line`` of its file, without the first ``skip`` lines."""
    with opened(contents) as stream:
        yield from _split(_lines(stream, skip), delimiter, line - 1 + skip)


def _lines(stream: BinaryIO, skip: int) -> Iterator[str]:
    with io.TextIOWrapper(stream, "utf-8", newline="") as text:
        cleaned = (line.lstrip("\ufeff").rstrip("\x1a") for line in islice(text, skip, None))
        # A Markdown fence becomes an empty line, which keeps the others' numbers.
        yield from ("\n" if line.startswith(("```", "~~~")) and _FENCE.match(line) else line for line in cleaned)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Return the delimiter that gives a header as wide as the rows, and leaves most digits inside numbers."""
    count = _HEADER_DEPTH if sum(map(len, lines)) > _SAMPLE * _LONG_LINE else _SAMPLE
    # Python 3.10 reads no line with a NUL.
    lines = [line.replace("\0", "\ufffd") for line in lines[:count]]

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows: list[list[str]] = list(_reader(lines, delimiter, strict=False))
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
        fault = "a NUL byte" if "NUL" in str(error) else f"a misplaced or unclosed quote ({error})"
        raise ValueError(f"line {line} has {fault}; mend or remove it") from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether the record, without the quotes of its cells that span lines, would be rows with numbers where it has."""
    text = delimiter.join(cell if re.search("[\r\n]", cell) else cell.replace(delimiter, "") for cell in cells)
    first, *later = (line.split(delimiter) for line in text.splitlines() or [""])
    numeric = [at for at, cell in enumerate(first) if looks_numeric(cell)]
    rows = (row for row in later if len(row) == len(first) == len(cells))
    return any(numeric and all(looks_numeric(row[at]) for at in numeric) for row in rows)
