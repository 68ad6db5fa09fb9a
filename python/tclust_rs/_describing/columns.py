"""Every column of a table that can describe clusters, whether or not it took part, and the one that names the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np

from .._input.columns import is_missing
from .._input.learning import DATES, Wishes, learn_plan
from .._input.table import Table
from .._input.vocabulary import OTHER, Value, is_identifier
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


def describe_columns(table: Table, coded: Sequence[str] = (), total: int = 0, keeps_codes: bool = False) -> Described:
    """Return the columns of some rows, which may be a sample of a ``total``. The ``coded`` ones are categories.

    They are read as the automatic fit reads them. Identifiers describe nothing, and are left out.
    """
    names, listed = table.names, [at for at, name in enumerate(table.names) if name in coded]
    plan, reasons, _ = learn_plan(table, Wishes(listed=listed, keeps_codes=keeps_codes, usual_mark="."), total)
    # Years and codes take no part in a fit, but they do describe.
    doubts = {at: why for at, why in reasons.items() if why.startswith(("looks", "almost"))}
    plan = replace(plan, unread={at: role for at, role in plan.unread.items() if at not in doubts})
    rows, columns = plan.encode(table), []
    numbered = [at for at, why in doubts.items() if why.endswith(("identifier", "number"))]
    for at, name in enumerate(names):
        if at in plan.vocabularies:
            cells = np.where(rows[:, at] == OTHER, np.nan, rows[:, at])
            columns.append(Column(name, "category", cells, plan.vocabularies[at]))
        elif reasons.get(at) == DATES:
            values, places = table.column(at).distinct()
            columns.append(Column(name, "date", np.array([*map(_days, values), np.nan])[places]))
        elif (
            at not in (*plan.unread, *numbered)
            and reasons.get(at) != "empty"
            and not doubts.get(at, "").endswith(("date", "weight"))
        ):
            columns.append(_of_numbers(name, rows[:, at], at in listed or doubts.get(at, "").endswith("code")))
    texts = [*plan.named, *(at for at, role in plan.unread.items() if role == "identifier")]
    counts = {at: _count_names(table, at) for at in sorted(texts)}
    as_text = sorted(
        filter(counts.get, counts), key=lambda at: (not re.search(_NAME_WORDS, names[at], re.I), -counts[at])
    )
    naming = next(
        iter([*as_text, *(at for at in numbered if re.search(_ID_WORDS, names[at]) or names[at] == "ID")]), None
    )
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


def _count_names(table: Table, at: int) -> int:
    """Return a column's distinct values if it can name the rows, and otherwise 0.

    It can if it is short and mostly distinct, or half distinct under a heading such as "name".
    """
    found = table.column(at).distinct()
    values = [text for own in np.flatnonzero(found.counts) if (text := str(found.values[own]).strip())]
    if not values or np.median(list(map(len, values))) > _LONGEST_NAME:
        return 0
    is_called_so = re.search(_NAME_WORDS, table.names[at], re.I) and 2 * len(values) > found.counts.sum()
    return len(values) * bool(is_called_so or is_identifier(found))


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


def names_in(table: Table, at: int, prefix: str = "") -> list[str | None]:
    """Return each row's name from a column, with None where it has none."""

    def name(value: Any) -> str | None:
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        return None if is_missing(value) or not one_line(value) else prefix + one_line(value, _LONGEST_NAME)

    values, places = table.column(at).distinct()
    names = [*map(name, values), None]
    return [names[place] for place in places.tolist()]
