"""Plots of how sure a fit is, and of what has changed since."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._judging.comparison import Comparison
from .._judging.resampling import STABLE, Resampling, parameters
from .._support.text import one_line
from ._checks import check_kind
from ._style import INK, LITERAL, axes, colour, figure, legend, marker

_MOST_PANELS, _MOST_COLUMNS = 6, 15


def resampling(found: Resampling, *, fig: Figure | None = None) -> Figure:
    """Plot each cluster's stability, and beside it the intervals of the weights and of the first columns.

    Parameters
    ----------
    found : Resampling
        The result of `resample`.
    fig : matplotlib.figure.Figure, default=None
        The empty figure to draw on; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    check_kind("resampling", found, Resampling, "the result of resample")
    shown, clusters = list(parameters(found))[: _MOST_PANELS - 1], range(len(found.stability))
    fig = figure(fig, 3.5 + 1.8 * len(shown), 1.2 + 0.45 * len(clusters))
    first, *others = fig.subplots(1, 1 + len(shown), sharey=True)
    first.barh(clusters, found.stability, 0.6, color=list(map(colour, clusters)))
    first.axvline(STABLE, color=INK, linestyle=":", linewidth=1)
    first.set(xlim=(0, 1), xlabel="stability", ylim=(len(clusters) - 0.5, -0.5))
    first.set_yticks(clusters, [f"{j} · {one_line(name, 32)}" for j, name in enumerate(found.cluster_names)], **LITERAL)
    for ax, (kind, column, (estimates, low, high)) in zip(others, shown, strict=True):
        for j in clusters:
            ax.plot([low[j], high[j]], [j, j], color=colour(j), linewidth=2)
            ax.plot(estimates[j], j, marker(j), color=colour(j), markersize=4)
        ax.set_xlabel(f"{'slope of ' * (kind == 'coef')}{one_line(column, 22)}" or kind.removesuffix("s"), **LITERAL)
    return fig


def comparison(found: Comparison, *, ax: Axes | None = None) -> Axes:
    """Plot how far the shares and the columns have moved in each cluster. A filled mark is a change.

    Parameters
    ----------
    found : Comparison
        The result of `compare`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("comparison", found, Comparison, "the result of compare")
    ax, largest = axes(ax), dict[str, tuple[bool, bool, float]]()
    called = {"share": "share of the rows", "outliers": "share of the rows", "missing": "{} missing", "value": "{} {}"}
    named = [
        (called.get(own.kind, "{}").format(one_line(own.column, 24), one_line(own.value, 16)), own)
        for own in found.differences
        if (own.cluster is not None or own.kind == "outliers") and (own.changed or own.kind != "missing")
    ]
    for name, own in named:
        largest[name] = max(largest.get(name, (False, False, 0)), (own.column is None, own.changed, abs(own.effect)))
    lines = sorted(largest, key=largest.__getitem__, reverse=True)[:_MOST_COLUMNS]
    for j, title in [*enumerate(found.cluster_names), (-1, "outliers")]:
        marks = [(name, own) for name, own in named if name in lines and own.cluster == (j if j >= 0 else None)]
        ax.scatter(
            np.clip([own.effect for _, own in marks], -10, 10),
            [lines.index(name) for name, _ in marks],
            marker=marker(j) if j >= 0 else "o",
            facecolors=[colour(j) if own.changed else "none" for _, own in marks],
            edgecolors=colour(j),
            label=(f"{j} · " * (j >= 0) + one_line(title, 32)).replace("$", r"\$"),
        )
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set_yticks(range(len(lines)), lines, **LITERAL)
    ax.set(ylim=(len(lines) - 0.5, -0.5), xlabel="change in standard deviations, or in Cohen's h for a share")
    legend(ax)
    return ax
