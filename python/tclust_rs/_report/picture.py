"""Where the rows of a partition lie in its picture. `templates/picture.html` draws it."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._describing.sampling import sampled_rows
from .._describing.view import discriminant_view
from .._support.text import spoken
from .._support.types import Bools, Floats, Ints
from .._trimmed.lines import line_columns
from .answer import Partition
from .subject import Lines

# Okabe and Ito's colours, each with a shape of its own. Seven colours and six shapes give 42 pairs.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8200")
_SHAPES = (
    "m-3-3h6v6h-6z",
    "m0-4l4 7h-8z",
    "m0-4l4 4l-4 4l-4-4z",
    "m0 4l4-7h-8z",
    "m-1-4h2v3h3v2h-3v3h-2v-3h-3v-2h3z",
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
)
_CROSS = "m-3-3l6 6m0-6l-6 6"
# The left, top, right and bottom of the axes, in a picture of 560 by 420 pixels.
_FRAME = 72, 12, 548, 374
_MOST_POINTS, _LEAST_OF_A_CLUSTER = 2500, 40
# Two of the table's own columns are easier to read than combinations of all. They are drawn if the share of rows that
# they classify correctly is within `_NEARLY` of the combinations' share. Only pairs of the `_MOST_TRIED` most telling
# columns are tried.
_NEARLY, _MOST_TRIED = 0.05, 8
# An axis is logarithmic if its largest value is this many times the median.
_LONG_TAIL = 8
_FEW_VALUES = 12


class Axis(NamedTuple):
    values: Floats
    title: str
    # It gets the axis's ends, and returns the places and the labels of its ticks.
    ticks: Callable[[float, float], list[tuple[float, str]]] = lambda low, high: []


class Look(NamedTuple):
    colour: str
    shape: str


class Scale(NamedTuple):
    """An axis in pixels."""

    title: str
    places: Floats
    ticks: list[tuple[int, str]]
    # Whether each row lies beyond its ends.
    is_beyond: Bools


class Picture(NamedTuple):
    frame: tuple[int, int, int, int]
    across: Scale
    up: Scale
    # For each cluster, and -1 for the outliers: the places and names of its rows, where its number stands, and the ends
    # of its line in a regression.
    points: dict[int, list[tuple[int, int, str]]]
    centres: dict[int, tuple[int, int]]
    lines: dict[int, list[int]]
    notes: list[str]


def look(cluster: int) -> Look:
    return Look(COLOURS[cluster % len(COLOURS)], _CROSS if cluster < 0 else _SHAPES[cluster % len(_SHAPES)])


def picture(partition: Partition) -> Picture:
    """Return the rows in the two coordinates that show the clusters best."""
    labels, answer, is_regression = partition.labels, partition.answer, isinstance(partition.subject, Lines)
    axes = _axes_of_lines(partition) if is_regression else _axes(partition)
    is_known = np.isfinite(axes[0].values + axes[1].values)
    shown = np.flatnonzero(is_known & sampled_rows(labels, _MOST_POINTS, _LEAST_OF_A_CLUSTER))
    across, up = _scaled(axes[0], labels, *_FRAME[::2]), _scaled(axes[1], labels, *_FRAME[::-2])
    x, y = across.places, up.places
    points, centres, lines = {j: list[tuple[int, int, str]]() for j in (*range(partition.k), -1)}, {}, {}
    for row, name in zip(shown.tolist(), answer.names_of(answer.kept[shown]), strict=True):
        points[labels[row]].append((round(x[row]), round(y[row]), name))
    for cluster in range(partition.k):
        if (own := is_known & (labels == cluster)).any() and partition.k > 1:
            centres[cluster] = round(np.median(x[own])), round(np.median(y[own]))
        if is_regression and own.any() and np.ptp(x[own]) > 0:
            # In either view, a line is the least-squares fit to its own rows.
            line = np.polynomial.Polynomial.fit(x[own], y[own], 1)
            lines[cluster] = [round(at) for end in (x[own].min(), x[own].max()) for at in (end, line(end))]
    notes = [f"{len(shown):,} of the rows are drawn."] * bool(len(shown) < answer.has_values.sum())
    notes += ["Rows beyond the axes are drawn at their ends."] * bool((across.is_beyond | up.is_beyond)[shown].any())
    return Picture(_FRAME, across, up, points, centres, lines, notes)


def _axes_of_lines(partition: Partition) -> tuple[Axis, Axis]:
    """The response is drawn against the only predictor, or else against what each row's line expects."""
    rows, (*predictors, response) = partition.answer.rows, partition.subject.columns
    if len(predictors) == 1:
        return Axis(rows[:, 0], predictors[0], _ticks), Axis(rows[:, 1], response, _ticks)
    fitted = line_columns(partition.model, rows)["fitted"]
    return Axis(fitted, f"{response} on the row's line", _ticks), Axis(rows[:, -1], response, _ticks)


