"""What the dearer models cost, in plain fits: TCLUST_SIMD=avx2 python benches/dear.py."""

from __future__ import annotations

import numpy as np
from harness import print_table, timed
from tclust_rs import CellwiseTClust, TClust
from workloads import WORKLOADS, load, many_clusters

SEEDS = range(20)


def seconds_of_models(seed: int) -> dict[str, float]:
    X, rng = load("sim_5000x10"), np.random.default_rng(seed)
    options = WORKLOADS["sim_5000x10"].options | {"random_state": seed}
    incomplete = np.where(rng.random(X.shape) < 0.2, np.nan, X)
    fits = {
        "plain": (TClust(**options), X),
        "weights": (TClust(**options), X, None, rng.uniform(0.5, 2, len(X))),
        "the mixture likelihood": (TClust(**options, likelihood="mixture"), X),
        "VVE": (TClust(**options, restriction="VVE"), X),
        "EVE": (TClust(**options, restriction="EVE"), X),
        "a fifth missing": (TClust(**options, missing="keep"), incomplete),
        "cellwise": (CellwiseTClust(**{name: own for name, own in options.items() if name != "alpha"}), X),
    }
    return {name: timed(model.fit, *data)[0] for name, (model, *data) in fits.items()}


def cellwise_growth(seed: int) -> float:
    few, many = (
        timed(CellwiseTClust(k, random_state=seed).fit, many_clusters(3000, k, 5, 40, seed)[0]) for k in (3, 30)
    )
    return many[0] / few[0]


def main() -> None:
    runs = [seconds_of_models(seed) for seed in SEEDS]
    medians = {name: np.median([run[name] for run in runs]) for name in runs[0]}
    plain = medians.pop("plain")
    print_table(
        "sim_5000x10, medians over the seeds", list(medians), [[f"{own / plain:.1f}" for own in medians.values()]]
    )
    growth = np.median(list(map(cellwise_growth, SEEDS)))
    print(f"\nA cellwise fit of 30 clusters takes {growth:.1f} times as long as one of 3.")


if __name__ == "__main__":
    main()
