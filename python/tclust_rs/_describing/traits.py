"""How each cluster differs from the others in a column, if it does so beyond chance."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.normal import ndtr
from .._support.text import one_line, percent, spoken
from .._support.types import Bools, Floats, Ints
from .columns import Column, day

# The significance level for a whole table. It is divided among the columns and clusters, as by Bonferroni.
_LEVEL = 0.01
# Smaller differences are not mentioned, however significant they are. For numbers the measure is the lead, P(a > b) -
# P(a < b) for a row a of the cluster and a row b of another (Cliff's delta). For a category it is the difference
# between a value's shares.
_LEAST_LEAD, _LEAST_SHARE = 0.3, 0.15
# A cluster is called high, or low, if more than this share of its summed leads over the other clusters points that way.
# Otherwise it is called in between.
_ONE_SIDED = 0.75
# A cluster that lies between the others is harder to picture, so that counts for less.
BETWEEN = 0.7
# If fewer than this share of a cluster's rows have a value in a column, the description mentions it.
_NEARLY_ALL = 0.8
_MOST_RANKS = 256
_MOST_CODES = 30
_LONGEST_VALUE = 40


class Trait(NamedTuple):
    column: str
    # From 0 to 1: how well the column tells the cluster's rows from the others'.
    strength: float
    # 1 if it is high there, -1 if low, and 0 if between the others or a category.
    direction: int
    words: str


class Summary(NamedTuple):
    """One column in each cluster."""

    # The median or mean, the commonest value with its share, or the range of dates; "" if most rows have no value.
    typical: list[str]
    traits: list[Trait | None]


def summarise(column: Column, labels: Ints, k: int, tests: int) -> Summary:
    """Compare the clusters in a column, which is one of as many as ``tests``. Outliers are left aside."""
    known = (labels >= 0) & ~np.isnan(column.cells)
    sizes = np.bincount(labels[labels >= 0], minlength=k)
    if not known.any():
        return Summary([""] * k, [None] * k)
    compare = _of_category if column.kind == "category" else _of_numbers
    return compare(column, column.cells[known], labels[known], sizes, _LEVEL / tests / k)


def _of_numbers(column: Column, cells: Floats, labels: Ints, sizes: Ints, level: float) -> Summary:
    """Each pair of clusters is compared by Mann and Whitney's test."""
    k, order = len(sizes), np.sort(cells)
    edges = np.unique(order[:: max(len(order) // _MOST_RANKS, 1)])
    counts = np.zeros((k, len(edges)))
    np.add.at(counts, (labels, np.searchsorted(edges, cells, side="right") - 1), 1)
    present, below = counts.sum(axis=1), np.cumsum(counts, axis=1) - counts
    pairs = np.maximum(np.outer(present, present), 1)
    leads = ((wins := counts @ below.T) - wins.T) / pairs
    errors = np.sqrt((present[:, None] + present + 1) / (3 * pairs))
    members = [cells[labels == cluster] for cluster in range(k)]
    # The medians of a column that is mostly one number, as counts of rare events are 0, would all be that number.
    by_means = column.kind == "number" and 2 * np.sum(cells == order[len(order) // 2]) > len(cells)
    centre: Callable[[Floats], Any] = np.mean if by_means else np.median
    centres = np.array([centre(own) if len(own) else np.nan for own in members])
    detail = np.ptp(order[[len(order) // 10, -1 - len(order) // 10]]) / 5 or np.inf

    def typical(cluster: int) -> str:
        if 2 * present[cluster] <= sizes[cluster]:
            return ""
        own = members[cluster]
        if column.kind == "date":
            return f"{day(own.min())} to {day(own.max())}"
        return "mean " * bool(by_means) + spoken(centres[cluster], detail)

    def trait(cluster: int) -> Trait | None:
        weights = np.where(np.arange(k) == cluster, 0, present) / max(len(cells) - present[cluster], 1)
        lead, rest = leads[cluster], cells[labels != cluster]
        is_sure = 2 * ndtr(-abs(lead) / errors[cluster]) < level / max(k - 1, 1)
        in_all = weights @ lead / np.sqrt((len(cells) + 1) / (3 * max(present[cluster] * len(rest), 1)))
        strength, side = weights @ abs(lead), weights @ lead.clip(0)
        if not typical(cluster) or strength < _LEAST_LEAD or not (is_sure.any() or 2 * ndtr(-abs(in_all)) < level):
            return None
        direction = int(side > _ONE_SIDED * strength) - int(side < (1 - _ONE_SIDED) * strength)
        if column.kind == "date":
            beside = ""
        elif direction * (centres[cluster] - centre(rest)) > 0 and spoken(centres[cluster], detail) != (
            of_rest := spoken(float(centre(rest)), detail)
        ):
            beside = f", against {of_rest}"
        else:
            others = np.delete(centres, cluster)
            if not np.nanmin(others) < centres[cluster] < np.nanmax(others):
                return None
            direction = 0
            beside = f", other clusters {spoken(np.nanmin(others), detail)} to {spoken(np.nanmax(others), detail)}"
        word = (("in between", "late", "early") if column.kind == "date" else ("in between", "high", "low"))[direction]
        few = f"; {percent(present[cluster] / sizes[cluster])} have a value" * bool(
            present[cluster] < _NEARLY_ALL * sizes[cluster]
        )
        own = _usual_dates(members[cluster]) if column.kind == "date" else typical(cluster)
        words = f"{one_line(column.name)} is {word} ({own}{beside}{few})"
        return Trait(
            column.name,
            float(strength * (1 if direction else BETWEEN) * present[cluster] / sizes[cluster]),
            direction,
            words,
        )

    return Summary(list(map(typical, range(k))), list(map(trait, range(k))))


def _usual_dates(days: Floats) -> str:
    return "mostly " + " to ".join(map(day, np.unique(np.quantile(days, [0.1, 0.9], method="nearest"))))


def _of_category(column: Column, cells: Floats, labels: Ints, sizes: Ints, level: float) -> Summary:
    """A cluster is described only by a value that most of its rows have. Fisher's exact test compares its share."""
    k, counts = len(sizes), np.zeros((len(sizes), len(column.values)), np.int64)
    np.add.at(counts, (labels, cells.astype(np.int64)), 1)
    present, commonest, everywhere = counts.sum(axis=1), counts.argmax(axis=1), counts.sum(axis=0)
    own, shown = counts[np.arange(k), commonest], [one_line(column.values[at], _LONGEST_VALUE) for at in commonest]
    shares, rests = own / np.maximum(present, 1), (everywhere[commonest] - own) / np.maximum(len(cells) - present, 1)
    chances = [2 * min(_tails(len(cells), *draw)) for draw in zip(everywhere[commonest], present, own, strict=True)]

    def trait(cluster: int) -> Trait | None:
        lead = shares[cluster] - rests[cluster]
        if (
            2 * own[cluster] <= sizes[cluster]
            or abs(lead) < _LEAST_SHARE
            or chances[cluster] >= level / len(column.values)
        ):
            return None
        share = f"{'only ' * bool(lead < 0)}{percent(shares[cluster])}, against {percent(rests[cluster])}"
        return Trait(
            column.name,
            float(abs(lead) * present[cluster] / sizes[cluster]),
            0,
            f"{one_line(column.name)} is {shown[cluster]} ({share})",
        )

    def cell(cluster: int) -> str:
        if 2 * present[cluster] <= sizes[cluster]:
            return ""
        words = f"{shown[cluster]} ({percent(shares[cluster])})"
        if len(column.values) == 2 and shares[cluster] < 1:
            other = one_line(column.values[1 - commonest[cluster]], _LONGEST_VALUE)
            return f"{words}, {other} ({percent(1 - shares[cluster])})"
        return words if shares[cluster] > 0.5 else f"mixed, most often {words}"

    typical = list(map(cell, range(k)))
    return Summary(typical, list(map(trait, range(k))))


def _tails(rows: int, marked: int, drawn: int, found: int) -> tuple[float, float]:
    """Return the hypergeometric chances of at most and of at least ``found`` marked rows among those ``drawn``."""
    counts = np.arange(max(0, drawn + marked - rows), min(marked, drawn) + 1.0)
    before = counts[:-1]
    ratios = (marked - before) * (drawn - before) / ((before + 1) * (rows - marked - drawn + before + 1))
    logs = np.concatenate([[0], np.cumsum(np.log(ratios))])
    odds = np.exp(logs - logs.max())
    return odds[counts <= found].sum() / odds.sum(), odds[counts >= found].sum() / odds.sum()


def shared_value(column: Column, is_own: Bools, is_other: Bools, tests: int) -> Trait | None:
    """Return a value that some rows have far more often than the others, by Fisher's exact test.

    A column of numbers is looked at only if it has as few values as doses or the codes of sites have.
    """
    own, others = (cells[~np.isnan(cells)] for cells in (column.cells[is_own], column.cells[is_other]))
    if not len(own) or not len(others):
        return None
    values, counts = np.unique(own, return_counts=True)
    if column.kind == "number" and len(np.unique(others[:_MOST_RANKS])) > _MOST_CODES:
        return None
    rests = np.diff(np.searchsorted(np.sort(others), [values, np.nextafter(values, np.inf)]), axis=0)[0]
    leads = counts / len(own) - rests / len(others)
    at = int(leads.argmax())
    chance = _tails(len(own) + len(others), counts[at] + rests[at], len(own), counts[at])[1]
    if leads[at] < _LEAST_SHARE or counts[at] < 3 or chance >= _LEVEL / tests / len(values):
        return None
    if column.kind == "category":
        shown = one_line(column.values[int(values[at])], _LONGEST_VALUE)
    else:
        shown = day(values[at]) if column.kind == "date" else f"{values[at]:.12g}"
    shares = f"{percent(counts[at] / len(own))}, against {percent(rests[at] / len(others))}"
    return Trait(column.name, float(leads[at]), 0, f"{one_line(column.name)} is {shown} ({shares})")


def commonest_value(shares: Floats, masses: Floats, cluster: int) -> tuple[int, float, float]:
    """Return the place of a cluster's commonest value among a category's, its share there, and that in the others."""
    shares, others = np.nan_to_num(shares), np.delete(masses, cluster)
    value = int(shares[cluster].argmax())
    return value, float(shares[cluster, value]), float(others @ np.delete(shares[:, value], cluster) / others.sum())


def worth_comparing(columns: Sequence[Column], labels: Ints, k: int, most: int) -> list[int]:
    """Return the places of all columns, but of no more than the ``most`` numbers in which a cluster stands out."""
    numeric = [at for at, column in enumerate(columns) if column.kind == "number"]
    if len(numeric) <= most:
        return list(range(len(columns)))
    cells = np.ma.masked_invalid(np.column_stack([columns[at].cells for at in numeric])[labels >= 0])
    scores = ((cells - cells.mean(axis=0)) / cells.std(axis=0)).filled(0)
    members = labels[labels >= 0] == np.arange(k)[:, None]
    leads = abs(members @ scores) / np.maximum(members.sum(axis=1), 1)[:, None]
    ranks = np.argsort(np.argsort(-leads, axis=1), axis=1).min(axis=0)
    dropped = {numeric[at] for at in np.argsort(ranks, kind="stable")[most:]}
    return [at for at in range(len(columns)) if at not in dropped]
