"""One file or several as a table, whole or in parts."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core import Texts
from .._input.columns import Column, cell_text, empty_column
from .._input.table import SURVEYED_ROWS, Table, spread_out, stacked
from .._support.errors import naming
from .._support.notices import notice
from .._support.text import listing, plural
from .contents import Contents, read_range, size_of
from .footer import TAIL, footer_length
from .form import NoRows
from .layout import Head
from .parquet import ParquetPart, is_parquet, parquet_shape
from .pieces import Dialect, Piece, TextColumn, table_of
from .sheets import sheet_parts
from .text import TextPart, text_parts

# The bytes in which a text's cells are counted.
_GLANCE = 2**16
# What a command holds for each cell, as text, as a number and in the fit; and for each byte of text.
_BYTES_A_CELL, _BYTES_A_BYTE = 48, 1.5
# A Parquet file of no more cells than this may have been a spreadsheet, with a row of totals.
_SMALL = 100_000


@dataclass(frozen=True)
class Part:
    """Some rows of a file. Unless they are a sheet's, it holds only where they stand."""

    rows: TextPart | ParquetPart | Piece
    # The file's name, if there are several, its columns, and the cells that the names of its folders give each row.
    file: str | None
    own: Sequence[str]
    partitions: Mapping[str, str | None]
    # The columns of all files.
    columns: Sequence[str] = ()

    @property
    def is_skipped(self) -> bool:
        return not isinstance(self.rows, TextPart) and self.rows.is_skipped

    def read(self) -> Piece:
        with naming(self.file):
            piece = self.rows.read()

        def lacking(name: str) -> Column:
            if name not in self.partitions:
                return empty_column(len(piece.lines))
            return TextColumn(Texts([self.partitions[name] or ""] * len(piece.lines)), piece.dialect)

        columns = {name: piece.columns[name] if name in piece.columns else lacking(name) for name in self.columns}
        aside = {name: "from the folders' names" for name in self.partitions if name not in self.own}
        source = f"{self.file}, {piece.source}" if self.file else piece.source
        return replace(piece, columns=columns, aside={**piece.aside, **aside}, source=source)


def memory_needed(contents: Contents) -> float:
    """Return about how many bytes a command needs to hold the file's table and fit it."""
    if is_parquet(contents):
        rows, names, _ = parquet_shape(contents)
        return _BYTES_A_CELL * rows * len(names)
    head = read_range(contents, 0, _GLANCE)
    cells = len(re.findall(rb"[,;|]|\s+", head)) / max(len(head), 1)
    return size_of(contents) * (_BYTES_A_BYTE + _BYTES_A_CELL * cells)


def open_parts(
    files: Mapping[str, tuple[Contents, Any]], dialect: Dialect, report: Callable[..., object]
) -> list[Part]:
    """Return the parts of files of one kind. Each comes with the cells that its folders give it."""
    if dialect.skip < 0:
        raise ValueError(f"--skip {dialect.skip} must be at least 0")
    parts, kind, empty = list[Part](), "", []
    for done, (name, (contents, partitions)) in enumerate(files.items()):
        report("opening", done, len(files))
        with naming(file := name if len(files) > 1 else None):
            try:
                own, names, form = _open(contents, dialect)
            except NoRows:
                empty.append(name)
                if len(empty) == len(files):
                    raise
                continue
            if form != (kind := kind or form):
                raise ValueError(f"this is {form}, and {parts[0].file} is {kind}")
        parts += [Part(rows, file, names, partitions) for rows in own]
    if empty:
        notice(f"left out {plural(len(empty), 'file')} with no rows: {listing(empty)}")
    columns = list(dict.fromkeys(name for part in parts for name in (*part.own, *part.partitions)))
    return [replace(part, columns=columns) for part in parts]


def check_shared(parts: Sequence[Part], used: Collection[str]) -> None:
    """Refuse to use a column that only some files have."""
    for part in parts:
        if odd := sorted({*used} & {*part.columns} - {*part.own, *part.partitions}):
            other = next(each.file for each in parts if odd[0] in (*each.own, *each.partitions))
            raise ValueError(f"{part.file}: only one of this file and {other} has {listing(odd)}; --columns chooses")


def read_parts(parts: Sequence[Part], report: Callable[..., object]) -> Iterator[Piece]:
    """Yield each part's rows. The next part is read while the caller works on this one."""
    with ThreadPoolExecutor(2) as pool:
        pending = deque(pool.submit(part.read) for part in parts[:1])
        for done in range(len(parts)):
            report("reading", done, len(parts))
            pending.extend(pool.submit(part.read) for part in parts[done + 1 :][:1])
            yield pending.popleft().result()


def survey(parts: Sequence[Part], report: Callable[..., object], thorough: bool = False) -> tuple[Table, int]:
    """Return a sample of some parts, or if ``thorough`` of all, and about how many rows the table has."""
    parts = [part for part in parts if not part.is_skipped]
    chosen, samples, rows = parts if thorough else spread_out(parts), [], 0
    for piece in read_parts(chosen, report):
        samples.append(table_of([piece]).sample(-(-SURVEYED_ROWS // len(chosen))))
        rows += len(piece.lines)
    return stacked(samples), rows * len(parts) // len(chosen)


def _open(contents: Contents, dialect: Dialect) -> tuple[Sequence[Any], list[str], str]:
    """Return a file's parts, its columns, and what kind it is."""
    if is_parquet(contents):
        rows, names, size = parquet_shape(contents)
        totals = _totals(contents, rows, dialect) if 0 < rows * len(names) <= _SMALL else 0
        starts = range(0, rows - totals or 1, size)
        parts = [ParquetPart(contents, start, min(size, rows - totals - start), dialect) for start in starts]
        return parts + [ParquetPart(contents, rows - totals, totals, dialect, True)] * bool(totals), names, "Parquet"
    if (mark := read_range(contents, 0, 4)) == b"\xd0\xcf\x11\xe0":
        raise ValueError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    if mark == b"PK\x03\x04":
        return *sheet_parts(read_range(contents, 0, -1), dialect), "a workbook"
    texts, form = text_parts(contents, dialect)
    return texts, form.names, f"text with {form.dialect.delimiter!r} between the cells"


def _totals(contents: Contents, rows: int, dialect: Dialect) -> int:
    """Return how many of a Parquet file's last rows are totals."""
    last = ParquetPart(contents, max(rows - TAIL, 0), min(rows, TAIL), dialect).read().table
    columns = (last.column(at).distinct() for at in range(len(last.names)))
    cells = (np.array([*map(cell_text, values), ""], object)[places] for values, places in columns)
    records = list(enumerate(map(list, zip(*cells, strict=True))))
    head = Head(records, None, has_notes=False)
    return footer_length(head, records, "row", lambda count: [ParquetPart(contents, 0, rows - count, dialect).read()])
