"""Choosing a table's numeric columns and reading their values."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.notices import notice
from .._support.text import listing, plural
from .._support.types import Bools, Floats
from .numbers import NUMBER, bare, decimal_evidence, is_missing, lists_choices, parse
from .suspects import gap_code, suspicion
from .table import Table

if TYPE_CHECKING:
    from polars import Series

_SAMPLE = 20_000
# A column is measured, whatever its share of words, if it has this many distinct cells for each distinct word.
_VALUES_A_WORD = 3
_ADDED = r"(cluster|trimmed|discriminant_factor|outlier_probability)(_[0-9]+)?"


@dataclass(frozen=True)
class Rows:
    """The numbers to work on. It passes for a frame, so that models learn the columns' names."""

    values: Floats
    columns: list[str]
    # Which of the table's rows these are.
    complete: Bools
    decimal: str = "."

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values


def named_columns(table: Table, wanted: str) -> list[str]:
    """Return the columns that ``--columns`` lists."""
    names, chosen = table.frame.columns, []
    for item in [wanted] if wanted in names else next(csv.reader([wanted], skipinitialspace=True), []):
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", item)
        if name := find_column(table, item):
            chosen.append(name)
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            chosen += names[int(span[1]) - 1 : int(span[2] or span[1])]
        else:
            raise ValueError(f"--columns: there is no column {item!r} among {listing(names)}")
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"--columns {wanted!r} must list one or more columns, each once")
    return chosen


