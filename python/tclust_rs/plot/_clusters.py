"""Plots of rows and their clusters."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._models.base import Model
from .._models.features import check_fitted, names_of
from .._models.summaries import telling_columns
from ._checks import check_clustering
from ._scene import Scene
from ._style import LITERAL, axes, figure, legend

_MOST_PAIRED = 8
_POINTS_A_PANEL = 3000


def clusters(model: Model, X: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot the rows by cluster, with the trimmed ones as open circles and each cluster's 95% region.

    One column gives a jittered strip, and more than two give Fisher's canonical coordinates.
    Beyond 20,000 rows a sample is drawn.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_clustering("clusters", model)
    scene, ax = Scene(model, X), axes(ax)
    scene.show(ax, scene.view())
    legend(ax, "cluster")
    return ax


def pairs(
    model: Model, X: ArrayLike, columns: Sequence[int | str] | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the rows by cluster in each pair of columns.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    columns : sequence of str or int, default=None
        Names or positions. By default they are the columns of numbers, or the eight that tell most about the clusters
        if there are more.
    fig : matplotlib.figure.Figure, default=None
        An empty figure to draw on; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    check_clustering("pairs", model)
    check_fitted(model)
    names = names_of(model)
    places: dict[int | str, int] = {key: at for at, name in enumerate(names) for key in (at, name)}
    columns = telling_columns(model, _MOST_PAIRED) if columns is None else columns
    if len(columns) < 2 or not set(columns) <= set(places):
        raise ValueError(f"pairs needs two or more of the columns {names}, not {list(columns)}")
    scene, side = Scene(model, X, [places[column] for column in columns]), len(columns) - 1
    fig = figure(fig, max(6, 1.6 * side + 1), max(5, 1.6 * side))
    grid, shown = fig.subplots(side, side, sharex="col", sharey="row", squeeze=False), scene.sample(_POINTS_A_PANEL)
    for across, down in combinations(range(side + 1), 2):
        ax, pair = grid[down - 1, across], [across, down]
        scene.draw(ax, np.eye(scene.p)[:, pair], shown, 11 if side > 2 else None)
        ax.set_xlabel(scene.names[pair[0]], **LITERAL)
        ax.set_ylabel(scene.names[pair[1]], **LITERAL)
        ax.label_outer()
    for ax in grid[np.triu_indices(side, 1)]:
        ax.remove()
    handles, labels = grid[0, 0].get_legend_handles_labels()
    fig.legend(
        handles,
        labels,
        loc="upper right" if side > 1 else "outside right upper",
        title="cluster",
        frameon=False,
        markerscale=1.5 if side > 2 else 1,
        ncols=1 + scene.k // 12,
    )
    return fig
