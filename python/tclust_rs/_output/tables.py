"""Laying a table's own columns out beside the results, and writing them as text. `typed` writes other formats."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from .._core import Texts
from .._input.numerals import read_form
from .._input.table import Table
from .._support.extras import require
from .._support.files import whole_file
from .._support.types import Floats, Ints
from .._tables import pl
from .._tables.finding import PARQUET
from .._tables.parquet import Periods
from .._tables.pieces import Piece, TextColumn, unique
from .._tables.rows import Rows
from .cells import Cells, as_series
from .typed import Block, check_sheet, write_typed
from .workbooks import Sheet

# A file with one of these suffixes would be taken for something other than text.
_NOT_WRITTEN = ".xls .xlsm .xlsb .ods .json .jsonl .ndjson .gz .bz2 .xz .zst .zip .feather .arrow .orc .avro".split()  # noqa: SIM905
# A sheet's columns, less those that are added.
_SHEET_COLUMNS = 16_384 - 7


class Result(NamedTuple):
    """A table or a part of it, and what was found for its rows."""

    pieces: list[Piece]
    rows: Rows
    labels: Ints
    more: Mapping[str, Floats | list[str | None]]


def check_output(path: Path, table: Table) -> None:
    """Refuse, before the fit, a table that the format cannot hold."""
    if path.suffix.lower() in _NOT_WRITTEN:
        raise ValueError(f"--output {path}: {path.suffix} is not written; use .csv, .tsv, .xlsx or .parquet")
    require("polars", "tables")
    require("pyarrow", "tables")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")
        if len(table.names) > _SHEET_COLUMNS:
            raise ValueError(f"--output {path}: a sheet has room for {_SHEET_COLUMNS:,} columns; use .csv or .parquet")
        check_sheet(path, len(table), ())


def write_output(path: Path, results: Iterable[Result], summary: Callable[[Counter[int]], Sheet]) -> None:
    """Write every row of the table, a part at a time. Those that were left out get empty cells.

    A workbook also gets the ``summary`` that is made from how many rows have each label.
    """
    suffix, counts = path.suffix.lower(), Counter[int]()

    def blocks() -> Iterator[Block]:
        for at, result in enumerate(results):
            counts.update(dict(enumerate(np.bincount(result.labels + 1).tolist(), -1)))
            yield from _blocks(at, result, suffix in PARQUET)

    with whole_file(path) as stream:
        if suffix in (".xlsx", *PARQUET):
            write_typed(stream, path, blocks(), lambda: summary(counts))
        else:
            _write_text(stream, suffix, blocks())


def _blocks(part: int, result: Result, keeps_types: bool) -> Iterator[Block]:
    """Yield each piece's cells as its file holds them, and those that are added."""
    pieces, rows, labels, more = result
    added = {"cluster": labels, "trimmed": labels < 0} | dict(more)
    names = unique([*rows.table.names, *added])[len(rows.table.names) :]
    kinds = (pl.String if isinstance(values, list) else None for values in added.values())
    columns = [pl.Series("", *each, nan_to_null=True) for each in zip(added.values(), kinds, strict=True)]
    if not rows.used.all():
        places = pl.Series(np.cumsum(rows.used) - 1).set(pl.Series(~rows.used), None)
        columns = [cells.extend_constant(None, 1).gather(places) for cells in columns]
    start, decimal = 0, "," if rows.plan.spellings and rows.table.mark == "," else pieces[0].dialect.decimal or "."
    for piece in pieces:
        length = len(piece.lines)
        own = [cells.clear(length) if piece.is_skipped else cells.slice(start, length) for cells in columns]
        cells = {name: _original(piece, name, keeps_types) for name in piece.columns} | dict(
            zip(names, own, strict=True)
        )
        yield Block(
            cells, len(piece.columns), set(rows.columns), decimal, piece.dialect, piece.schema, piece.is_skipped, part
        )
        start += length * (not piece.is_skipped)


def _original(piece: Piece, name: str, keeps_types: bool) -> Cells:
    column = piece.columns[name]
    if isinstance(column, Periods) and not keeps_types:
        values, places = column.distinct()
        return np.array([*values, None], object)[places].tolist()
    # A column that this piece's file lacks has no type here, whatever it has in the other files.
    return piece.originals.get(name, column if isinstance(column, TextColumn) else [None] * len(column))


def _write_text(stream: BinaryIO, suffix: str, blocks: Iterable[Block]) -> None:
    """Write CSV or TSV, with the input's semicolons and decimal commas, and no live formulas.

    A code page that was guessed is kept, so that no wrong guess can change a cell. Anything else becomes UTF-8, with a
    byte order mark for Excel unless it was plain UTF-8.
    """
    first = None
    for block in blocks:
        frames = [
            pl.DataFrame([_for_text(block, at, own).alias(str(at)) for at, own in enumerate(block.cells.values())])
        ]
        if not first:
            first, names = block.dialect, _guarded(pl.Series(list(block.cells)))
            frames.insert(0, pl.DataFrame([names]).transpose())
            if first.delimiter and first.encoding != "utf-8" and not first.is_guessed:
                stream.write("\ufeff".encode())
        delimiter = "\t" if suffix in (".tsv", ".tab") else ";" if first.delimiter == ";" else ","
        for frame in frames:
            frame.write_csv(text := io.BytesIO(), separator=delimiter, include_header=False)
            code_page = first.encoding if first.is_guessed else None
            stream.write(
                text.getvalue().decode().encode(code_page, "backslashreplace") if code_page else text.getbuffer()
            )


def _for_text(block: Block, at: int, cells: Cells) -> "pl.Series":
    series = as_series(cells)
    if at >= block.width and series.dtype.is_float() and block.decimal != ".":
        return series.cast(str).str.replace(r"\.", block.decimal)
    if isinstance(cells, TextColumn):
        return series if cells.kind == "number" else _guarded(series)
    return _guarded(series.replace("", None)) if series.dtype == pl.String else series


def _guarded(cells: "pl.Series") -> "pl.Series":
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers and bare signs are none."""
    if not len(suspects := cells.str.contains(r"^\s*[-=+@]|^[\t\r]").arg_true()):
        return cells
    forms, places, _, _ = Texts(cells.gather(suspects).to_list()).numerals()
    is_formula = np.array([not (read_form(form) or re.fullmatch(r"[-+/ ]+", form)) for form in forms])[places]
    if not is_formula.any():
        return cells
    is_guarded = pl.repeat(False, len(cells), eager=True).scatter(suspects.filter(pl.Series(is_formula)), True)
    return ("'" + cells).zip_with(is_guarded, cells)
