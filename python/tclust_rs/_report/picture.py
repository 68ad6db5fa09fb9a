"""The rows by cluster as an SVG picture, in which each row carries its name."""

from collections.abc import Callable
from html import escape
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._describing.sampling import sampled_rows
from .._describing.view import discriminant_view
from .._models.base import counted_columns, moments_of
from .._models.features import shown_names
from .._support.text import one_line, spoken
from .._support.types import Bools, Floats, Ints
from .answer import Partition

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
_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _MARGIN = 560, 420, 72, 46, 12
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


def symbol(cluster: int) -> str:
    """Return the mark of a cluster, or of the outliers, for a legend."""
    mark = f'<path {_look(cluster)} d="M0 0{_shape(cluster)}"/>'
    return f'<svg class="mark" viewBox="-5 -5 10 10" aria-hidden="true">{mark}</svg>'


def _shape(cluster: int) -> str:
    return _CROSS if cluster < 0 else _SHAPES[cluster % len(_SHAPES)]


def _look(cluster: int) -> str:
    return (
        'fill="#fff" stroke="#222" stroke-width="1.3"' if cluster < 0 else f'fill="{COLOURS[cluster % len(COLOURS)]}"'
    )


def picture(partition: Partition) -> str:
    """Return a figure of the rows in the two coordinates that show the clusters best."""
    labels, names = partition.labels, partition.answer.row_names
    across, up = _axes(partition)
    is_known = np.isfinite(across.values + up.values)
    shown = is_known & sampled_rows(labels, _MOST_POINTS, _LEAST_OF_A_CLUSTER)
    x, x_ticks, x_far = _scaled(across, labels, _LEFT, _WIDTH - _MARGIN)
    y, y_ticks, y_far = _scaled(up, labels, _HEIGHT - _BOTTOM, _MARGIN)
    floor, middle = _HEIGHT - _BOTTOM, (_HEIGHT - _BOTTOM) / 2
    parts = [f'<path class="frame" d="M{_LEFT} {_MARGIN}V{floor}H{_WIDTH - _MARGIN}"/>']
    parts += [
        f'<text x="{at:.0f}" y="{floor + 16}" text-anchor="middle">{escape(label)}</text>' for at, label in x_ticks
    ]
    parts += [
        f'<text x="{_LEFT - 5}" y="{at + 4:.0f}" text-anchor="end">{escape(label)}</text>' for at, label in y_ticks
    ]
    title = '<text class="axis" text-anchor="middle" {}>{}</text>'.format
    parts.append(title(f'x="{(_LEFT + _WIDTH) / 2}" y="{_HEIGHT - 8}"', escape(one_line(across.title, 70))))
    parts.append(
        title(
            f'transform="translate({13 if y_ticks else _LEFT - 12} {middle})rotate(-90)"',
            escape(one_line(up.title, 54)),
        )
    )
    for cluster in (*range(partition.k), -1):
        rows = np.flatnonzero(shown & (labels == cluster))
        dots = (
            f'<path d="M{x[row]:.0f} {y[row]:.0f}{_shape(cluster)}"><title>{escape(names[row])}</title></path>'
            for row in rows
        )
        about = "outlier" if cluster < 0 else f"cluster {cluster}, {partition.names[cluster]}"
        parts.append(f'<g class="rows" data-cluster="{escape(about)}" {_look(cluster)}>{"".join(dots)}</g>')
    for cluster in range(partition.k if partition.k > 1 else 0):
        if (own := is_known & (labels == cluster)).any():
            parts.append(
                f'<text class="number" x="{np.median(x[own]):.0f}" y="{np.median(y[own]) + 6:.0f}">{cluster}</text>'
            )
    notes = [f"{symbol(-1)} outlier."] * bool((labels[shown] < 0).any())
    notes += [f"{int(shown.sum()):,} of the rows are drawn."] * bool(shown.sum() < len(partition.all_labels))
    notes += ["Rows beyond the axes are drawn at their ends."] * bool(((x_far | y_far) & shown).any())
    described = escape(f"The rows by cluster: {up.title} against {across.title}")
    return (
        f'<figure><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{described}">{"".join(parts)}</svg>'
        f"<figcaption><output>Point at a row to see its name.</output> {' '.join(notes)}</figcaption></figure>"
    )


def _axes(partition: Partition) -> tuple[Axis, Axis]:
    answer, labels, model = partition.answer, partition.labels, partition.model
    names, view = shown_names(model), discriminant_view(answer.features, labels)
    numeric = {names[at]: at for at in counted_columns(model) if np.isfinite(moments_of(model)[0][0, at])}
    measured = {own.name for own in answer.described.columns if own.kind == "number"}
    telling = [name for name in partition.summaries if name in numeric and name in measured][:_MOST_TRIED]
    own = [_of_column(answer.rows[:, numeric[name]], name) for name in telling]
    pairs = [(_accuracy(np.column_stack([a.values, b.values]), labels), a, b) for a, b in combinations(own, 2)]
    # With one cluster any pair would do, so the directions of most spread are drawn.
    pairs = pairs if partition.k > 1 or len(numeric) == 2 else []
    if pairs and (best := max(pairs, key=lambda pair: pair[0]))[0] >= _accuracy(view.points, labels) - _NEARLY:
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


def _scaled(axis: Axis, labels: Ints, start: float, end: float) -> tuple[Floats, list[tuple[float, str]], Bools]:
    """Return the places of the rows and of the ticks between two pixels, and which rows lie beyond those."""
    known = axis.values[np.isfinite(axis.values)]
    inside = axis.values[np.isfinite(axis.values) & (labels >= 0)]
    low, high = (inside.min(), inside.max()) if len(inside) else (0.0, 1.0)
    reach = (high - low) / 2 or 1.0
    low, high = (
        max(low - reach, known.min(initial=low)) - reach / 15,
        min(high + reach, known.max(initial=high)) + reach / 15,
    )
    ticks = [(float(np.interp(at, [low, high], [start, end])), label) for at, label in axis.ticks(low, high)]
    return np.interp(axis.values, [low, high], [start, end]), ticks, (axis.values < low) | (axis.values > high)
