"""The few cells that make an outlier one, in words."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .._support.text import number
from .._support.types import Floats, Ints
from .base import Model, explainer_of, moments_of

_MOST_CELLS = 3
# The rest of a row fits if more than this share of its cluster's rows lie further out.
_TAIL = 0.001


class Blame(NamedTuple):
    """What is wrong with one row."""

    # The cells to blame, worst first: each one's column, value, and the value that the other cells lead one to expect.
    cells: list[tuple[int, str, str]]
    # The cluster that the other cells fit best, and whether they fit it.
    cluster: int
    rest_fits: bool

    def reason(self, names: list[str]) -> str:
        found = ". ".join(
            f"{names[at]} is {value}; about {expected} was expected" for at, value, expected in self.cells
        )
        if not found:
            return "it has no value in the columns that count"
        return found if self.rest_fits else f"{found}. More cells are off"


def blame(model: Model, rows: Floats) -> list[Blame]:
    """Set each row's worst cells aside, one by one, until the others fit a cluster."""
    if not len(rows):
        return []
    explainer, rest, unfit = explainer_of(model), rows.copy(), np.arange(len(rows))
    clusters, contributions, expected = explainer.explain(rest)
    variances = moments_of(model)[1].clip(0)
    # K-means measures in the data's units.
    unit = 1 if hasattr(model, "covariances_") else variances[0, 0]
    blamed = np.full((len(rows), _MOST_CELLS), -1)
    for turn in range(_MOST_CELLS):
        unfit = unfit[contributions[unfit].max(axis=1) > 0]
        blamed[unfit, turn] = worst = contributions[unfit].argmax(axis=1)
        # A row's last cell leaves nothing to judge by.
        more = np.count_nonzero(contributions[unfit], axis=1) > 1
        unfit = unfit[more]
        rest[unfit, worst[more]] = np.nan
        clusters[unfit], contributions[unfit], expected[unfit] = explainer.explain(rest[unfit])
        left = contributions[unfit]
        unfit = unfit[left.sum(axis=1) / unit > chdtri(np.count_nonzero(left, axis=1), _TAIL)]
    spreads, fits = np.sqrt(variances), ~np.isin(np.arange(len(rows)), unfit)

    def cell(row: int, column: int) -> tuple[int, str, str]:
        value, wanted = rows[row, column], expected[row, column]
        return column, number(value), number(wanted, min(spreads[clusters[row], column], abs(value - wanted)))

    return [
        Blame([cell(row, column) for column in columns if column >= 0], int(clusters[row]), bool(fits[row]))
        for row, columns in enumerate(blamed.tolist())
    ]


def worst_outliers(model: Model, rows: Floats, labels: Ints, most: int) -> list[int]:
    """Return the outliers that lie furthest from their best clusters, worst first."""
    outliers = np.flatnonzero(labels < 0)
    distances = explainer_of(model).explain(rows[outliers])[1].sum(axis=1)
    return list(outliers[np.argsort(-distances, kind="stable")[:most]].tolist())
