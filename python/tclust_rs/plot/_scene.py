"""A model's rows and clusters, and how they are projected and drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from numpy.typing import ArrayLike
from scipy.linalg import null_space
from scipy.special import chdtri

from .._automatic.robust import RobustMixture
from .._automatic.state import features_for, fitted_categories, is_projected
from .._core import LARGEST_FACTOR
from .._describing.sampling import sampled_rows
from .._describing.view import discriminant_view
from .._models.base import Model, completed_by, ellipsoids_of, labels_of, moments_of
from .._models.features import encoded, names_of, plan_of
from .._support.types import Bools, Floats, Ints
from ._style import COLOURS, INK, LITERAL, TRIMMED, colour, marker

_MOST_POINTS = 20_000
# Beyond this, the points of a PDF or SVG become one picture.
_MOST_VECTOR_POINTS = 3000
# Even a tiny cluster gets one in this many of the points of a sample.
_LEAST_PART = 100
# Trimmed rows that lie further out than this many times the width of all clusters are not drawn, because the clusters
# would shrink to a dot.
_MOST_WIDTHS = 4
# All points together cover about `_INK_AREA` square points, as long as each one's area stays within `_DOT_AREAS`.
_INK_AREA, _DOT_AREAS = 9000, (4, 22)
# The share of a normal cluster outside its outline.
_TAIL = 0.05


class Scene:
    """The rows of ``X`` and the clusters of a model, in coordinates that can be drawn.

    With ``columns``, the coordinates are those columns. Otherwise they are all the model's columns, unless it has
    categories or was projected: then they are the two combinations of columns that best show the clusters.
    """

    def __init__(self, model: Model, X: ArrayLike, columns: Sequence[int] | None = None) -> None:
        self.labels: Ints = labels_of(model, X)
        self.rows = encoded(model, X)
        # A row with missing values is drawn where its cluster expects it. One with no value at all is not drawn.
        self.blank = np.isnan(self.rows).all(axis=1)
        self.rows = completed_by(model, self.rows)
        self.names, self.k = names_of(model), model.n_clusters_
        # What the legend calls the rows that belong to no cluster.
        self.apart = "outlier" if isinstance(model, RobustMixture) else "trimmed"

        self._choose_coordinates(model, columns)
        # The factor by which each coordinate is multiplied before a view is chosen.
        self.units = np.ones(self.p)
        if isinstance(model, RobustMixture) and _has_ellipsoids(model) and columns is None:
            self._standardise(model)

        self.weights: Floats = model.sizes_ / model.sizes_.sum()
        self.shown = self.sample(_MOST_POINTS)
        # Which colour and marker each cluster gets.
        self.looks: Sequence[int] = range(self.k)

    @property
    def p(self) -> int:
        """The number of coordinates."""
        return int(self.rows.shape[1])

    def _choose_coordinates(self, model: Model, columns: Sequence[int] | None) -> None:
        """Put the rows into the coordinates that are drawn, and find the clusters' means and covariances there."""
        if columns is not None and (not _has_ellipsoids(model) or np.isnan(moments_of(model)[0][:, columns]).any()):
            self._take_columns(model, columns)
        elif isinstance(model, RobustMixture) and not _has_ellipsoids(model):
            self._take_discriminants(model)
        else:
            self._take_ellipsoids(model, columns)

    def _take_ellipsoids(self, model: Model, columns: Sequence[int] | None) -> None:
        """Take the model's own means and covariances, in all columns or in these."""
        self.means, self.covariances = map(np.nan_to_num, ellipsoids_of(model))
        if columns is not None:
            self.rows, self.names = self.rows[:, columns], [self.names[at] for at in columns]
            self.means, self.covariances = self.means[:, columns], self.covariances[:, columns][:, :, columns]

    def _take_discriminants(self, model: RobustMixture) -> None:
        """Replace the columns by the combinations of them that best show the clusters."""
        self.rows, names = discriminant_view(features_for(model, self.rows), self.labels)
        self.names = [f"{name} →" for name in names]
        self._take_moments()

    def _standardise(self, model: RobustMixture) -> None:
        """Make the view ignore the columns' units, and the columns that were left out, as the automatic fit does."""
        spreads = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2).mean(axis=0))
        counted = np.isin(model.column_roles_, ("used", "noise")) & (spreads > 0)
        self.units = counted / np.where(counted, spreads, 1)
        # One or two columns are drawn as they are, so one that holds no numbers has to be dropped here.
        if self.p <= 2 and (plan_of(model).vocabularies or plan_of(model).unread):
            self._take_columns(model, np.flatnonzero(counted).tolist() or [0])

    def _take_columns(self, model: Model, columns: Sequence[int]) -> None:
        """Keep only these columns. The codes of a category are jittered, so that its rows do not hide each other."""
        self.rows, self.names = self.rows[:, columns], [self.names[at] for at in columns]
        is_coded = np.isnan(moments_of(model)[0][0, columns])
        self.rows += is_coded * np.random.default_rng(0).uniform(-0.3, 0.3, self.rows.shape)
        self._take_moments()

    def _take_moments(self) -> None:
        """Take the clusters' means and covariances from the rows that are drawn."""
        members = [self.rows[self.labels == cluster] for cluster in range(self.k)]
        self.means = np.array([own.sum(axis=0) / max(len(own), 1) for own in members])
        centred = (own - mean for own, mean in zip(members, self.means, strict=True))
        self.covariances = np.array([own.T @ own / max(len(own), 1) for own in centred])

    def sample(self, most: int) -> Bools:
        """Return about ``most`` rows, with at least some of every cluster."""
        return sampled_rows(self.labels, most, most / _LEAST_PART)

    def view(self) -> tuple[Floats, list[str]]:
        """Return the directions to look along, as columns, and their names."""
        if self.p <= 2:
            return np.eye(self.p), self.names
        variances, principal = np.linalg.eigh(
            np.tensordot(self.weights, self.covariances, 1) * self.units * self.units[:, None]
        )
        variances = variances.clip(variances[-1] / LARGEST_FACTOR or 1)
        whiten = principal / np.sqrt(variances)
        centred = (self.means - self.weights @ self.means) * self.units @ whiten * np.sqrt(self.weights)[:, None]
        canonical = np.linalg.svd(centred)[2][: min(self.k - 1, 2)].T
        # With one or two clusters, the directions left over show the most spread within them.
        rest = null_space(canonical.T) if canonical.size else np.eye(self.p)
        widest = rest @ np.linalg.eigh(rest.T * variances @ rest)[1][:, ::-1]
        directions = whiten @ np.hstack([canonical, widest])[:, :2]
        # A column's loading is its correlation with the axis, over all clusters.
        offsets = (self.means - self.weights @ self.means) * self.units
        total = (principal * variances) @ principal.T + offsets.T * self.weights @ offsets
        loadings = total @ directions / np.sqrt(np.diagonal(total))[:, None] * (self.units > 0)[:, None]
        heaviest = np.argsort(-abs(loadings), axis=0)[:2].T
        kinds = [f"canonical {axis + 1}" if axis < self.k - 1 else "spread within clusters" for axis in range(2)]
        names = [
            f"{kind} (mostly {self.names[a]}, {self.names[b]})" for kind, (a, b) in zip(kinds, heaviest, strict=True)
        ]
        return self.units[:, None] * directions * np.sign(loadings[heaviest[:, 0], [0, 1]]), names

    def draw(self, ax: Axes, directions: Floats, shown: Bools, size: float | None = None) -> int:
        """Draw the rows and the clusters' 95% regions. Return how many rows lie too far out to show."""
        shown = shown & ~self.blank
        with np.errstate(over="ignore", invalid="ignore"):
            points, labels = self.rows[shown] @ directions, self.labels[shown]
        centres, spreads = self.means @ directions, directions.T @ self.covariances @ directions
        reach = 3 * np.sqrt(np.diagonal(spreads, axis1=1, axis2=2))
        low, high = (centres - reach).min(axis=0), (centres + reach).max(axis=0)
        near = (labels >= 0) | np.all(abs(points - (low + high) / 2) <= _MOST_WIDTHS * (high - low), axis=1)
        if strip := directions.shape[1] == 1:
            points = np.column_stack([points, labels + np.random.default_rng(0).uniform(-0.3, 0.3, len(labels))])
            ax.set_yticks(range(-1, self.k), [self.apart, *map(str, range(self.k))])
        size = size or _dot_size(len(points))
        raster = len(points) > _MOST_VECTOR_POINTS
        for cluster, look in enumerate(self.looks):
            x, y = points[labels == cluster].T
            ax.scatter(
                x, y, size, colour(look), marker=marker(look), linewidths=0, label=str(cluster), rasterized=raster
            )
            if strip:
                half = np.sqrt(chdtri(1, _TAIL) * spreads[cluster, 0, 0])
                ax.vlines(centres[cluster, 0] + np.array([-half, half]), cluster - 0.4, cluster + 0.4, colour(look))
            else:
                ax.add_patch(_ellipse(centres[cluster], spreads[cluster], colour(look)))
        if (trimmed := near & (labels < 0)).any():
            style: dict[str, Any] = TRIMMED | {"linewidths": 0.8 if size > 10 else 0.4}
            ax.scatter(points[trimmed, 0], points[trimmed, 1], size, label=self.apart, rasterized=raster, **style)
        return int(np.sum(~near))

    def show(self, ax: Axes, view: tuple[Floats, list[str]], shown: Bools | None = None) -> None:
        """Draw a whole labelled panel."""
        (directions, names), wanted = view, np.ones_like(self.shown) if shown is None else shown
        shown = wanted & self.shown if wanted.sum() > _MOST_POINTS else wanted
        hidden = self.draw(ax, directions, shown, _dot_size(int(self.shown.sum())))
        ax.set_xlabel(names[0], **LITERAL)
        ax.set_ylabel(names[1] if len(names) > 1 else "cluster", **LITERAL)
        if self.k > len(COLOURS) and len(names) > 1:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
            for cluster, (x, y) in enumerate(self.means @ directions):
                ax.text(x, y, str(cluster), ha="center", va="center", fontsize="small", bbox=box)
        notes = [f"{shown.sum():,} of {wanted.sum():,} rows shown"] if shown.sum() < wanted.sum() else []
        notes += [f"{hidden:,} more beyond the axes"] if hidden else []
        if notes:
            ax.set_title("; ".join(notes), loc="right", fontsize="x-small", color=INK)


def _has_ellipsoids(model: Model) -> bool:
    """Whether the clusters are ellipsoids in the table's own columns. Categories and a projection rule that out."""
    return not (isinstance(model, RobustMixture) and (is_projected(model) or fitted_categories(model)))


def _dot_size(count: int) -> float:
    return float(np.clip(_INK_AREA / max(count, 1), *_DOT_AREAS))


def _ellipse(centre: Floats, covariance: Floats, colour: str) -> Ellipse:
    variances, directions = np.linalg.eigh(covariance)
    width, height = 2 * np.sqrt(chdtri(2, _TAIL) * variances.clip(0))
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    return Ellipse((centre[0], centre[1]), width, height, angle=angle, fill=False, edgecolor=colour, zorder=2)
