"""The few cells that make an outlier one, in words."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._core import Explainer, fits_cluster
from .._input.vocabulary import OTHER_NAME, names_of_codes
from .._support.text import number, percent, spoken
from .._support.types import Bools, Floats, Ints
from .base import Model, explainer_of, moments_of, remoteness_of, shares_of
from .features import reading_of

_MOST_CELLS = 3
# A cell is wild from this contribution on: about seven deviations.
_WILD = 50


class Blame(NamedTuple):
    """What is wrong with one row."""

    # The cells to blame, worst first: each one's column, value, and the value that the other cells lead one to expect.
    cells: list[tuple[int, str, str]]
    # The cluster that the other cells fit best, and whether they fit it.
    cluster: int
    rest_fits: bool
    # For each of those columns that is a category, the share of the cluster that has the row's value.
    shares: Mapping[int, float] = {}
    # For each of the columns, 1 if the value is too high and -1 if it is too low.
    sides: Mapping[int, float] = {}

    def reason(self, names: list[str]) -> str:
        def words(at: int, value: str, expected: str) -> str:
            if at not in self.shares:
                return f"{names[at]} is {value}; about {expected} was expected"
            if value == OTHER_NAME:
                return f"{names[at]} has a value that the fit does not know; {expected} was expected"
            share = percent(self.shares[at]) if self.shares[at] else "none"
            return f"{names[at]} is {value}, which {share} of its cluster is; {expected} was expected"

        found = ". ".join(words(*cell) for cell in self.cells)
        if not found:
            return "it has no value in the columns that count"
        return found if self.rest_fits else f"{found}. More cells are off"


class _Findings(NamedTuple):
    """For each row: its blamed columns, padded with -1; the other cells' cluster; and what they lead one to expect."""

    blamed: Ints
    clusters: Ints
    expected: Floats
    # The cells to blame, or one more than the most if the others still do not fit.
    counts: Ints


def blame(model: Model, rows: Floats) -> list[Blame]:
    """Return for each row the fewest cells without which it fits a cluster."""
    if not len(rows):
        return []
    explainer, variances = explainer_of(model), moments_of(model)[1].clip(0)
    # K-means measures in the data's units.
    unit = variances[0, 0] if hasattr(model, "cluster_centers_") else 1
    found = _set_aside(explainer, rows, unit)
    # Several wrong cells can lead the search to the wrong cluster.
    for cluster in range(model.n_clusters_):
        doubtful = np.flatnonzero(found.counts > 1)
        other = _set_aside(explainer, rows[doubtful], unit, cluster)
        better = other.counts < found.counts[doubtful]
        for kept, new in zip(found, other, strict=True):
            kept[doubtful[better]] = new[better]
    _blame_relations(explainer, rows, broken := explainer.broken(rows), found)

    reading, shares = reading_of(model), shares_of(model, found.clusters, rows)
    is_category = np.zeros(rows.shape, bool) if shares is None else ~np.isnan(shares)

    def cell(row: int, column: int) -> tuple[int, str, str]:
        value, wanted = rows[row, column], found.expected[row, column]
        if column in reading.vocabularies:
            own, usual = names_of_codes(np.array([value, wanted]), reading.vocabularies[column])
            return column, str(own), str(usual)
        spread = np.sqrt(variances[found.clusters[row], column])
        if is_category[row, column] and not broken[row, column]:
            return column, number(value), number(wanted)
        detail = min(spread, miss := abs(value - wanted))
        # What is expected is rounded to what the cluster's spread can tell, but never to nothing.
        rounded = float(number(wanted, min(detail, abs(wanted) / 5) if wanted * value > 0 else detail))
        return column, spoken(value, miss / 10, whole=True), spoken(rounded, detail / 2, whole=True)

    def of_row(row: int, columns: list[int]) -> Blame:
        # A column of two numbers that is far from both breaks a relation, and is no rare value.
        rare = {
            at: float(shares[row, at])
            for at in columns
            if shares is not None and is_category[row, at] and not broken[row, at]
        }
        sides = {at: 1 if at in rare else float(np.sign(rows[row, at] - found.expected[row, at])) for at in columns}
        fits = found.counts[row] <= _MOST_CELLS
        return Blame([cell(row, at) for at in columns], int(found.clusters[row]), fits, rare, sides)

    return [of_row(row, [at for at in columns if at >= 0]) for row, columns in enumerate(found.blamed.tolist())]


def _set_aside(explainer: Explainer, rows: Floats, unit: float, cluster: int | None = None) -> _Findings:
    """Set each row's worst cells aside, one by one, until the others fit the ``cluster``, or else their best."""
    rest, unfit, blamed = rows.copy(), np.arange(len(rows)), np.full((len(rows), _MOST_CELLS), -1)
    clusters, contributions, expected = explainer.explain(rest, cluster)
    mild, first = contributions.max(axis=1) / unit < _WILD, (clusters.copy(), expected.copy())
    for turn in range(_MOST_CELLS):
        unfit = unfit[contributions[unfit].max(axis=1) > 0]
        blamed[unfit, turn] = worst = contributions[unfit].argmax(axis=1)
        # A row's last cell leaves nothing to judge by.
        more = np.count_nonzero(contributions[unfit], axis=1) > 1
        unfit = unfit[more]
        rest[unfit, worst[more]] = np.nan
        clusters[unfit], contributions[unfit], expected[unfit] = explainer.explain(rest[unfit], cluster)
        unfit = unfit[~_fits(contributions[unfit], unit)]
    counts = np.sum(blamed >= 0, axis=1)
    counts[unfit] += 1
    if cluster is None:
        # A cell that is only a little off still tells the cluster.
        mild &= counts == 1
        clusters[mild], expected[mild] = first[0][mild], first[1][mild]
    return _Findings(blamed, clusters, expected, counts)


def _fits(contributions: Floats, unit: float = 1) -> Bools:
    """Return whether each row fits its cluster, from its cells' shares in its squared distance."""
    return fits_cluster(contributions.sum(axis=1) / unit, np.count_nonzero(contributions, axis=1).astype(np.int64))


def _blame_relations(explainer: Explainer, rows: Floats, broken: Bools, found: _Findings) -> None:
    """Where a row fits its cluster but breaks a relation, such as a total or a constant, blame that cell alone."""
    if not len(suspects := np.flatnonzero(broken.any(axis=1))):
        return
    clusters, contributions, expected = explainer.explain(rows[suspects])
    for at in np.flatnonzero(_fits(contributions)):
        row, columns = suspects[at], np.flatnonzero(broken[suspects[at]])
        found.blamed[row] = np.r_[columns, [-1] * _MOST_CELLS][:_MOST_CELLS]
        found.clusters[row], found.expected[row], found.counts[row] = clusters[at], expected[at], len(columns)


def worst_outliers(model: Model, rows: Floats, labels: Ints, most: int) -> list[int]:
    """Return the most unusual outliers, worst first."""
    if not len(outliers := np.flatnonzero(labels < 0)):
        return []
    return list(outliers[np.argsort(-remoteness_of(model, rows[outliers]), kind="stable")[:most]].tolist())
