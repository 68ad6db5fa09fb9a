"""Draw every plot: python examples/gallery.py [FOLDER] [DATA SET ...]. Without data sets, those of the manual."""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from tclust_rs import (
    AutoTClust,
    CellwiseTClust,
    LinearGrouping,
    RobustMixture,
    TClust,
    TrimmedRegression,
    affinity,
    compare,
    ctl_curves,
    datasets,
    monitor,
    plot,
    resample,
    tclust_ic,
)

OPTIONS = {
    "geyser": {"n_clusters": 3, "alpha": 0.03, "restr_factor": 50},
    "banknotes": {"n_clusters": 2, "alpha": 0.1, "restr_factor": 50},
    "olive": {"n_clusters": 9, "alpha": 0.05, "restr_factor": 15},
    "penguins": {"n_clusters": 3, "alpha": 0.01, "scale": "mad"},
}
MANUAL = {
    "geyser": [
        "curves",
        "p_values",
        "solutions",
        "car_bike",
        "criteria",
        "subspaces",
        "resampling",
    ],
    "banknotes": ["pairs", "discriminant_factors", "outliers", "monitoring", "cells"],
    "olive": ["clusters", "affinity", "starts"],
    "penguins": ["clusters", "evidence", "profile", "comparison"],
}


def draw(name: str, wanted: list[str] | None, folder: Path) -> None:
    X, options = getattr(datasets, f"load_{name}")(as_frame=True).data, OPTIONS[name] | {"random_state": 0}
    model, first = TClust(**options).fit(X), X.iloc[:, :1]
    untrimmed = {option: value for option, value in options.items() if option != "alpha"}
    mistyped = X.copy()
    mistyped.iloc[2, 0] += 27
    old = X.sample(frac=0.6, random_state=0)
    new = X.drop(old.index) * np.append(np.ones(X.shape[1] - 1), 0.9)
    auto = AutoTClust(
        options["n_clusters"] + 3, alphas=[0, 0.05, 0.1], n_boot=20 if name == "olive" else 100, random_state=0
    )
    if not wanted or "curves" in wanted:
        auto.fit(X)
    plots = {
        "clusters": lambda: plot.clusters(RobustMixture().fit(X) if name == "penguins" else model, X),
        "evidence": lambda: plot.evidence(RobustMixture().fit(X)),
        "profile": lambda: plot.profile(RobustMixture().fit(X)),
        "outliers": lambda: plot.outliers(model, X, 5),
        "strip": lambda: plot.clusters(TClust(2, random_state=0).fit(first), first),
        "pairs": lambda: plot.pairs(model, X),
        "curves": lambda: plot.curves(ctl_curves(X, random_state=0), auto.solutions_),
        "p_values": lambda: plot.p_values(auto),
        "solutions": lambda: plot.solutions(auto, X),
        "discriminant_factors": lambda: plot.discriminant_factors(model, X, 0.0001 if name == "banknotes" else 0.1),
        "affinity": lambda: plot.affinity(affinity(X, **options)),
        "car_bike": lambda: plot.car_bike(tclust_ic(X, random_state=0)),
        "criteria": lambda: plot.criteria(tclust_ic(X, random_state=0)),
        "monitoring": lambda: plot.monitoring(monitor(X, **untrimmed)),
        "subspaces": lambda: plot.subspaces(LinearGrouping((1 + (X.shape[1] > 2), 1), random_state=0).fit(X), X),
        "cells": lambda: plot.cells(CellwiseTClust(**untrimmed).fit(mistyped), mistyped),
        "resampling": lambda: plot.resampling(resample(model, X, random_state=0)),
        "comparison": lambda: plot.comparison(compare(RobustMixture().fit(old), new)),
        "starts": lambda: plot.starts(model),
    }
    for kind in wanted or plots:
        if kind != "solutions" or auto.solutions_:
            plots[kind]().figure.savefig(folder / f"{name}-{kind}.png", dpi=80)
            pyplot.close()


def draw_lines(folder: Path) -> None:
    """Draw the regression of the manual: simulated records at three unit prices."""
    rng = np.random.default_rng(0)
    quantity = rng.uniform(10, 100, (300, 1))
    value = quantity[:, 0] * np.repeat([2, 5, 9], [150, 100, 50]) + rng.normal(0, 12, 300)
    value[:8], quantity[8:15] = rng.uniform(1000, 1300, 8), rng.normal(250, 10, (7, 1))
    ax = plot.lines(TrimmedRegression(3, random_state=0).fit(quantity, value), quantity, value)
    ax.set(xlabel="quantity", ylabel="value")
    ax.figure.savefig(folder / "trade-lines.png", dpi=80)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    for name, wanted in (dict.fromkeys(sys.argv[2:]) or MANUAL).items():
        draw(name, wanted, folder)
    if not sys.argv[2:]:
        draw_lines(folder)
