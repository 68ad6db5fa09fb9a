"""Two coordinates in which labelled rows show their clusters well."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Ints

# The view is sought among at most `_MOST_COMPONENTS` principal components, and at most one for every
# `_ROWS_A_COMPONENT` rows, since with more it would separate clusters by chance.
_MOST_COMPONENTS, _ROWS_A_COMPONENT = 20, 5
# This share of the mean variance is added to the scatter within the clusters. Otherwise a direction in which the
# clusters have no spread at all would decide the view alone.
_RIDGE = 0.02
# A category is shown by the indicators of its commonest values.
_MOST_INDICATORS = 20
# Standard scores are clipped here while the axes are chosen.
_CLIP = 4
_POWERS = 4
# An axis is also named after a second column if that correlates with it at least this share as strongly as the first.
_SECOND = 0.8


class Features(NamedTuple):
    """Columns in standard scores, with 0 for a missing value, and for each the words for a high and for a low score."""

    values: Floats
    high: list[str]
    low: list[str]


class View(NamedTuple):
    # One row for each row, and one or two columns.
    points: Floats
    # What a high value of each coordinate means.
    names: list[str]


def features_of(rows: Floats, names: Sequence[str], values: Mapping[int, Mapping[float, object]]) -> Features:
    """Return the standard scores of the columns of numbers, and the indicators of those whose codes have ``values``."""
    numeric = [at for at in range(rows.shape[1]) if at not in values]
    blocks, high, low = (
        [_standard(rows[:, numeric])],
        [f"high {names[at]}" for at in numeric],
        [f"low {names[at]}" for at in numeric],
    )
    for at, named in values.items():
        codes, counts = np.unique(rows[~np.isnan(rows[:, at]), at], return_counts=True)
        codes = codes[np.argsort(-counts, kind="stable")[:_MOST_INDICATORS]]
        centred = (indicators := rows[:, [at]] == codes) - indicators.mean(axis=0)
        blocks.append(centred / (np.sqrt(centred.var(axis=0).sum()) or 1))
        high += [f"{names[at]} {named.get(code, code)}" for code in codes.tolist()]
        low += [f"{names[at]} not {named.get(code, code)}" for code in codes.tolist()]
    return Features(np.hstack(blocks), high, low)


def _standard(rows: Floats) -> Floats:
    """Return scores that grow like a logarithm beyond a robust deviation, so that no long tail fills the picture."""
    filled = rows.copy()
    for at in np.flatnonzero(np.isnan(rows).any(axis=0)):
        known = rows[~np.isnan(rows[:, at]), at]
        filled[np.isnan(rows[:, at]), at] = np.median(known) if len(known) else 0
    low, middle, high = np.quantile(filled, [0.1, 0.5, 0.9], axis=0)
    spread = np.where(high > low, high - low, np.ptp(filled, axis=0))
    with np.errstate(over="ignore"):
        scores = np.arcsinh((filled - middle) / np.where(spread > 0, spread, 1)).clip(-30, 30)
    return np.asarray((scores - scores.mean(axis=0)) / np.where(spread > 0, scores.std(axis=0), 1))


def _leading_axes(rows: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the first singular values and axes. Of many columns, those of a few powers of a random subspace do."""
    basis = np.random.default_rng(0).standard_normal((rows.shape[1], min(2 * count, rows.shape[1])))
    for _ in range(_POWERS if basis.shape[1] < rows.shape[1] else 0):
        basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
    basis = np.linalg.qr(basis)[0]
    _, sizes, axes = np.linalg.svd(rows @ basis, full_matrices=False)
    return sizes[:count], axes[:count] @ basis.T


def discriminant_view(features: Features, labels: Ints) -> View:
    """Return Fisher's discriminant coordinates. Where there are too few clusters for two, the rest show most spread."""
    inside = labels >= 0 if (labels >= 0).sum() > 1 else np.ones(len(labels), bool)
    centre = features.values[inside].clip(-_CLIP, _CLIP).mean(axis=0)
    rows, own = features.values[inside].clip(-_CLIP, _CLIP) - centre, np.unique(labels[inside], return_inverse=True)[1]
    count = min(_MOST_COMPONENTS, rows.shape[1], max(len(rows) // _ROWS_A_COMPONENT, 2))
    sizes, axes = _leading_axes(rows, count)
    axes = axes[: max(int(np.sum(sizes > 1e-8 * sizes[0])), 1)].T
    scores = rows @ axes
    means = np.array([scores[own == cluster].mean(axis=0) for cluster in range(own.max() + 1)])[own]
    total = np.diag(scores.var(axis=0) + 1e-12)
    within = (scores - means).T @ (scores - means) / len(rows) + _RIDGE * total.mean(axis=0).sum() * np.eye(len(total))
    # Where the means do not differ, any direction would do. Adding a tiny multiple of the total scatter picks those
    # with most spread.
    between, whitening = (
        means.T @ means / len(rows) + 1e-6 * within @ total @ within,
        np.linalg.inv(np.linalg.cholesky(within)),
    )
    directions = whitening.T @ np.linalg.eigh(whitening @ between @ whitening.T)[1][:, ::-1][:, :2]
    shown, names = scores @ directions, []
    for axis, coordinate in enumerate(shown.T):
        links = coordinate @ rows / np.maximum(np.linalg.norm(rows, axis=0) * np.linalg.norm(coordinate), 1e-300)
        best = np.argsort(-abs(links).round(9) - 1e-10 * (links > 0), kind="stable")[:2]
        directions[:, axis] *= (sign := 1 if links[best[0]] >= 0 else -1)
        told = (at for at in best if abs(links[at]) >= _SECOND * abs(links[best[0]]))
        names.append(", ".join((features.high if sign * links[at] >= 0 else features.low)[at] for at in told))
    return View((features.values - centre) @ axes @ directions, names)
