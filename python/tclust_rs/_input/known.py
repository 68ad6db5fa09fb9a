"""The labels that a user has given to some rows."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._support.text import one_line
from .._support.types import Ints
from .columns import Column, Distinct
from .naming import positions_of
from .rows import column_keys, is_dask, row_index
from .table import as_table
from .vocabulary import codes_of, key_of, spellings_of, vocabulary_of


class Known(NamedTuple):
    # Each row's place among the `names`, or -1. It is None if no labels were given.
    codes: Ints | None = None
    names: Sequence[str] = ()
    # The table's column that holds them, if one does.
    columns: Sequence[Any] = ()


def read_known(X: Any, known: Any) -> Known:
    """Return the labels that ``known`` gives to the rows of ``X``, in any of the forms that `fit` takes."""
    if known is None or isinstance(known, Known):
        return known or Known()
    if is_dask(X):
        raise ValueError(
            "known rows need the whole table in memory; fit a sample that holds them, and predict the rest"
        )
    if isinstance(known, str | Integral):
        table = as_table(X)
        at = positions_of([known], column_keys(X), len(table.names), "known")[0]
        return labels_in(table.column(at).distinct())._replace(columns=[known])
    index = row_index(X)
    rows = list(range(len(X))) if index is None else index.tolist()
    if hasattr(type(known), "iloc") and known.ndim == 1 and known.index.tolist() not in (rows, list(range(len(rows)))):
        known = known.to_dict()
    if isinstance(known, Mapping):
        if strangers := set(known) - set(rows):
            raise ValueError(f"known has a label for the row {next(iter(strangers))!r}, which X does not have")
        known = [known.get(row) for row in rows]
    cells = np.asarray(known.to_list() if hasattr(type(known), "to_list") else known, object)
    if cells.shape != (len(rows),):
        raise ValueError(f"known has the shape {cells.shape}, and X has {len(rows)} rows; give None for an unknown row")
    return labels_in(Column(cells).distinct())


def labels_in(column: Distinct, missing: Sequence[float | str] = ()) -> Known:
    """Return the labels in a column. Spellings that differ in case or spaces are one label."""
    spellings = spellings_of(column, missing)
    # scikit-learn marks the unlabelled rows by -1, in a column that has no other way to mark them.
    if sum(own.total() for own in spellings) == len(column.places):
        spellings = [own for own in spellings if key_of(next(iter(own))) != "-1"]
    values = vocabulary_of(spellings)
    names = [one_line(int(own) if isinstance(own, float) and own.is_integer() else own) for own in values]
    return Known(np.nan_to_num(codes_of(column, values, missing), nan=-1).astype(np.int64), names)
