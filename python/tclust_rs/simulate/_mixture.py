"""Normal mixtures with a chosen overlap (Maitra and Melnykov 2010; Riani et al. 2015)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._input import check
from .._support.errors import invalid
from .._support.normal import outlying_distance
from .._support.types import Floats, Ints, Seed
from ._normals import Normals, checked_weights, normals
from ._overlap import pairwise

# Normal clusters always overlap a little; this stands for none.
_NO_OVERLAP = 1e-6
_MOST_DRAWS = 100
# Outliers are drawn in batches of at least this many, since most may land inside a cluster.
_LEAST_DRAWN = 1000
# The range and the precision of the log of the factor that scales the covariances.
_NARROWEST, _WIDEST, _PRECISION = -40, 15, 1e-7


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of normal distributions, from which rows can be drawn.

    Attributes
    ----------
    weights : ndarray of shape (k,)
        Each component's share of the mixture.
    means : ndarray of shape (k, p)
        The components' means.
    covariances : ndarray of shape (k, p, p)
        The components' covariance matrices.
    """

    weights: Floats
    means: Floats
    covariances: Floats

    def sample(
        self, n: int | Iterable[int], *, n_outliers: int = 0, outside: bool = False, random_state: Seed = None
    ) -> tuple[Floats, Ints]:
        """Draw rows from the mixture, followed by outliers.

        Parameters
        ----------
        n : int or sequence of int
            The number of rows, which are shared out at random by the weights, or each cluster's size.
        n_outliers : int, default=0
            The number of further rows, which are uniform in the ranges of the others.
        outside : bool, default=False
            Whether outliers must lie outside every cluster's 97.5% ellipsoid.
        random_state : int, Generator or RandomState, default=None
            Fixes the result.

        Returns
        -------
        X : ndarray
            The rows.
        labels : ndarray
            Each row's true cluster, or -1 for an outlier.
        """
        rng, components = check.generator(random_state), normals(self.weights, self.means, self.covariances)
        k, p = components.means.shape
        if isinstance(n, Iterable):
            sizes = [check.count("n", size, 0) for size in n]
            if len(sizes) != k or not sum(sizes):
                raise invalid("n", sizes, f"a number of rows, or {k} cluster sizes")
            labels = np.repeat(np.arange(k), sizes)
        else:
            labels = rng.choice(k, check.count("n", n), p=components.weights)
        X = rng.standard_normal((len(labels), p))
        for cluster in range(k):
            X[labels == cluster] = components.means[cluster] + X[labels == cluster] @ components.roots[cluster].T
        count = check.count("n_outliers", n_outliers, 0)
        return with_outliers(X, labels, _uniform(X, count, components if outside else None, rng))


def with_outliers(X: Floats, labels: Ints, outliers: Floats) -> tuple[Floats, Ints]:
    return np.vstack([X, outliers]), np.append(labels, np.full(len(outliers), -1))


def _uniform(X: Floats, count: int, avoided: Normals | None, rng: np.random.Generator) -> Floats:
    found, p = X[:0], X.shape[1]
    for _ in range(_MOST_DRAWS):
        drawn = rng.uniform(X.min(axis=0), X.max(axis=0), (max(count, _LEAST_DRAWN), p))
        if avoided:
            drawn = drawn[avoided.squared_distances(drawn).min(axis=1) > outlying_distance(p)]
        if len(found := np.vstack([found, drawn])) >= count:
            return found[:count]
    raise ValueError("the rows' ranges leave almost no room outside the clusters; draw more rows, or set outside=False")


def mixture(
    n_clusters: int,
    p: int,
    *,
    overlap: float,
    measure: str = "average",
    restr_factor: float | None = None,
    weights: ArrayLike | None = None,
    random_state: Seed = None,
) -> Mixture:
    """Return a random normal mixture with a chosen pairwise overlap.

    Means are uniform in the unit cube, and covariances are Wishart draws. One factor then scales all covariances until
    the overlap is met.

    Parameters
    ----------
    n_clusters : int
        The number of components, at least 2.
    p : int
        The number of columns.
    overlap : float
        The overlap to reach, at least 0 and below 1. 0 stands for 1e-6.
    measure : {"average", "maximum"}, default="average"
        Whether ``overlap`` is that of the average pair of components or of the closest.
    restr_factor : float, default=None
        If given, the covariances' eigenvalues are clipped to this ratio around their geometric mean.
    weights : array-like of shape (n_clusters,), default=None
        The components' weights; by default equal.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.

    Returns
    -------
    Mixture
        The parameters. Its ``sample`` draws rows.

    Examples
    --------
    >>> from tclust_rs import simulate
    >>> drawn = simulate.mixture(3, 2, overlap=0.05, restr_factor=12, random_state=0)
    >>> X, labels = drawn.sample(300, n_outliers=15, random_state=0)
    >>> X.shape, round(simulate.overlap(drawn.weights, drawn.means, drawn.covariances).average, 4)
    ((315, 2), 0.05)
    """
    k, p, rng = check.count("n_clusters", n_clusters, 2), check.count("p", p), check.generator(random_state)
    if not 0 <= check.number("overlap", overlap) < 1:
        raise invalid("overlap", overlap, "at least 0 and below 1")
    if measure not in ("average", "maximum"):
        raise invalid("measure", measure, '"average" or "maximum"')
    if restr_factor is not None and not check.number("restr_factor", restr_factor) >= 1:
        raise invalid("restr_factor", restr_factor, "None or at least 1")
    shares = checked_weights(np.ones(k) if weights is None else weights)
    if len(shares) != k:
        raise invalid("weights", weights, f"None or {k} positive numbers")

    def excess(log_scale: float, drawn: Normals) -> float:
        scaled = drawn._replace(roots=drawn.roots * np.exp(log_scale / 2))
        return float(getattr(pairwise(scaled), measure) - max(overlap, _NO_OVERLAP))

    closest = -np.inf
    for _ in range(_MOST_DRAWS):
        means, covariances = rng.uniform(size=(k, p)), _covariances(k, p, restr_factor or np.inf, rng)
        drawn = normals(shares, means, covariances)
        # However wide they get, clusters of different shapes can still be told apart.
        closest = max(closest, reach := excess(_WIDEST, drawn))
        if reach > 0 > excess(_NARROWEST, drawn):
            log_scale = brentq(excess, _NARROWEST, _WIDEST, args=(drawn,), xtol=_PRECISION)
            return Mixture(shares, means, covariances * np.exp(log_scale))
    raise ValueError(
        f"overlap={overlap} is out of reach: {_MOST_DRAWS} random mixtures of {k} clusters in {p} columns reached "
        f"at most {closest + overlap:.3g}; lower overlap, restr_factor or p"
    )


def _covariances(k: int, p: int, restr_factor: float, rng: np.random.Generator) -> Floats:
    roots = rng.standard_normal((k, p, p + 1))
    values, axes = np.linalg.eigh(roots @ roots.transpose(0, 2, 1))
    if values.max() > restr_factor * values.min():
        floor = np.exp(np.log(values).mean()) / np.sqrt(restr_factor)
        values = values.clip(floor, floor * restr_factor)
    covariances = (axes * values[:, None]) @ axes.transpose(0, 2, 1)
    return np.asarray((covariances + covariances.transpose(0, 2, 1)) / 2)
