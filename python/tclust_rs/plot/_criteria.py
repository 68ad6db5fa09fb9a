"""Plots of information criteria over k and the restriction factor."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from .._selection.criteria import Criteria
from ._checks import check_kind
from ._style import INK, axes, colour, legend, marker

# The curves of far too few clusters would flatten the others, so the axis is linear only this close to the best.
_CLOSE = 10


def criteria(criteria: Criteria, *, ax: Axes | None = None) -> Axes:
    """Plot for each k how far the criterion lies above the lowest, against the restriction factor.

    Parameters
    ----------
    criteria : Criteria
        The result of `tclust_ic`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("criteria", criteria, Criteria, "the result of tclust_ic")
    ax, excess = _over_factors(criteria, ax), criteria.values - np.nanmin(criteria.values)
    for row, k in enumerate(criteria.n_clusters):
        ax.plot(excess[row], color=colour(row), marker=marker(row), markersize=5, label=f"k = {k}", clip_on=False)
    ax.set_yscale("symlog", linthresh=_CLOSE)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(ylabel=f"{criteria.criterion.upper()} above the best", ylim=(0, 1.5 * max(_CLOSE, np.nanmax(excess))))
    legend(ax)
    return ax


def car_bike(criteria: Criteria, *, ax: Axes | None = None) -> Axes:
    """Plot each solution: a box over the factors where it is best, and a line over those where it is stable.

    Its circle has its rank among the solutions that are not spurious, and in brackets among all. A wide box (a car)
    is a solid finding, and a bare circle (a bike) a local one. Spurious solutions are grey.

    Parameters
    ----------
    criteria : Criteria
        The result of `tclust_ic`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("car_bike", criteria, Criteria, "the result of tclust_ic")
    ax, sound = _over_factors(criteria, ax), 0
    for rank, solution in enumerate(criteria.solutions, 1):
        sound += not solution.spurious
        row = int(np.searchsorted(criteria.n_clusters, solution.n_clusters))
        shade = "#999999" if solution.spurious else colour(0)
        best, run = (np.searchsorted(criteria.restr_factors, solution.best + more) for more in ((), solution.stable))
        ax.plot([run.min(), run.max()], [row, row], color=shade, linewidth=2, zorder=1)
        if len(best) > 1:
            ax.add_patch(Rectangle((best[0], row), len(best) - 1, 0.36, facecolor=shade, alpha=0.4, linewidth=0))
        at = float(np.searchsorted(criteria.restr_factors, solution.restr_factor))
        ax.plot(at, row, "o", markersize=27, markerfacecolor="white", markeredgecolor=shade, markeredgewidth=2)
        words = f"({rank})" if solution.spurious else f"{sound} ({rank})"
        ax.text(at, row, words, color=INK, ha="center", va="center", fontsize="x-small")
    ax.set_yticks(range(len(criteria.n_clusters)), [str(k) for k in criteria.n_clusters])
    ax.set(ylabel="k", ylim=(-0.5, len(criteria.n_clusters) - 0.4))
    ax.set_title("Box: best. Line: stable. Grey: spurious. Rank (among all).", loc="left", fontsize="medium")
    return ax


def _over_factors(criteria: Criteria, ax: Axes | None) -> Axes:
    ax, factors = axes(ax), criteria.restr_factors
    ax.set_xticks(range(len(factors)), [f"{factor:g}" for factor in factors])
    ax.set(xlabel="restriction factor", xlim=(-0.5, len(factors) - 0.5))
    return ax
