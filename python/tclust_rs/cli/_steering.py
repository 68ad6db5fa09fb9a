"""The flags by which a user shapes the automatic fit's answer."""

from argparse import Namespace
from typing import Any, TypeVar

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.steering import merged, renamed, take_titles
from .._input.known import labels_in
from .._support.errors import naming
from .._tables.rows import Rows
from ._choosing import describing_columns, one_column

_FITTED = ("used", "noise", "category")
_Model = TypeVar("_Model")


def known_of(arguments: Namespace, rows: Rows) -> dict[str, Any]:
    """Return the argument of `fit` that ``--known`` asks for, if it is given."""
    if not (name := one_column(rows.table, getattr(arguments, "known", None), "--known")):
        return {}
    known = labels_in(rows.table.select([name]).take(np.flatnonzero(rows.used)).column(0).distinct(), [*rows.table.na])
    if not known.names:
        raise ValueError(f"--known: column {name!r} has no label in any row that is fitted")
    return {"known": known}


def steered(arguments: Namespace, model: _Model, rows: Rows | None = None) -> _Model:
    """Return the fit with its clusters merged and named. With all its ``rows``, a category may name them too."""
    if not isinstance(model, RobustMixture):
        return model
    if rows is not None:
        table = rows.table if rows.used.all() else rows.table.take(np.flatnonzero(rows.used))
        fitted = {name for name, role in zip(rows.columns, model.column_roles_, strict=True) if role in _FITTED}
        take_titles(model, table, (at for at in describing_columns(arguments, rows) if table.names[at] not in fitted))
    with naming("--merge"):
        model = merged(model, arguments.merge) if arguments.merge else model
    with naming("--rename"):
        return renamed(model, dict(arguments.rename)) if arguments.rename else model
