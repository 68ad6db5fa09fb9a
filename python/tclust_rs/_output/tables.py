"""Writing a table back with its clusters, as text, as a sheet or as Parquet."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._support.extras import require
from .._support.files import whole_file
from .._support.notices import notice
from .._support.types import Floats, Ints
from .._tables import pa, pl, pq
from .._tables.finding import PARQUET
from .._tables.numbers import NUMBER, UNITS, parse
from .._tables.rows import Rows
from .._tables.table import Table, unique
from .cells import Cells, as_arrow, as_series, as_type, as_values, common_types
from .workbooks import write_sheet

# A file with one of these suffixes would be taken for something other than text.
_NOT_WRITTEN = ".xls .xlsm .xlsb .ods .json .jsonl .ndjson .gz .bz2 .xz .zst .zip .feather .arrow .orc .avro".split()  # noqa: SIM905
_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
# A sheet's columns, less those that are added.
_SHEET_COLUMNS = 16_384 - 7
# What a column of text can become without loss, from the narrowest to the widest.
_WHOLE, _REAL, _TEXT = range(3)


class Result(NamedTuple):
    """A table or a part of it, and what was found for its rows."""

    table: Table
    rows: Rows
    labels: Ints
    more: Mapping[str, Floats | list[str | None]]


# The columns of a run of rows, by name.
_Piece = dict[str, Cells]


def check_output(path: Path, table: Table) -> None:
    """Refuse, before the fit, a table that the format cannot hold."""
    if path.suffix.lower() in _NOT_WRITTEN:
        raise ValueError(f"--output {path}: {path.suffix} is not written; use .csv, .tsv, .xlsx or .parquet")
    if path.suffix.lower() in PARQUET:
        require("pyarrow", "tables")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")
        if table.frame.width > _SHEET_COLUMNS:
            raise ValueError(f"--output {path}: a sheet has room for {_SHEET_COLUMNS:,} columns; use .csv or .parquet")
        _check_sheet(path, len(table.frame), table.frame)


def _check_sheet(path: Path, rows: int, columns: "Iterable[pl.Series]") -> None:
    texts = (cells for cells in columns if cells.dtype == pl.String)
    if rows > _SHEET_ROWS or any((cells.str.len_chars() > _SHEET_CELL).any() for cells in texts):
        raise ValueError(f"--output {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_CELL:,} characters a cell")


def write_output(path: Path, results: Iterable[Result]) -> None:
    """Write every row of the table, a part at a time. Those that were left out get empty cells."""
    pieces = ((result, piece) for result in results for piece in _pieces(result))
    with whole_file(path) as stream:
        if (suffix := path.suffix.lower()) in (".xlsx", *PARQUET):
            with TemporaryDirectory(prefix="tclust-") as folder:
                typed = _typed(path, pieces, Path(folder))
                return _write_sheet(stream, typed) if suffix == ".xlsx" else _write_parquet(stream, typed)
        for index, (result, piece) in enumerate(pieces):
            dialect = result.table.dialect
            delimiter = "\t" if suffix in (".tsv", ".tab") else ";" if dialect.delimiter == ";" else ","
            has_mark = not index and bool(dialect.delimiter) and dialect.encoding != "utf-8"
            _for_text(result, piece).write_csv(
                stream, separator=delimiter, include_header=not index, include_bom=has_mark
            )


def _pieces(result: Result) -> Iterator[_Piece]:
    """Yield each run of rows with the cells that its file holds, and those that are added."""
    columns, start = [*result.table.frame, *_added(result)], 0
    for originals in result.table.originals or [{}]:
        length = len(next(iter(originals.values()), columns[0]))
        piece = {cells.name: originals.get(cells.name, cells.slice(start, length)) for cells in columns}
        # A column that this run's file lacks has no type here, whatever it has in the other files.
        lacking = (name for name in result.table.frame.columns if originals and name not in originals)
        yield piece | {name: pa.nulls(length) for name in lacking if piece[name].is_null().all()}
        start += length


def _added(result: Result) -> "list[pl.Series]":
    table, rows, labels, more = result
    added = {"cluster": labels, "trimmed": labels < 0} | dict(more)
    names = unique([*table.frame.columns, *added])[table.frame.width :]
    kinds = (pl.String if isinstance(values, list) else None for values in added.values())
    columns = [pl.Series(*each, nan_to_null=True) for each in zip(names, added.values(), kinds, strict=True)]
    if rows.used.all():
        return columns
    places = pl.Series(np.cumsum(rows.used) - 1).set(pl.Series(~rows.used), None)
    return [cells.extend_constant(None, 1).gather(places) for cells in columns]


def _for_text(result: Result, piece: _Piece) -> "pl.DataFrame":
    def written(at: int, cells: "pl.Series", name: str) -> "pl.Series":
        if at >= result.table.frame.width and cells.dtype.is_float() and result.rows.decimal != ".":
            return cells.cast(str).str.replace(r"\.", result.rows.decimal)
        if name in result.rows.plain or cells.dtype != pl.String:
            return cells
        texts = cells.replace("", None)
        return texts if texts.null_count() == len(texts) else _defused(texts)

    columns = [written(at, as_series(cells), name) for at, (name, cells) in enumerate(piece.items())]
    return pl.DataFrame(list(map(pl.Series.alias, columns, unique(_defused(pl.Series(list(piece)))))))


def _typed(path: Path, pieces: Iterable[tuple[Result, _Piece]], folder: Path) -> Callable[[], Iterator[_Piece]]:
    """Return what yields the pieces, with numbers for the columns of text that hold nothing else.

    That is known only after the last piece, so those of all results but the last wait in the ``folder``.
    """
    kinds, count, decimal = dict[str, int](), 0, "."
    waiting, held, latest = list[Path](), list[_Piece](), None
    for result, piece in pieces:
        count, decimal = count + len(next(iter(piece.values()))), result.rows.decimal
        if path.suffix.lower() == ".xlsx":
            _check_sheet(path, count, map(as_series, piece.values()))
        for name in filter(lambda name: _is_text(piece[name]), result.table.frame.columns):
            kinds[name] = max(kinds.get(name, _WHOLE), _kind(piece[name], result.rows))
        while held and result is not latest:
            waiting.append(folder / str(len(waiting)))
            waiting[-1].write_bytes(pickle.dumps(held.pop(0)))
        held, latest = [*held, piece], result

    def again() -> Iterator[_Piece]:
        for piece in chain((pickle.loads(file.read_bytes()) for file in waiting), held):
            yield piece | {name: _as_kind(piece[name], kinds[name], decimal) for name in kinds if _is_text(piece[name])}

    return again


def _is_text(cells: Cells) -> bool:
    """Whether the cells are text for want of a type, as those of a CSV file or of a folder's name are."""
    return isinstance(cells, pl.Series) and cells.dtype == pl.String


def _write_sheet(stream: BinaryIO, pieces: Callable[[], Iterator[_Piece]]) -> None:
    rows = (row for piece in pieces() for row in zip(*map(as_values, piece.values()), strict=True))
    write_sheet(stream, chain([list(next(pieces()))], rows))


def _write_parquet(stream: BinaryIO, pieces: Callable[[], Iterator[_Piece]]) -> None:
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


def _defused(cells: "pl.Series") -> "pl.Series":
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    suspects = cells.str.contains(r"^\s*[-=+@]|^[\t\r]").arg_true()
    is_number = cells.gather(suspects).str.replace_all(f"[{UNITS}]", "").str.strip_chars().str.contains(NUMBER)
    if not len(formulas := suspects.filter(~is_number)):
        return cells
    return ("'" + cells).zip_with(cells.is_null().scatter(formulas, True), cells).alias(cells.name)


def _kind(cells: "pl.Series", rows: Rows) -> int:
    """Return what a column of text can become with no loss: of a word, a leading zero or a long code."""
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
