"""The columns' spreads over all blocks, as the extension defines them for ``scale``."""

from functools import partial

import numpy as np
from scipy.special import ndtri

from .._support.types import Floats
from .sample import LARGEST, too_large
from .source import Blocks, Report

# A median is looked for this many standard errors either side of the sample's, between this many of its values.
_ERRORS, _EDGES = 6, 128


def spreads(blocks: Blocks, sample: Floats, scale: str, report: Report) -> list[float]:
    def tally(centres: Floats, folded: bool) -> Floats:
        edges = np.array([_edges(abs(column) if folded else column) for column in (sample - centres).T])
        return np.column_stack([edges, sum(blocks.run(partial(_count, centres, edges, folded), "scaling", report))])

    centres = np.nan_to_num([_edges(column)[_EDGES // 2] for column in sample.T])
    found = tally(centres, False)
    if scale == "std":
        mass, first, second = found[:, -3:].T
        values = np.sqrt(np.maximum(second / mass - (first / mass) ** 2, 0))
    else:
        found = tally(centres + _medians(found), True)
        medians, means = _medians(found) / ndtri(0.75), found[:, -2] / found[:, -3] * np.sqrt(np.pi / 2)
        values = np.where(medians > 0, medians, means)
    return list(np.where(values > 1 / LARGEST, values, 1.0).tolist())


def _edges(column: Floats) -> Floats:
    if not len(known := column[~np.isnan(column)]):
        return np.zeros(_EDGES)
    reach = min(0.5, _ERRORS * 0.5 / np.sqrt(len(known)))
    return np.quantile(known, np.linspace(0.5 - reach, 0.5 + reach, _EDGES), method="nearest")


def _medians(found: Floats) -> Floats:
    """Return where the weight reaches its half: exactly on a tied value, and else between two edges."""
    edges, masses = found[:, :_EDGES].repeat(2, axis=1), found[:, _EDGES:-3]
    return np.array([np.interp(half, *own) for half, *own in zip(found[:, -3] / 2, masses, edges, strict=True)])


def _count(centres: Floats, edges: Floats, folded: bool, index: int, rows: Floats, given: Floats | None) -> Floats:
    """Return for each column the weight below and up to each edge, and then the sums of the powers up to 2."""
    counted, found = np.ones(len(rows), bool) if (large := too_large(rows)) is None else ~large, []
    for column, centre, own in zip(rows.T, centres, edges, strict=True):
        known = counted & ~np.isnan(column)
        values, weights = column[known] - centre, np.ones(known.sum()) if given is None else given[known]
        values = abs(values) if folded else values
        inside = (values >= own[0]) & (values <= own[-1])
        order = np.argsort(values[inside], kind="stable")
        masses = np.cumsum(np.r_[weights[values < own[0]].sum(), weights[inside][order]])
        ends = np.column_stack([np.searchsorted(values[inside][order], own, side) for side in ("left", "right")])
        powers = [np.sum(weights * values**power) for power in range(3)]
        found.append(np.r_[np.maximum.accumulate(masses[ends.ravel()]), powers])
    return np.array(found)
