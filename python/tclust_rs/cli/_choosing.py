"""Which of a file's columns the automatic fit is given."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core import provisional_roles
from .._input.reading import doubted_numbers, tallies_of
from .._tables.categories import survey, text_reading
from .._tables.columns import Numbers, named_columns, parse_columns, reasons_to_leave_out, report_left_out
from .._tables.files import Part
from .._tables.table import Table

# Why the reader takes a column for no number, if it may be a category.
_NAMES = ("text", "mostly text", "boolean")
_UNREAD = {"identifier": "an identifier or free text", "describes": "dates"}


def choose_columns(arguments: Namespace, table: Table, parts: Sequence[Part], weights: str | None) -> Numbers:
    """Return the numbers, and the categories that take part. Other columns are left out, with a notice.

    It puts the estimator's option into ``arguments.categories``. ``parts`` are those that ``table`` only begins.
    """
    excluded = named_columns(table, arguments.exclude, "--exclude") if arguments.exclude else []
    excluded += [arguments.names] if arguments.names and not arguments.columns else []
    wanted = arguments.categories or ("all" if arguments.columns else "auto")
    listed = [] if wanted in ("auto", "all", "none") else named_columns(table, wanted, "--categories")
    if both := [name for name in listed if name in excluded]:
        raise ValueError(f"column {both[0]!r} is both in --exclude and in --categories")
    named = dict.fromkeys([*(named_columns(table, arguments.columns) if arguments.columns else ()), *listed])
    aside = {name: reason for name, reason in table.aside.items() if name not in named}
    reasons = {name: why for name, why in reasons_to_leave_out(replace(table, aside=aside)).items() if name != weights}
    if arguments.columns:
        reasons = {name: reasons[name] if reasons[name] in _NAMES else None for name in named if name != weights}
        if not reasons:
            raise ValueError("--columns lists only the weights")
    reasons = {name: reason for name, reason in reasons.items() if name not in excluded}
    numbers = parse_columns(table, [name for name, reason in reasons.items() if not reason])
    texts = [name for name, reason in reasons.items() if reason in _NAMES]
    if not arguments.columns:
        doubts = doubted_numbers(numbers.names, numbers.values, len(numbers.values), listed)
        # They are used after all if the table has nothing else.
        if len(doubts) < len(numbers.names) or (wanted != "none" and _has_category(table, texts)):
            reasons |= {numbers.names[at]: doubt for at, doubt in doubts.items()}
            numbers = numbers.only([name for name in numbers.names if not reasons[name]])

    may_take_part = wanted != "none" and (wanted != "auto" or len(texts) >= _count_measurements(numbers))
    if texts and may_take_part:
        sample, tallies = survey(parts, texts) if parts else (table, None)
        reading = text_reading(sample, texts, listed, tallies)
        reasons |= {texts[at]: _UNREAD[role] for at, role in reading.unread.items()}
        vocabularies = {texts[at]: values for at, values in reading.vocabularies.items()}
        names = [name for name in reasons if name in vocabularies or not reasons[name]]
        tried = parse_columns(sample, names, numbers._replace(vocabularies=vocabularies))
        roles = dict(zip(names, _roles(tried, listed or wanted, arguments), strict=True))
        reasons |= {name: None for name in vocabularies if roles[name] in ("Category", "Redundant")}
        names = [name for name in names if not reasons[name]]
        numbers = parse_columns(table, names, tried) if parts else tried.only(names)
    report_left_out(reasons, ", and --categories lets text take part" * any(reasons[name] in _NAMES for name in texts))
    arguments.categories = [name for name in listed if name in numbers.names] if listed else wanted
    return numbers


def _has_category(table: Table, texts: list[str]) -> bool:
    tallies = tallies_of(table.frame[texts])[1].values() if texts else ()
    return any(len(tally.counts) > 1 and not tally.is_identifier() for tally in tallies)


def _count_measurements(numbers: Numbers) -> int:
    """Return by how many the columns of three or more numbers outnumber those of two, which are categories."""
    counts = [len(np.unique(column[~np.isnan(column)][:10_000])) for column in numbers.values.T[:1000]]
    return sum(count > 2 for count in counts) - counts.count(2)


def _roles(tried: Numbers, wanted: str | list[str], arguments: Namespace) -> list[str]:
    if not tried.names:
        return []
    listed = wanted if isinstance(wanted, str) else [tried.names.index(name) for name in wanted if name in tried.names]
    options = {"category_columns": tried.reading.named, "categories": listed, "random_state": arguments.random_state}
    return provisional_roles(np.where(np.isinf(tried.values), np.nan, tried.values), options)
