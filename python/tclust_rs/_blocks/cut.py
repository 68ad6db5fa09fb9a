"""Exact trimming over all blocks, by counting."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import Scorer, measure
from .._support.types import Floats, Ints
from .sample import too_large
from .source import Blocks, Report


class Window(NamedTuple):
    """A guess at the threshold, and the scores between which it is looked for."""

    low: float
    guess: float
    high: float


class Cut(NamedTuple):
    # The lowest kept score, and for each block the weight that is trimmed of the rows with just that score.
    threshold: float
    ties: Floats


class Step(NamedTuple):
    """What a pass found."""

    cut: Cut
    objective: float
    # The moments of the rows from the guess up, and the weight of the others.
    sums: Floats
    below_guess: float
    # How much the rows between the guess and the threshold would change the objective.
    slack: float


class _Count(NamedTuple):
    sums: Floats
    # The sum of the scores from the guess up, and the weight below the window.
    objective: float
    below: float
    # The distinct scores in the window, and their weights.
    scores: Floats
    masses: Floats


def step(blocks: Blocks, scorer: Scorer, window: Window, trimmed: float, stage: str, report: Report) -> Step | None:
    """Make a pass that trims the weight ``trimmed``. Return None if the threshold lies outside the window."""
    counts = blocks.run(partial(_count, scorer, window), stage, report)
    scores, places = np.unique(np.concatenate([count.scores for count in counts]), return_inverse=True)
    masses = _totals(places, np.concatenate([count.masses for count in counts]), len(scores))
    below = np.cumsum(np.r_[sum(count.below for count in counts), masses])
    at = int(np.searchsorted(below, trimmed, side="right")) - 1
    if not 0 <= at < len(scores):
        return None
    # Among equal scores the later rows are trimmed.
    tied = np.array([count.masses[count.scores == scores[at]].sum() for count in counts])
    ties = np.clip(trimmed - below[at] - (np.cumsum(tied[::-1])[::-1] - tied), 0, tied)
    changes = np.clip(below[1:] - trimmed, 0, masses) - masses * (scores >= window.guess)
    moved = changes != 0
    return Step(
        Cut(float(scores[at]), ties),
        sum(count.objective for count in counts) + float(np.sum(changes[moved] * scores[moved])),
        np.sum([count.sums for count in counts], axis=0),
        float(below[np.searchsorted(scores, window.guess)]),
        float(np.sum(abs(changes[moved] * (scores[moved] - window.guess)))),
    )


def sizes(blocks: Blocks, scorer: Scorer, k: int, cut: Cut, report: Report) -> tuple[Ints, Floats]:
    """Return each cluster's kept rows and weight."""
    rows, masses = zip(*blocks.run(partial(_sizes, scorer, k, cut), "counting", report), strict=True)
    return np.sum(rows, axis=0), np.sum(masses, axis=0)


def label(scorer: Scorer, cut: Cut, names: Ints, index: int, rows: Floats, given: Floats | None) -> NDArray[np.int16]:
    """Return a block's labels, with cluster ``j`` called ``names[j]``."""
    return np.append(names, -1).astype(np.int16)[_kept(scorer, cut, index, rows, given)[0]]


def _score(
    scorer: Scorer, rows: Floats, given: Floats | None, threshold: float
) -> tuple[Floats, NDArray[np.int16], Floats, Floats]:
    """Return the moments, and each row's cluster, score and weight. One that cannot be kept scores minus infinity."""
    weights, large = np.ones(len(rows)) if given is None else given.copy(), too_large(rows)
    counted = weights > 0 if large is None else (weights > 0) & ~large
    if counted.all():
        sums, labels, scores = measure(scorer, rows, given, threshold)
    else:
        labels, scores = np.zeros(len(rows), np.int16), np.full(len(rows), -np.inf)
        sums, labels[counted], scores[counted] = measure(scorer, rows[counted], weights[counted], threshold)
    weights[counted & (scores == -np.inf)] = 0
    return sums, labels, scores, weights


def _count(scorer: Scorer, window: Window, index: int, rows: Floats, given: Floats | None) -> _Count:
    sums, _, scores, weights = _score(scorer, rows, given, window.guess)
    kept, inside = scores >= window.guess, (scores >= window.low) & (scores <= window.high)
    near, places = np.unique(scores[inside], return_inverse=True)
    totals = np.sum(scores[kept] * weights[kept]), weights[scores < window.low].sum()
    return _Count(sums, float(totals[0]), float(totals[1]), near, _totals(places, weights[inside], len(near)))


def _kept(scorer: Scorer, cut: Cut, index: int, rows: Floats, given: Floats | None) -> tuple[NDArray[np.int16], Floats]:
    """Return each row's label, and what is kept of its weight."""
    _, labels, scores, weights = _score(scorer, rows, given, np.inf)
    tied = np.flatnonzero(scores == cut.threshold)[::-1]
    weights[tied] = np.clip(np.cumsum(weights[tied]) - cut.ties[index], 0, weights[tied])
    labels[(scores < cut.threshold) | (weights == 0)] = -1
    return labels, weights


def _sizes(scorer: Scorer, k: int, cut: Cut, index: int, rows: Floats, given: Floats | None) -> tuple[Ints, Floats]:
    labels, weights = _kept(scorer, cut, index, rows, given)
    return np.bincount(labels + 1, minlength=k + 1)[1:], _totals(labels + 1, weights, k + 1)[1:]


def _totals(groups: NDArray[Any], weights: Floats, count: int) -> Floats:
    return np.bincount(groups, weights, count).astype(np.float64)
