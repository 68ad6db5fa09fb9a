"""The 14 parsimonious models beside mclust's EM, from the same partitions: python benches/parsimonious.py.

With --reference it prints the values of tests/reference/mclust.json instead.
"""

from __future__ import annotations

import argparse
import json

import numpy as np
from harness import print_table, r_has, run_r, show, timed
from sklearn.cluster import KMeans
from tclust_rs import TClust
from workloads import WORKLOADS, load

MODELS = ["EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV"]
UNBOUNDED = {"alpha": 0, "likelihood": "mixture", "restr_factor": np.inf, "shape_factor": np.inf, "scale": None}
# mclust stops when a step changes the log likelihood by less than this share of it. This is its default.
MCLUST_TOLERANCE = 1e-5
REFERENCE_TABLES = {"geyser": 3, "banknotes": 2, "olive": 3}


def partition(X: np.ndarray, k: int, seed: int) -> np.ndarray:
    return KMeans(k, n_init=1, random_state=seed).fit_predict(X)


def by_mclust(X: np.ndarray, labels: np.ndarray, tolerance: float, repeats: int = 1) -> np.ndarray:
    """Return for each model the least seconds, the log likelihood and the number of parameters."""
    code = f"""
    z <- unmap(x[, 1]); x <- x[, -1]
    for (name in c({", ".join(map(repr, MODELS))})) {{
        seconds <- Inf
        for (again in 1:{repeats}) {{
            start <- Sys.time()
            fit <- me(x, name, z, control = emControl(tol = c({tolerance}, sqrt(.Machine$double.eps))))
            seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
        }}
        cat(seconds, ifelse(is.na(fit$loglik), NaN, fit$loglik), nMclustParams(name, ncol(x), ncol(z)), "\\n")
    }}"""
    return run_r("mclust", code, np.column_stack([labels, X]), timeout=600)


def by_us(X: np.ndarray, labels: np.ndarray, name: str, likelihood: float) -> tuple[float, float]:
    """Return the least seconds and the log likelihood, on one thread and at the gain at which mclust stops."""
    tol = MCLUST_TOLERANCE * abs(likelihood) / len(X)
    model = TClust(labels.max() + 1, restriction=name, init=labels, tol=tol, max_iter=10_000, n_jobs=1, **UNBOUNDED)
    return min(timed(model.fit, X)[0] for _ in range(3)), model.objective_


def reference() -> list[dict[str, object]]:
    cases: list[dict[str, object]] = []
    for name, k in REFERENCE_TABLES.items():
        labels = partition(load(name), k, 0)
        results = zip(MODELS, by_mclust(load(name), labels, 1e-12), strict=True)
        models = {model: {"log_likelihood": own[1], "parameters": int(own[2])} for model, own in results}
        cases.append({"data": name, "labels": labels.tolist(), "models": models})
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", action="store_true")
    arguments = parser.parse_args()
    if not r_has("mclust"):
        return
    if arguments.reference:
        print(json.dumps(reference()))
        return
    X, theirs, ours = load("sim_5000x10"), [], []
    for seed in range(3):
        labels = partition(X, WORKLOADS["sim_5000x10"].n_clusters, seed)
        theirs.append(by_mclust(X, labels, MCLUST_TOLERANCE, 3)[:, :2])
        ours.append([by_us(X, labels, name, own[1]) for name, own in zip(MODELS, theirs[-1], strict=True)])
    their_seconds, our_seconds = np.sum(theirs, axis=0)[:, 0], np.sum(ours, axis=0)[:, 0]
    least_gains = np.min(np.subtract(ours, theirs), axis=0)[:, 1]
    names = [*MODELS, "all 14"]
    columns = [np.append(each, each.sum()) for each in (their_seconds, our_seconds)]
    rows = [
        [name, f"{their:.3f}", f"{our:.3f}", f"{their / our:.1f}", show(gain, "{:+.2f}")]
        for name, their, our, gain in zip(names, *columns, np.append(least_gains, least_gains.min()), strict=True)
    ]
    header = ["model", "`mclust::me`, s", "ours, s", "ratio", "our log likelihood less theirs, at worst"]
    print_table("sim_5000x10, summed over three partitions", header, rows)


if __name__ == "__main__":
    main()
