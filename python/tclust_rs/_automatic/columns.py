"""Which columns the automatic fit reads, and the role that each has had in the fit."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._blocks.source import Blocks, is_in_blocks
from .._blocks.survey import survey
from .._core import provisional_roles
from .._input.learning import Learnt, Wishes, learn_plan
from .._input.naming import positions_of
from .._input.plan import Encoded, Plan, Taken
from .._input.rows import column_keys
from .._input.table import Table, as_table
from .._support.text import plural
from .._support.types import Floats
from .fields import ROLES

TEXT = "text"
# The columns that a message names.
_MOST_NAMED = 20


def automatic_plan(table: Table, wishes: Wishes, categories: str | list[int], total: int = 0) -> Learnt:
    """Return the plan of an automatic fit. It holds the values of no category but those that take part."""
    plan, reasons, remarks = learn_plan(table, wishes, total)
    if not plan.named or not len(table):
        return Learnt(plan, reasons, remarks)
    rows = plan.encode(table.sample())
    options = {**column_options(plan, categories), "random_state": 0}
    roles = provisional_roles(np.where(np.isinf(rows), np.nan, rows), options)
    aside = {
        at: "redundant" if roles[at] == "Redundant" else "describes" for at in plan.named if roles[at] != "Category"
    }
    reasons |= {at: "follows from another column" if role == "redundant" else TEXT for at, role in aside.items()}
    return Learnt(plan.without(aside), reasons, {at: words for at, words in remarks.items() if at not in aside})


def column_options(plan: Plan, categories: str | list[int]) -> dict[str, Any]:
    """Return what the extension is told about the columns."""
    wanted = categories if isinstance(categories, str) else [at for at in categories if at not in plan.unread]
    return {"category_columns": plan.named, "exclude": list(plan.unread), "categories": wanted or "none"}


def read_columns(X: Any, options: Mapping[str, Any]) -> tuple[Plan, str | list[int], Floats | None]:
    """Return the plan of ``X``, ``categories`` by position, and the encoded rows unless they are in blocks."""
    given = X.header if isinstance(X, Blocks) else X
    table, total = survey(X) if is_in_blocks(X) else (as_table(given), 0)
    keys, wanted = column_keys(given), options.get("categories", "auto")
    excluded = positions_of(options.get("exclude", []), keys, len(table.names), "exclude")
    listed = [] if isinstance(wanted, str) else positions_of(wanted, keys, len(table.names), "categories")
    if both := [keys[at] if keys else at for at in excluded if at in listed]:
        raise ValueError(f"column {both[0]!r} is both in exclude and in categories")
    categories = wanted if isinstance(wanted, str) else listed
    if isinstance(given, Encoded):
        return given.plan, categories, None if isinstance(X, Blocks) else given.values
    plan, reasons, remarks = automatic_plan(table, Wishes(excluded, listed), categories, total)
    if plan.named and is_in_blocks(X):
        # A category may have values that only some partitions hold.
        table, total = survey(X, thorough=True)
        plan, reasons, remarks = automatic_plan(table, Wishes(excluded, listed), categories, total)
    rows = plan.encode(table, taken := list[Taken]())
    notes = [*remarks.values(), *map(str, taken)]
    doubted = {at: why for at, why in reasons.items() if why.startswith(("looks", "almost", "amounts"))}
    if doubted:
        notes.insert(0, f"Left out of the fit: {with_reasons(table.names, doubted)}. An array is used whole")
    for note in notes:
        warnings.warn(f"{note[0].upper()}{note[1:]}.", stacklevel=3)
    return plan, categories, None if is_in_blocks(X) else rows


def with_reasons(names: Sequence[str], reasons: Mapping[int, str]) -> str:
    """Return a list of columns, each with the reason why it is left out."""
    named = [f"{names[at][:60]!r} ({reasons[at]})" for at in sorted(reasons)[:_MOST_NAMED]]
    return ", ".join(named) + f" and {plural(len(reasons) - len(named), 'more column')}" * (len(named) < len(reasons))


def final_roles(found: Sequence[str], plan: Plan) -> list[str]:
    """Return each column's role as users see it, given the roles that the extension ``found``.

    The extension knows less than the plan does: it sees a Boolean column as two-valued numbers, and takes every
    column that was not read for excluded, whatever the reason was.
    """
    roles = [ROLES[role] for role in found]
    describing = {at: "describes" for at in plan.vocabularies if roles[at] == "two-valued"}
    return [plan.unread.get(at) or describing.get(at, role) for at, role in enumerate(roles)]
