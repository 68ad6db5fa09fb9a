"""The ensemble paper's comparison of searches, with our default added.

python benches/searches.py [WORKLOAD ...]
"""

from __future__ import annotations

import argparse

import numpy as np
from harness import print_table, timed
from tclust_rs import TClust, simulate
from workloads import WORKLOADS, load

STARTS = 100
# The true ratio of the eigenvalues in each scenario.
FACTORS = {1: 1, 2: 81, 3: 1}
PAPER = {"init_steps": 20, "n_keep": 1, "max_iter": 20, "subsample": None}
METHODS = {
    "1: starts": {"search": "multistart", "n_init": STARTS, **PAPER},
    "2: their ensemble": {"search": "ensemble", "n_init": STARTS, **PAPER},
    "3: five times the starts": {"search": "multistart", "n_init": 5 * STARTS, **PAPER},
    "thorough": {},
}


def cell(name: str, options: dict[str, object], seeds: int) -> str:
    workload, X = WORKLOADS[name], load(name)
    if len(X) > 5000 and options:
        options = options | {"subsample": 400}  # as the paper does for many rows
    runs = [timed(TClust(**workload.options, **options, random_state=seed).fit, X) for seed in range(seeds)]
    shortfall = workload.best_known - np.median([model.objective_ for _, model in runs])
    return f"{round(shortfall, 2) + 0:.2f} ({np.median([seconds for seconds, _ in runs]) * 1e3:,.0f} ms)"


def misclassified(scenario: int, options: dict[str, object], seeds: int) -> str:
    """Return the mean share of rows in the wrong cluster, on the paper's tables of six clusters in ten columns."""
    shares = []
    for seed in range(seeds):
        X, truth = simulate.scenario(500, 10, 6, scenario, random_state=seed)
        model = TClust(6, alpha=0.1, restr_factor=FACTORS[scenario], scale=None, **options, random_state=seed)
        shares.append(simulate.misclassification_rate(truth, timed(model.fit, X)[1].labels_))
    return f"{np.mean(shares):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS)[2:], metavar="WORKLOAD")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    rows = [
        [name, *(cell(name, options, arguments.seeds) for options in METHODS.values())] for name in arguments.workloads
    ]
    print_table("Median shortfall from the best known objective, and median time", ["workload", *METHODS], rows)
    rows = [[at, *(misclassified(at, options, arguments.seeds) for options in METHODS.values())] for at in FACTORS]
    print_table("Rows in the wrong cluster", ["scenario", *METHODS], rows)


if __name__ == "__main__":
    main()
