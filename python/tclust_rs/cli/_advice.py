"""Pointing out columns that may spoil a fit."""

import numpy as np

from .._automatic.robust import RobustMixture
from .._input.suspects import doubt
from .._models.estimator import Estimator
from .._support.notices import notice
from .._support.types import Floats
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.tclust import TClust
from .._trimmed.trimmed import settings_in_force

# Two columns are probably in different units if the ratio of their spreads is this many times what `restr_factor`
# allows.
_UNIT_MARGIN = 2
# A column with at most `_MOST_CODES` distinct values may be a code. It is taken to decide the clusters if its values
# and the clusters agree on more than the share `_DECIDED` of the rows.
_MOST_CODES, _DECIDED = 20, 0.95
_NUMBERINGS = ("an identifier", "a row number")


def advise(rows: Rows, model: Estimator) -> None:
    """Give notice of columns that may spoil a fit: those that may be no measurements, or that are in other units."""
    for name, values in zip(rows.columns, rows.values.T, strict=True):
        if str(why := doubt(name, values, len(rows.used))).endswith(_NUMBERINGS):
            notice(f"column {name!r} {why}; --columns can leave it out")
    if not isinstance(model, TClust | CellwiseTClust) or model.restriction != "eigen" or not model.constrained_:
        return
    if (settings := settings_in_force(model))["scale"]:
        return
    values = np.where(model.flagged_, np.nan, rows.values) if isinstance(model, CellwiseTClust) else rows.values
    spreads = np.array([_spread(column[model.labels_ >= 0]) for column in values.T])
    narrow, wide = np.argmin(np.where(spreads > 0, spreads, np.inf)), np.argmax(spreads)
    if spreads[wide] > _UNIT_MARGIN * np.sqrt(settings["restr_factor"]) * spreads[narrow]:
        notice(
            f"column {rows.columns[wide]!r} spreads {spreads[wide] / spreads[narrow]:.3g} times as much as "
            f"{rows.columns[narrow]!r}, so the constraint decides the fit; if their units differ, try --scale mad"
        )


def _spread(values: Floats) -> float:
    return float(known.std()) if len(known := values[~np.isnan(values)]) else 0.0


def advise_on_codes(rows: Rows, model: RobustMixture) -> None:
    """Give notice of columns that count, and may be no measurements."""
    for name, values, role in zip(rows.columns, rows.values.T, model.column_roles_, strict=True):
        if role == "used" and (why := doubt(name, values, len(values)) or "").startswith("looks"):
            notice(f"column {name!r} {why}, and takes part in the clusters; --columns can leave it out")
        elif role == "used" and _decides(values, model):
            notice(
                f"the clusters follow the few values of column {name!r}; if it is a code, --columns can leave it out"
            )


def _decides(values: Floats, model: RobustMixture) -> bool:
    """Whether a column has few values, and they lie each in one cluster, fill some clusters, or hardly vary in any."""
    kept = (model.labels_ >= 0) & ~np.isnan(values)
    if len(set(values[kept][: 2 * _MOST_CODES].tolist())) > _MOST_CODES:
        return False
    levels, codes = np.unique(values[kept], return_inverse=True)
    if model.n_clusters_ == 1 or not 0 < len(levels) <= _MOST_CODES:
        return False
    counts = np.zeros((len(levels), model.n_clusters_))
    np.add.at(counts, (codes, model.labels_[kept]), 1)
    filled = counts > _DECIDED * counts.sum(axis=0)
    owned = ((counts * filled).sum(axis=1) > _DECIDED * counts.sum(axis=1)) & ~filled.all(axis=1)
    means = levels @ counts / counts.sum(axis=0).clip(1)
    is_explained = means[model.labels_[kept]].var() > _DECIDED * values[kept].var()
    # Guessing the largest cluster is right for many rows without any column.
    largest = counts.sum(axis=0).max()
    is_told = counts.max(axis=1).sum() - largest > _DECIDED * (kept.sum() - largest)
    return bool(is_explained or owned.any() or is_told)
