"""Testing whether new rows differ from those that a model was fitted on."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._automatic.robust import RobustMixture
from .._automatic.state import fields_of
from .._input.rows import checked_weights
from .._models.estimator import count_rows
from .._support.normal import ndtr, ndtri
from .._support.text import one_line, spoken
from .._support.types import Floats
from .comparison import Comparison, Difference
from .fitted import Fitted, cluster_names, final_step, labelled_rows, pooled
from .tally import Tally

# The level of all tests together. The shares and the columns each get half of it, divided among their tests.
_LEVEL = 0.05
# What is tested is whether an effect exceeds these: in standard deviations for a mean, and as Cohen's h for a share.
_TRIFLING_SHIFT, _TRIFLING_SHARE = 0.1, 0.05
# A cluster's columns are compared if it had and has at least this many rows.
_LEAST_ROWS = 5
# For normal rows the ratio between a new row's squared distance and a fitted row's is about 1 + (p + 1) / n. A fit that
# also chooses its rows suits them better still, as if it had this many times the columns.
_OPTIMISM = 2.0
# Outliers lie together if they are no further apart than this many times the usual distance within a cluster. They are
# a group of their own if their centre is the second many deviations away from every cluster's.
_TOGETHER, _APART = 1.75, 3.5


def compare(
    model: Any, X: ArrayLike, y: ArrayLike | None = None, *, sample_weight: ArrayLike | None = None
) -> Comparison:
    """Tell how new rows differ from those that the model was fitted on. It needs only the model, even a saved one.

    Parameters
    ----------
    model : estimator
        Any fitted model of this package, or a pipeline that ends in one.
    X : array-like or frame of shape (n, p)
        The new rows. Of a large Dask collection, a sample of 100,000 is compared.
    y : array-like of shape (n,), default=None
        A regression's response.
    sample_weight : array-like of shape (n,), default=None
        The new rows' weights, if the fitted ones had some.

    Returns
    -------
    Comparison
        The clusters' shares, the outliers, and the columns that have moved in each cluster.

    Examples
    --------
    >>> from tclust_rs import RobustMixture, compare, datasets
    >>> X = datasets.load_geyser().data
    >>> model = RobustMixture().fit(X[:150])
    >>> compare(model, X[150:]).changed, compare(model, X[150:] + [0.5, 0]).changed
    (False, True)
    """
    model, steps = final_step(model, "compare")
    rows, labels = labelled_rows(model, steps, X if sample_weight is not None or y is not None else pooled(X)[0], y)
    tally = Tally(model)
    tally.add(rows, labels, None if sample_weight is None else checked_weights(sample_weight, len(rows)))
    return compared(tally)


def compared(tally: Tally) -> Comparison:
    if not tally.sizes.any():
        raise ValueError("no row has a value in the columns that count, so there is nothing to compare")
    # Unequal weights make the rows count for fewer (Kish 1965).
    rows_a_weight = tally.masses.sum() / tally.squared_weights
    shares = _of_shares(tally, rows_a_weight * tally.masses.sum())
    differences = [*shares, *_of_columns(tally, rows_a_weight)]
    group = _new_group(tally, shares[-1]) if shares[-1].changed and shares[-1].effect > 0 else (0, "")
    *sizes, outliers = tally.sizes.tolist()
    changed = any(own.changed for own in differences)
    return Comparison(changed, differences, np.array(sizes), outliers, *group, cluster_names(tally.model))


def _angle(share: Any, rows: Any) -> Any:
    """Return Anscombe's transform of a share, whose variance is about one over the rows."""
    return 2 * np.arcsin(np.sqrt((np.clip(share, 0, 1) * rows + 3 / 8) / (rows + 3 / 4)))


def _is_beyond(effect: Any, trifle: Any, error: Any, tests: int) -> Any:
    return abs(effect) - trifle > error * -ndtri(_LEVEL / 2 / tests / 2)


def _of_shares(tally: Tally, rows: float) -> list[Difference]:
    """Compare the share of outliers, and the clusters' shares of the other rows."""
    before, after, fitted = tally.before.shares, tally.masses / tally.masses.sum(), count_rows(tally.model)[0]
    totals = np.array([[1 - own[-1]] * (len(own) - 1) + [1] for own in (before, after)]).clip(1e-12)
    counts = totals * [[fitted], [rows]]
    effects = _angle(after / totals[1], counts[1]) - _angle(before / totals[0], counts[0])
    # A fit suits its own rows better than new ones, the more so the fewer rows a cluster had for each column.
    usual = _most_outliers(tally.model, before[-1]) if effects[-1] > 0 else _fewest_outliers(tally.model, before[-1])
    allowances = np.append(
        _overfit(tally.model) * np.sqrt(before[:-1]), abs(_angle(usual, fitted) - _angle(before[-1], fitted))
    )
    errors = np.sqrt((1 / (counts + 0.5)).sum(axis=0))
    changed = _is_beyond(effects, _TRIFLING_SHARE + allowances, errors, len(before))
    clusters = [*range(len(before) - 1), None]
    each = zip(clusters, before.tolist(), after.tolist(), effects.tolist(), changed.tolist(), strict=True)
    return [Difference("outliers" if j is None else "share", j, None, None, *own) for j, *own in each]


def _dimensions(model: Fitted) -> int:
    return max(len(fields_of(model)["columns"]), 1) if isinstance(model, RobustMixture) else model.n_features_in_


