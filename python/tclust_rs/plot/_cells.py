"""The map of a cellwise fit's flagged cells."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .._input import check
from .._models.features import encoded, shown_names
from .._support.text import one_line
from .._trimmed.cellwise import CellwiseTClust
from ._style import INK, LITERAL, figure

_MOST_COLUMNS, _MOST_NAMED_ROWS, _LONGEST_NAME = 60, 60, 24
_SHADES = {
    "far too low": "#08519C",
    "too low": "#9ECAE1",
    "fits": "white",
    "too high": "#FDBE85",
    "far too high": "#D94801",
    "missing": "#999999",
}
_FITS, _MISSING = list(_SHADES).index("fits"), list(_SHADES).index("missing")
# A flagged cell is far off from this many conditional standard deviations on. Sound cells hardly ever get there.
_FAR = 5


def cells(
    model: CellwiseTClust,
    X: ArrayLike,
    n_rows: int = 40,
    *,
    names: Sequence[object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the flagged cells of the worst rows, by cluster: orange if too high, and blue if too low.

    A cell that is five standard deviations off or more is dark. Of a wide table, the 60 columns with the most flags are
    shown.

    Parameters
    ----------
    model : CellwiseTClust
        The fitted model.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    n_rows : int, default=40
        The most rows to show.
    names : sequence of length n, default=None
        A name for each row of ``X``; by default its position.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(model, CellwiseTClust):
        raise TypeError(f"cells plots a CellwiseTClust, not a {type(model).__name__}; use outliers")
    values, labels, flagged, why = encoded(model, X), model.predict(X), model.flag(X), model.explain(X)
    if names is not None and len(names) != len(values):
        raise ValueError(f"names has {len(names)} entries, and X has {len(values)} rows")
    steps = flagged * np.where(values > why.expected, 1, -1) * np.where(why.contributions >= _FAR**2, 2, 1)
    worst = np.argsort(-np.sum(steps**2, axis=1), kind="stable")[: check.count("n_rows", n_rows)]
    rows = worst[np.lexsort([worst, labels[worst]])]
    columns = np.sort(np.argsort(-flagged.sum(axis=0), kind="stable")[:_MOST_COLUMNS])

    ax = figure(None, *map_size(len(rows), len(columns))).add_subplot() if ax is None else ax
    kinds, is_named = np.where(np.isnan(values), _MISSING, _FITS + steps), len(rows) <= _MOST_NAMED_ROWS
    shades = ListedColormap(list(_SHADES.values()))
    edges = "#DDDDDD" if is_named else "none"
    ax.pcolormesh(kinds[np.ix_(rows, columns)], cmap=shades, vmin=-0.5, vmax=_MISSING + 0.5, edgecolors=edges, lw=0.4)
    ax.xaxis.tick_top()
    titles = [one_line(shown_names(model)[at], _LONGEST_NAME) for at in columns]
    ax.set_xticks(np.arange(len(columns)) + 0.5, titles, rotation=60, ha="left", rotation_mode="anchor", **LITERAL)
    called = [one_line(row if names is None else np.asarray(names, object)[row], _LONGEST_NAME) for row in rows]
    ax.set_yticks((np.arange(len(rows)) + 0.5)[: len(rows) * is_named], called * is_named, **LITERAL)
    for cluster, first, count in zip(*np.unique(labels[rows], True, return_counts=True), strict=True):
        ax.axhline(first, color=INK, linewidth=1)
        words = f"cluster {cluster}" if cluster >= 0 else "trimmed"
        ax.text(len(columns) + 0.2, first + count / 2, words, va="center", size="small", color=INK)
    ax.set(
        ylim=(len(rows), 0),
        ylabel=f"the {len(rows):,} worst of {len(values):,} rows" if len(rows) < len(values) else "row",
    )
    ax.tick_params(length=0, labelsize="small")
    keys = [
        Patch(facecolor=shade, edgecolor="#BBBBBB", label=name) for name, shade in _SHADES.items() if name != "fits"
    ]
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize="small")
    return ax


def map_size(rows: int, columns: int) -> tuple[float, float]:
    """Return the inches that suit the map."""
    return max(5, 2 + 0.25 * min(columns, _MOST_COLUMNS)), 2 + 0.15 * min(rows, _MOST_NAMED_ROWS)
