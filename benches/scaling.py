"""The default fit on many rows and with many clusters: python benches/scaling.py. The memory needs Linux."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import extra_memory, print_table, show, timed
from sklearn.cluster import KMeans
from tclust_rs import TClust
from workloads import elliptical, many_clusters


def measure(n: int, seed: int) -> tuple[float, ...]:
    """Return the seconds to fit, to predict and of one run of KMeans, and our peak extra memory over the input's."""
    X = elliptical(n, 10, 6)[0]
    model = TClust(6, alpha=0.1, restr_factor=81, random_state=seed)
    extra, (seconds, _) = extra_memory(lambda X: timed(model.fit, X), X)
    return seconds, timed(model.predict, X)[0], timed(KMeans(6, n_init=1, random_state=seed).fit, X)[0], extra


def many_rows() -> None:
    rows = []
    for n in (10**4, 10**5, 10**6):
        runs = []
        for seed in range(7):
            with ProcessPoolExecutor(1) as fresh:
                runs.append(fresh.submit(measure, n, seed).result())
        fit, predict, k_means, extra = np.median(runs, axis=0)
        rows.append([f"{n:,}", f"{fit:.2f}", f"{fit / k_means:.1f}", f"{predict:.3f}", show(extra, "{:.2f}")])
    header = ["rows", "fit s", "over `KMeans`", "predict s", "extra memory / input"]
    print_table("10 columns, 6 clusters; medians of 7 seeds", header, rows)


def clusters() -> None:
    rows = []
    for k, p, side in ((100, 2, 200), (70, 4, 50), (50, 8, 25)):
        runs = []
        for seed in range(20, 30):
            X, truth = many_clusters(10**5, k, p, side, seed)
            seconds, found = timed(TClust(k, alpha=0.01, random_state=seed, verbose=False).fit, X)
            runs.append([seconds, timed(TClust(k, alpha=0.01, init=truth).fit, X)[1].objective_ - found.objective_])
        seconds, shortfalls = np.transpose(runs)
        rows.append([k, p, f"{np.median(seconds):.1f}", f"{np.median(shortfalls):.1f}", f"{shortfalls.max():.1f}"])
    header = ["clusters", "columns", "fit s", "median shortfall", "worst"]
    print_table("100,000 rows; the objective short of steps from the true partition, over 10 tables", header, rows)


if __name__ == "__main__":
    many_rows()
    clusters()
