"""Writing the formats whose cells have types, xlsx and Parquet. Text that holds only numbers becomes numbers."""

import json
import pickle
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._input.numerals import Spelling
from .._support.notices import notice
from .._tables import pa, pl, pq
from .._tables.parquet import stored_ranges
from .._tables.pieces import Dialect, TextColumn
from .cells import Cells, as_arrow, as_series, as_type, as_values, common_types
from .workbooks import Sheet, write_workbook

# The most rows of a sheet below its header, and the most characters of a cell.
_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
# What a column of text can become without loss, from the narrowest to the widest.
_WHOLE, _REAL, _TEXT = range(3)


class Block(NamedTuple):
    """Some consecutive rows of the output."""

    # By name: the table's own columns, of which there are `width`, and then the results.
    cells: dict[str, Cells]
    width: int
    # The columns that were fitted, and the table's decimal mark.
    fitted: Collection[str]
    decimal: str
    dialect: Dialect
    # Arrow's schema of a Parquet file.
    schema: Any
    is_skipped: bool
    # Which part of the table it belongs to. A part fits in memory.
    part: int


def write_typed(stream: BinaryIO, path: Path, blocks: Iterable[Block], summary: Callable[[], Sheet]) -> None:
    """Write a workbook or a Parquet file, as the suffix of ``path`` asks."""
    with TemporaryDirectory(prefix="tclust-") as folder:
        typed = _typed(path, blocks, Path(folder))
        if path.suffix.lower() == ".xlsx":
            rows = (row for block in typed() for row in zip(*map(as_values, block.cells.values()), strict=True))
            write_workbook(stream, {"clusters": chain([list(next(typed()).cells)], rows), "summary": summary()})
        else:
            _write_parquet(stream, typed)


def check_sheet(path: Path, rows: int, columns: "Iterable[pl.Series]") -> None:
    """Refuse more rows, or longer cells, than a sheet can hold."""
    texts = (cells for cells in columns if cells.dtype == pl.String)
    if rows > _SHEET_ROWS or any((cells.str.len_chars() > _SHEET_CELL).any() for cells in texts):
        raise ValueError(f"--output {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_CELL:,} characters a cell")


def _typed(path: Path, blocks: Iterable[Block], folder: Path) -> Callable[[], Iterator[Block]]:
    """Return a function that yields the blocks, with numbers for the columns of text that hold nothing else.

    A column's type is known only after the last block has been seen. So that memory does not grow with the table, those
    of all parts but the last wait as files in the ``folder``.
    """
    kinds, count, waiting, held = dict[str, int](), 0, list[Path](), list[Block]()
    for block in blocks:
        count += len(next(iter(block.cells.values())))
        if path.suffix.lower() == ".xlsx":
            check_sheet(path, count, map(as_series, block.cells.values()))
        for name, own in block.cells.items():
            if isinstance(own, TextColumn) and not block.is_skipped:
                kinds[name] = max(kinds.get(name, _WHOLE), _kind(own, name in block.fitted, block.decimal))
        while held and held[0].part != block.part:
            waiting.append(folder / str(len(waiting)))
            waiting[-1].write_bytes(pickle.dumps(held.pop(0)))
        held.append(block)

    def typed(block: Block, name: str, cells: TextColumn) -> Cells:
        # The words in a row of units or totals make no text of the cells above or below them.
        kind = max(kinds.get(name, _WHOLE), _kind(cells, True, block.decimal) if block.is_skipped else _WHOLE)
        if kind == _TEXT:
            return cells
        is_read = cells.kind == "number" and block.decimal == "."
        values = pl.Series(
            cells.numbers() if is_read else Spelling(block.decimal).read(cells.numerals()), nan_to_null=True
        )
        return values if kind == _REAL else values.cast(int)

    def again() -> Iterator[Block]:
        for block in chain((pickle.loads(file.read_bytes()) for file in waiting), held):
            texts = {name: typed(block, name, own) for name, own in block.cells.items() if isinstance(own, TextColumn)}
            yield block._replace(cells=block.cells | texts)

    return again


