"""A file's bytes, a piece at a time, and as UTF-8."""

import atexit
import codecs
import io
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from charset_normalizer import from_bytes

from .._support.notices import notice

# What can be read again and again, at any place.
Contents = Path | bytes

# The bytes that are held at a time.
PIECE = 2**23

# What a file that is not UTF-8 is taken for, the likeliest first. With more to choose from, short files are misjudged.
WIDE, LEGACY = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"], ["cp1252", "cp1251", "latin_1"]
_SAMPLE = 4000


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
    encoding = given or _encoding(contents)
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
    if (given or encoding != "utf-8") and (line := _invalid_line(contents, encoding)):
        raise ValueError(f"line {line} is not valid {encoding}; name the right encoding with --encoding")
    if encoding in ("utf-8", "utf-8-sig"):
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


def _encoding(contents: Contents) -> str:
    sample, known = read_range(contents, 0, _SAMPLE), WIDE
    if sample.count(0) * 10 <= len(sample):
        if b"\0" in sample:
            line = sample.count(b"\n", 0, sample.index(0)) + 1
            raise ValueError(f"line {line} holds a NUL byte, so this is not text; unpack it, or save it as CSV or xlsx")
        if not _invalid_line(contents, "utf-8"):
            return "utf-8-sig" if sample.startswith(codecs.BOM_UTF8) else "utf-8"
        # Only words tell a code page. Digits would drown them, and signs such as £ would pass for letters.
        letters = b"[A-Za-z]{0,20}[\x81\x8d\x8f\x90\x9d\xc0-\xff][\xc0-\xffA-Za-z]{0,20}"
        words = (found[0] for piece in pieces(contents) if not piece.isascii() for found in re.finditer(letters, piece))
        sample, known = b" ".join([b"text", *islice(words, _SAMPLE // 10)]), LEGACY
    matches = from_bytes(sample, cp_isolation=known, threshold=99, preemptive_behaviour=False, enable_fallback=False)
    ranked = sorted(
        (own.chaos, known.index(name)) for own in matches for name in {*own.could_be_from_charset} & {*known}
    )
    if not ranked:
        raise ValueError("this is not text; unpack it, or save it as CSV or xlsx")
    if known is LEGACY:
        notice(f"the file is not UTF-8, and was read as {known[ranked[0][1]]}; if its words look wrong, set --encoding")
    return known[ranked[0][1]]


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
