"""Choosing a table's numeric columns and reading their values."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._input.cells import distinct
from .._input.naming import unknown_column
from .._input.numerals import BRACKETED, common_stray
from .._input.reading import Reading
from .._input.suspects import bookkeeping
from .._input.vocabulary import Value, codes_of
from .._support.notices import notice
from .._support.types import Floats
from . import pl
from .numbers import NUMBER, bare, decimal_evidence, is_missing, lists_choices, parse
from .table import Table

_SAMPLE = 20_000
# A column that is mostly words still counts as numeric if it has more than this many distinct cells for each distinct
# word, as when many measurements read "trace".
_VALUES_A_WORD = 3


class Numbers(NamedTuple):
    """Some columns of a table, with NaN where a cell has no number."""

    names: list[str]
    values: Floats
    # The table's decimal mark, or nothing if it is yet to be found; and that of each column of text.
    decimal: str
    marks: dict[str, str]
    # The columns of text in which every cell is a finite number as a program would write it.
    plain: set[str]
    # The columns of names, with their values. Each cell is a place among those.
    vocabularies: Mapping[str, Sequence[Value]] = {}

    @property
    def reading(self) -> Reading:
        return Reading({at: self.vocabularies[name] for at, name in enumerate(self.names) if name in self.vocabularies})

    def only(self, names: list[str]) -> "Numbers":
        """Return these of the columns, which stand in the same order."""
        if names == self.names:
            return self
        kept = set(names)
        vocabularies = {name: values for name, values in self.vocabularies.items() if name in kept}
        values = self.values[:, [name in kept for name in self.names]]
        return self._replace(names=names, values=values, vocabularies=vocabularies)


def named_columns(table: Table, wanted: str, flag: str = "--columns") -> list[str]:
    """Return the columns that a ``flag`` lists."""
    names, chosen = table.frame.columns, []
    for item in [wanted] if wanted in names else next(csv.reader([wanted], skipinitialspace=True), []):
        span = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", item)
        if name := find_column(table, item):
            chosen.append(name)
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            chosen += names[int(span[1]) - 1 : int(span[2] or span[1])]
        else:
            raise ValueError(f"{flag}: {unknown_column(item, names)}")
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"{flag} {wanted!r} must list one or more columns, each once")
    return chosen


def find_column(table: Table, name: str) -> str | None:
    """Return the column of that name, or else the only one that differs in case or Unicode form alone."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().strip()

    alike = [column for column in table.frame.columns if plain(column) == plain(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def numeric_columns(table: Table, weights: str | None, keep_missing: bool) -> Numbers:
    """Return the columns that hold numbers, and give notice of why the others are left out."""
    reasons = {name: reason for name, reason in reasons_to_leave_out(table, keep_missing).items() if name != weights}
    found = parse_columns(table, [name for name, reason in reasons.items() if not reason])
    report_left_out(reasons)
    return found


def reasons_to_leave_out(table: Table, keep_missing: bool = True) -> dict[str, str | None]:
    """Return for each column the reason why it is not fitted, or None if it is.

    With ``keep_missing``, a word in a column of numbers would be read as a missing value. A column in which one such
    word is common is then left out, because its values are not missing at random.
    """
    plain = _plain_columns(table)
    reasons = {
        cells.name: plain[cells.name] if cells.name in plain else _unfit(cells, keep_missing) for cells in table.frame
    }
    first = table.frame.to_series(0)
    if table.has_row_names and not reasons[first.name] and first.str.strip_chars().str.contains("^[0-9]+$").all():
        reasons[first.name] = "row names"
    return reasons | bookkeeping(list(reasons)) | {name: table.aside[name] for name in table.aside.keys() & reasons}


def _plain_columns(table: Table) -> dict[str, str | None]:
    """Return the reasons for the columns of text whose sampled cells are empty, or numbers as programs write them.

    They are found for all columns at once, since a wide table has too many to look at one by one.
    """
    texts = [cells for cells in table.frame.iter_columns() if _is_text(cells)]
    if not (texts and len(table.frame)):
        return {}
    cells = pl.concat([(own if len(own) < _SAMPLE else own[:: 1 + len(own) // _SAMPLE]).alias("") for own in texts])
    is_number = np.isfinite(cells.cast(pl.Float64, strict=False).to_numpy()).reshape(len(texts), -1)
    is_empty = (cells.fill_null("") == "").to_numpy().reshape(is_number.shape)
    found = zip(texts, (is_number | is_empty).all(axis=1), is_number.any(axis=1), strict=True)
    return {own.name: None if has_number else "empty" for own, is_plain, has_number in found if is_plain}


def report_left_out(reasons: Mapping[str, str | None], more: str = "") -> None:
    """Give notice of the columns that have a reason to be left out, and refuse to go on if all have one."""
    left_out = ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items() if reason)
    if all(reasons.values()):
        raise ValueError(
            f"no column is numeric: {left_out[:300] or 'all are excluded'}; check --delimiter, --encoding and --skip"
        )
    if left_out:
        notice(f"left out {left_out}; --columns chooses{more}")


def parse_columns(table: Table, names: list[str], like: Numbers | None = None) -> Numbers:
    """``like`` is from an earlier part of the same table, and settles the decimal marks and the columns of names."""
    if not (like and like.vocabularies):
        return _parse_numbers(table, names, like if like and like.decimal else None)
    vocabularies = {name: like.vocabularies[name] for name in names if name in like.vocabularies}
    numeric = [name for name in names if name not in vocabularies]
    numbers = _parse_numbers(table, numeric, like if like.decimal else None)
    values = np.empty((len(table.frame), len(names)), order="F")
    values[:, [name not in vocabularies for name in names]] = numbers.values
    for name, vocabulary in vocabularies.items():
        is_read = vocabulary and name in table.frame.columns
        values[:, names.index(name)] = codes_of(distinct(table.frame[name]), vocabulary) if is_read else np.nan
    return numbers._replace(names=names, values=values, vocabularies=vocabularies)


def _parse_numbers(table: Table, names: list[str], like: Numbers | None) -> Numbers:
    columns = [table.frame.get_column(name) for name in names]
    for cells in (cells for cells in columns if not (cells.dtype.is_numeric() or _is_text(cells))):
        if (kind := table.aside.get(cells.name, "null") if cells.dtype == pl.Null else cells.dtype) != "null":
            raise ValueError(f"column {cells.name!r} holds {kind}, not numbers")
    numbered = pl.DataFrame([cells.alias(str(at)) for at, cells in enumerate(columns)])
    casts = dict(zip(names, numbered.select(pl.all().cast(pl.Float64, strict=False)), strict=True))
    # Where Polars reads every cell that is not missing, nothing needs to be cleaned.
    texts = {cells.name: cells.fill_null("") if cells.has_nulls() else cells for cells in columns if _is_text(cells)}
    unread = {name: cells.filter(casts[name].is_null()) for name, cells in texts.items() if casts[name].has_nulls()}
    clean = {name for name in texts if name not in unread or is_missing(unread[name]).all()}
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
    for code in table.dialect.na:
        values[values == code] = np.nan
    return Numbers(names, values, decimal, marks, plain)


def _decimal_marks(table: Table, texts: "dict[str, pl.Series]") -> tuple[str, dict[str, str]]:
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


def _is_text(cells: "pl.Series") -> bool:
    return str(cells.dtype) == "String"


def _unfit(cells: "pl.Series", keep_missing: bool) -> str | None:
    """Return why a column is not numeric, or None if it is."""
    if not _is_text(cells):
        kind = None if cells.dtype.is_numeric() else str(cells.dtype).partition("(")[0].lower()
        return "empty" if (cells.fill_nan(None) if cells.dtype.is_float() else cells).is_null().all() else kind
    # An even sample decides: the values are all checked when they are read.
    written = cells.gather_every(1 + len(cells) // _SAMPLE).fill_null("").str.strip_chars()
    present = (sample := bare(written)).filter(~is_missing(sample))
    # If every cell that reads as a number is a bound or in brackets, as with the age bands <18 and >64, the column is
    # text.
    if not (sample.str.contains(NUMBER) & ~written.str.contains(BRACKETED)).any() or lists_choices(present):
        return "text" if len(present) else "empty"
    # Numbers among a few repeated words, such as "trace", are a numeric column with strays.
    words = present.filter(~present.str.contains(NUMBER))
    if 2 * len(words) > len(present) and present.n_unique() <= _VALUES_A_WORD * words.n_unique():
        return "mostly text"
    stray = keep_missing and common_stray(Counter(words), len(present))
    return f"many cells such as {stray[:40]!r} are no numbers" if stray else None
