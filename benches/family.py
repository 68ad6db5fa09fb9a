"""The criteria and linear grouping beside R's, and reweighting on simulated data: python benches/family.py."""

from __future__ import annotations

import numpy as np
from harness import print_table, r_has, run_r, show, time_r, timed
from tclust_rs import LinearGrouping, ReweightedTClust, tclust_ic
from workloads import load

DIMENSIONS = {"geyser": (1, 1), "banknotes": (2, 1), "olive": (2, 2, 1)}
ALPHA = 0.05
ROUNDING = 1e-6

# The seconds, and for each cell by k and then by factor its criterion and the clusters that have rows.
R_CRITERIA = """
set.seed({seed})
start <- Sys.time()
log <- capture.output(fit <- suppressWarnings(tclustIC(x, alpha = {alpha}, whichIC = "CLACLA")))
seconds <- as.numeric(Sys.time() - start, units = "secs")
filled <- sapply(t(fit$IDXCLA), function(labels) length(unique(labels[labels > 0])))
cat(seconds, t(fit$CLACLA), filled, "\\n")
"""


def criteria(runs: int = 3, seeds: int = 5) -> None:
    rows = []
    for name in DIMENSIONS:
        X, theirs, ours, above = load(name), [], [], np.zeros(2, int)
        for run in range(runs):
            line = np.full(81, np.nan)
            if r_has("tclust"):
                line = run_r("tclust", R_CRITERIA.format(seed=run + 1, alpha=ALPHA), X)[0]
            theirs.append(line[0])
            for seed in range(run * seeds, (run + 1) * seeds):
                seconds, found = timed(
                    lambda X, seed: tclust_ic(X, alpha=ALPHA, scale=None, n_jobs=2, random_state=seed), X, seed
                )
                ours.append(seconds)
                filled = [
                    found.model(k, factor).n_clusters_ for k in found.n_clusters for factor in found.restr_factors
                ]
                worse, fewer = found.values.ravel() > line[1:41] + ROUNDING, line[41:] < filled
                above += [np.sum(worse & ~fewer), np.sum(worse & fewer)]
        times = [show(np.median(theirs), "{:.1f}"), f"{np.median(ours) * 1e3:.0f}"]
        rows.append([name, *times, show(np.median(theirs) / np.median(ours), "{:.0f}"), *above])
    header = ["table", "R s", "our ms", "ratio", "cells above R's", "and where R's fit lost a cluster"]
    print_table(f"The default grid of CLA-CLA: {runs * seeds * 40} cells a table", header, rows)


def linear() -> None:
    rows = []
    for name, dimensions in DIMENSIONS.items():
        X = load(name)
        theirs = time_r(f"rlg(x, d = c{dimensions}, alpha = {ALPHA})", X, 5, budget=600)
        # R rounds the trimmed rows down.
        alpha = np.floor(len(X) * ALPHA) / len(X)
        fits = [timed(LinearGrouping(dimensions, alpha=alpha, n_jobs=2, random_state=s).fit, X) for s in range(20)]
        ours, inertias = np.median([seconds for seconds, _ in fits]), [model.inertia_ for _, model in fits]
        objectives = [show(value, "{:.4f}") for value in (theirs[:, 1].min(), np.median(inertias), max(inertias))]
        rows.append(
            [name, dimensions, f"{ours * 1e3:.1f}", show(np.median(theirs[:, 0]) / ours, "{:.0f}"), *objectives]
        )
    header = ["table", "dimensions", "our ms", "ratio", "R's best of 5", "our median", "our worst"]
    print_table("Linear grouping over 20 seeds, beside rlg", header, rows)


def reweighting(tables: int = 100) -> None:
    rows = []
    for n, p in ((1000, 2), (1000, 6), (10_000, 4)):
        runs = []
        for seed in range(tables):
            rng, far = np.random.default_rng(seed), np.arange(n) < n // 20
            X = rng.standard_normal((n, p)) + 10 * (np.arange(n) % 2)[:, None]
            X[far] = rng.choice([-1, 1], (far.sum(), p)) * rng.uniform(20, 60, (far.sum(), p))
            model = ReweightedTClust(2, random_state=seed).fit(X)
            variance = np.diagonal(model.covariances_, axis1=1, axis2=2).mean()
            runs.append([np.mean(model.labels_[far] < 0), np.mean(model.labels_[~far] < 0), variance])
        rows.append([f"{n:,}", p, *(f"{share:.1%}" for share in np.mean(runs, axis=0))])
    header = ["rows", "columns", "outliers trimmed", "others trimmed", "variances over the truth"]
    print_table(f"Reweighting: two clusters and 5% far outliers, means of {tables} tables", header, rows)


if __name__ == "__main__":
    criteria()
    linear()
    reweighting()
