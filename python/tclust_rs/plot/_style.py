"""The look that all plots share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe colours. With nine markers, 63 clusters all differ.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#B8AB00")
_MARKERS = "s^DvPX<*>"
INK = "#333333"
TRIMMED: dict[str, Any] = {"marker": "o", "facecolors": "none", "edgecolors": INK, "linewidths": 0.8}
# Column names are the user's text, never mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def colour(cluster: int) -> str:
    return INK if cluster < 0 else COLOURS[cluster % len(COLOURS)]


def marker(cluster: int) -> str:
    return _MARKERS[cluster % len(_MARKERS)]


def figure(fig: Figure | None, width: float, height: float) -> Figure:
    if fig is not None:
        return fig
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None) -> Axes:
    return figure(None, 7, 4.8).add_subplot() if ax is None else ax


def legend(ax: Axes, title: str | None = None) -> None:
    """Put the legend beside the plot, where it hides no data."""
    columns = -(-len(ax.get_legend_handles_labels()[0]) // 16)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns, title=title, fontsize="small")
