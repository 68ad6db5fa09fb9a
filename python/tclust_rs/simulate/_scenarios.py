"""The data sets that the papers describe. Constants that they leave out are ours."""

import numpy as np
from numpy.typing import ArrayLike

from .._input import check
from .._support.errors import invalid
from .._support.types import Floats, Ints, Seed
from ._mixture import Mixture, with_outliers

_CLOSE = np.array([(4, 4), (-4, 4), (0, 0), (24, 0), (16, 0), (20, 4)])
# For each scenario: the centres, and the outliers' range for three and for six clusters.
_SCENARIOS = {
    1: (_CLOSE, {3: (-20, 20), 6: (-20, 40)}),
    2: (np.array([(20, 20), (-20, -20), (0, 0), (40, 20), (0, -20), (20, 0)]), {3: (-50, 50), 6: (-60, 80)}),
    3: (2 * _CLOSE, {3: (-40, 40), 6: (-40, 80)}),
}
_DEVIATIONS = np.array([(1, 9), (9, 1), (3, 3)])


def scenario(
    n: int,
    p: int,
    n_clusters: int,
    scenario: int,
    *,
    balanced: bool = True,
    symmetric: bool = True,
    random_state: Seed = None,
) -> tuple[Floats, Ints]:
    """Return a data set of Álvarez-Esteban et al. (2025), section 4.2, with 10% outliers.

    The 3 or 6 clusters and the outliers lie in the first two columns, and the rest is standard
    normal noise. Scenario 1 has close unit spheres, and 2 has elongated clusters with an eigenvalue
    ratio of 81. Unbalanced clusters have sizes in the ratio 5:6:7. Two choices are ours: scenario 3
    is scenario 1 with centres and range doubled, and without ``symmetric`` the outliers fill the top
    quarter of the range in both columns.

    Parameters
    ----------
    n : int
        The number of rows, at least 10.
    p : int
        The number of columns, at least 2.
    n_clusters : {3, 6}
        The number of clusters.
    scenario : {1, 2, 3}
        The layout of the clusters.
    balanced : bool, default=True
        Whether the clusters have equal sizes.
    symmetric : bool, default=True
        Whether the outliers surround the clusters, or lie in one corner.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.

    Returns
    -------
    X : ndarray
        The rows.
    labels : ndarray
        Each row's true cluster, or -1 for an outlier.
    """
    n, p, rng = check.count("n", n, 10), check.count("p", p, 2), check.generator(random_state)
    if n_clusters not in (3, 6):
        raise invalid("n_clusters", n_clusters, "3 or 6")
    if scenario not in _SCENARIOS:
        raise invalid("scenario", scenario, "1, 2 or 3")
    centres, ranges = _SCENARIOS[scenario]
    covariances = np.tile(np.eye(2), (n_clusters, 1, 1))
    if scenario == 2:
        angles = np.repeat(rng.uniform(0, 2 * np.pi, n_clusters // 3), 3)
        turns = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]).transpose(2, 0, 1)
        covariances = (turns * np.resize(_DEVIATIONS, (n_clusters, 1, 2)) ** 2) @ turns.transpose(0, 2, 1)
    weights = np.resize([6, 6, 6] if check.flag("balanced", balanced) else [5, 6, 7], n_clusters)
    X, labels = _draw(n - n // 10, weights, centres[:n_clusters], covariances, rng)
    low, high = ranges[n_clusters]
    corner = low if check.flag("symmetric", symmetric) else high - (high - low) / 4
    X, labels = with_outliers(X, labels, rng.uniform(corner, high, (n // 10, 2)))
    return np.hstack([X, rng.standard_normal((n, p - 2))]), labels


def three_components(n: int = 1000, *, random_state: Seed = None) -> tuple[Floats, Ints]:
    """Return two clusters and a wide component with 10% of the rows, labelled 2.

    It is a third cluster or noise, as the restriction factor allows (García-Escudero et al. 2011).

    Parameters
    ----------
    n : int, default=1000
        The number of rows, at least 10.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.

    Returns
    -------
    X : ndarray
        The rows.
    labels : ndarray
        Each row's component: 0, 1 or 2.
    """
    covariances = [np.eye(2), [[4, -2], [-2, 4]], 50 * np.eye(2)]
    means, rng = [(0, 0), (5, 5), (2.5, 2.5)], check.generator(random_state)
    return _draw(check.count("n", n, 10), [36, 54, 10], means, np.array(covariances), rng)


def m5(n: int = 2000, *, random_state: Seed = None) -> tuple[Floats, Ints]:
    """Return data like scheme M5 of García-Escudero et al. (2008).

    Three clusters have very different scatters and two of them overlap; 10% of the rows lie outside them.

    Parameters
    ----------
    n : int, default=2000
        The number of rows, at least 10.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.

    Returns
    -------
    X : ndarray
        The rows.
    labels : ndarray
        Each row's true cluster, or -1 for an outlier.
    """
    covariances = np.array([np.eye(2), np.diag([45, 30]), [[15, -10], [-10, 15]]])
    clusters = Mixture(np.array([0.2, 0.4, 0.4]), np.array([(0.0, 8), (8, 0), (-8, -8)]), covariances)
    sizes = _sizes(check.count("n", n, 10) - n // 10, clusters.weights)
    return clusters.sample(sizes, n_outliers=n // 10, outside=True, random_state=random_state)


def structured_noise(n: int = 1000, shape: str = "helix", *, random_state: Seed = None) -> tuple[Floats, Ints]:
    """Return two clusters, and 10% of the rows on a ``"helix"``, a ``"line"`` or arcs of a ``"circle"``.

    No uniform noise component fits such outliers, and trimming does not need one.

    Parameters
    ----------
    n : int, default=1000
        The number of rows, at least 10.
    shape : {"helix", "line", "circle"}, default="helix"
        The curve on which the outliers lie.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.

    Returns
    -------
    X : ndarray
        The rows.
    labels : ndarray
        Each row's true cluster, or -1 for an outlier.
    """
    n, rng = check.count("n", n, 10), check.generator(random_state)
    along = rng.uniform(-2 * np.pi, 2 * np.pi, n // 10)
    arcs = along / 8 + np.pi * (along > 0)
    curves = {
        "helix": (100 + 25 * np.sin(along), 10 + 5 * along),
        "line": (35 + 3 * along, 5 - 4 * along),
        "circle": (4 + 30 * np.cos(arcs), 4 + 30 * np.sin(arcs)),
    }
    if shape not in curves:
        raise invalid("shape", shape, '"helix", "line" or "circle"')
    X, labels = _draw(n - n // 10, [2, 3], [(0, 0), (8, 8)], np.array([np.eye(2), [[4, -2], [-2, 4]]]), rng)
    return with_outliers(X, labels, np.column_stack(curves[shape]))


def _sizes(n: int, weights: ArrayLike) -> list[int]:
    """Return sizes that sum to ``n``, each within one row of its share."""
    ends = np.cumsum(np.asarray(weights))
    return [int(size) for size in np.diff(np.round(n * ends / ends[-1]), prepend=0)]


def _draw(
    n: int, weights: ArrayLike, means: ArrayLike, covariances: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    clusters = Mixture(np.asarray(weights, float), np.asarray(means, float), covariances)
    return clusters.sample(_sizes(n, weights), random_state=rng)
