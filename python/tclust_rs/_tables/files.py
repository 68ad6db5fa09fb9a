"""One file or several as a table, whole or in parts."""

import glob
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from .._support.errors import naming
from .._support.extras import require
from .._support.notices import muted_libraries, notice
from .._support.text import listing, plural
from .contents import PIECE, Contents, read_range, size_of
from .form import HEAD, NoRows, find_form
from .reading import Dialect, Hints
from .sheets import sheet_records
from .table import Table, joined
from .text import TextPart, text_parts

_PARQUET, _TEXT = (".parquet", ".pq", ".parq"), (".csv", ".tsv", ".tab", ".txt")
_CELLS_A_PART = PIECE // 8
# The bytes in which a text's cells are counted.
_GLANCE = 2**16
# What a command holds for each cell, as text, as a number and in the fit; and for each byte of text.
_BYTES_A_CELL, _BYTES_A_BYTE = 48, 1.5


@dataclass(frozen=True)
class _ParquetPart:
    contents: Contents
    start: int
    length: int
    hints: Hints

    def read(self) -> Table:
        with _parquet(self.contents) as scan:
            frame = scan.slice(self.start, self.length).collect()
        lines, dialect = np.arange(len(frame)) + self.start + 1, Dialect(decimal=self.hints.decimal)
        return Table(frame, lines, "row", dialect, typed=True, gap_codes=self.hints.na)


@dataclass(frozen=True)
class Part:
    """Some rows of a file. Unless they are a sheet's, it holds only where they stand."""

    rows: TextPart | _ParquetPart | Table
    # If there are several files: this one's name, and the first one's order of the columns.
    file: str | None = None
    columns: Sequence[str] = ()

    def read(self) -> Table:
        with naming(self.file):
            table = self.rows if isinstance(self.rows, Table) else self.rows.read()
        if self.file is None:
            return table
        frame = require("polars", "tables").DataFrame([table.frame.get_column(name) for name in self.columns])
        return replace(table, frame=frame, files=[(0, self.file)])


def list_files(given: Sequence[Path]) -> list[Path]:
    """Return the files that these paths, folders and patterns stand for."""
    files = []
    for path in given:
        if path.is_dir():
            files += _in_folder(path)
        elif not path.exists() and re.search(r"[*?\[]", str(path)):
            found = (Path(name) for name in glob.glob(str(path), recursive=True))  # noqa: PTH207
            if not (matched := sorted(filter(Path.is_file, found), key=_natural)):
                raise ValueError(f"no file matches {path}")
            files += matched
        else:
            files.append(path)
    return list(dict.fromkeys(files))


def would_list(given: Path, path: Path) -> bool:
    """Whether a folder or pattern would take in the file ``path``, once that exists."""
    if given.is_dir():
        inside = path.resolve().is_relative_to(given.resolve())
        return inside and path.suffix.lower() in (*_PARQUET, *_TEXT) and _is_visible(path.resolve(), given.resolve())
    return not given.exists() and path.resolve().match(str(given.resolve()))


def memory_needed(contents: Contents) -> float:
    """Return about how many bytes a command needs to hold the file's table and fit it."""
    if _is_parquet(contents):
        rows, names = _parquet_shape(contents)
        return _BYTES_A_CELL * rows * len(names)
    head = read_range(contents, 0, _GLANCE)
    cells = len(re.findall(rb"[,;|]|\s+", head)) / max(len(head), 1)
    return size_of(contents) * (_BYTES_A_BYTE + _BYTES_A_CELL * cells)