def _axes(partition: Partition) -> tuple[Axis, Axis]:
    answer, labels, subject = partition.answer, partition.labels, partition.subject
    numeric, view = {subject.columns[at]: at for at in subject.measured}, discriminant_view(answer.features, labels)
    measured = {own.name for own in answer.described.columns if own.kind == "number"}
    telling = [name for name in partition.summaries if name in numeric and name in measured][:_MOST_TRIED]
    own = [_of_column(answer.rows[:, numeric[name]], name) for name in telling]
    some = sampled_rows(labels, _MOST_POINTS, _LEAST_OF_A_CLUSTER)

    def accuracy(*coordinates: Floats) -> float:
        return _accuracy(np.column_stack([values[some] for values in coordinates]), labels[some])

    pairs = [(accuracy(a.values, b.values), a, b) for a, b in combinations(own, 2)]
    # With one cluster any pair would do, so the directions of most spread are drawn.
    pairs = pairs if partition.k > 1 or len(numeric) == 2 else []
    if pairs and (best := max(pairs, key=lambda pair: pair[0]))[0] >= accuracy(*view.points.T) - _NEARLY:
        return best[1:]
    combined = [Axis(values, f"toward {name} →") for values, name in zip(view.points.T, view.names, strict=True)]
    jitter = Axis(np.random.default_rng(0).random(len(labels)), "rows spread out at random")
    if len(combined) == 1:
        return own[0] if own else combined[0], jitter
    # Rows with the same categories would hide each other.
    if len(np.unique(view.points[:1000], axis=0)) < 0.7 * len(view.points[:1000]):
        noise = np.random.default_rng(0).normal(0, 0.04, view.points.shape) * view.points.std(axis=0)
        combined = [axis._replace(values=axis.values + more) for axis, more in zip(combined, noise.T, strict=True)]
    return combined[0], combined[1]


def _of_column(values: Floats, name: str) -> Axis:
    known = values[~np.isnan(values)]
    # Rows with the same few values, as of a rating, would hide each other.
    if 1 < len(levels := np.unique(known)) <= _FEW_VALUES:
        jitter = np.random.default_rng(list(name.encode())).uniform(-0.35, 0.35, len(values))
        return Axis(values + np.diff(levels).min() * jitter, f"{name} (jittered)", _ticks)
    if known.min() > 0 and known.max() > _LONG_TAIL * np.median(known):
        return Axis(np.log10(values), f"{name} (log scale)", _log_ticks)
    return Axis(values, name, _ticks)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    power = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(own * power for own in (1, 2, 5, 10) if (high - low) / (own * power) <= 6.5)
    return [
        (at, spoken(at, step)) for at in (np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step).tolist()
    ]


def _log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    powers = range(int(np.floor(low)), int(high) + 1, int((high - low) // 6) + 1)
    values = [own * 10.0**power for power in powers for own in ((1, 3) if high - low < 3 else (1,))]
    return [(np.log10(value), spoken(value)) for value in values if low <= np.log10(value) <= high]


def _accuracy(points: Floats, labels: Ints) -> float:
    """Return how well these coordinates separate the clusters, from 0 to 1.

    A normal distribution is fitted to each cluster, and each row is assigned to the likeliest. The result is the share
    of rows assigned to their own cluster, averaged over the clusters. A row that lacks a coordinate counts as wrong.
    """
    clusters, is_known = np.unique(labels[labels >= 0]), np.isfinite(points).all(axis=1)
    if not (is_known & (labels >= 0)).any():
        return 0
    inside = points[is_known & (labels >= 0)]
    scores = (points - inside.mean(axis=0)) / np.where(np.ptp(inside, axis=0) > 0, inside.std(axis=0), 1)
    fits = np.full((len(clusters), len(labels)), -np.inf)
    for at, cluster in enumerate(clusters):
        if len(own := scores[is_known & (labels == cluster)]):
            steps, centred = scores[is_known].clip(-1e6, 1e6) - own.mean(axis=0), own - own.mean(axis=0)
            scatter = centred.T @ centred / len(own) + 0.01 * np.eye(points.shape[1])
            fits[at, is_known] = -((steps @ np.linalg.inv(scatter)) * steps).sum(axis=1) - np.linalg.slogdet(scatter)[1]
    is_right = is_known & (clusters[fits.argmax(axis=0)] == labels)
    return float(np.mean([is_right[labels == cluster].mean() for cluster in clusters]))


def _scaled(axis: Axis, labels: Ints, start: float, end: float) -> Scale:
    """Return the axis between two pixels."""
    known = axis.values[np.isfinite(axis.values)]
    inside = axis.values[np.isfinite(axis.values) & (labels >= 0)]
    low, high = (inside.min(), inside.max()) if len(inside) else (0.0, 1.0)
    reach = (high - low) / 2 or 1.0
    low, high = (
        max(low - reach, known.min(initial=low)) - reach / 15,
        min(high + reach, known.max(initial=high)) + reach / 15,
    )
    ticks = [(round(np.interp(at, [low, high], [start, end])), label) for at, label in axis.ticks(low, high)]
    is_beyond = (axis.values < low) | (axis.values > high)
    return Scale(axis.title, np.interp(axis.values, [low, high], [start, end]), ticks, is_beyond)
