"""Time and memory of the default fit on many rows: python benches/scaling.py. The memory needs Linux."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import extra_memory, print_table, show, time_r, timed
from tclust_rs import TClust
from workloads import elliptical, load


def measure(n: int, seed: int) -> tuple[float, float, float]:
    """Return the seconds to fit and to predict, and the fit's peak extra memory over the input's size."""
    X = elliptical(n, 10, 6)[0]
    model = TClust(6, alpha=0.1, restr_factor=81, random_state=seed)
    extra, (seconds, _) = extra_memory(lambda X: timed(model.fit, X), X)
    return seconds, timed(model.predict, X)[0], extra


def main() -> None:
    rows = []
    for n in (10**4, 10**5, 10**6):
        runs = []
        for seed in range(5):
            with ProcessPoolExecutor(1) as fresh:
                runs.append(fresh.submit(measure, n, seed).result())
        fit, predict, extra = np.median(runs, axis=0)
        rows.append([f"{n:,}", f"{fit:.2f}", f"{predict:.3f}", show(extra, "{:.2f}")])
    print_table(
        "10 columns, 6 clusters; medians of 5 seeds", ["rows", "fit s", "predict s", "extra memory / input"], rows
    )
    seconds = time_r("tclust(x, 6, 0.1, restr.fact = 81)", load("sim_5000x10"), 1)[0, 0]
    print(f"\nR's tclust on 5,000 such rows: {show(seconds, '{:.1f}')} s")


if __name__ == "__main__":
    main()
