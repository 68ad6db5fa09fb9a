"""The speed and coverage of `resample`, and the false alarms of `compare`: python benches/judging.py [PART ...]."""

from __future__ import annotations

import argparse
import warnings

import numpy as np
import pandas as pd
from harness import print_table, r_has, run_r, show, time_r, timed
from tclust_rs import RobustMixture, TClust, TrimmedKMeans, TrimmedRegression, compare, datasets, resample

MEANS, WEIGHTS = np.array([[0, 0], [10, 0], [0, 10]]), np.array([0.5, 0.3, 0.2])
KINDS = ("normal", "skewed", "counts", "gaps", "categories")


def groups(n: int, seed: int, outliers: float = 0.04) -> np.ndarray:
    """Return three normal groups of deviation 1, with some far outliers."""
    rng = np.random.default_rng(seed)
    X, count = MEANS[rng.choice(3, n, p=WEIGHTS)] + rng.normal(size=(n, 2)), int(n * outliers)
    X[:count] = rng.uniform(20, 60, (count, 2)) * rng.choice([-1, 1], (count, 2))
    return X


def lines(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return rows on the lines 1 + 2 x and 30 + 0.5 x, with some far above both."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 10, (n, 1))
    y = np.where(rng.random(n) < 0.7, 1 + 2 * x[:, 0], 30 + 0.5 * x[:, 0]) + rng.normal(size=n)
    y[: n // 25] += rng.uniform(40, 80, n // 25)
    return x, y


def population(kind: str, n: int, seed: object) -> pd.DataFrame:
    """Return a sample of three overlapping groups."""
    rng = np.random.default_rng(seed)
    truth = rng.choice(3, n, p=WEIGHTS)
    X = np.c_[MEANS[truth] / 2.5, np.zeros((n, 2))] + rng.normal(size=(n, 4))
    gaps = np.where(rng.random(X.shape) < 0.15, np.nan, X)
    table = pd.DataFrame({"skewed": np.exp(X), "counts": rng.poisson(np.exp(X / 2)), "gaps": gaps}.get(kind, X))
    for name in "uvwz" * (kind == "categories"):
        table[name] = np.array(list("abcd"))[np.where(rng.random(n) < 0.8, truth, 3)]
    return table.add_prefix("x")


def covered(found: object, name: str, truth: object) -> float:
    low, high = found.intervals[name]
    return float(((low < truth) & (truth < high)).mean())


def speed() -> None:
    X = datasets.load_geyser().data
    model = TClust(3, alpha=0.03, n_jobs=2, random_state=0).fit(X)
    ours = np.median([timed(resample, model, X)[0] for _ in range(15)])
    rows = [["`resample`, 200 refits on two threads", ours]]
    rows.append(["one default fit in R's `tclust`", np.median(time_r("tclust(x, 3, 0.03)", X, 15)[:, 0])])
    if r_has("mclust"):
        code = (
            "m <- Mclust(x, 3, verbose = FALSE); cat(system.time(MclustBootstrap(m, 200, verbose = FALSE))[3], '\\n')"
        )
        rows.append(["`MclustBootstrap`, 200 refits with no search", run_r("mclust", code, X).item()])
    cells = [[name, show(seconds, "{:.3f}"), show(seconds / ours, "{:.1f}")] for name, seconds in rows]
    print_table("The geyser", ["", "seconds", "over ours"], cells)


def coverage() -> None:
    rows = []
    for model, draws in ((TClust(3), 300), (TrimmedKMeans(3), 300), (RobustMixture(), 40)):
        found = []
        for seed in range(draws):
            X = groups(400, seed)
            own = resample(model.set_params(random_state=0).fit(X), X, random_state=seed)
            order = ((own.estimates["means"][:, None] - MEANS) ** 2).sum(axis=2).argmin(axis=1)
            found.append(
                [covered(own, "means", MEANS[order]), covered(own, "weights", WEIGHTS[order]), own.stability.min()]
            )
        rows.append([type(model).__name__, draws, *(f"{own:.3f}" for own in np.mean(found, axis=0))])
    found = []
    for seed in range(200):
        x, y = lines(300, seed)
        own = resample(TrimmedRegression(random_state=0).fit(x, y), x, y, random_state=seed)
        found.append([covered(own, "coef", [[2], [0.5]]), covered(own, "weights", [0.7, 0.3]), own.stability.min()])
    rows.append(["TrimmedRegression", 200, *(f"{own:.3f}" for own in np.mean(found, axis=0))])
    print_table("Coverage of 95% intervals", ["", "draws", "means or slopes", "weights", "least stability"], rows)


def cuts() -> None:
    def stability(model: object, columns: int, seed: int) -> float:
        X = np.random.default_rng(seed).normal(size=(400, columns))
        return resample(model.set_params(random_state=0).fit(X), X, n_boot=50, random_state=0).stability.mean()

    rows = [
        [
            type(model).__name__,
            *(f"{np.mean([stability(model, p, seed) for seed in range(10)]):.2f}" for p in (2, 3, 5)),
        ]
        for model in (TClust(3, equal_weights=True), TrimmedKMeans(3), RobustMixture(3))
    ]
    print_table("Stability of three cuts through one normal group", ["", "2 columns", "3", "5"], rows)


def alarms() -> None:
    rows = []
    for kind in KINDS:
        found = []
        for seed in range(60):
            model = RobustMixture().fit(old := population(kind, 400, seed))
            new = [population(kind, n, [seed, n]) for n in (50, 400, 5000)]
            moved = new[1].assign(x2=new[1]["x2"] + old["x2"].std() / 2)
            found.append([compare(model, own).changed for own in (*new, moved)])
        rows.append([kind, *(f"{own:.0%}" for own in np.mean(found, axis=0))])
    print_table("Changes that are called, after a fit of 400 rows", ["", "50 rows", "400", "5,000", "400, moved"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, coverage, cuts, alarms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
