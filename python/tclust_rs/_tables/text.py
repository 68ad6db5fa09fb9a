"""A text file as parts that can be read by themselves.

Polars reads a part where it gives just what Python's `csv` would. That reads the others, and names their faults.
"""

import codecs
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from . import pl
from .contents import Contents, as_utf8, opened, pieces, read_range, size_of
from .dialect import Dialect
from .footer import TAIL, footer_length
from .form import HEAD, filled, find_form
from .layout import Head
from .records import find_delimiter, text_records
from .table import Table

# Bytes that `text_records` cleans up or refuses. Polars would not, so a part that has one is not given to it.
_ODD = (b"\0", b"\x1a", codecs.BOM_UTF8, b"```", b"~~~")
# The ends of lines that are tried for one outside quotes.
_MOST_TRIES = 1000
_TAIL_BYTES = 2**21


@dataclass(frozen=True)
class TextPart:
    contents: Contents
    start: int
    length: int
    # The number of its first line, and how many it has.
    line: int
    lines: int
    # The table without rows.
    blank: Table

    def read(self) -> Table:
        data = read_range(self.contents, self.start, self.length)
        delimiter = self.blank.dialect.delimiter or ","
        return self._by_polars(data, delimiter) or filled(self.blank, text_records(data, delimiter, line=self.line))

    def _by_polars(self, data: bytes, delimiter: str) -> Table | None:
        quoted = b'"' in data
        if delimiter == " " or not delimiter.isascii() or any(odd[:1] in data and odd in data for odd in _ODD):
            return None
        if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
            return None
        # Quotes must enclose whole cells on one line. Spaces before a cell could hide one.
        mark = f"\\x{ord(delimiter):02x}"
        cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"\r\n{mark} ][^"\r\n{mark}]*|)'
        if quoted and not pl.Series([data.decode()]).str.contains(rf"^{cell}(?:(?:{mark}|\r?\n){cell})*$")[0]:
            return None
        schema = dict.fromkeys(map(str, range(self.blank.frame.width)), pl.String)
        try:
            frame = pl.read_csv(
                data, has_header=False, schema=schema, separator=delimiter, quote_char='"' if quoted else None
            )
        except (pl.exceptions.PolarsError, OSError):
            return None
        if frame.shape != (self.lines, len(schema)):
            return None
        frame, lines = frame.fill_null(""), np.arange(self.line, self.line + self.lines)
        if b" " in data and not quoted:
            frame = frame.select(pl.all().str.strip_chars_start(" "))
        if (frame.to_series(0).str.strip_chars() == "").any():
            kept = frame.select(pl.any_horizontal(pl.all().str.strip_chars() != "")).to_series()
            frame, lines = frame.filter(kept), lines[kept.to_numpy()]
        frame.columns = self.blank.frame.columns
        return replace(self.blank, frame=frame, lines=lines)


def text_parts(contents: Contents, dialect: Dialect) -> tuple[list[TextPart], Table]:
    """Return the parts, and the table without rows."""
    contents, encoding = as_utf8(contents, dialect.encoding)
    delimiter = find_delimiter(contents, dialect)
    records = list(islice(text_records(contents, delimiter, dialect.skip), HEAD))
    blank, head, first = find_form(records, replace(dialect, encoding=encoding), delimiter)
    line, parts = records[first][0], []
    with io.TextIOWrapper(opened(contents), "latin-1", newline="") as text:
        start = sum(map(len, islice(text, line - 1)))
    for length, lines in _cuts(pieces(contents, start, size_of(contents) - _footer_size(contents, start, head))):
        parts.append(TextPart(contents, start, length, line, lines, blank))
        start, line = start + length, line + lines
    return parts, blank


def _footer_size(contents: Contents, start: int, head: Head) -> int:
    """Return the bytes of notes and totals below a body that begins at ``start``."""
    first = max(start, size_of(contents) - _TAIL_BYTES)
    lines = read_range(contents, first, -1).splitlines(keepends=True)[first > start :][-TAIL:]
    # The first of these lines must not lie inside a cell's quotes.
    while b"".join(lines).count(b'"') % 2:
        del lines[0]
    with suppress(ValueError):  # Reading the rows will name the fault.
        tail = list(text_records(b"".join(lines), head.delimiter or ","))
        if count := footer_length(head, tail, "line"):
            return sum(map(len, lines[tail[-count][0] - 1 :]))
    return 0


def _cuts(text: Iterator[bytes]) -> Iterator[tuple[int, int]]:
    """Yield the bytes and the lines of each part, which ends with a record."""
    data = next(text, b"")
    for following in chain(text, [b""]):
        if end := _last_end(data) if following else len(data):
            lines = data.count(b"\n", 0, end) + (data[end - 1] not in b"\r\n")
            yield end, lines + (data.count(b"\r", 0, end) - data.count(b"\r\n", 0, end) if b"\r" in data else 0)
        data = data[end:] + following


def _last_end(data: bytes) -> int:
    """Return where the last whole line ends; if a cell's quotes span lines, the last one outside them."""
    # A last carriage return may be half of a line's end.
    last = end = 1 + (data.rfind(b"\n") if b"\n" in data else data.rfind(b"\r", 0, len(data) - 1))
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(_MOST_TRIES):
        if quotes % 2 == 0:
            return end or last
        before = 1 + data.rfind(data[end - 1 : end], 0, end - 1)
        quotes, end = quotes - data.count(b'"', before, end), before
    # No line ends outside quotes, so the odd quote is a stray one, such as a sign for inches, and is ignored.
    return last
