"""The automatic fit with a few known rows of each group, beside classifiers that learn from the same rows.

python benches/known.py [--tables FOLDER] [--draws N] [--alone]

`labelled.py` describes the folder. Each table is cut to 1,000 rows, and the index is that of the rows not known.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import labelled
import numpy as np
import peers
from harness import print_table
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import adjusted_rand_score
from sklearn.semi_supervised import LabelSpreading
from tclust_rs import RobustMixture

MOST_ROWS = 1000
# The known rows of each group, and the share of them whose labels are wrong.
CASES = [(0, 0.0), (1, 0.0), (3, 0.0), (10, 0.0), (30, 0.0), (3, 0.1), (10, 0.1)]


def draw_known(truth: np.ndarray, rows: int, wrong: float, rng: np.random.Generator) -> np.ndarray:
    """Return the labels of some rows of each group, but of no more than half, and -1 for the others."""
    groups, known = np.unique(truth[truth >= 0]), np.full(len(truth), -1)
    for at, group in enumerate(groups):
        members = rng.permutation(np.flatnonzero(truth == group))
        known[members[: min(rows, max(len(members) // 2, 1))]] = at
    is_wrong = (known >= 0) & (rng.random(len(known)) < wrong)
    known[is_wrong] = (known[is_wrong] + rng.integers(1, len(groups), is_wrong.sum())) % len(groups)
    return known


def ours(X: np.ndarray, known: np.ndarray) -> np.ndarray:
    return RobustMixture(random_state=0, verbose=False).fit(X, known=known).labels_


def spreading(X: np.ndarray, known: np.ndarray) -> np.ndarray:
    return LabelSpreading("knn", n_neighbors=10, alpha=0.8, max_iter=200).fit(peers.prepared(X), known).transduction_


def classifier(make: Callable) -> Callable:
    def labels(X: np.ndarray, known: np.ndarray) -> np.ndarray:
        rows = peers.prepared(X)
        # A discriminant needs more rows than groups, so each is given twice.
        twice = np.tile(np.flatnonzero(known >= 0), 2)
        noise = np.random.default_rng(0).normal(0, 1e-6, rows[twice].shape)
        return make().fit(rows[twice] + noise, known[twice]).predict(rows)

    return labels


PEERS = {
    "`LabelSpreading`": spreading,
    "LDA with shrinkage": classifier(lambda: LinearDiscriminantAnalysis("lsqr", shrinkage=0.3)),
    "extra trees": classifier(lambda: ExtraTreesClassifier(random_state=0)),
}


def mean_index(program: Callable, tables: labelled.Problems, rows: int, wrong: float, draws: int) -> float:
    found = []
    for X, truth in tables.values():
        kept = np.sort(np.random.default_rng(0).permutation(len(X))[:MOST_ROWS])
        for seed in range(draws if rows else 1):
            known = draw_known(truth[kept], rows, wrong, np.random.default_rng(seed))
            judged = (known < 0) & (truth[kept] >= 0)
            found.append(adjusted_rand_score(truth[kept][judged], program(X[kept], known)[judged]))
    return float(np.mean(found))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {name: own for group in labelled.with_groups(arguments.tables).values() for name, own in group.items()}
    programs = {"ours": ours} | ({} if arguments.alone else PEERS)
    lines = [
        [f"{rows}{', a tenth wrong' * bool(wrong)}"]
        + [
            f"{mean_index(own, tables, rows, wrong, arguments.draws):.3f}" if rows or own is ours else "-"
            for own in programs.values()
        ]
        for rows, wrong in CASES
    ]
    print_table(f"Mean adjusted Rand index on {len(tables)} tables", ["known rows a group", *programs], lines)


if __name__ == "__main__":
    main()
