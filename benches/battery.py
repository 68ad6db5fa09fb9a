"""Labelled problems for judging a clustering that is given nothing but the table.

`problem(family, seed)` draws the size, the number of clusters, their shapes and every column's unit. The label of an
outlier is -1. Score with the adjusted Rand index, outliers counting as one more class.
"""

import numpy as np

FAMILIES = ("clean", "uniform", "far", "one_sided", "typos", "heavy_tails", "skewed", "one_cluster")


def problem(family: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    return _draw(family, seed)[:2]


def typos(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A problem of that family, and the column that was altered in each of its outliers."""
    x, labels, altered = _draw("typos", seed)
    return x, labels, altered[labels < 0].argmax(axis=1)


def _draw(family: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    p = int(rng.choice([2, 3, 5, 8, 12]))
    k = 1 if family == "one_cluster" else int(rng.integers(2, 9))
    n = max(int(rng.choice([300, 1000, 3000])), 10 * k * p)
    roots = [_scatter_root(rng, p) for _ in range(k)]
    means = _separated_means(rng, roots, gap=rng.uniform(3.5, 6))
    weights = 10 ** rng.uniform(0, 1, k)
    labels = rng.choice(k, n, p=weights / weights.sum())
    x = _spherical(rng, family, n, p)
    for j in range(k):
        x[labels == j] = x[labels == j] @ roots[j].T + means[j]
    clean = x.copy()
    if family not in ("clean", "heavy_tails", "skewed"):
        bad = rng.choice(n, int(n * rng.uniform(0.02, 0.15)), replace=False)
        x[bad], labels[bad] = _outliers(rng, family, x, bad, means, roots), -1
    return x * 10 ** rng.uniform(-2, 3, p) + rng.uniform(-100, 100, p), labels, x != clean


def _scatter_root(rng: np.random.Generator, p: int) -> np.ndarray:
    rotation = np.linalg.qr(rng.normal(size=(p, p)))[0]
    return rotation * np.exp(rng.uniform(-0.7, 0.7, p) + rng.uniform(-0.4, 0.4))


def _separated_means(rng: np.random.Generator, roots: list[np.ndarray], gap: float) -> np.ndarray:
    """Means whose closest pair is `gap` pooled deviations apart: the most evenly spread of twenty draws."""
    k, p = len(roots), len(roots[0])
    if k == 1:
        return np.zeros((1, p))
    pairs = [
        (i, j, np.linalg.inv((roots[i] @ roots[i].T + roots[j] @ roots[j].T) / 2)) for i in range(k) for j in range(i)
    ]

    def closest(means: np.ndarray) -> float:
        return min(float((means[i] - means[j]) @ w @ (means[i] - means[j])) for i, j, w in pairs) ** 0.5

    means = max((rng.uniform(-1, 1, (k, p)) for _ in range(20)), key=closest)
    return means * gap / closest(means)


def _spherical(rng: np.random.Generator, family: str, n: int, p: int) -> np.ndarray:
    if family == "skewed":
        return (rng.gamma(4, size=(n, p)) - 4) / 2
    z = rng.normal(size=(n, p))
    return z / np.sqrt(rng.chisquare(5, (n, 1)) / 3) if family == "heavy_tails" else z


def _outliers(
    rng: np.random.Generator, family: str, x: np.ndarray, bad: np.ndarray, means: np.ndarray, roots: list[np.ndarray]
) -> np.ndarray:
    """Replacements for the rows `bad`, none of them inside a cluster's 99.9% ellipsoid."""
    from scipy.stats import chi2

    low, high, p = x.min(0), x.max(0), x.shape[1]
    span, side = high - low, rng.choice([-1, 1], p)

    def draw(rows: np.ndarray) -> np.ndarray:
        m = len(rows)
        if family == "far":
            return (low + high) / 2 + span * rng.normal(size=(m, p)) * 10 ** rng.uniform(0, 2, (m, 1))
        if family == "one_sided":
            return (low + high) / 2 + side * span * rng.exponential(0.7, (m, p))
        if family == "typos":
            typed, column = x[rows], rng.integers(p, size=m)
            typed[np.arange(m), column] += rng.choice([-1, 1], m) * span[column] * 10 ** rng.uniform(-0.5, 1.5, m)
            return typed
        return rng.uniform(low - span / 4, high + span / 4, (m, p))

    found, todo = np.empty((len(bad), p)), np.arange(len(bad))
    while len(todo):
        found[todo] = draw(bad[todo])
        distances = [
            (np.linalg.solve(root, (found[todo] - mean).T) ** 2).sum(0)
            for mean, root in zip(means, roots, strict=False)
        ]
        todo = todo[np.min(distances, axis=0) < chi2.ppf(0.999, p)]
    return found
