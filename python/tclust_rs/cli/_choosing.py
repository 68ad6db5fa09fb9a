"""Which of a file's columns the automatic fit is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core import provisional_roles
from .._input.reading import doubted_numbers, tallies_of
from .._tables.categories import survey, text_reading
from .._tables.columns import Numbers, named_columns, parse_columns, reasons_to_leave_out, report_left_out
from .._tables.files import Part
from .._tables.table import Table

# The reader's reasons for leaving a column out that still allow it to be a category.
_NAMES = ("text", "mostly text", "boolean")
_UNREAD = {"identifier": "an identifier or free text", "describes": "dates"}


class Wishes(NamedTuple):
    """The values of the flags that bear on the choice of columns."""

    columns: str | None = None
    exclude: str | None = None
    categories: str | None = None
    names: str | None = None
    random_state: int = 0


def choose_columns(
    wishes: Wishes, table: Table, parts: Sequence[Part], weights: str | None
) -> tuple[Numbers, str | list[str]]:
    """Return the columns to fit, and the estimator's option ``categories`` for them.

    They are the columns of numbers and the categories that take part. The others are left out, with a notice. If the
    input is too large to be read whole, ``table`` has only its first rows and ``parts`` has all of it.
    """
    wanted = wishes.categories or ("all" if wishes.columns else "auto")
    excluded = named_columns(table, wishes.exclude, "--exclude") if wishes.exclude else []
    excluded += [wishes.names] if wishes.names and not wishes.columns else []
    listed = [] if wanted in ("auto", "all", "none") else named_columns(table, wanted, "--categories")
    if both := [name for name in listed if name in excluded]:
        raise ValueError(f"column {both[0]!r} is both in --exclude and in --categories")

    # Each step below adds to, or withdraws from, the reasons to leave a column out. One with None is fitted.
    reasons = {
        name: why
        for name, why in _first_reasons(table, wishes.columns, listed, weights).items()
        if name not in excluded
    }
    numbers = parse_columns(table, [name for name, reason in reasons.items() if not reason])
    texts = [name for name, reason in reasons.items() if reason in _NAMES]

    if not wishes.columns:
        doubts = doubted_numbers(numbers.names, numbers.values, len(numbers.values), listed)
        # Years, codes and the like are left out, unless the table has nothing else to fit.
        if len(doubts) < len(numbers.names) or (wanted != "none" and _has_category(table, texts)):
            reasons |= {numbers.names[at]: doubt for at, doubt in doubts.items()}
            numbers = numbers.only([name for name in numbers.names if not reasons[name]])

    may_take_part = wanted != "none" and (wanted != "auto" or len(texts) >= _count_measurements(numbers))
    if texts and may_take_part:
        # Read the text as categories, and ask the extension which of those it would use.
        sample, tallies = survey(parts, texts) if parts else (table, None)
        reading = text_reading(sample, texts, listed, tallies)
        reasons |= {texts[at]: _UNREAD[role] for at, role in reading.unread.items()}
        vocabularies = {texts[at]: values for at, values in reading.vocabularies.items()}
        names = [name for name in reasons if name in vocabularies or not reasons[name]]
        tried = parse_columns(sample, names, numbers._replace(vocabularies=vocabularies))
        roles = dict(zip(names, _roles(tried, listed or wanted, wishes.random_state), strict=True))
        reasons |= {name: None for name in vocabularies if roles[name] in ("Category", "Redundant")}
        names = [name for name in names if not reasons[name]]
        numbers = parse_columns(table, names, tried) if parts else tried.only(names)

    report_left_out(reasons, ", and --categories lets text take part" * any(reasons[name] in _NAMES for name in texts))
    categories = [name for name in listed if name in numbers.names] if listed else wanted
    return numbers, categories or "auto"


def _first_reasons(table: Table, columns: str | None, listed: list[str], weights: str | None) -> dict[str, str | None]:
    """Return why the reader takes each column for no measurement, or None. ``--columns`` overrules all but text."""
    named = dict.fromkeys([*(named_columns(table, columns) if columns else ()), *listed])
    aside = {name: reason for name, reason in table.aside.items() if name not in named}
    reasons = {name: why for name, why in reasons_to_leave_out(replace(table, aside=aside)).items() if name != weights}
    if columns:
        reasons = {name: reasons[name] if reasons[name] in _NAMES else None for name in named if name != weights}
        if not reasons:
            raise ValueError("--columns lists only the weights")
    return reasons


def _has_category(table: Table, texts: list[str]) -> bool:
    tallies = tallies_of(table.frame[texts])[1].values() if texts else ()
    return any(len(tally.counts) > 1 and not tally.is_identifier() for tally in tallies)


def _count_measurements(numbers: Numbers) -> int:
    """Return by how many the columns of three or more numbers outnumber those of two, which are categories."""
    counts = [len(np.unique(column[~np.isnan(column)][:10_000])) for column in numbers.values.T[:1000]]
    return sum(count > 2 for count in counts) - counts.count(2)


def _roles(tried: Numbers, wanted: str | list[str], random_state: int) -> list[str]:
    """Return the role that the automatic fit would give each column, without fitting."""
    if not tried.names:
        return []
    listed = wanted if isinstance(wanted, str) else [tried.names.index(name) for name in wanted if name in tried.names]
    options = {"category_columns": tried.reading.named, "categories": listed, "random_state": random_state}
    return provisional_roles(np.where(np.isinf(tried.values), np.nan, tried.values), options)
