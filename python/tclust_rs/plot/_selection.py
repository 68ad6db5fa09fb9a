"""Plots that compare numbers of clusters and trimming levels."""

from collections.abc import Iterable
from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from .._automatic.robust import RobustMixture
from .._automatic.summary import CLOSE
from .._models.features import check_fitted
from .._selection.auto import AutoTClust, fitted_crit
from .._selection.curves import Curves
from .._selection.matching import partners
from .._selection.monitoring import Monitoring
from .._selection.solution import Solution
from ._checks import check_kind
from ._scene import Scene
from ._style import INK, axes, colour, figure, legend, marker


def curves(curves: Curves, solutions: Iterable[Solution] = (), *, ax: Axes | None = None) -> Axes:
    """Plot the objective against alpha for each k.

    Markers are hollow where the constraint binds, and the ``solutions`` of a selection are ringed.

    Parameters
    ----------
    curves : Curves
        The result of `ctl_curves`.
    solutions : iterable of Solution, default=()
        The solutions to ring, such as ``solutions_`` of an `AutoTClust`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("curves", curves, Curves, "the result of ctl_curves")
    ax, marked = axes(ax), []
    for row, k in enumerate(curves.n_clusters):
        values, bound = curves.objectives[row], curves.constrained[row]
        ax.plot(curves.alphas, values, color=colour(row), marker=marker(row), markersize=5, label=f"k = {k}")
        ax.plot(
            curves.alphas[bound], values[bound], marker(row), color=colour(row), markerfacecolor="white", markersize=5
        )
    if curves.constrained.any():
        ax.plot([], [], "s", color=INK, markerfacecolor="white", markersize=5, label="constraint binds")
    for solution in solutions:
        if solution.n_clusters in curves.n_clusters and solution.alpha in curves.alphas:
            marked.append((solution.alpha, curves.model(solution.n_clusters, solution.alpha).objective_))
    if marked:
        ax.plot(*np.transpose(marked), "o", color=INK, markerfacecolor="none", markersize=14, label="sensible solution")
    ax.set(xlabel="alpha (share trimmed)", ylabel="objective")
    legend(ax)
    return ax


def evidence(model: RobustMixture, *, ax: Axes | None = None) -> Axes:
    """Plot the score of each number of clusters. Those in the shaded band are nearly as good as the best.

    Parameters
    ----------
    model : RobustMixture
        The fitted model.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("evidence", model, RobustMixture, "a RobustMixture")
    ks, values = np.transpose(sorted((other.n_clusters, other.evidence) for other in model.candidates_))
    ax = axes(ax)
    ax.axhspan(-CLOSE, 0, color=colour(0), alpha=0.15, linewidth=0, label="nearly as good")
    ax.plot(ks, values, "o-", color=colour(0))
    ax.plot(model.n_clusters_, values.max(), "o", color=INK, markerfacecolor="none", markersize=14, label="best")
    ax.margins(y=0.1)
    ax.set(xlabel="clusters", ylabel="score, beside the best", xticks=ks)
    legend(ax)
    return ax


def p_values(auto: AutoTClust, *, ax: Axes | None = None) -> Axes:
    """Plot the p-values as a heat map, with the solutions framed and untested cells blank.

    Parameters
    ----------
    auto : AutoTClust
        A fitted selection.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("p_values", auto, AutoTClust, "an AutoTClust")
    check_fitted(auto)
    ax, tested = axes(ax), ~np.isnan(auto.p_values_)
    values = auto.p_values_[: np.flatnonzero(tested.any(axis=1))[-1] + 1]
    image = ax.imshow(values, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
    if len(auto.alphas_) <= 16:
        for row, column in np.argwhere(tested):
            shade = "black" if values[row, column] > 0.55 else "white"
            ax.text(column, row, f"{values[row, column]:.2f}", ha="center", va="center", color=shade, fontsize="small")
    for solution in auto.solutions_:
        corner = (float(np.searchsorted(auto.alphas_, solution.alpha)) - 0.5, solution.n_clusters - 1.5)
        ax.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=colour(1), linewidth=3, clip_on=False, zorder=3))
    step = -(-len(auto.alphas_) // 12)
    ax.set_xticks(range(0, len(auto.alphas_), step), [f"{alpha:g}" for alpha in auto.alphas_[::step]])
    ax.set_yticks(range(len(values)), [str(row + 1) for row in range(len(values))])
    ax.set(xlabel="alpha (share trimmed)", ylabel="k")
    bar = ax.figure.colorbar(image, ax=ax, label="p-value of k against k + 1")
    bar.ax.axhline(fitted_crit(auto), color=colour(1), linewidth=2)
    return ax


def monitoring(monitoring: Monitoring, *, fig: Figure | None = None) -> Figure:
    """Plot how much the fit changes at each level as alpha falls. A jump marks outliers that enter it.

    Parameters
    ----------
    monitoring : Monitoring
        The result of `monitor`.
    fig : matplotlib.figure.Figure, default=None
        An empty figure to draw on; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    check_kind("monitoring", monitoring, Monitoring, "the result of monitor")
    panels = {
        "agreement of the labels": monitoring.agreement,
        "change in the means": monitoring.mean_changes,
        "change in the scatters": monitoring.scatter_changes,
    }
    fig = figure(fig, 7, 6)
    grid = fig.subplots(len(panels), sharex=True)
    for ax, (name, values) in zip(grid, panels.items(), strict=True):
        ax.plot(monitoring.alphas[1:], values[1:], "o-", color=colour(0), markersize=4, clip_on=False)
        ax.set_title(f"{name.capitalize()}, against the level before", loc="left", fontsize="medium")
        ax.set_ylim((min(0.5, values.min()), 1.02) if ax is grid[0] else (0, None))
    grid[-1].set_xlabel("alpha (share trimmed), falling")
    grid[-1].invert_xaxis()
    return fig


def solutions(auto: AutoTClust, X: ArrayLike, *, fig: Figure | None = None) -> Figure:
    """Plot the sensible solutions side by side, in one view and with the same colour for the same cluster.

    Parameters
    ----------
    auto : AutoTClust
        A fitted selection.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    fig : matplotlib.figure.Figure, default=None
        An empty figure to draw on; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    check_kind("solutions", auto, AutoTClust, "an AutoTClust")
    check_fitted(auto)
    if not auto.solutions_:
        raise ValueError("there is no solution to plot; see the selection's summary()")
    scenes = [Scene(solution.model, X) for solution in auto.solutions_]
    across = min(len(scenes), 3)
    down = -(-len(scenes) // across)
    fig, view, first = figure(fig, 5 * across, 4.2 * down), scenes[0].view(), None
    for index, (solution, scene) in enumerate(zip(auto.solutions_, scenes, strict=True)):
        if index:
            scene.looks = _matched(scenes[index - 1], scene)
        ax = fig.add_subplot(down, across, index + 1, sharex=first, sharey=first if scene.p > 1 else None)
        scene.show(ax, view)
        ax.set_title(f"k = {solution.n_clusters}, alpha = {solution.alpha:g}", loc="left")
        legend(ax)
        first = first or ax
    return fig


def _matched(earlier: Scene, scene: Scene) -> list[int]:
    """Return for each cluster the look of the earlier cluster with which it shares most rows."""
    paired, fresh = partners(earlier.labels, scene.labels), count(max(earlier.looks) + 1)
    return [earlier.looks[paired[cluster]] if cluster in paired else next(fresh) for cluster in range(scene.k)]
