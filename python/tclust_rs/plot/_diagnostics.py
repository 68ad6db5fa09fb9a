"""Plots of how sure a fit is, and of how it was found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._models.features import check_fitted
from .._support.text import plural
from .._support.types import Ints
from .._trimmed.affinity import Affinity
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.discriminant import DiscriminantFactors
from .._trimmed.regression import TrimmedRegression
from .._trimmed.reweighted import ReweightedTClust
from .._trimmed.tclust import TClust
from .._trimmed.trimmed import Trimmed
from ._checks import check_kind
from ._scene import Scene
from ._style import INK, axes, colour, figure, legend

# No screen shows more of a matrix's rows, or of a cluster's bars.
_MOST_PIXELS, _MOST_BARS = 1500, 500


def discriminant_factors(model: TClust, X: ArrayLike, threshold: float = 0.1, *, fig: Figure | None = None) -> Figure:
    """Plot the clusters, the silhouette of the discriminant factors, and the doubtful rows.

    Parameters
    ----------
    model : TClust
        The fitted model.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    threshold : float, default=0.1
        A decision is doubtful if the second best is at least this many times as likely.
    fig : matplotlib.figure.Figure, default=None
        An empty figure to draw on; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    check_kind("discriminant_factors", model, TClust, "a TClust")
    factors, scene = model.discriminant_factors(X, threshold), Scene(model, X)
    fig, view = figure(fig, 14, 4.4), scene.view()
    left, middle, right = fig.subplots(1, 3)
    scene.show(left, view)
    left.set_title("Clusters", loc="left")
    _silhouette(middle, factors)
    scene.show(right, view, factors.doubtful)
    right.set(xlim=left.get_xlim(), ylim=left.get_ylim())
    right.set_title(plural(int(factors.doubtful.sum()), "doubtful row"), loc="left")
    legend(right, "cluster")
    return fig


def _silhouette(ax: Axes, factors: DiscriminantFactors) -> None:
    limit = np.log(factors.threshold)
    # A few remote rows must not flatten the rest.
    finite = factors.values[np.isfinite(factors.values)]
    floor = min(1.3 * np.quantile(finite, 0.05, method="higher"), 2 * limit, -1)
    floor = max(floor, min(20 * np.median(finite), 2 * limit, -1))
    for label, start, size in _groups(factors.labels, ax, "y", spacing=len(factors.labels) / 80):
        values = np.sort(factors.values[factors.labels == label]).clip(floor)
        rows = np.unique(np.linspace(0, size, _MOST_BARS).astype(int))
        widths = values[rows.clip(max=size - 1)]
        ax.fill_betweenx(
            start + rows, widths, step="post", color=colour(label), linewidth=0, alpha=0.5 if label < 0 else 1
        )
    ax.axvline(limit, color="black", linestyle="--", linewidth=1)
    ax.set(xlim=(floor, 0), xlabel="discriminant factor (doubtful right of the line)")
    ax.invert_yaxis()
    ax.set_title("Silhouette", loc="left")


def _groups(labels: Ints, ax: Axes, axis: str, spacing: float = 0) -> list[tuple[int, float, int]]:
    """Lay the clusters, then the trimmed rows, along the axes. Return each one's label, start and size."""
    names, sizes = np.unique(labels, return_counts=True)
    names, sizes = (np.roll(values, -int(names[0] < 0)) for values in (names, sizes))
    starts = np.cumsum(sizes + spacing) - sizes - spacing
    for which in axis:
        ticks = ["trimmed" if name < 0 else str(name) for name in names]
        getattr(ax, f"set_{which}ticks")(starts + sizes / 2, ticks, fontsize="small")
    return list(zip(names.tolist(), starts.tolist(), sizes.tolist(), strict=True))


def affinity(affinity: Affinity, *, ax: Axes | None = None) -> Axes:
    """Plot the affinity matrix, with the rows ordered by the ensemble's clusters and then by affinity.

    Parameters
    ----------
    affinity : Affinity
        The result of `tclust_rs.affinity`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("affinity", affinity, Affinity, "the result of tclust_rs.affinity")
    ax, labels, n = axes(ax), affinity.labels, len(affinity.labels)
    order = np.lexsort((-affinity.matrix.sum(axis=1), labels, labels < 0))[:: -(-n // _MOST_PIXELS)]
    image = ax.imshow(affinity.matrix[np.ix_(order, order)], cmap="cividis", vmin=0, vmax=1, extent=(0, n, n, 0))
    for _, start, _ in _groups(labels, ax, "xy")[1:]:
        ax.axhline(start, color="white", linewidth=0.5)
        ax.axvline(start, color="white", linewidth=0.5)
    ax.tick_params(axis="x", labelrotation=90)
    ax.set(xlabel="rows, by cluster", ylabel="rows, by cluster")
    ax.figure.colorbar(image, ax=ax, label="share of starts in one cluster")
    return ax


def starts(model: Trimmed | TrimmedRegression, *, ax: Axes | None = None) -> Axes:
    """Plot each random start's objective, best first, beside the final one.

    Parameters
    ----------
    model : estimator
        A trimmed fit that searched from random starts, such as a `TClust`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("starts", model, Trimmed | TrimmedRegression, "a trimmed fit such as TClust")
    check_fitted(model)
    objectives = np.sort(model.start_objectives_[np.isfinite(model.start_objectives_)])[::-1]
    if not objectives.size:
        raise ValueError("the model has no random starts to plot, because it was fitted from init")
    ax = axes(ax)
    ax.plot(np.arange(1, len(objectives) + 1), objectives, ".", color=colour(0), label="random start")
    # Reweighting ends without an objective. A cellwise fit ends under other penalties than its starts had, so its
    # objective cannot be compared with theirs.
    if not isinstance(model, ReweightedTClust | CellwiseTClust):
        final = model.objective_ if isinstance(model, TClust | TrimmedRegression) else -vars(model)["inertia_"]
        ax.axhline(final, color=INK, linestyle="--", label=f"final fit ({final:.6g})")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="start, by rank", ylabel="objective")
    ax.legend(loc="lower left", frameon=False)
    return ax
