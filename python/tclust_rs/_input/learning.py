"""What a column is: a number in some spelling, a category, a date or an identifier. Nothing else decides that."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats
from .columns import Distinct, Numerals
from .numerals import (
    MISSING,
    NON_DETECT,
    Spelling,
    are_blank,
    are_bounds,
    are_numbers,
    is_many,
    learn_spelling,
    looks_numeric,
    read_form,
    under_mark,
    units_of,
)
from .plan import Plan, decimal_mark
from .suspects import SURVEY_WEIGHT, bookkeeping, doubt, is_code, is_rescaled, missing_value_codes
from .table import Table
from .vocabulary import BOOLEANS, Value, is_identifier, spellings_of, vocabulary_of

# A date in text: 2007-11-30, 30.11.2007 or 11/30/2007, with or without a time, or a month such as 2007-11.
_DATE = (
    r"([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4})($|[ T][0-9])"
    r"|(19|20)[0-9]{2}-[01][0-9]$"
)
# A column that is mostly words still holds numbers if it has more than this many distinct ones for each distinct word.
_VALUES_A_WORD = 3
# Up to this many distinct numbers among many words are the steps of a scale, as in 0, 1, 2 and "3 or more".
_MOST_STEPS = 10
# If this many cells of the form a,b were decimals, one with equal digits such as 2,2 would be among them. Ticked
# choices never repeat.
_MANY_PAIRS = 40
DATES, IDENTIFIER = "dates or the like", "an identifier or free text"


class Wishes(NamedTuple):
    """What the user has said about the columns, by their positions."""

    excluded: Collection[int] = ()
    # The columns that are categories whatever they hold, and those that are wanted whatever they look like.
    listed: Collection[int] = ()
    chosen: Collection[int] = ()
    # Whether numbers such as -999 are values like any other.
    keeps_codes: bool = False
    # The decimal mark to take where the cells prove none.
    usual_mark: str | None = None


class Learnt(NamedTuple):
    plan: Plan
    # Why each column that the plan does not read is left out, and which have no value.
    reasons: dict[int, str]
    # What the user should know about the way in which a column is read.
    remarks: dict[int, str]


def learn_plan(table: Table, wishes: Wishes, total: int = 0) -> Learnt:
    """Return how each column is read. The table may be a sample of a ``total``."""
    names, wanted = table.names, {*wishes.listed, *wishes.chosen}
    if table.is_matrix and not table.is_named:
        return Learnt(Plan(unread=dict.fromkeys(wishes.excluded, "excluded")), {}, {})
    aside = bookkeeping(names) | dict(table.aside)
    reasons = {at: aside[name] for at, name in enumerate(names) if name in aside and at not in wanted}
    roles = dict.fromkeys([*reasons, *wishes.excluded], "excluded")
    vocabularies, spellings, codes = dict[int, Sequence[Value]](), dict[int, Spelling](), dict[int, list[float]]()
    remarks, doubts, total = dict[int, str](), dict[int, str](), total or len(table)
    sample = table.sample()
    for at in (at for at in range(len(names)) if at not in roles):
        found = _identify(sample, at, wishes)
        if isinstance(found, str):
            reasons[at], roles[at] = found, "identifier" if found == IDENTIFIER else "describes"
        elif isinstance(found, list):
            vocabularies[at] = vocabulary_of(found) if sample.column(at).kind != "boolean" else BOOLEANS
            if alike := next((list(own)[:2] for own in found if len(own) > 1), None):
                remarks[at] = (
                    f"in column {names[at]!r}, spellings that differ only in case or spaces, as {alike}, are one value"
                )
        else:
            values, spelling = found
            spellings |= {at: spelling} if spelling else {}
            if not table.is_named:
                continue
            for code in (own for own in table.na if not isinstance(own, str)):
                values = np.where(is_code(values, code), np.nan, values)
            if at not in wanted and (why := doubt(names[at], values, total)):
                doubts[at] = why
            elif not (wishes.keeps_codes or at in wishes.listed or (spelling and spelling.unit)) and (
                own := missing_value_codes(values)
            ):
                codes[at], shown = own, " and ".join(f"{code:g}" for code in own)
                remarks[at] = f"took {shown} in column {names[at]!r} for missing values, as the others lie far off"
    for weights in [sample.column(at) for at, why in doubts.items() if why == SURVEY_WEIGHT]:
        others = (at for at in range(len(names)) if at not in (*roles, *wanted) and sample.column(at).kind == "number")
        if weights.kind == "number":
            doubts |= {at: SURVEY_WEIGHT for at in others if is_rescaled(sample.numbers(at), weights.numbers())}
    empty = {at: doubts.pop(at) for at in list(doubts) if doubts[at] == "empty"}
    # Years, codes and the like are left out, unless the table has nothing else to fit.
    if len(roles) + len(doubts) + len(empty) + sum(len(own) < 2 for own in vocabularies.values()) >= len(names):
        doubts = {}
    roles |= {at: "identifier" if why.endswith(("identifier", "number")) else "describes" for at, why in doubts.items()}
    return Learnt(Plan(vocabularies, {}, spellings, codes, table.na).without(roles), reasons | doubts | empty, remarks)


def _identify(table: Table, at: int, wishes: Wishes) -> str | list[Counter[Value]] | tuple[Floats, Spelling | None]:
    """Return a column's exact numbers and their spelling, or a category's values, or else what the column is."""
    column, is_listed = table.column(at), at in wishes.listed
    if column.kind == "number":
        return table.numbers(at), None
    if column.kind == "other":
        if is_listed:
            raise ValueError(f"column {table.names[at]!r} holds neither names nor numbers, so it cannot be a category")
        return DATES
    if column.kind == "text" and not is_listed and _holds_numbers(table, at, cells := column.numerals()):
        if units := _mixed_units(cells):
            return f"amounts in several units, such as {units[0]!r} and {units[1]!r}"
        spelling = learn_spelling(cells, decimal_mark(table, at, cells, wishes.usual_mark), table.na)
        return np.where(are_bounds(cells), np.nan, spelling.read(cells)), spelling
    found = column.distinct()
    texts = (text for own in found.values if (text := str(own).strip()).lower() not in MISSING)
    if not is_listed and re.match(_DATE, next(texts, "")) and all(re.match(_DATE, text) for text in texts):
        return DATES
    if not is_listed and is_identifier(found):
        return IDENTIFIER
    return spellings_of(found, [*table.na, *_repeated_header(table, at, found)]) or (np.empty(0), None)


def _holds_numbers(table: Table, at: int, cells: Numerals) -> bool:
    """Whether a column of text is numbers, perhaps with some words among them."""
    is_number = are_numbers(cells)
    forms = [cells.forms[own] for own in np.unique(cells.places[is_number])]
    # Bounds and brackets alone, as in the age bands <18 and >64, are names.
    if not any((own := read_form(form)) and not own.bound and "(" not in form for form in forms):
        return False
    is_below = np.array([bool(NON_DETECT.fullmatch(form)) for form in cells.forms])[cells.places]
    words = cells.places[~is_number & ~are_blank(cells) & ~is_below]
    distinct = len(np.unique(under_mark(cells, ".")[is_number]))
    if distinct <= _MOST_STEPS and (is_many(len(words), len(cells.places)) or _mixed_units(cells)):
        return False
    if len(words) > is_number.sum() and distinct <= _VALUES_A_WORD * len(np.unique(words)):
        return False
    # Digits alone were left as text on purpose, as postcodes are; and so are those with zeros in front.
    found = table.column(at).distinct()
    counts = {str(own).strip(): int(count) for own, count in zip(found.values, found.counts, strict=True) if count}
    is_codes = all(own.isdecimal() or ("00" in forms and not looks_numeric(own)) for own in counts)
    return not (is_codes or _lists_choices(counts))


def _mixed_units(cells: Numerals) -> list[str]:
    """Return the units, commonest first, if many numbers are not in the commonest."""
    units = units_of(cells)
    is_mixed = len(units) > 1 and is_many(units.total() - max(units.values()), units.total())
    return [unit for unit, _ in units.most_common()] if is_mixed else []


def _lists_choices(counts: Mapping[str, int]) -> bool:
    """Whether the cells are ticked choices such as 1,2 and 1,2,3, and no numbers with a decimal comma."""
    if not all(re.fullmatch("[0-9]{1,2}(, ?[0-9]{1,2})*|NA|", cell) for cell in counts):
        return False
    ticks = [cell.replace(" ", "").split(",") for cell in counts if cell not in ("NA", "")]
    pairs, count = [own for own in ticks if len(own) > 1], sum(n for cell, n in counts.items() if "," in cell)
    if count < 2 or any(len(own) > 2 for own in ticks):
        return any(len(own) > 2 for own in ticks)
    # Ticked choices differ from decimals in three ways: they are numbered from 1 with hardly a hole, most of them also
    # occur in first place, and none is ticked twice. Cells that all end in ,5 are halves.
    choices, leading = {tick for own in ticks for tick in own}, {own[0] for own in ticks}
    is_numbered = choices <= set(map(str, range(1, len(choices) + 2))) and 2 * len(leading) >= len(choices)
    is_unmixed = all(int(a) < int(b) or (a != b and count >= _MANY_PAIRS) for a, b in pairs)
    return is_numbered and is_unmixed and {last for _, last in pairs} != {"5"}


def _repeated_header(table: Table, at: int, column: Distinct) -> list[str]:
    """Return the column's name if some row has all columns' names, as when files were joined with their headers."""
    values, places = column
    if len(table.names) < 2 or table.names[at] not in values:
        return []
    row = table.take(np.flatnonzero(places == values.index(table.names[at]))[:1])
    is_header = all(name in row.column(own).distinct().values for own, name in enumerate(table.names))
    return [table.names[at]] * is_header
