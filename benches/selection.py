"""The speed, stability and error rate of the bootstrap selection: python benches/selection.py [PART ...]."""

from __future__ import annotations

import argparse
from collections import Counter

import numpy as np
from harness import print_table, show, time_r, timed
from tclust_rs import AutoTClust, TClust, datasets

GEYSER = datasets.load_geyser().data
ALPHAS = np.linspace(0, 0.2, 11)


def speed() -> None:
    """Time the geyser selection, and in R a sample of the fits that it needs, drawn as it draws them."""
    runs = [timed(AutoTClust(alphas=ALPHAS, n_jobs=2, random_state=0).fit, GEYSER) for _ in range(3)]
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
    for search in ("multistart", "thorough"):
        outcomes = Counter()
        for seed in range(20):
            # No k below 3 passes at any level, so the higher levels add time and no solution.
            alphas = ALPHAS if search == "multistart" else ALPHAS[:4]
            auto = timed(AutoTClust(alphas=alphas, search=search, random_state=seed).fit, GEYSER)[1]
            outcomes[", ".join(f"({s.n_clusters}, {s.alpha:g})" for s in auto.solutions_) or "none"] += 1
        print_table(f"Geyser, search={search}", ["solutions (k, alpha)", "of 20 seeds"], outcomes.most_common())


def error_rate() -> None:
    rows = []
    for k in (1, 2):
        rejected = 0
        for seed in range(200):
            X = np.random.default_rng(seed).standard_normal((200, 2))
            X[100:, 0] += 10 * (k - 1)
            rejected += timed(AutoTClust(k, alphas=[0], random_state=seed).fit, X)[1].p_values_[k - 1, 0] <= 0.1
        rows.append([k, f"{rejected / 200:.1%}"])
    print_table("200 clean samples of 200 rows and 2 columns, alpha=0", ["true k", "rejected"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, stability, error_rate)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
