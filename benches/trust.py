"""How often the automatic fit is right where nobody would dispute the answer, and whether "clear" keeps its promise.

python benches/trust.py [--draws N] [--first-seed N] [--tables FOLDER]

`labelled.py` describes the folder. Without one, the bundled labelled tables are used.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from pathlib import Path

import labelled
import numpy as np
import peers
import plain
from harness import print_table
from sklearn.metrics import adjusted_rand_score

from automatic import fitted

# Fits of two halves agree if the adjusted Rand index of their predictions is above this.
AGREEMENT = 0.7
LEAST_ROWS = 200


def plain_tables(seeds: range) -> None:
    results = defaultdict(list)
    for draw in (plain.far_groups, plain.curved, plain.single):
        for seed in seeds if draw is plain.far_groups else seeds[: len(seeds) // 4]:
            table, truth = draw(seed)
            model, theirs = fitted(table), peers.hdbscan(peers.with_indicators(table))[1]
            result = plain.is_right(truth, model.labels_), model.strength_ == "clear", plain.is_right(truth, theirs)
            results[f"`{draw.__name__}`"].append(result)
            if draw is plain.far_groups:
                results[f"of those, `{plain.NUISANCES[seed % len(plain.NUISANCES)].__name__}`"].append(result)
    for table, truth in map(plain.latent_classes, seeds[: len(seeds) // 4]):
        model, theirs = fitted(table), peers.hdbscan(peers.with_indicators(table))[1]
        result = model.labels_.max() == truth.max(), model.strength_ == "clear", theirs.max() == truth.max()
        results["`latent_classes`, their number"].append(result)
    rows = [[name, len(own), *(f"{share:.1%}" for share in np.mean(own, axis=0))] for name, own in results.items()]
    print_table("Right answers on plain tables", ["", "tables", "ours", "called clear", "`HDBSCAN`"], rows)


def halves(folder: Path | None, first_seed: int) -> None:
    indices = {}
    for name, (X, _) in (table for own in labelled.with_groups(folder).values() for table in own.items()):
        if len(X) >= LEAST_ROWS and fitted(X).strength_ == "clear":
            orders = (np.random.default_rng(first_seed + split).permutation(len(X)) for split in range(5))
            indices[name] = [
                adjusted_rand_score(*(fitted(X[own[at::2]]).predict(X) for at in (0, 1))) for own in orders
            ]
    rows = [[name, f"{np.mean(np.array(own) > AGREEMENT):.0%}"] for name, own in indices.items()]
    rows.append(["**all**", f"{np.mean(np.array(list(indices.values())) > AGREEMENT):.0%}"])
    print_table("Real tables that are called clear: five random pairs of halves", ["", "the two fits agree"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=800, help="of far groups; a quarter as many of the other kinds")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    plain_tables(range(arguments.first_seed, arguments.first_seed + arguments.draws))
    halves(arguments.tables, arguments.first_seed)


if __name__ == "__main__":
    main()