def find_column(table: Table, name: str) -> str | None:
    """Return the column of that name, or else the only one that differs in case or Unicode form alone."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().strip()

    alike = [column for column in table.frame.columns if plain(column) == plain(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def numeric_columns(table: Table, measured: bool = False) -> list[str]:
    """Return the columns that hold numbers, and say why the others are left out.

    With ``measured``, years, identifiers, codes and columns that are mostly gaps are left out too.
    """
    reasons = {cells.name: _unfit(cells) for cells in table.frame.iter_columns()}
    first = table.frame.to_series(0)
    if table.has_row_names and not reasons[first.name] and first.str.strip_chars().str.contains("^[0-9]+$").all():
        reasons[first.name] = "row names"
    if {"cluster", "trimmed"} <= set(reasons):
        reasons |= {name: "an earlier result" for name in reasons if re.fullmatch(_ADDED, name)}
    if "__index_level_0__" in reasons:
        reasons["__index_level_0__"] = "row names"
    if measured:
        names = [name for name, reason in reasons.items() if not reason]
        doubts = {name: _doubt(name, values) for name, values in zip(names, _values(table, names)[0].T, strict=True)}
        reasons |= {} if all(doubts.values()) else doubts
    left_out = ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items() if reason)
    if not (chosen := [name for name, reason in reasons.items() if not reason]):
        raise ValueError(f"no column is numeric: {left_out[:300]}; check --delimiter, --encoding and --skip")
    if left_out:
        notice(f"left out {left_out}; --columns chooses")
    return chosen


def _doubt(name: str, values: Floats) -> str | None:
    if kind := suspicion(name, values):
        return f"looks like {kind}"
    return "mostly gaps" if 2 * np.isfinite(values).sum() < len(values) else None


def _values(table: Table, names: list[str]) -> tuple[Floats, str]:
    """Return the columns' numbers, with NaN where a cell has none, and the table's decimal mark."""
    columns = [table.frame.get_column(name) for name in names]
    for other in (cells for cells in columns if not (cells.dtype.is_numeric() or _is_text(cells))):
        raise ValueError(f"column {other.name!r} holds {other.dtype}, not numbers")
    texts = {cells.name: bare(cells.fill_null("")) for cells in columns if _is_text(cells)}
    decimal, marks = _decimal_marks(table, texts)
    values = np.empty((len(table.frame), len(names)))
    for index, cells in enumerate(columns):
        values[:, index] = (
            parse(texts[cells.name], marks[cells.name]) if cells.name in texts else cells.cast(float)
        ).to_numpy()
    for code in table.gap_codes:
        values[values == code] = np.nan
    return values, decimal


def read_rows(table: Table, names: list[str], drop_missing: bool) -> Rows:
    values, decimal = _values(table, names)
    complete = np.asarray(np.isfinite(values).all(axis=1))
    if not complete.all():
        row = int(np.argmin(complete))
        name = names[int(np.argmin(np.isfinite(values[row])))]
        cell = str("" if table.frame[row, name] is None else table.frame[row, name]).strip()
        cause = f"{table.place(row, name)} " + (
            f"holds {cell[:40]!r}, which is {'a gap or ' * bool(table.gap_codes)}no finite number"
            if cell
            else "is empty"
        )
        if not complete.any():
            raise ValueError(f"no row is complete: {cause}; check --columns and --decimal")
        if not drop_missing:
            hint = ", and --skip or --header says where the table begins" if row == 0 else ""
            if 2 * np.isfinite(values[:, names.index(name)]).sum() < len(values):
                hint = ", or --columns this column, which has few numbers"
            raise ValueError(f"{cause}; --drop-missing leaves out such rows ({np.sum(~complete):,} in all){hint}")
        notice(f"left out {plural(int(np.sum(~complete)), 'row')} with a gap or a stray word; first, {cause}")
        values = values[complete]
    _warn_of_totals(table, complete)
    for name, column in zip(names, values.T, strict=True):
        if (code := gap_code(column)) is not None:
            advice = f"if that marks a gap, set --na {code:g}"
            notice(f"column {name!r} often holds {code:g}, far from its other values; {advice}")
    return Rows(values, names, complete, decimal)


def _decimal_marks(table: Table, texts: "dict[str, Series]") -> tuple[str, dict[str, str]]:
    """Return the table's decimal mark, and each column's. A column that proves none follows the others."""
    if given := table.dialect.decimal:
        return given, dict.fromkeys(texts, given)
    evidence = {name: decimal_evidence(cells, table.dialect.delimiter) for name, cells in texts.items()}
    marks = {name: "," if commas > 0 else "." for name, (commas, _) in evidence.items() if commas}
    usual = "," if set(marks.values()) == {","} else "."
    for name, (_, row) in evidence.items():
        if row is not None and name not in marks and len(set(marks.values())) != 1:
            raise ValueError(
                f"{table.place(row, name)}: {texts[name][row]!r} may have a decimal mark or a thousands separator; "
                "set --decimal . or --decimal ,"
            )
    return usual, dict.fromkeys(texts, usual) | marks


def _is_text(cells: "Series") -> bool:
    return str(cells.dtype) == "String"


def _unfit(cells: "Series") -> str | None:
    """Return why a column is not numeric, or None if it is."""
    if not _is_text(cells):
        cells = cells.fill_nan(None) if cells.dtype.is_float() else cells
        return (
            "empty"
            if cells.is_null().all()
            else None
            if cells.dtype.is_numeric()
            else str(cells.dtype).partition("(")[0].lower()
        )
    # An even sample decides: the values are all checked when they are read.
    sample = bare(cells.fill_null("").gather_every(1 + len(cells) // _SAMPLE))
    present = sample.filter(~is_missing(sample))
    numbers = int(present.str.contains(NUMBER).sum())
    if not numbers or lists_choices(present):
        return "text" if len(present) else "empty"
    # Numbers among a few repeated words, such as "<0.1", are a numeric column with strays.
    words = present.filter(~present.str.contains(NUMBER))
    measured = 2 * numbers >= len(present) or present.n_unique() > _VALUES_A_WORD * words.n_unique()
    return None if measured else "mostly text"


def _warn_of_totals(table: Table, complete: Bools) -> None:
    words = (cell.strip(" :").lower() for cell in table.frame.row(-1) if isinstance(cell, str))
    if complete[-1] and not {"total", "totals", "grand total", "sum", "mean", "average"}.isdisjoint(words):
        notice(f"{table.unit} {table.lines[-1]} looks like a total, and was used as a row; remove it if it is one")
