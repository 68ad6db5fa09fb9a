"""The few cells that make an outlier one, in words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._core import Explainer, fits_cluster
from .._input.vocabulary import OTHER_NAME, names_of_codes
from .._support.text import number, percent, spoken
from .._support.types import Bools, Floats, Ints
from .base import Model, counted_columns, explainer_of, moments_of, remoteness_of, shares_of, unit_of
from .estimator import count_rows
from .features import plan_of

_MOST_CELLS = 3
# A cell is wild from this contribution on: about seven deviations.
_WILD = 50
# A cell clearly differs from what was expected by this many of its cluster's deviations. One that differs less is named
# only if no cell lies the second many from the cluster's mean, as when it breaks a tight relation.
_CLEARLY, _FAR_ALONE = 0.5, 3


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


def blame(model: Model, table: Floats, places: Ints | Sequence[int]) -> list[Blame]:
    """Return for the rows at some ``places`` of a table the fewest cells without which each fits a cluster."""
    if not len(rows := table[list(places)]):
        return []
    explainer, (means, variances) = explainer_of(model), moments_of(model)
    variances = variances.clip(0)
    unit = unit_of(model)
    found = _set_aside(explainer, rows, unit)
    # Several wrong cells can lead the search to the wrong cluster.
    for cluster in range(model.n_clusters_):
        doubtful = np.flatnonzero(found.counts > 1)
        other = _set_aside(explainer, rows[doubtful], unit, cluster)
        better = other.counts < found.counts[doubtful]
        for kept, new in zip(found, other, strict=True):
            kept[doubtful[better]] = new[better]
    _blame_relations(explainer, rows, broken := explainer.broken(rows), found)

    plan, shares = plan_of(model), shares_of(model, found.clusters, rows)
    is_category = np.zeros(rows.shape, bool) if shares is None else ~np.isnan(shares)
    # A column of two numbers that is far from both breaks a relation, and is no rare value.
    is_rare, is_counted = is_category & ~broken, np.isin(np.arange(rows.shape[1]), counted_columns(model))
    low, high = _ranges(table, means, np.sqrt(variances) * (2 * len(table) < count_rows(model)[0]))
    found.expected[:] = np.where(is_category, found.expected, found.expected.clip(low, high))
    spreads = np.sqrt(variances)

    def in_deviations(some: int | slice, centres: Floats) -> Floats:
        """Return how far the cells of some rows lie from centres. A rare value counts as a number as rare does."""
        with np.errstate(all="ignore"):
            far = abs(rows[some] - centres) / spreads[found.clusters[some]]
            if shares is not None:
                rarity = np.sqrt(-2 * np.log(shares[some])) * (rows[some] != found.expected[some])
                far = np.where(is_rare[some], rarity, far)
        return np.asarray(np.nan_to_num(far))

    def telling(row: int, columns: list[int]) -> list[int]:
        """Return those of the blamed columns in which the cell clearly differs, the one that is furthest off first."""
        columns = sorted((at for at in columns if off.item(row, at) > 0), key=lambda at: -off.item(row, at))
        if clear := [at for at in columns if off.item(row, at) >= _CLEARLY or broken[row, at]]:
            return clear
        # Cells that are all far out can still agree with each other. The cluster's mean then tells what is odd.
        mean = np.where(is_category[row], found.expected[row], means[found.clusters[row]])
        alone = in_deviations(row, mean) * is_counted
        if alone.max() > (_FAR_ALONE if columns else 0):
            found.expected[row] = mean
            return [int(alone.argmax())]
        return columns[:1]

    def cell(row: int, column: int) -> tuple[int, str, str]:
        value, wanted = rows.item(row, column), found.expected.item(row, column)
        if column in plan.vocabularies:
            own, usual = names_of_codes(np.array([value, wanted]), plan.vocabularies[column])
            return column, str(own), str(usual)
        if is_rare[row, column]:
            return column, number(value), number(wanted)
        detail = min(spreads.item(found.clusters.item(row), column), miss := abs(value - wanted))
        if low.item(column) + detail <= wanted <= high.item(column) - detail:
            # What is expected is rounded to what the cluster's spread can tell, but never to nothing.
            rounded = float(number(wanted, min(detail, abs(wanted) / 5) if wanted * value > 0 else detail))
            expected = spoken(rounded, detail / 2, whole=True)
        else:
            # Rounding could take it out of the column's range.
            expected = _within(wanted, detail, low[column], high[column])
        return column, spoken(value, miss / 10, whole=True), expected

    def of_row(row: int, columns: list[int]) -> Blame:
        rare = {} if shares is None else {at: shares.item(row, at) for at in columns if is_rare[row, at]}
        misses = ((at, rows.item(row, at) - found.expected.item(row, at)) for at in columns)
        sides = {at: 1 if at in rare else (miss > 0) - (miss < 0) for at, miss in misses}
        fits = found.counts.item(row) <= _MOST_CELLS
        return Blame([cell(row, at) for at in columns], found.clusters.item(row), fits, rare, sides)

    off = in_deviations(slice(None), found.expected)
    blamed = ([at for at in dict.fromkeys(columns) if at >= 0] for columns in found.blamed.tolist())
    return [of_row(row, telling(row, columns)) for row, columns in enumerate(blamed)]


def _ranges(table: Floats, means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """Return the least and the most that can be expected in each column.

    That is the range of the table and the clusters' means. A few new rows do not show the range, and the clusters'
    ``deviations`` then widen it, though never across 0.
    """
    low, high = (pick(pick.reduce(table), pick.reduce(means)) for pick in (np.fmin, np.fmax))
    wider = np.fmin(low, np.fmin.reduce(means - 3 * deviations)), np.fmax(high, np.fmax.reduce(means + 3 * deviations))
    return np.where(low >= 0, wider[0].clip(0), wider[0]), np.where(high <= 0, wider[1].clip(None, 0), wider[1])


def _within(wanted: float, detail: float, low: float, high: float) -> str:
    """Return an expected value in the fewest digits that tell this ``detail`` and keep it within its limits."""
    for step in min(detail, abs(wanted) / 5) / 10.0 ** np.arange(12):
        if low <= (rounded := float(number(wanted, step))) <= high:
            return spoken(rounded, step / 2, whole=True)
    return number(wanted)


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
