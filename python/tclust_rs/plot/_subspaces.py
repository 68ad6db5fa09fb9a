"""The plot of a linear grouping."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._support.types import Floats
from .._trimmed.linear import LinearGrouping
from ._checks import check_kind
from ._scene import Scene
from ._style import LITERAL, TRIMMED, colour, figure, legend, marker

_MOST_POINTS = 3000
_DOT = 14


def subspaces(model: LinearGrouping, X: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot the rows by group, with each group's point, line or plane as far as its rows reach.

    Planes are drawn in three dimensions, for which ``ax`` needs ``projection="3d"``. More columns than the plot has
    are projected on the kept rows' principal components, and a larger subspace is shown by its widest plane.

    Parameters
    ----------
    model : LinearGrouping
        The fitted model.
    X : array-like or frame of shape (n, p)
        The rows. A frame's columns are matched by name with those of the fit.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("subspaces", model, LinearGrouping, "a LinearGrouping")
    scene = Scene(model, X)
    panel: Any = ax or figure(None, 7, 5.2).add_subplot(projection="3d" if model.dimensions_.max() > 1 else None)
    if scene.p == 1:
        scene.show(panel, scene.view())
        return panel  # type: ignore[no-any-return]
    directions, names = _view(scene, 3 if panel.name == "3d" else 2)
    shown = scene.sample(_MOST_POINTS)
    for group, (centre, basis) in enumerate(zip(model.centers_, model.bases_, strict=True)):
        rows, shade = scene.rows[shown & (scene.labels == group)], colour(group)
        panel.scatter(*(rows @ directions).T, s=_DOT, color=shade, marker=marker(group), linewidths=0, label=str(group))
        outline = _outline(centre, basis[:2], rows) @ directions
        panel.plot(*outline.T, "-" if len(basis) else "k+", **{"color": shade} if len(basis) else {"markersize": 14})
        if len(basis) > 1 and panel.name == "3d":
            panel.plot_surface(*outline[[0, 1, 3, 2]].T.reshape(3, 2, 2), color=shade, alpha=0.15, shade=False)
    if (trimmed := shown & (scene.labels < 0)).any():
        panel.scatter(*(scene.rows[trimmed] @ directions).T, s=_DOT, label="trimmed", **TRIMMED)
    for axis, name in zip("xyz", names, strict=False):
        getattr(panel, f"set_{axis}label")(name, **LITERAL)
    legend(panel, "group")
    return panel  # type: ignore[no-any-return]


def _view(scene: Scene, count: int) -> tuple[Floats, list[str]]:
    """Return ``count`` directions to look along, as columns, and their names."""
    if scene.p <= count:
        return np.eye(scene.p, count), scene.names
    centred = scene.means - scene.weights @ scene.means
    spread = np.tensordot(scene.weights, scene.covariances, 1) + centred.T * scene.weights @ centred
    return np.linalg.eigh(spread)[1][:, : -count - 1 : -1], [f"component {axis + 1}" for axis in range(count)]


def _outline(centre: Floats, basis: Floats, rows: Floats) -> Floats:
    """Return the point, the ends of the line, or the way round the plane's rectangle."""
    along = (rows - centre) @ basis.T
    ends = np.array([along.min(axis=0, initial=0), along.max(axis=0, initial=0)])
    corners = ends[[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], [0, 1]] if len(basis) == 2 else ends
    return np.asarray(centre + corners @ basis)
