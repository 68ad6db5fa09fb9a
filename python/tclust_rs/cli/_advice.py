"""Pointing out columns that may spoil a fit."""

import numpy as np

from .._estimators.tclust import TClust
from .._support.notices import notice
from .._tables.columns import Rows

# Fewer distinct whole numbers may well be a measurement.
_LEAST_NUMBERED = 10
# Row numbers span little more than the rows, even if some were deleted.
_NUMBERING_SLACK = 1.2
# Spreads that differ this many times more than the factor allows are most likely in different units.
_UNIT_GAP = 2


def advise(rows: Rows, model: TClust) -> list[str]:
    """Give notice of columns that may spoil the fit."""
    notes = []
    for name, values in zip(rows.columns, rows.values.T, strict=True):
        whole = (
            len(values) >= _LEAST_NUMBERED
            and np.all(values == np.round(values))
            and np.ptp(values) < _NUMBERING_SLACK * len(rows.complete)
        )
        if whole and len(np.unique(values)) == len(values):
            notes.append(f"column {name!r} looks like a row number; --columns can leave it out")
    spreads = np.array([column[model.labels_ >= 0].std() for column in rows.values.T])
    narrow, wide = np.argmin(np.where(spreads > 0, spreads, np.inf)), np.argmax(spreads)
    free = model.scale or model.restriction != "eigen" or not model.constrained_
    if not free and spreads[wide] > _UNIT_GAP * np.sqrt(model.restr_factor) * spreads[narrow]:
        notes.append(
            f"column {rows.columns[wide]!r} spreads {spreads[wide] / spreads[narrow]:.3g} times as much as "
            f"{rows.columns[narrow]!r}, so the constraint decides the fit; if their units differ, try --scale mad"
        )
    for note in notes:
        notice(note)
    return notes
