"""Choosing a table's numeric columns and reading their values."""

import csv
import re
import unicodedata
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._support.extras import require
from .._support.notices import notice
from .._support.text import listing
from .._support.types import Floats
from .numbers import NUMBER, bare, decimal_evidence, is_missing, lists_choices, parse
from .suspects import suspicion
from .table import Table

if TYPE_CHECKING:
    from polars import Series

_SAMPLE = 20_000
# A column is measured, whatever its share of words, if it has this many distinct cells for each distinct word.
_VALUES_A_WORD = 3
# A column is almost empty if it has fewer values than both this number and this share of the rows.
_FEW_VALUES = (30, 0.1)
_ADDED = r"(cluster|trimmed|reason|discriminant_factor|outlier_probability|outlier_score)(_[0-9]+)?"


class Numbers(NamedTuple):
    """Some columns of a table, with NaN where a cell has no number."""

    names: list[str]
    values: Floats
    # The table's decimal mark, and that of each column of text.
    decimal: str
    marks: dict[str, str]
    # The columns of text in which every cell is a finite number as a program would write it.
    plain: set[str]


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


def numeric_columns(table: Table, measured: bool = False, weights: str | None = None) -> Numbers:
    """Return the columns that hold numbers, and say why the others are left out.

    With ``measured``, years, identifiers, codes and columns that are almost empty are left out too.
    """
    reasons = {cells.name: _unfit(cells) for cells in table.frame.iter_columns()}
    first = table.frame.to_series(0)
    if table.has_row_names and not reasons[first.name] and first.str.strip_chars().str.contains("^[0-9]+$").all():
        reasons[first.name] = "row names"
    if {"cluster", "trimmed"} <= set(reasons):
        reasons |= {name: "an earlier result" for name in reasons if re.fullmatch(_ADDED, name)}
    if "__index_level_0__" in reasons:
        reasons["__index_level_0__"] = "row names"
    reasons = {name: reason for name, reason in reasons.items() if name != weights}
    found = parse_columns(table, [name for name, reason in reasons.items() if not reason])
    names, values = found.names, found.values
    if measured:
        doubts = {name: _doubt(name, column) for name, column in zip(names, values.T, strict=True)}
        reasons |= {} if all(doubts.values()) else doubts
    left_out = ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items() if reason)
    if not (chosen := [name for name, reason in reasons.items() if not reason]):
        raise ValueError(f"no column is numeric: {left_out[:300]}; check --delimiter, --encoding and --skip")
    if left_out:
        notice(f"left out {left_out}; --columns chooses")
    return found if chosen == names else found._replace(names=chosen, values=values[:, np.isin(names, chosen)])


def _doubt(name: str, values: Floats) -> str | None:
    if kind := suspicion(name, values):
        return f"looks like {kind}"
    return "almost empty" if np.isfinite(values).sum() < min(_FEW_VALUES[0], _FEW_VALUES[1] * len(values)) else None


def parse_columns(table: Table, names: list[str], like: Numbers | None = None) -> Numbers:
    """``like`` is from an earlier part of the same table, and settles the decimal marks."""
    pl, columns = require("polars", "tables"), [table.frame.get_column(name) for name in names]
    for other in (cells for cells in columns if not (cells.dtype.is_numeric() or cells.dtype in (pl.String, pl.Null))):
        raise ValueError(f"column {other.name!r} holds {other.dtype}, not numbers")
    numbered = pl.DataFrame([cells.alias(str(at)) for at, cells in enumerate(columns)])
    casts = dict(zip(names, numbered.select(pl.all().cast(pl.Float64, strict=False)), strict=True))
    # Where Polars reads every cell that is no gap, nothing needs to be cleaned.
    texts = {cells.name: cells.fill_null("") for cells in columns if _is_text(cells)}
    clean = {name for name, cells in texts.items() if is_missing(cells.filter(casts[name].is_null())).all()}
    texts |= {name: bare(cells) for name, cells in texts.items() if name not in clean}
    if like:
        decimal, marks = like.decimal, dict.fromkeys(texts, like.decimal) | like.marks
    elif clean == set(texts) and table.dialect.delimiter == "," and not table.dialect.decimal:
        decimal, marks = ".", dict.fromkeys(texts, ".")
    else:
        decimal, marks = _decimal_marks(table, texts)
    values = np.empty((len(table.frame), len(names)), order="F")
    for index, name in enumerate(names):
        is_read = name not in texts or (name in clean and marks[name] == ".")
        values[:, index] = (casts[name] if is_read else parse(texts[name], marks[name])).to_numpy()
    plain = {name for name, column in zip(names, values.T, strict=True) if name in clean and np.isfinite(column).all()}
    for code in table.gap_codes:
        values[values == code] = np.nan
    return Numbers(names, values, decimal, marks, plain)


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
    sample = bare(cells.gather_every(1 + len(cells) // _SAMPLE).fill_null(""))
    present = sample.filter(~is_missing(sample))
    numbers = int(present.str.contains(NUMBER).sum())
    if not numbers or lists_choices(present):
        return "text" if len(present) else "empty"
    # Numbers among a few repeated words, such as "<0.1", are a numeric column with strays.
    words = present.filter(~present.str.contains(NUMBER))
    measured = 2 * numbers >= len(present) or present.n_unique() > _VALUES_A_WORD * words.n_unique()
    return None if measured else "mostly text"
