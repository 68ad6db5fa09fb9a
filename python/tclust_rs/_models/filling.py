"""From a plan's numbers and codes back to the cells of the user's table."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.columns import Distinct
from .._input.learning import Wishes, learn_plan
from .._input.plan import Plan
from .._input.rows import is_dask, library_of
from .._input.table import Table, as_table
from .._input.vocabulary import codes_of, names_of_codes
from .._support.types import Floats, Ints


def decode(plan: Plan, rows: Floats, X: Any = None) -> Any:
    """Return the rows with each code's value: as objects, unless all are numbers. The cells of ``X`` stay."""
    if not plan.named and not plan.unread:
        return rows
    table = None if X is None or is_dask(X) else as_table(X)
    if not plan.named and all(table is None or table.column(at).kind in ("number", "boolean") for at in plan.unread):
        numbers = rows.copy()
        for at in plan.unread:
            numbers[:, at] = np.nan if table is None else table.numbers(at)
        return numbers
    cells = rows.astype(object)
    for at in plan.unread:
        cells[:, at] = None if table is None else _objects(table.column(at).distinct())
    for at, vocabulary in plan.vocabularies.items():
        cells[:, at] = names_of_codes(rows[:, at], vocabulary) if table is None else _values(plan, rows, table, at)
    return cells


def filled(plan: Plan, X: Any, rows: Floats) -> Any:
    """Return ``X`` with the values of ``rows`` where it has none: as a frame, if it has more than numbers."""
    cells, library = decode(plan, rows, X), library_of(X)
    if cells.dtype != object or library not in ("pandas", "polars"):
        return cells
    values = {at: cells[:, at] if at in plan.vocabularies else rows[:, at] for at in range(X.shape[1])}
    values = {at: own for at, own in values.items() if at not in plan.unread}
    if library == "polars":
        return type(X)([_in_polars(own, values[at]) if at in values else own for at, own in enumerate(X)])
    X = X.copy()
    for at, own in values.items():
        X.isetitem(at, _in_pandas(X.iloc[:, at], own).array)
    return X


def fill_describing(plan: Plan, table: Table, rows: Floats, clusters: Callable[[], Ints]) -> Plan:
    """Give ``rows`` the codes of the categories that took no part, and return a plan that knows their values.

    The model holds none of those, so a missing one gets the commonest value of its cluster in this table.
    """
    places = [at for at, role in plan.unread.items() if role in ("describes", "redundant")]
    own = (
        learn_plan(replace(table.only(places), na=plan.na), Wishes(usual_mark=".")).plan.vocabularies if places else {}
    )
    vocabularies, labels = {places[at]: values for at, values in own.items()}, clusters() if own else np.empty(0)
    for at, values in vocabularies.items():
        rows[:, at] = codes = codes_of(table.column(at).distinct(), values, plan.na)
        for cluster in np.unique(labels[np.isnan(codes)]):
            if len(known := codes[(labels == cluster) & (codes >= 0)]):
                rows[(labels == cluster) & np.isnan(codes), at] = np.bincount(known.astype(np.int64)).argmax()
    unread = {at: role for at, role in plan.unread.items() if at not in vocabularies}
    return replace(plan, vocabularies={**plan.vocabularies, **vocabularies}, unread=unread)


def _objects(column: Distinct) -> Any:
    return np.fromiter([*column.values, None], object, len(column.values) + 1)[column.places]


def _values(plan: Plan, rows: Floats, table: Table, at: int) -> Any:
    """Return a category's cells as they are given. A missing one gets its value as the column itself spells it."""
    found, vocabulary = table.column(at).distinct(), plan.vocabularies[at]
    codes = codes_of(Distinct(found.values, np.arange(len(found.values))), vocabulary, plan.na)
    spelt: list[Any] = list(vocabulary)
    for place in np.argsort(found.counts, kind="stable"):
        if codes[place] >= 0:
            spelt[int(codes[place])] = found.values[place]
    # A frame has missing values of its own, so the text NA may be a name even where the fit did not take it for one.
    is_given = np.array([*(~np.isnan(codes) | [str(own) == "NA" for own in found.values] if len(codes) else ()), False])
    return np.where(is_given[found.places], _objects(found), names_of_codes(rows[:, at], spelt))


def _in_polars(column: Any, values: Any) -> Any:
    """Return a column with other values: floats, or objects that take its own type if that can hold them."""
    if values.dtype != object:
        return type(column)(column.name, values)
    plain = type(column)(column.name, values.tolist(), strict=False)
    typed = plain.cast(column.dtype, strict=False)
    return typed if typed.null_count() == plain.null_count() else plain


def _in_pandas(column: Any, values: Any) -> Any:
    plain = type(column)(values, dtype=values.dtype)
    if values.dtype != object:
        return plain
    if (allowed := getattr(column.dtype, "categories", None)) is not None:
        return plain.astype(column.dtype if set(plain.dropna()) <= set(allowed) else "category")
    return plain.infer_objects() if column.dtype.kind in "fiu" else plain.astype(column.dtype)
