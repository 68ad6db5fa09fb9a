"""The fixed workloads on which speed and objective values are quoted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from tclust_rs import datasets


class Workload(NamedTuple):
    n_clusters: int
    alpha: float
    restr_factor: float
    # The best objective of several runs of R's tclust 2.2-0 at its defaults.
    r_best: float
    # The best of long relocation searches, confirmed by a separate NumPy implementation.
    best_known: float

    @property
    def options(self) -> dict[str, float | None]:
        return {"n_clusters": self.n_clusters, "alpha": self.alpha, "restr_factor": self.restr_factor, "scale": None}


WORKLOADS = {
    "geyser": Workload(3, 0.03, 12, -441.755, -441.755),
    "banknotes": Workload(2, 0.10, 50, -496.941, -496.941),
    "olive": Workload(9, 0.05, 15, -681.042, -660.119),
    "sim_400x10": Workload(6, 0.10, 81, -6292.146, -6270.948),
    "sim_1000x4": Workload(3, 0.10, 81, -7997.391, -7997.382),
    "sim_5000x10": Workload(6, 0.10, 81, -81139.861, -81139.009),
    "sim_2000x30": Workload(3, 0.10, 81, -81483.387, -81478.925),
    "sim_50000x10": Workload(6, 0.10, 81, -813659.988, -813659.697),
}


def elliptical(n: int, p: int, k: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Three or six elongated clusters in two columns, 10% outliers, noise in the rest."""
    rng = np.random.RandomState(seed)  # the legacy stream never changes between NumPy releases
    size = round(0.9 * n / k)
    blocks = []
    for shift in (0, 20)[: k // 3]:
        angle = rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        for centre, spread in (((20, 20), (1, 9)), ((-20, -20), (9, 1)), ((0, 0), (3, 3))):
            blocks.append(rng.standard_normal((size, 2)) * spread @ turn + centre + [shift, 0])
    low, high = (-50, 50) if k == 3 else (-60, 80)
    blocks.append(rng.uniform(low, high, (n - k * size, 2)))
    labels = np.r_[np.repeat(np.arange(k), size), np.full(n - k * size, -1)]
    return np.c_[np.vstack(blocks), rng.standard_normal((n, p - 2))], labels


def load(name: str) -> np.ndarray:
    """Return the rows of one workload."""
    if not name.startswith("sim_"):
        return getattr(datasets, f"load_{name}")().data
    n, p = map(int, name.removeprefix("sim_").split("x"))
    return elliptical(n, p, WORKLOADS[name].n_clusters)[0]


def many_clusters(n: int, k: int, p: int, side: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Clusters of uneven sizes, with centres uniform in a cube and each column's deviation between 0.6 and 1.4."""
    rng = np.random.RandomState(seed)
    weights = rng.dirichlet(np.full(k, 2.0)) + 0.05 / k
    labels = rng.choice(k, n, p=weights / weights.sum())
    centres, deviations = rng.uniform(0, side, (k, p)), rng.uniform(0.6, 1.4, (k, p))
    return centres[labels] + deviations[labels] * rng.standard_normal((n, p)), labels


def planted(n: int, p: int, k: int, dtype: type, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a wide table of normal noise in which each of k groups is shifted in its own twentieth of the columns."""
    rng = np.random.default_rng(seed)
    labels, X = rng.permutation(n) % k, rng.standard_normal((n, p), dtype)
    for group in range(k):
        X[labels == group] += (1.5 * rng.standard_normal(p) * (rng.random(p) < 0.05)).astype(dtype)
    return X, labels


def crossing_lines(n: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a predictor, a response and labels: three lines that cross, with the slopes 2, 0.3 and -1.5.

    A twentieth of the rows lie far above or below all lines. Another twentieth form a clump of high leverage.
    """
    rng, each = np.random.default_rng(seed), n // 20
    labels = np.r_[np.arange(n - 2 * each) % 3, np.full(2 * each, -1)]
    x = rng.uniform(-5, 5, n)
    y = np.array([1, 0, -1])[labels] + np.array([2, 0.3, -1.5])[labels] * x + 0.4 * rng.standard_normal(n)
    y[-2 * each : -each] = rng.choice([-1, 1], each) * rng.uniform(12, 25, each)
    x[-each:], y[-each:] = rng.normal(25, 1, each), rng.normal(-10, 1, each)
    return x[:, None], y, labels


def spoilt_cells(n: int, p: int, share: float, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rows, labels and which cells are spoilt: three groups in which neighbouring columns correlate by 0.8.

    The means are normal with the deviation 1.5, and a spoilt cell has been moved by 5 to 10 of its own deviations.
    """
    rng = np.random.default_rng(seed)
    labels, lags = rng.permutation(n) % 3, abs(np.subtract.outer(np.arange(p), np.arange(p)))
    roots = np.linalg.cholesky([0.8**lags, (-0.8) ** lags, 0.8**lags])
    X = 1.5 * rng.standard_normal((3, p))[labels] + np.einsum("nij,nj->ni", roots[labels], rng.standard_normal((n, p)))
    spoilt = rng.random(X.shape) < share
    return X + spoilt * rng.choice([-1, 1], X.shape) * rng.uniform(5, 10, X.shape), labels, spoilt


def leveraged(n: int, p: int, seed: int) -> np.ndarray:
    """Return predictors and then a response that is their sum. A fifth of the rows have high leverage and miss it."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    y = X.sum(axis=1) + rng.standard_normal(n)
    X[: n // 5, 0] += 10
    return np.column_stack([X, y])
