"""A file's bytes, a piece at a time, and as UTF-8."""

import atexit
import codecs
import io
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from .._support.notices import notice

# What can be read again and again, at any place.
Contents = Path | bytes

# The bytes that are held at a time.
PIECE = 2**24

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# The bytes in which UTF-16, and a file that is no text, give themselves away.
_UTF16_SAMPLE, _BINARY_SAMPLE = 400, 4000
# Digits in UTF-16 have their zero bytes on one side, by at least this factor.
_ONE_SIDED = 10


def contents_of(path: Path) -> Contents:
    """Return the file, or a copy of what comes from a pipe or standard input."""
    if str(path) != "-" and path.is_file() and path.stat().st_size:
        return path.absolute()
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
        return _kept(iter(lambda: stream.read(PIECE), b""))


def opened(contents: Contents) -> BinaryIO:
    return io.BytesIO(contents) if isinstance(contents, bytes) else contents.open("rb")


def size_of(contents: Contents) -> int:
    return len(contents) if isinstance(contents, bytes) else contents.stat().st_size


def read_range(contents: Contents, start: int, length: int) -> bytes:
    with opened(contents) as stream:
        stream.seek(start)
        return stream.read(length)


def pieces(contents: Contents, start: int = 0, end: int | None = None) -> Iterator[bytes]:
    end = size_of(contents) if end is None else end
    return (read_range(contents, at, min(PIECE, end - at)) for at in range(start, end, PIECE))


def as_utf8(contents: Contents, given: str | None) -> tuple[Contents, str]:
    """Return the text in UTF-8, and the encoding that it had."""
    if (encoding := _encoding(contents, given)) in ("utf-8", "utf-8-sig"):
        return contents, encoding
    return _kept(text.encode() for text in codecs.iterdecode(pieces(contents), encoding)), encoding


def _kept(parts: Iterable[bytes]) -> Contents:
    """Return one piece as it is, and more as a file that lasts as long as the process."""
    parts = iter(parts)
    first = next(parts, b"")
    if (second := next(parts, None)) is None:
        return first
    with tempfile.NamedTemporaryFile(prefix="tclust-", delete=False) as stream:
        atexit.register(Path(stream.name).unlink, missing_ok=True)
        stream.writelines(chain([first, second], parts))
    return Path(stream.name)


def _encoding(contents: Contents, given: str | None) -> str:
    data = read_range(contents, 0, _BINARY_SAMPLE)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:_UTF16_SAMPLE:2].count(0), data[1:_UTF16_SAMPLE:2].count(0)
    if not marked and max(even, odd) > max(len(data[:_UTF16_SAMPLE]) // 4, _ONE_SIDED * min(even, odd)):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not (given or marked) and b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise ValueError(f"line {line} holds a NUL byte, so this is not text; unpack it, or save it as CSV or xlsx")
    encoding = given or marked or "utf-8"
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
    if line := _invalid_line(contents, encoding):
        if given or marked:
            raise ValueError(f"line {line} is not valid {encoding}; name the right encoding with --encoding")
        undefined = any(re.search(b"[\x81\x8d\x8f\x90\x9d]", piece) for piece in pieces(contents))
        encoding = "latin-1" if undefined else "cp1252"
        notice(f"line {line} is not UTF-8, so the file was read as {encoding}; if its words look wrong, set --encoding")
    return encoding


def _invalid_line(contents: Contents, encoding: str) -> int:
    """Return the first line that the encoding cannot have written, or 0."""
    if encoding == "utf-8" and all(map(bytes.isascii, pieces(contents))):
        return 0
    decoder, done = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for piece in chain(pieces(contents), [b""]):
            done += len(piece)
            decoder.decode(piece, final=not piece)
    except UnicodeDecodeError as error:
        before = pieces(contents, 0, done - len(error.object) + error.start)
        return 1 + sum(text.count("\n") for text in codecs.iterdecode(before, encoding, "replace"))
    return 0
