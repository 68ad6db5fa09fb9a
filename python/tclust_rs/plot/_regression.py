"""The plot of a clusterwise regression."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._describing.sampling import sampled_rows
from .._models.features import shown_names
from .._support.errors import invalid
from .._trimmed.regression import TrimmedRegression, predictor_moments, responses_on, rows_with_response
from ._checks import check_kind
from ._style import INK, LITERAL, TRIMMED, axes, colour, legend, marker

_MOST_POINTS, _LEAST_POINTS_A_CLUSTER = 3000, 30
_DOT = 14
# A band reaches this many residual standard deviations to either side of its line.
_BAND = 2
# Trimmed rows that lie further out than this many times the range of the kept rows are not drawn, because those would
# shrink to a dot.
_MOST_WIDTHS = 4


def lines(
    model: TrimmedRegression, X: ArrayLike, y: ArrayLike, column: int | str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the response against one predictor, with each cluster's line and a band of two standard deviations.

    With several predictors, each response is adjusted along its own line to what it would be at the cluster's means of
    the other predictors.

    Parameters
    ----------
    model : TrimmedRegression
        The fitted model.
    X : array-like or frame of shape (n, p)
        The predictors.
    y : array-like of shape (n,)
        The response.
    column : str or int, default=None
        The predictor, by name or position; by default the one that moves the response most.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    check_kind("lines", model, TrimmedRegression, "a TrimmedRegression")
    rows, nearest, is_kept = rows_with_response(model, X, y), model.assign(X, y, trim=False), model.assign(X, y) >= 0
    (means, deviations), names, ax = predictor_moments(model), shown_names(model), axes(ax)
    at = int(np.argmax(model.weights_ @ abs(model.coef_ * deviations))) if column is None else _place(column, names)
    predictors, others_at_means = rows[:, :-1], means[nearest]
    others_at_means[:, at] = predictors[:, at]
    adjustment = responses_on(model, others_at_means, nearest) - responses_on(model, predictors, nearest)
    points = np.column_stack([predictors[:, at], rows[:, -1] + adjustment])

    shown = sampled_rows(np.where(is_kept, nearest, -1), _MOST_POINTS, _LEAST_POINTS_A_CLUSTER)
    for cluster, (mean, scale) in enumerate(zip(means, model.scales_, strict=True)):
        if not len(own := points[shown & is_kept & (nearest == cluster)]):
            continue
        ax.scatter(
            own[:, 0], own[:, 1], _DOT, color=colour(cluster), marker=marker(cluster), linewidths=0, label=str(cluster)
        )
        ends = np.array([mean, mean])
        ends[:, at] = own[:, 0].min(), own[:, 0].max()
        line = responses_on(model, ends, np.full(2, cluster))
        ax.plot(ends[:, at], line, color=colour(cluster))
        ax.fill_between(
            ends[:, at], line - _BAND * scale, line + _BAND * scale, color=colour(cluster), alpha=0.15, lw=0
        )
    core = points[is_kept] if is_kept.any() else points
    is_near = np.all(abs(points - core.mean(axis=0)) <= _MOST_WIDTHS * np.ptp(core, axis=0), axis=1)
    if (trimmed := shown & ~is_kept & is_near).any():
        ax.scatter(points[trimmed, 0], points[trimmed, 1], s=_DOT, label="trimmed", **TRIMMED)
    notes = [f"{shown.sum():,} of {len(shown):,} rows shown"] * (not shown.all())
    notes += [f"{np.sum(~is_near):,} more beyond the axes"] * (not is_near.all())
    ax.set_title("; ".join(notes), loc="right", fontsize="x-small", color=INK)
    ax.set_xlabel(names[at], **LITERAL)
    ax.set_ylabel(model.response_name_ + ", adjusted for the other predictors" * (len(names) > 1), **LITERAL)
    legend(ax, "cluster")
    return ax


def _place(column: int | str, names: list[str]) -> int:
    if isinstance(column, str) and column in names:
        return names.index(column)
    if isinstance(column, int | np.integer) and 0 <= column < len(names):
        return int(column)
    raise invalid("column", column, f"a predictor's name, or a position from 0 to {len(names) - 1}")