def _kind(cells: TextColumn, is_fitted: bool, decimal: str) -> int:
    """Return the narrowest type that holds a column of text without losing a word, a leading zero or a digit."""
    is_plain = cells.kind == "number" and decimal == "." and bool(np.all(abs(values := cells.numbers()) < 1e15))
    if is_plain and is_fitted and np.any(values > np.floor(values)):
        return _REAL
    text = as_series(cells).str.strip_chars()
    # In a column that was not read as numbers, 1.10 or +44 may be a code too.
    codes = "^-?0[0-9]|^-?[0-9]{16,}$" + "|^[+]|[eE]|[.,].*0$|[1-9](?:[.,]?[0-9]){17}" * (not is_fitted)
    if text.str.contains(codes).any():
        return _TEXT
    if not is_plain:
        forms, places, with_point, with_comma = cells.numerals()
        is_lost = ~np.isfinite(with_point if decimal == "." else with_comma) & (np.array(forms, object) != "")[places]
        other_mark = text.str.contains("," if decimal == "." else "[.]") & ~text.str.contains("[.].*,|,.*[.]")
        if not set(forms) <= {"", "0", "-0", "+0", "\u22120"} or is_lost.any() or other_mark.any():
            return _TEXT
    return _REAL if text.str.contains("[.,eE]").any() else _WHOLE


def _write_parquet(stream: BinaryIO, blocks: Callable[[], Iterator[Block]]) -> None:
    def columns() -> Iterator[dict[str, Any]]:
        return ({name: as_arrow(cells) for name, cells in block.cells.items()} for block in blocks())

    found = [{name: cells.type for name, cells in piece.items()} for piece in columns()]
    types = {name: common_types([own[name] for own in found]) for name in found[0]}
    for piece in columns() if any(len(own) > 1 for own in types.values()) else ():
        for name, own in types.items():
            own[:-1] = [kind for kind in own[:-1] if _holds(kind, piece[name])]
    for name, (kind, *_) in types.items():
        if kind == pa.large_string() and (others := {str(own[name]) for own in found} - {"null", "string", str(kind)}):
            notice(f"column {name!r} is written as text, since no one type holds its {' and '.join(sorted(others))}")
    schema = _with_metadata(pa.schema({name: own[0] for name, own in types.items()}), next(blocks()).schema)
    # Measurements seldom repeat, and trying a dictionary on them would double the time.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(stream, schema, compression="zstd", use_dictionary=repeating) as file:
        for piece in columns():
            file.write_table(
                pa.Table.from_arrays([as_type(own, types[name][0]) for name, own in piece.items()], schema=schema)
            )


def _with_metadata(schema: Any, original: Any) -> Any:
    """Return the schema with what pandas and others have noted in the input's, if the types are still the same.

    That is how an index, periods and whole numbers with missing values come back as they were.
    """
    if (
        original is None
        or [(own.name, own.type) for own in original] != [(own.name, own.type) for own in schema][: len(original)]
    ):
        return schema
    metadata, added = dict(original.metadata or {}), list(schema)[len(original) :]
    if notes := original.pandas_metadata:
        # An index that was stored as its first number and its step is now the column after the others.
        for own, column in zip(stored_ranges(original), added, strict=False):
            notes["index_columns"][notes["index_columns"].index(own)] = column.name
            kinds = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
            notes["columns"].append({"name": own["name"], "field_name": column.name, **kinds})
        notes["index_columns"] = [own for own in notes["index_columns"] if isinstance(own, str)]
        # The added columns' names are text, whatever the others' were.
        metadata[b"pandas"] = json.dumps(notes | {"column_indexes": []})
    return pa.schema([*original, *added], metadata)


def _holds(kind: Any, cells: Any) -> bool:
    with suppress(pa.ArrowException):
        as_type(cells, kind)
        return True
    return False
