"""Writing the formats whose cells have types, xlsx and Parquet. Text that holds only numbers becomes numbers."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from .._support.notices import notice
from .._tables import pa, pl, pq
from .._tables.numbers import parse
from .._tables.rows import Rows
from .cells import Cells, Piece, as_arrow, as_series, as_type, as_values, common_types
from .workbooks import write_sheet

# The most rows of a sheet below its header, and the most characters of a cell.
_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
# What a column of text can become without loss, from the narrowest to the widest.
_WHOLE, _REAL, _TEXT = range(3)


def write_typed(stream: BinaryIO, path: Path, pieces: Iterable[tuple[Rows, list[str], Piece]]) -> None:
    """Write a sheet or a Parquet file, as the suffix of ``path`` asks.

    Each piece comes with the rows that were read from its part of the table, and the names of the table's own columns.
    """
    with TemporaryDirectory(prefix="tclust-") as folder:
        write = _write_sheet if path.suffix.lower() == ".xlsx" else _write_parquet
        write(stream, _typed(path, pieces, Path(folder)))


def check_sheet(path: Path, rows: int, columns: "Iterable[pl.Series]") -> None:
    """Refuse more rows, or longer cells, than a sheet can hold."""
    texts = (cells for cells in columns if cells.dtype == pl.String)
    if rows > _SHEET_ROWS or any((cells.str.len_chars() > _SHEET_CELL).any() for cells in texts):
        raise ValueError(f"--output {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_CELL:,} characters a cell")


def _typed(path: Path, pieces: Iterable[tuple[Rows, list[str], Piece]], folder: Path) -> Callable[[], Iterator[Piece]]:
    """Return a function that yields the pieces, with numbers for the columns of text that hold nothing else.

    A column's type is known only after the last piece has been seen. So that memory does not grow with the table, the
    pieces of all its parts but the last wait as files in the ``folder``.
    """
    kinds, count, decimal = dict[str, int](), 0, "."
    waiting, held, latest = list[Path](), list[Piece](), None
    for rows, own_columns, piece in pieces:
        count, decimal = count + len(next(iter(piece.values()))), rows.decimal
        if path.suffix.lower() == ".xlsx":
            check_sheet(path, count, map(as_series, piece.values()))
        for name in filter(lambda name: _is_text(piece[name]), own_columns):
            kinds[name] = max(kinds.get(name, _WHOLE), _kind(piece[name], rows))
        while held and rows is not latest:
            waiting.append(folder / str(len(waiting)))
            waiting[-1].write_bytes(pickle.dumps(held.pop(0)))
        held, latest = [*held, piece], rows

    def again() -> Iterator[Piece]:
        for piece in chain((pickle.loads(file.read_bytes()) for file in waiting), held):
            yield piece | {name: _as_kind(piece[name], kinds[name], decimal) for name in kinds if _is_text(piece[name])}

    return again


def _is_text(cells: Cells) -> bool:
    """Whether the cells are text for want of a type, as those of a CSV file or of a folder's name are."""
    return isinstance(cells, pl.Series) and cells.dtype == pl.String


def _kind(cells: "pl.Series", rows: Rows) -> int:
    """Return the narrowest type that holds a column of text without losing a word, a leading zero or a digit."""
    text = cells.str.strip_chars()
    # In a column that was not read as numbers, 1.10 or +44 may be a code too.
    codes = "^-?0[0-9]|^-?[0-9]{16,}$"
    codes += "" if cells.name in rows.columns else "|^[+]|[eE]|[.,].*0$|[1-9](?:[.,]?[0-9]){17}"
    if text.str.contains(codes).any():
        return _TEXT
    if cells.name in rows.plain and rows.decimal == ".":
        return _REAL if any(cells.str.contains(mark, literal=True).any() for mark in ".eE") else _WHOLE
    values = parse(text, rows.decimal)
    other_mark = text.str.contains("," if rows.decimal == "." else "[.]") & ~text.str.contains("[.].*,|,.*[.]")
    if (other_mark | (~values.is_finite().fill_null(False) & (text != ""))).any():
        return _TEXT
    return _REAL if text.str.contains("[.,eE]").any() else _WHOLE


def _as_kind(cells: "pl.Series", kind: int, decimal: str) -> "pl.Series":
    if kind == _TEXT:
        return cells
    values = parse(cells.str.strip_chars(), decimal)
    return values if kind == _REAL else values.cast(int)


def _write_sheet(stream: BinaryIO, pieces: Callable[[], Iterator[Piece]]) -> None:
    rows = (row for piece in pieces() for row in zip(*map(as_values, piece.values()), strict=True))
    write_sheet(stream, chain([list(next(pieces()))], rows))


def _write_parquet(stream: BinaryIO, pieces: Callable[[], Iterator[Piece]]) -> None:
    def columns() -> Iterator[dict[str, Any]]:
        return ({name: as_arrow(cells) for name, cells in piece.items()} for piece in pieces())

    found = [{name: cells.type for name, cells in piece.items()} for piece in columns()]
    types = {name: common_types([own[name] for own in found]) for name in found[0]}
    for piece in columns() if any(len(own) > 1 for own in types.values()) else ():
        for name, own in types.items():
            own[:-1] = [kind for kind in own[:-1] if _holds(kind, piece[name])]
    for name, (kind, *_) in types.items():
        if kind == pa.large_string() and (others := {str(own[name]) for own in found} - {"null", "string", str(kind)}):
            notice(f"column {name!r} is written as text, since no one type holds its {' and '.join(sorted(others))}")
    schema = pa.schema({name: own[0] for name, own in types.items()})
    # Measurements seldom repeat, and trying a dictionary on them would double the time.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(stream, schema, compression="zstd", use_dictionary=repeating) as file:
        for piece in columns():
            file.write_table(pa.table({name: as_type(cells, types[name][0]) for name, cells in piece.items()}))


def _holds(kind: Any, cells: Any) -> bool:
    with suppress(pa.ArrowException):
        as_type(cells, kind)
        return True
    return False
