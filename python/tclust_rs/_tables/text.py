"""A text file as parts that can be read by themselves."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .._core import Texts, split_records
from .._input.numerals import looks_numeric
from .._support.types import Ints
from .contents import LEGACY, Contents, as_utf8, opened, pieces, read_range, size_of
from .footer import TAIL, footer_length
from .form import HEAD, Form, find_form
from .layout import Record
from .pieces import Dialect, Piece

# A header stands among so many first lines. More are looked at only up to so many bytes, as are the last ones.
_HEADER_DEPTH, _GLANCE = 20, 2**19
# A Markdown fence, and the mark with which old programs end a file.
_NO_ROW = re.compile(r"(```+|~~~+) ?\w*\s*|\x1a")


class _Split(NamedTuple):
    """The cells of some records, one after another, and what the parser tells about each record."""

    cells: Texts
    widths: Ints
    starts: Ints
    lines: Ints
    breaks: Ints

    def records(self) -> tuple[list[Record], list[int]]:
        """Return the records, and the first byte of each."""
        cells = iter(self.cells.to_list())
        rows = ([own.lstrip("\ufeff") for own in islice(cells, width)] for width in self.widths)
        found = zip(self.lines.tolist(), rows, self.starts.tolist(), strict=True)
        kept = [own for own in found if not _NO_ROW.fullmatch("".join(own[1]))]
        return [own[:2] for own in kept], [own[2] for own in kept]


def _split(data: bytes, delimiter: str, line: int = 1) -> _Split:
    """Split UTF-8 text that begins at ``line`` of its file. No byte changes its place."""
    mark = delimiter.encode()
    if delimiter == " ":
        data = data.replace(b"\t", b" ")
    elif len(mark) > 1:
        data, mark = data.replace(mark, b"\x1f".ljust(len(mark))), b"\x1f"
    # A quote counts only at the start of a cell, so the spaces before one are moved behind it.
    if delimiter != " " and b' "' in data:
        data = re.sub(b'(?<=%s)( +)"(?=[^"\r\n%s])' % (re.escape(mark), re.escape(mark)), rb'"\1', data)
    cells, facts = split_records(data, mark[0])
    widths, starts, above, breaks = facts.reshape(-1, 4).T
    return _Split(cells, widths, starts, above + line, breaks)


@dataclass(frozen=True)
class TextPart:
    contents: Contents
    start: int
    length: int
    # The number of its first line.
    line: int
    form: Form

    def read(self) -> Piece:
        data, delimiter = read_range(self.contents, self.start, self.length), self.form.dialect.delimiter or ","
        if b"\0" in data:
            line = self.line + data.count(b"\n", 0, data.index(0))
            raise ValueError(f"line {line} holds a NUL byte; mend or remove it")
        found = _split(data, delimiter, self.line)
        ends, firsts = [*found.starts[1:].tolist(), len(data)] if found.breaks.any() else [], np.cumsum(found.widths)
        for at in np.flatnonzero(found.breaks):
            cells = found.cells.take(np.arange(firsts[at] - found.widths[at], firsts[at])).to_list()
            if data.count(b'"', found.starts[at], ends[at]) % 2 or _holds_rows(cells, delimiter):
                fault = "a misplaced or unclosed quote, which would swallow the rows below"
                raise ValueError(f"line {found.lines[at]} has {fault}; mend or remove it")
        return self.form.piece(found.cells, found.widths, found.lines)


def text_parts(contents: Contents, given: Dialect) -> tuple[list[TextPart | Piece], Form]:
    contents, encoding = as_utf8(contents, given.encoding)
    with io.TextIOWrapper(opened(contents), "latin-1", newline="") as text:
        skipped, lines, size = sum(map(len, islice(text, given.skip))), list[str](), 0
        while len(lines) < HEAD and (size < _GLANCE or len(lines) < _HEADER_DEPTH) and (line := text.readline()):
            lines, size = [*lines, line], size + len(line) - 1
    data = "".join(lines).encode("latin-1")
    delimiter = _delimiter(data, given)
    records, starts = _split(data, delimiter, given.skip + 1).records()
    is_sure = bool(given.delimiter or given.decimal)
    dialect = replace(
        given, encoding=encoding, delimiter=delimiter, is_guessed=not given.encoding and encoding in LEGACY
    )
    form, head, units, first = find_form(records, dialect, is_sure)
    start, (last, end) = skipped + starts[first], _tail(contents, skipped + starts[first])
    tail, ends = _split(read_range(contents, last, end - last), delimiter).records()

    def body(footer: int) -> list[TextPart]:
        stop, at, number, parts = last + ends[-footer] if footer else end, start, records[first][0], []
        for length, count in _cuts(pieces(contents, start, stop), delimiter):
            parts.append(TextPart(contents, at, length, number, form))
            at, number = at + length, number + count
        return parts

    footer = footer_length(head, tail, "line", lambda count: (part.read() for part in body(count)))
    return [*units, *body(footer), *([form.listed(tail[-footer:], is_skipped=True)] if footer else [])], form


def _delimiter(data: bytes, dialect: Dialect) -> str:
    """Return the delimiter that gives a header as wide as the rows, and leaves most digits inside numbers."""
    if (given := {"tab": "\t", "\\t": "\t", "space": " "}.get(dialect.delimiter or "", dialect.delimiter)) is not None:
        if len(given) != 1 or given in '"\r\n':
            raise ValueError(f"--delimiter {given!r} must be one character, tab or space")
        return given

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = [cells for _, cells in _split(data, delimiter).records()[0]]
        body = rows[len(rows) // 2 :]
        width = max(widths := Counter(map(len, body)), key=widths.__getitem__, default=0)
        cells = [cell for row in body if len(row) == width for cell in row][:10_000]
        digits = sum(map(str.isdigit, "".join(filter(looks_numeric, cells))))
        headed = any(len(row) == width > 1 and not any(map(looks_numeric, row)) for row in rows[:_HEADER_DEPTH])
        if delimiter != " ":
            return (
                2 * (headed and digits > 0 and delimiter != dialect.decimal),
                digits,
                width > 1 and delimiter != dialect.decimal,
            )
        # Words inside another delimiter's cells also have spaces between them.
        stray = 2 * sum(bool(re.search("[,;|]", cell)) and not looks_numeric(cell) for cell in cells) >= len(body)
        return (0, 0, False) if stray and not headed else (headed and digits > 0, digits, width > 1)

    # One that the text lacks gives a single column, so it is enough to try the first of those.
    absent = [own for own in "\t;|," if own.encode() not in data]
    return max((own for own in "\t;|, " if own not in absent[1:]), key=merit)


def _tail(contents: Contents, start: int) -> tuple[int, int]:
    """Return where the last lines of a body that begins at ``start`` begin, and where they end."""
    first = max(start, (end := size_of(contents)) - _GLANCE)
    lines = read_range(contents, first, -1).splitlines(keepends=True)[first > start :][-TAIL:]
    while lines and (not lines[-1].strip() or _NO_ROW.fullmatch(lines[-1].decode(errors="replace").strip())):
        end -= len(lines.pop())
    # The first of these lines must not lie inside a cell's quotes.
    while b"".join(lines).count(b'"') % 2:
        del lines[0]
    return end - sum(map(len, lines)), end - (bool(lines) and lines[-1].endswith(b"\x1a"))


def _cuts(text: Iterator[bytes], delimiter: str) -> Iterator[tuple[int, int]]:
    """Yield the bytes and the lines of each part, which ends with a record."""
    data = next(text, b"")
    for following in chain(text, [b""]):
        line_end = b"\n" if b"\n" in data else b"\r"
        end = 1 + data.rfind(line_end, 0, len(data) - 1) if following else len(data)
        if following and b'"' in data:
            # Only the parser knows whether a line ends inside quotes. Its last record may be cut short.
            end = int(_split(data[:end], delimiter).starts[-1:].sum())
        if end:
            yield end, data.count(line_end, 0, end)
        data = data[end:] + following


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether the record, without the quotes of its cells that span lines, would be rows with numbers where it has."""
    text = delimiter.join(cell if re.search("[\r\n]", cell) else cell.replace(delimiter, "") for cell in cells)
    first, *later = (line.split(delimiter) for line in text.splitlines() or [""])
    numeric = [at for at, cell in enumerate(first) if looks_numeric(cell)]
    rows = (row for row in later if len(row) == len(first) == len(cells))
    return any(numeric and all(looks_numeric(row[at]) for at in numeric) for row in rows)
