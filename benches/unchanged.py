"""Check that a change to the code changes no fit, bit for bit.

Run `python benches/unchanged.py record FILE` before the change, and `python benches/unchanged.py compare FILE` after it
on the same machine. The fits cover every estimator, with missing values and weights, in memory and in blocks.
"""

from __future__ import annotations

import argparse
import pickle
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import tclust_rs as tc
from parsimonious import MODELS
from workloads import crossing_lines, elliptical, load, planted, spoilt_cells

Fit = tuple[str, Any, tuple[Any, ...], Any]


def with_missing(X: np.ndarray) -> np.ndarray:
    return np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)


def weights_for(X: np.ndarray) -> dict[str, np.ndarray | None]:
    rng = np.random.default_rng(1)
    return {"unweighted": None, "whole": rng.integers(0, 4, len(X)), "real": rng.exponential(size=len(X))}


def in_memory() -> Iterator[Fit]:
    olive, tall, penguins = load("olive"), load("sim_5000x10"), tc.datasets.load_penguins(as_frame=True)
    for name in ("eigen", "deter", "sigma", *MODELS):
        yield name, tc.TClust(4, restriction=name, between_factor=3, scale="mad"), (olive,), None
    for search in ("multistart", "ensemble"):
        yield search, tc.TClust(9, search=search, likelihood="mixture", n_init=50), (olive,), None
    yield "subsample", tc.TClust(12, alpha=0.1), (tall,), None
    yield "linear", tc.LinearGrouping((2, 1)), (olive,), None
    yield "reweighted", tc.ReweightedTClust(3), (olive,), None
    yield "regression", tc.TrimmedRegression(3, alpha=0.1), crossing_lines(300, 0)[:2], None
    for kind, weights in weights_for(olive).items():
        yield f"missing, {kind}", tc.TClust(3, missing="keep"), (with_missing(olive),), weights
        yield f"k-means, {kind}", tc.TrimmedKMeans(3, missing="keep"), (with_missing(olive),), weights
        yield f"automatic, {kind}", tc.RobustMixture(), (with_missing(olive),), weights
    yield "cellwise", tc.CellwiseTClust(3), (with_missing(spoilt_cells(300, 8, 0.05, 0)[0]),), None
    yield "automatic, tall", tc.RobustMixture(), (tall,), None
    yield "automatic, wide", tc.RobustMixture(), (planted(120, 400, 3, np.float64, 0)[0],), None
    table = penguins.data.assign(species=penguins.target, sex=penguins.sex)
    yield "automatic, categories", tc.RobustMixture(categories="all"), (table,), None


def in_blocks() -> Iterator[Fit]:
    X = elliptical(700_000, 3, 3)[0]
    tables = {"complete": X, "missing": with_missing(X), "tied": X.round(), "wild": np.r_[X, np.full((9, 3), 1e200)]}
    cut = {
        name: (da.from_array(rows, ((1000, 0, 200_000, 250_000, len(rows) - 451_000), 3)),)
        for name, rows in tables.items()
    }
    for kind, weights in weights_for(X).items():
        yield f"blocks, {kind}", tc.TClust(alpha=0.1, scale="mad"), cut["complete"], weights
        yield f"blocks, k-means, {kind}", tc.TrimmedKMeans(alpha=0.1), cut["complete"], weights
        yield f"blocks, automatic, {kind}", tc.RobustMixture(max_clusters=4), cut["complete"], weights
    yield "blocks, mixture", tc.TClust(alpha=0.1, likelihood="mixture", scale="std"), cut["complete"], None
    yield "blocks, missing", tc.TClust(alpha=0.1, missing="keep"), cut["missing"], None
    yield "blocks, tied", tc.TClust(alpha=0.1, scale="mad"), cut["tied"], None
    yield "blocks, wild", tc.TClust(alpha=0.1), cut["wild"], None


def results(only: str) -> dict[str, np.ndarray]:
    """Return every fitted number of every fit whose name contains `only`, by the names of the fit and the attribute."""
    found = {}
    for name, model, data, weights in (*in_memory(), *in_blocks()):
        if only in name:
            model.set_params(random_state=0).fit(*data, sample_weight=weights)
            fitted = [key for key in (*vars(model), "labels_", "covariances_") if key.endswith("_")]
            values = {key: np.asarray(getattr(model, key, 0)) for key in fitted}
            values["predict"] = model.predict(data[0][:300])
            found |= {f"{name}: {key}": own for key, own in values.items() if own.dtype != object}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", default="", help="make only the fits whose names contain this text")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    found = results(arguments.only)
    if arguments.action == "record":
        arguments.file.write_bytes(pickle.dumps(found))
        return
    recorded = pickle.loads(arguments.file.read_bytes())
    recorded = {key: values for key, values in recorded.items() if arguments.only in key.partition(":")[0]}
    changed = [key for key, old in recorded.items() if key not in found or found[key].tobytes() != old.tobytes()]
    print(*changed, f"{len(changed)} of {len(recorded)} results have changed.", sep="\n")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