def open_parts(files: dict[str, Contents], hints: Hints, whole: bool, report: Callable[..., object]) -> list[Part]:
    """Return the parts of files with the same columns. If they will be read ``whole``, they may be large."""
    if hints.skip < 0:
        raise ValueError(f"--skip {hints.skip} must be at least 0")
    parts, first, columns, kind, empty = list[Part](), "", list[str](), "", []
    for done, (name, contents) in enumerate(files.items()):
        report("opening", done, len(files))
        with naming(file := name if len(files) > 1 else None):
            try:
                own, names, form = _open(contents, hints, whole)
            except NoRows:
                empty.append(name)
                if len(empty) == len(files):
                    raise
                continue
            first, columns, kind = (first, columns, kind) if parts else (name, names, form)
            if form != kind:
                raise ValueError(f"this is {form}, and {first} is {kind}")
            if odd := sorted(set(names) ^ set(columns)):
                raise ValueError(f"only one of this file and {first} has {listing(odd)}")
        parts += [Part(rows, file, columns) for rows in own]
    if empty:
        notice(f"left out {plural(len(empty), 'file')} with no rows: {listing(empty)}")
    return parts


def read_parts(parts: Sequence[Part], report: Callable[..., object]) -> Table:
    tables = []
    for done, part in enumerate(parts):
        report("reading", done, len(parts))
        # Polars prints its own panic at some damage, before it raises.
        with muted_libraries():
            tables.append(part.read())
    return joined(tables)


def _open(contents: Contents, hints: Hints, whole: bool) -> tuple[Sequence[Any], list[str], str]:
    """Return a file's parts, its columns, and what kind it is."""
    if _is_parquet(contents):
        rows, names = _parquet_shape(contents)
        size = max(rows if whole else _CELLS_A_PART // max(len(names), 1), 1)
        return [_ParquetPart(contents, start, size, hints) for start in range(0, rows or 1, size)], names, "Parquet"
    if (mark := read_range(contents, 0, 4)) == b"\xd0\xcf\x11\xe0":
        raise ValueError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    if mark == b"PK\x03\x04":
        records, dialect = sheet_records(read_range(contents, 0, -1), hints)
        form, start = find_form(head := list(islice(records, HEAD)), dialect, "row", hints)
        return [form.fill(chain(head[start:], records))], form.names, "a workbook"
    parts, form = text_parts(contents, hints)
    return parts, form.names, f"text with {form.dialect.delimiter!r} between the cells"


def _is_parquet(contents: Contents) -> bool:
    return read_range(contents, 0, 4) == b"PAR1" and (
        read_range(contents, size_of(contents) - 4, 4) == b"PAR1" or b"\0" in read_range(contents, 0, PIECE)
    )


def _parquet_shape(contents: Contents) -> tuple[int, list[str]]:
    with muted_libraries(), _parquet(contents) as scan:
        return scan.select(require("polars", "tables").len()).collect().item(), scan.collect_schema().names()


@contextmanager
def _parquet(contents: Contents) -> Iterator[Any]:
    pl = require("polars", "tables")
    try:
        source = io.BytesIO(contents) if isinstance(contents, bytes) else contents
        yield pl.scan_parquet(source, glob=False, hive_partitioning=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise ValueError(f"this Parquet file is damaged ({str(error).splitlines()[0]})") from None


def _in_folder(folder: Path) -> list[Path]:
    """Return a folder's Parquet files, or else its text files."""
    found = sorted((path for path in folder.rglob("*") if _is_visible(path, folder) and path.is_file()), key=_natural)
    for suffixes in (_PARQUET, _TEXT[:-1], _TEXT):
        if files := [path for path in found if path.suffix.lower() in suffixes]:
            if others := [path.name for path in found if path.suffix.lower() not in suffixes]:
                notice(f"read {plural(len(files), 'file')} of {folder}, and left out {listing(others)}")
            return files
    raise ValueError(f"the folder {folder} has no Parquet or CSV file")


def _is_visible(path: Path, folder: Path) -> bool:
    """Names that begin with . or _ are for programs."""
    return not any(part[0] in "._" for part in path.relative_to(folder).parts)


def _natural(path: Path) -> list[Any]:
    """Put part.2 before part.10."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split("([0-9]+)", str(path)))]
