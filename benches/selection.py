"""The speed, stability and error rate of the bootstrap selection: python benches/selection.py [PART ...]."""

from __future__ import annotations

import argparse
from collections import Counter
from itertools import product

import numpy as np
from harness import print_table, show, time_r, timed
from tclust_rs import AutoTClust, TClust, datasets, simulate

GEYSER = datasets.load_geyser().data
ALPHAS = np.linspace(0, 0.2, 11)


def speed() -> None:
    """Time the geyser selection, and in R a sample of the fits that the paper's procedure needs."""
    runs = [timed(AutoTClust(alphas=ALPHAS, scale=None, n_jobs=2, random_state=0).fit, GEYSER) for _ in range(3)]
    auto, fits, r_seconds = runs[0][1], 0, 0.0
    # A cell without gain draws no replicates.
    for row, column in np.argwhere(auto.statistics_ > 0):
        k, alpha = row + 1, auto.alphas_[column]
        model = TClust(k, alpha=alpha, restr_factor=50, random_state=0)
        replicate = GEYSER.copy()
        kept = timed(model.fit, GEYSER)[1].labels_ >= 0
        replicate[kept] = model.sample(kept.sum())[0]
        calls = (
            f"tclust(x, {j}, {alpha}, restr.fact = 50, nstart = 100, niter1 = 5, niter2 = 100)" for j in (k, k + 1)
        )
        r_seconds += auto.n_boot * sum(np.median(time_r(call, replicate, 5)[:, 0]) for call in calls)
        fits += 2 * auto.n_boot
    runs += [timed(auto.fit, GEYSER) for _ in range(2)]
    seconds = np.median([seconds for seconds, _ in runs])
    row = [f"{fits:,}", f"{seconds:.2f}", show(r_seconds, "{:.0f}"), show(r_seconds / seconds, "{:.0f}")]
    print_table("The geyser selection on two threads", ["fits", "our s", "R s", "ratio"], [row])


def stability() -> None:
    for search in ("thorough", "multistart"):
        outcomes = Counter()
        for seed in range(20):
            # No k below 3 passes at any level, so higher levels would add time and no solution.
            auto = timed(AutoTClust(alphas=ALPHAS[:4], search=search, random_state=seed).fit, GEYSER)[1]
            outcomes[", ".join(f"({s.n_clusters}, {s.alpha:g})" for s in auto.solutions_) or "none"] += 1
        print_table(f"Geyser, search={search}", ["solutions (k, alpha)", "of 20 seeds"], outcomes.most_common())


def error_rate() -> None:
    rows = []
    for k, alpha in product((1, 2), (0, 0.05)):
        rejected = 0
        for seed in range(200):
            rng = np.random.default_rng(seed)
            X, far = rng.standard_normal((200, 2)), round(200 * alpha)
            X[100:, 0] += 10 * (k - 1)
            X[:far] = rng.choice([-1, 1], (far, 2)) * rng.uniform(20, 60, (far, 2))
            rejected += timed(AutoTClust(k, alphas=[alpha], random_state=seed).fit, X)[1].p_values_[k - 1, 0] <= 0.1
        rows.append([k, f"{alpha:.0%}", f"{rejected / 200:.1%}"])
    print_table("200 samples of 200 rows and 2 columns", ["true k", "far outliers, and alpha", "rejected"], rows)


def scenarios() -> None:
    """Select k on the ensemble paper's tables of six clusters, told their share of outliers and their factor."""
    rows = []
    for scenario, factor in ((1, 1), (2, 81), (3, 1)):
        found = []
        for seed in range(20):
            auto = AutoTClust(8, alphas=[0.1], restr_factor=factor, n_boot=40, random_state=seed)
            timed(auto.fit, simulate.scenario(500, 4, 6, scenario, random_state=seed)[0])
            found.append(auto.solutions_[0].n_clusters if auto.solutions_ else 9)
        rows.append([scenario, *(int(np.sum(np.sign(np.array(found) - 6) == side)) for side in (-1, 0, 1))])
    print_table("20 tables of 500 rows and 4 columns", ["scenario", "too few", "six clusters", "too many"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, stability, error_rate, scenarios)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
