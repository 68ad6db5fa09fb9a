"""Plots of what sets clusters and outliers apart."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import ArrayLike

from .._input import check
from .._models.base import Model, labels_of
from .._models.blame import blame, worst_outliers
from .._models.estimator import masses_of
from .._models.features import encoded, plan_of, shown_names
from .._models.filling import decode
from .._models.profile import shown_mean, traits
from .._support.types import Bools, Floats
from ._checks import check_clustering
from ._style import INK, LITERAL, figure

_MOST_COLUMNS = 12
_LONGEST_NAME, _LONGEST_CELL = 24, 12
# The colours are fullest at the furthest mean, or at this many deviations. They stay light enough for dark text.
_REACH = 3
_SHADES = LinearSegmentedColormap.from_list("low to high", ["#6BAED6", "white", "#F0955A"])


def profile(model: Model, *, ax: Axes | None = None) -> Axes:
    """Plot each cluster's means in the most telling columns: blue where low, orange where high.

    The means that set a cluster apart are bold.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_clustering("profile", model)
    found, weights = model.profile(), masses_of(model) / masses_of(model).sum()
    marked = np.zeros(found.means.shape, bool)
    for cluster in range(model.n_clusters_):
        marked[cluster, traits(found, cluster)] = True
    known: list[int] = np.flatnonzero(np.isfinite(found.means[0])).tolist()
    if not known:
        raise ValueError("there is no column of numbers to plot; print the profile, or see category_shares_")
    columns = sorted(known, key=lambda at: (-marked[:, at].sum(), -found.separations[:, at].max()))[:_MOST_COLUMNS]
    means, spreads = found.means[:, columns], weights @ found.deviations[:, columns]
    reach = np.maximum(_REACH * spreads, abs(means - weights @ means).max(axis=0))
    shades = (means - weights @ means) / np.where(reach > 0, reach, 1)
    texts = [[shown_mean(found, mean, at) for mean, at in zip(row, columns, strict=True)] for row in means]
    rows = [f"cluster {cluster}" for cluster in range(model.n_clusters_)]
    return _grid(ax, rows, [found.columns[at] for at in columns], shades, texts, marked[:, columns])


def outliers(
    model: Model, X: ArrayLike, n_rows: int = 10, *, names: Sequence[object] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the cells of the worst outliers. A cell to blame is orange if too high and blue if too low.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    n_rows : int, default=10
        The most outliers to show.
    names : sequence of length n, default=None
        A name for each row of ``X``; by default its position.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_clustering("outliers", model)
    labels, values = labels_of(model, X), encoded(model, X)
    if names is not None and len(names) != len(values):
        raise ValueError(f"names has {len(names)} entries, and X has {len(values)} rows")
    labels = np.where(np.isnan(values).all(axis=1), 0, labels)
    if not (worst := worst_outliers(model, values, labels, check.count("n_rows", n_rows))):
        raise ValueError("there is no outlier to plot")
    cells = decode(plan_of(model), values[worst]).tolist()
    texts = [[_short(cell) for cell in row] for row in cells]
    shades = np.zeros((len(worst), model.n_features_in_))
    for at, found in enumerate(blame(model, values, worst)):
        for rank, (column, _, expected) in enumerate(found.cells):
            shades[at, column] = found.sides[column] * (0.5 if rank else 1)
            texts[at][column] += f"\nnot {_short(expected)}"
    columns = np.sort(np.argsort(-abs(shades).sum(axis=0), kind="stable")[:_MOST_COLUMNS])
    rows = [f"row {row if names is None else np.asarray(names, object)[row]}" for row in worst]
    texts, shades = [[row[at] for at in columns] for row in texts], shades[:, columns]
    return _grid(ax, rows, [shown_names(model)[at] for at in columns], shades, texts, shades != 0)


def _short(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.6g}"
    return "" if cell is None else str(cell)[:_LONGEST_CELL]


def grid_size(rows: int, columns: int) -> tuple[float, float]:
    """Return the inches that suit one of these plots."""
    return max(4, 1.4 + 0.95 * min(columns, _MOST_COLUMNS)), 1.3 + 0.45 * rows


def _grid(
    ax: Axes | None, rows: list[str], columns: list[str], shades: Floats, texts: list[list[str]], marked: Bools
) -> Axes:
    ax = figure(None, *grid_size(len(rows), len(columns))).add_subplot() if ax is None else ax
    ax.pcolormesh(shades, cmap=_SHADES, vmin=-1, vmax=1, edgecolors="#DDDDDD", linewidth=0.5)
    for (down, across), bold in np.ndenumerate(marked):
        words, weight = texts[down][across], "bold" if bold else "normal"
        ax.text(
            across + 0.5, down + 0.5, words, color=INK, ha="center", va="center", size="small", weight=weight, **LITERAL
        )
    short = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in columns]
    ax.xaxis.tick_top()
    ax.set_xticks(np.arange(len(columns)) + 0.5, short, rotation=25, ha="left", rotation_mode="anchor", **LITERAL)
    ax.set_yticks(np.arange(len(rows)) + 0.5, rows, **LITERAL)
    ax.set_ylim(len(rows), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax
