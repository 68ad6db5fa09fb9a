"""The special cases beside their usual programs, at equal work on one thread: python benches/relatives.py."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import print_table, show, time_r, timed
from sklearn.cluster import KMeans
from sklearn.covariance import MinCovDet
from sklearn.mixture import GaussianMixture
from tclust_rs import TClust, TrimmedKMeans
from threadpoolctl import threadpool_limits
from workloads import WORKLOADS, load

NAMES = ["geyser", "olive", "sim_5000x10", "sim_2000x30", "sim_50000x10"]
PLAIN = {"search": "multistart", "scale": None, "n_jobs": 1, "random_state": 0}
FREE = {"restr_factor": 1e12, **PLAIN}


def best_time(model: Any, X: np.ndarray) -> float:
    first = timed(model.fit, X)[0]
    return min([first, *(timed(model.fit, X)[0] for _ in range(4 if first < 0.5 else 0))])


def ratios(name: str) -> Iterator[float]:
    """Yield the other program's time over ours."""
    X, k, alpha = load(name), WORKLOADS[name].n_clusters, WORKLOADS[name].alpha

    call = f"tkmeans(x, {k}, {alpha}, nstart = 100, niter1 = 3, niter2 = 20, nkeep = 5)"
    ours = TrimmedKMeans(k, alpha=alpha, n_init=100, max_iter=20, **PLAIN)
    yield time_r(call, X, 5, 1)[:, 0].min() / best_time(ours, X)

    # Ten starts, each until its partition repeats.
    theirs = KMeans(k, init="random", n_init=10, tol=0, max_iter=300, random_state=0)
    yield best_time(theirs, X) / best_time(TrimmedKMeans(k, alpha=0, n_init=10, init_steps=300, **PLAIN), X)

    # MinCovDet's effort: 30 starts on up to 500 rows, and beyond that 500 starts on parts of 1,500.
    effort = {"n_init": 30} if len(X) <= 500 else {"n_init": 500, "subsample": 1500}
    ours = TClust(1, alpha=0.25, n_keep=10, max_iter=30, **effort, **FREE)
    yield best_time(MinCovDet(support_fraction=0.75, random_state=0), X) / best_time(ours, X)

    # The time a step, over 50 steps from a random partition.
    labels = np.random.default_rng(0).integers(k, size=len(X))
    theirs = GaussianMixture(k, init_params="random", tol=0, max_iter=50, random_state=0)
    ours = TClust(k, alpha=0, likelihood="mixture", init=labels, tol=0, max_iter=50, **FREE)
    yield best_time(theirs, X) / theirs.n_iter_ / (best_time(ours, X) / ours.n_iter_)


def main() -> None:
    with threadpool_limits(1):
        rows = [[name, *(show(ratio, "{:.1f}") for ratio in ratios(name))] for name in NAMES]
    print_table(
        "Their time over ours", ["workload", "R's `tkmeans`", "`KMeans`", "`MinCovDet`", "`GaussianMixture`"], rows
    )


if __name__ == "__main__":
    main()
