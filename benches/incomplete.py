"""Missing values and explanations: python benches/incomplete.py [gaps] [typos] [--tables FOLDER].

The folder holds CSV files named na_*.csv, whose last column is the label.
"""

from __future__ import annotations

import argparse
from itertools import product
from pathlib import Path

import battery
import numpy as np
import pandas as pd
from harness import print_table, show, timed
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, SimpleImputer
from sklearn.metrics import adjusted_rand_score
from tclust_rs import RobustMixture


def without(X: np.ndarray, share: float, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def judge(X: np.ndarray, truth: np.ndarray, whole: np.ndarray | None = None) -> list[float]:
    """Return the index of our fit and of the fit after each imputer, and then their errors in the ordinary rows."""
    model = RobustMixture(random_state=0, verbose=False)
    labels, fills = [timed(model.fit_predict, X)[1]], [model.impute(X)]
    for imputer in (SimpleImputer(), IterativeImputer(random_state=0)):
        fills.append(timed(imputer.fit_transform, X)[1])
        labels.append(timed(model.fit_predict, fills[-1])[1])
    indices = [adjusted_rand_score(truth, found) for found in labels]
    if whole is None:
        return [*indices, *[np.nan] * 3]
    cells, unit = np.isnan(X) & (truth >= 0)[:, None], whole[truth >= 0].std(axis=0)
    return [*indices, *(np.sqrt(np.mean(((fill - whole) / unit)[cells] ** 2)) for fill in fills)]


def gaps(arguments: argparse.Namespace) -> None:
    results = {}
    for share in (0.1, 0.3):
        problems = [(*battery.problem(*key), key[1]) for key in product(battery.FAMILIES, range(arguments.seeds))]
        judged = [judge(without(X, share, seed), truth, X) for X, truth, seed in problems]
        results[f"the battery, {share:.0%} removed"] = np.mean(judged, axis=0)
    for path in sorted(arguments.tables.glob("na_*.csv")) if arguments.tables else ():
        table = pd.read_csv(path)
        results[path.stem] = judge(table.iloc[:, :-1].to_numpy(float), table.iloc[:, -1].to_numpy())
    names = [f"{kind}: {name}" for kind in ("index", "error") for name in ("ours", "means", "iterative")]
    print_table("Gaps", ["", *names], [[name, *(show(x, "{:.3f}") for x in row)] for name, row in results.items()])


def typos(arguments: argparse.Namespace) -> None:
    hits = []
    for seed in range(10):
        X, truth, columns = battery.typos(seed)
        shares = timed(RobustMixture(random_state=0, verbose=False).fit, X)[1].explain(X[truth < 0]).contributions
        hits += list(shares.argmax(axis=1) == columns)
    print(f"\nThe altered cell comes first in {np.mean(hits):.1%} of {len(hits)} typos.")


def main() -> None:
    parts = {part.__name__: part for part in (gaps, typos)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
