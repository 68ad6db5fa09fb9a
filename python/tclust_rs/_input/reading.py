"""How a table with text and categories becomes the matrix that the automatic fit takes, and back."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.types import Floats
from .cells import Kind, as_table, column_of, distinct, kinds_of, numbers_of, with_values
from .numerals import BOUNDED, BRACKETED, common_stray, plain_form
from .rows import as_floats, as_numbers, is_frame
from .suspects import bookkeeping, doubt, may_be_doubted
from .vocabulary import BOOLEANS, Tally, Value, codes_of, names_of_codes, plain_value

# A date in text: 2007-11-30, 30.11.2007 or 11/30/2007, with or without a time.
DATE = r"([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4})($|[ T][0-9])"
# What people write around a number: a currency or percent sign, and commas between thousands.
_ORNAMENTS = r"[$€£¥%]|(?<=[0-9]),(?=[0-9]{3}(?![0-9]))"


@dataclass(frozen=True)
class Reading:
    """What is made of each column that is not plain numbers. Columns go by their positions."""

    # The distinct values of each category. A cell is encoded as the position of its value in this list.
    vocabularies: Mapping[int, Sequence[Value]] = field(default_factory=dict)
    # The columns that the fit does not look at, each with its role.
    unread: Mapping[int, str] = field(default_factory=dict)
    # The columns of numbers that came as text with stray words among them, which are missing values.
    parsed: Collection[int] = ()

    def __bool__(self) -> bool:
        return bool(self.vocabularies or self.unread or self.parsed)

    @property
    def named(self) -> list[int]:
        """The columns whose codes mean no amounts. Truth values are 0 and 1, and so have a mean."""
        return [at for at, values in self.vocabularies.items() if not is_boolean(values)]

    def encode(self, X: Any, first_row: int = 0) -> Floats:
        """Return the rows as numbers and codes, with 0 in the columns that are not read."""
        if not self or hasattr(X, "reading"):
            return as_floats(as_numbers(X, first_row))
        table = as_numbers(X, first_row) if (table := as_table(X)) is None else table
        special = {*self.vocabularies, *self.unread, *self.parsed}
        if max(special) >= table.shape[1]:
            raise ValueError(f"X has {table.shape[1]} columns, fewer than the model was fitted on")
        rows = np.zeros(table.shape, order="F")
        if numeric := [at for at in range(table.shape[1]) if at not in special]:
            rows[:, numeric] = numbers_of(table, numeric, first_row)
        for at, vocabulary in self.vocabularies.items():
            rows[:, at] = codes_of(distinct(column_of(table, at)), vocabulary)
        for at in self.parsed:
            values, places = distinct(column_of(table, at))
            rows[:, at] = np.array([*map(_number, values), np.nan])[places]
        return rows

    def decode(self, rows: Floats, X: Any = None) -> Any:
        """Return the rows with each code's value: as objects, unless all are numbers. The cells of ``X`` stay."""
        if not self.named and not self.unread:
            return rows
        table, unread = X if isinstance(X, np.ndarray) else as_table(X), list(self.unread)
        if not self.named and (table is None or set(np.take(kinds_of(table), unread)) <= {"number", "boolean"}):
            numbers = rows.copy()
            numbers[:, unread] = np.nan if table is None else numbers_of(table, unread)
            return numbers
        cells = rows.astype(object)
        cells[:, unread] = None
        for at, vocabulary in self.vocabularies.items():
            cells[:, at] = names_of_codes(rows[:, at], vocabulary)
        for at in () if table is None else (*self.vocabularies, *self.unread):
            values, places = distinct(column_of(table, at))
            is_given = np.array([*(plain_value(value) is not None for value in values), False])[places]
            cells[is_given, at] = np.fromiter(values, object, len(values))[places[is_given]]
        return cells

    def filled(self, X: Any, rows: Floats) -> Any:
        """Return ``X`` with the values of ``rows`` where it has none: as a frame of its kind, if it has names."""
        cells = self.decode(rows, X)
        if cells.dtype != object or not is_frame(X):
            return cells
        columns = [column_of(X, at) for at in range(X.shape[1])]
        for at in set(range(len(columns))) - set(self.unread):
            columns[at] = with_values(columns[at], cells[:, at] if at in self.vocabularies else rows[:, at])
        if hasattr(X, "iloc"):
            return type(X)(dict(enumerate(column.array for column in columns)), index=X.index).set_axis(
                X.columns, axis=1
            )
        return type(X)(columns)

    def as_stored(self) -> dict[str, Any]:
        """Return it in JSON's terms."""
        return {
            "vocabularies": [[at, list(values)] for at, values in self.vocabularies.items()],
            "unread": [[at, role] for at, role in self.unread.items()],
            "parsed": list(self.parsed),
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Reading":
        return cls(dict(stored["vocabularies"]), dict(stored["unread"]), stored["parsed"]) if stored else cls()


def is_boolean(values: Sequence[Value]) -> bool:
    return list(values) == BOOLEANS and all(isinstance(value, bool) for value in values)


def tallies_of(table: Any, skipped: Collection[int] = ()) -> tuple[list[Kind], dict[int, Tally]]:
    """Return what each column holds, and the tally of each one of names."""
    kinds = kinds_of(table)
    named = (at for at, kind in enumerate(kinds) if kind in ("text", "coded") and at not in skipped)
    return kinds, {at: Tally.of(distinct(column_of(table, at))) for at in named}


def learn_reading(
    names: Sequence[str],
    kinds: Sequence[Kind],
    tallies: Mapping[int, Tally],
    excluded: Collection[int] = (),
    listed: Collection[int] = (),
) -> Reading:
    """Decide how each column is read, and warn of what is changed in reading. ``listed`` ones are categories."""
    vocabularies: dict[int, Sequence[Value]] = {}
    added = bookkeeping(names)
    unread = {at: "excluded" for at, name in enumerate(names) if name in added and at not in listed}
    unread, parsed = unread | dict.fromkeys(excluded, "excluded"), []
    for at, kind in enumerate(kinds):
        if at in unread or kind == "number":
            continue
        if kind == "boolean":
            vocabularies[at] = BOOLEANS
        elif at not in tallies:
            if at in listed:
                raise ValueError(f"column {names[at]!r} holds neither names nor numbers, so it cannot be a category")
            unread[at] = "describes"
        elif kind == "text" and at not in listed and (strays := _strays_among_numbers(tallies[at])) is not None:
            counts = tallies[at].counts
            if common := common_stray({str(stray): counts[stray] for stray in strays}, counts.total()):
                unread[at] = "describes"
                warnings.warn(f"Left out {names[at]!r}: many cells such as {common!r} are no numbers.", stacklevel=5)
                continue
            parsed.append(at)
            if bounded := next((value for value in counts if re.match(BOUNDED, str(value).strip())), None):
                warnings.warn(
                    f"In column {names[at]!r}, a value such as {bounded!r} is read at its bound.", stacklevel=5
                )
            if strays:
                warnings.warn(f"Column {names[at]!r} holds numbers; {strays[0]!r} counts as missing.", stacklevel=5)
        elif at not in listed and _is_dates(tallies[at]):
            unread[at] = "describes"
        elif at not in listed and tallies[at].is_identifier():
            unread[at] = "identifier"
        else:
            vocabularies[at] = tallies[at].vocabulary()
            if alike := next((own for own in tallies[at].spellings() if len(own) > 1), None):
                words = "spellings that differ only in case or spaces or Unicode form are one value"
                warnings.warn(f"In column {names[at]!r}, {words}, as {alike[:2]}.", stacklevel=5)
    return Reading(vocabularies, unread, parsed)


def doubted_numbers(names: Sequence[str], rows: Floats, total: int, spared: Collection[str] = ()) -> dict[int, str]:
    """Return the columns of numbers that seem to be no measurements, each with the reason.

    The ``rows`` may be a sample of a ``total``. The ``spared`` columns are not looked at.
    """
    suspects = [at for at in np.flatnonzero(may_be_doubted(rows)).tolist() if names[at] not in spared]
    return {at: own for at in suspects if (own := doubt(names[at], rows[:, at], total))}


def without_doubted(
    reading: Reading, names: Sequence[str], rows: Floats, total: int, listed: Collection[int]
) -> Reading:
    """Return the reading without a frame's columns of numbers that seem to be no measurements, and warn of those."""
    unread = {names[at] for at in reading.unread}
    doubts = doubted_numbers(names, rows, total, {*unread, *(names[at] for at in (*reading.vocabularies, *listed))})
    if not doubts or len(doubts) + len(unread) == len(names):
        return reading
    found = ", ".join(f"{names[at]!r} ({own})" for at, own in doubts.items())
    warnings.warn(f"Left out of the fit: {found}. An array is used whole.", stacklevel=5)
    roles = {at: "identifier" if own.endswith("identifier") else "describes" for at, own in doubts.items()}
    return Reading(reading.vocabularies, {**reading.unread, **roles}, [at for at in reading.parsed if at not in doubts])


def _is_dates(tally: Tally) -> bool:
    return bool(tally.counts) and all(
        isinstance(value, str) and re.match(DATE, value.strip()) for value in tally.counts
    )


def _number(value: Any) -> float:
    try:
        number = float(re.sub(_ORNAMENTS, "", plain_form(value)) if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return np.nan
    return number if np.isfinite(number) else np.nan


def _strays_among_numbers(tally: Tally) -> list[Value] | None:
    """Return the words in a column of text that is mostly numbers, and None for any other column.

    A reader of files would have parsed a column of nothing but numbers. So that is text on purpose, as postcodes are,
    unless it has more than digits or is interspersed with words.
    """
    numbers = [value for value in tally.counts if not np.isnan(_number(value))]
    if 2 * tally.rows_with(numbers) < tally.counts.total() or len(numbers) <= 2:
        return None
    # If every cell that reads as a number is a bound or in brackets, as with the age bands <18 and >64, the column is a
    # category.
    if all(re.match(BRACKETED, str(value).strip()) for value in numbers):
        return None
    strays = [value for value in tally.counts if np.isnan(_number(value))]
    is_codes = all(re.fullmatch(r"\s*[0-9]+\s*", str(value)) for value in numbers)
    return strays if strays or tally.has_missing_words or not is_codes else None
