"""One file or several as a table, whole or in parts."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._support.errors import naming
from .._support.notices import notice
from .._support.text import listing, plural
from . import pl
from .contents import Contents, read_range, size_of
from .dialect import Dialect
from .footer import TAIL, footer_length
from .form import NoRows
from .layout import Head
from .parquet import ParquetPart, is_parquet, parquet_shape
from .sheets import read_sheet
from .table import Table, joined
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

    rows: TextPart | ParquetPart | Table
    # The file's name, if there are several, its columns, and the cells that the names of its folders give each row.
    file: str | None
    own: Sequence[str]
    partitions: Mapping[str, str | None]
    # The columns of all files.
    columns: Sequence[str] = ()

    def read(self) -> Table:
        with naming(self.file):
            table = self.rows if isinstance(self.rows, Table) else self.rows.read()
        cells = {own.name: own for own in table.frame}
        for name in set(self.columns) - set(cells):
            value = self.partitions.get(name, None if table.unit == "row" else "")
            cells[name] = pl.Series(name, [value]).new_from_index(0, len(table.frame))
        frame = pl.DataFrame([cells[name] for name in self.columns])
        aside = {name: "from the folders' names" for name in self.partitions if name not in self.own}
        return replace(table, frame=frame, aside={**table.aside, **aside}, files=[(0, self.file)] if self.file else [])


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


def read_parts(parts: Sequence[Part], report: Callable[..., object]) -> Table:
    tables = []
    for done, part in enumerate(parts):
        report("reading", done, len(parts))
        tables.append(part.read())
    return joined(tables)


def _open(contents: Contents, dialect: Dialect) -> tuple[Sequence[Any], list[str], str]:
    """Return a file's parts, its columns, and what kind it is."""
    if is_parquet(contents):
        rows, names, size = parquet_shape(contents)
        if 0 < rows * len(names) <= _SMALL:
            last = ParquetPart(contents, 0, rows, dialect).read().frame.tail(TAIL).cast(pl.String).fill_null("")
            records = list(enumerate(map(list, last.rows())))
            rows -= footer_length(Head(records, None), records, "row", with_notes=False)
        parts = [ParquetPart(contents, start, min(size, rows - start), dialect) for start in range(0, rows or 1, size)]
        return parts, names, "Parquet"
    if (mark := read_range(contents, 0, 4)) == b"\xd0\xcf\x11\xe0":
        raise ValueError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    if mark == b"PK\x03\x04":
        return [table := read_sheet(read_range(contents, 0, -1), dialect)], table.frame.columns, "a workbook"
    texts, blank = text_parts(contents, dialect)
    return texts, blank.frame.columns, f"text with {blank.dialect.delimiter!r} between the cells"