def _overfit(model: Fitted) -> Floats:
    """Return for each cluster the log of the ratio between a new row's squared distance and a fitted row's."""
    return np.log1p(_OPTIMISM * (_dimensions(model) + 1) / model.sizes_)


def _most_outliers(model: Fitted, share: float) -> float:
    """Return the highest share of outliers that new rows of an unchanged population may have.

    The cube root of a squared distance is about normal (Wilson and Hilferty), and the limit lies in its tail.
    """
    variance, fitted = 2 / (9 * _dimensions(model)), count_rows(model)[0]
    limit = 1 - variance - np.sqrt(variance) * ndtri(min((share * fitted + 1) / (fitted + 2), 0.99))
    shares = ndtr((1 - variance - limit / np.exp(_overfit(model) / 3)) / np.sqrt(variance))
    return float(np.average(shares, weights=model.sizes_))


def _fewest_outliers(model: Fitted, share: float) -> float:
    """Return the lowest such share. The automatic fit expects outliers only within the range of its own."""
    count = count_rows(model)[1]
    return share * (max(1 - 4 / (count + 3), 0) ** _dimensions(model) if isinstance(model, RobustMixture) else 1)


def _of_columns(tally: Tally, rows_a_weight: float) -> list[Difference]:
    """Compare each feature in each cluster, and then over all clusters with their shares held fixed."""
    before, (weights, sums, squares) = tally.before, tally.sums
    counts = np.array([before.counts, weights * rows_a_weight])
    is_mean = np.array([own.kind == "mean" for own in before.features])
    with np.errstate(all="ignore"):
        shifts = sums / weights
        after, variances = before.means + shifts, np.fmax(before.variances, squares / weights - shifts**2)
        # A constant column may differ from its mean by rounding.
        deviations = np.maximum(np.sqrt(variances.clip(0)), 1e-9 * np.fmax(abs(before.means), abs(after)))
        effects = np.where(is_mean, shifts / deviations, _angle(after, counts[1]) - _angle(before.means, counts[0]))
        is_tested = (counts.min(axis=0) >= _LEAST_ROWS) & ~np.isnan(effects)
        # The deviation was itself estimated, which widens the tails as it does Student's.
        errors = np.sqrt((1 / counts).sum(axis=0) * (1 + 8 / counts.max(axis=0)))
        parts = np.where(is_tested, errors**-2, 0)
        parts /= parts.sum(axis=0)
        if len(parts) > 1:
            overall = [
                np.where(is_tested, parts * own, 0).sum(axis=0)
                for own in (before.means, after, effects, parts * errors**2)
            ]
            overall[-1] = np.sqrt(overall[-1])
            means, after, effects, errors = map(
                np.vstack, zip((before.means, after, effects, errors), overall, strict=True)
            )
            is_tested = np.vstack([is_tested, is_tested.any(axis=0)])
        else:
            means = before.means
    # The fit's means have taken in what was expected of missing cells, and so may differ from those of the others.
    lacking = 1 - before.counts.sum(axis=0) / tally.model.sizes_.sum()
    trifles = np.where(is_mean, _TRIFLING_SHIFT + np.nan_to_num(lacking) / 2, _TRIFLING_SHARE)
    changed = is_tested & _is_beyond(effects, trifles, errors, max(int(is_tested.sum()), 1))

    def difference(j: int, at: int) -> Difference:
        own, figures = before.features[at], (float(means[j, at]), float(after[j, at]), float(effects[j, at]))
        return Difference(
            own.kind, j if j < len(counts[0]) else None, own.name, own.value, *figures, bool(changed[j, at])
        )

    return [difference(*place) for place in np.argwhere(is_tested).tolist()]


def _new_group(tally: Tally, outliers: Difference) -> tuple[int, str]:
    """Return how many outliers lie together and what sets them apart, if they are at least half of the added ones."""
    before = tally.before
    deviations = np.sqrt(np.average(np.nan_to_num(before.variances).clip(0), axis=0, weights=tally.model.sizes_))
    kept = [at for at, own in enumerate(before.features) if own.kind == "mean" and deviations[at] > 0]
    if not kept:
        return 0, ""
    means, cells = before.means[:, kept], tally.outliers[:, kept]
    centre = np.nanmean(means, axis=0)
    points = np.nan_to_num((cells - centre) / deviations[kept]).clip(-1e100, 1e100)
    lengths = (points**2).sum(axis=1)
    are_near = lengths[:, None] + lengths - 2 * points @ points.T < _TOGETHER**2 * 2 * len(kept)
    members = are_near[are_near.sum(axis=1).argmax()]
    place = np.median(points[members], axis=0) * deviations[kept] + centre
    steps = np.nan_to_num((place - means) / deviations[kept])
    nearest = int((steps**2).sum(axis=1).argmin())
    is_most = members.mean() >= (1 - outliers.before / outliers.after) / 2 and members.sum() >= _LEAST_ROWS
    if not is_most or np.linalg.norm(steps[nearest]) < _APART:
        return 0, ""
    words = [
        f"{one_line(before.features[kept[at]].name, 40)} is {spoken(place[at], deviations[kept[at]])}, "
        f"against {spoken(means[nearest, at], deviations[kept[at]])} in cluster {nearest}"
        for at in np.argsort(-abs(steps[nearest]), kind="stable")[:2]
        if abs(steps[nearest, at]) >= abs(steps[nearest]).max() / 2
    ]
    return round(members.mean() * tally.sizes[-1]), "; ".join(words)
