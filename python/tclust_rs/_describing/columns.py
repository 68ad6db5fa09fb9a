"""Every column of a table that can describe clusters, whether or not it took part, and the one that names the rows."""

import re
import warnings
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np

from .._input.cells import as_table, column_of, distinct, is_missing
from .._input.reading import doubted_numbers, learn_reading, tallies_of
from .._input.rows import as_floats, as_numbers
from .._input.vocabulary import OTHER, Tally, Value
from .._support.text import one_line
from .._support.types import Floats

# Longer text is a remark, and no name.
_LONGEST_NAME = 60
_NAME_WORDS = r"(name|title|label|item|id)s?$"
_ID_WORDS = r"(^|[^a-z])id([^a-z]|$)|[a-z]I[Dd]$"
_EPOCH = datetime(1970, 1, 1)


class Column(NamedTuple):
    name: str
    kind: Literal["number", "category", "date"]
    # Numbers, days since 1970, or places among the `values`. NaN is a missing value.
    cells: Floats
    values: Sequence[Value] = ()


class Described(NamedTuple):
    columns: list[Column]
    # The position of the column that seems to name the rows, if there is one, and whether it holds text.
    naming: int | None
    names_are_text: bool


def describe_columns(X: Any, names: Sequence[str], coded: Sequence[str] = (), total: int = 0) -> Described:
    """Return the columns of some rows, which may be a sample of a ``total``. The ``coded`` ones are categories.

    They are read as the automatic fit reads them. Identifiers describe nothing, and are left out.
    """
    listed = [at for at, name in enumerate(names) if name in coded]
    if (table := as_table(X)) is None:
        rows = as_floats(as_numbers(X))
        return Described([_of_numbers(name, rows[:, at], at in listed) for at, name in enumerate(names)], None, False)
    kinds, tallies = tallies_of(table)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reading = learn_reading(names, kinds, tallies, (), listed)
    rows = reading.encode(table)
    spared = {names[at] for at in (*reading.unread, *reading.vocabularies, *listed)}
    doubts, columns = doubted_numbers(names, rows, total or len(rows), spared), []
    for at, name in enumerate(names):
        if at in reading.vocabularies:
            cells = np.where(rows[:, at] == OTHER, np.nan, rows[:, at])
            columns.append(Column(name, "category", cells, reading.vocabularies[at]))
        elif reading.unread.get(at) == "describes":
            values, places = distinct(column_of(table, at))
            columns.append(Column(name, "date", np.array([*map(_days, values), np.nan])[places]))
        elif at not in reading.unread and not doubts.get(at, "").endswith("identifier"):
            columns.append(_of_numbers(name, rows[:, at], at in listed or doubts.get(at, "").endswith("code")))
    as_text = [
        at
        for at, tally in tallies.items()
        if at not in reading.parsed and reading.unread.get(at) in (None, "identifier") and _may_name(names[at], tally)
    ]
    as_text.sort(key=lambda at: (not re.search(_NAME_WORDS, names[at], re.I), -len(tallies[at].counts)))
    numbered = [
        at
        for at, own in doubts.items()
        if (own.endswith("identifier") and re.search(_ID_WORDS, names[at])) or names[at] == "ID"
    ]
    naming = next(iter([*as_text, *numbered]), None)
    return Described([own for own in columns if naming is None or own.name != names[naming]], naming, bool(as_text))


def _of_numbers(name: str, cells: Floats, is_coded: bool) -> Column:
    cells = np.where(np.isinf(cells), np.nan, cells)
    if not is_coded and len(set(cells[:8].tolist())) > 2 + np.isnan(cells[:8]).sum():
        return Column(name, "number", cells)
    values = np.unique(cells[~np.isnan(cells)])
    if len(values) > 2 and not is_coded:
        return Column(name, "number", cells)
    shown = [int(value) if value.is_integer() else value for value in values.tolist()]
    return Column(name, "category", np.where(np.isnan(cells), np.nan, np.searchsorted(values, cells)), shown)


def _may_name(name: str, tally: Tally) -> bool:
    """Whether a column of text is short and mostly distinct, or half distinct under a heading such as "name"."""
    if not tally.counts or np.median([len(str(value)) for value in tally.counts]) > _LONGEST_NAME:
        return False
    is_called_so = re.search(_NAME_WORDS, name, re.I) and 2 * len(tally.counts) > tally.counts.total()
    return bool(is_called_so) or tally.is_identifier()


def _days(value: Any) -> float:
    """Return a date's days since 1970. It is NaN for anything else, and for text that may swap day and month."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, str) and (found := re.match(r"\s*([0-9]+)([-/.])([0-9]+)[-/.]([0-9]+)", value)):
        first, mark, middle, last = int(found[1]), found[2], int(found[3]), int(found[4])
        parts = (first, middle, last) if len(found[1]) == 4 else (last, middle, first) if mark == "." else (0, 0, 0)
        try:
            value = date(*parts)
        except ValueError:
            return np.nan
    return float(value.toordinal() - _EPOCH.toordinal()) if isinstance(value, date) else np.nan


def day(days: float) -> str:
    return (_EPOCH + timedelta(float(days))).date().isoformat()


def names_in(table: Any, at: int, prefix: str = "") -> list[str | None]:
    """Return each row's name from a column, with None where it has none."""

    def name(value: Any) -> str | None:
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        return None if is_missing(value) or not one_line(value) else prefix + one_line(value, _LONGEST_NAME)

    values, places = distinct(column_of(table, at))
    names = [*map(name, values), None]
    return [names[place] for place in places.tolist()]
