"""How often the automatic fit finds groups in a table that was drawn from one.

python benches/one_group.py [--draws N] [--first-seed N]
"""

from __future__ import annotations

import argparse
from collections import Counter
from itertools import product

import numpy as np
from harness import print_table
from tclust_rs import RobustMixture

ROWS, COLUMNS = (100, 1000, 10_000, 100_000), (2, 5, 20)
SHAPES = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "t": lambda rng, size: rng.standard_normal(size) / np.sqrt(rng.chisquare(rng.uniform(3, 8), (size[0], 1))),
    "lognormal": lambda rng, size: rng.lognormal(0, rng.uniform(0.3, 1), size),
    "gamma": lambda rng, size: rng.gamma(rng.uniform(1, 5), size=size),
    "uniform": lambda rng, size: rng.random(size),
}


def one_group(shape: str, n: int, p: int, seed: int) -> np.ndarray:
    """Return rows of one shape. With an odd seed the columns are mixed at random, and so are correlated."""
    rng = np.random.default_rng([list(SHAPES).index(shape), n, p, seed])
    X = SHAPES[shape](rng, (n, p))
    return X @ (np.eye(p) + rng.standard_normal((p, p)) / np.sqrt(4 * p)) if seed % 2 else X


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10, help="for each shape and size")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    found = {
        case: RobustMixture(random_state=0, verbose=False).fit(one_group(*case)).strength_
        for case in product(SHAPES, ROWS, COLUMNS, seeds)
    }

    def cell(shape: str | None, n: int | None) -> str:
        counts = Counter(own for case, own in found.items() if shape in (None, case[0]) and n in (None, case[1]))
        return f"{counts['none'] / counts.total():.0%} / {counts['clear'] / counts.total():.1%}"

    rows = [[shape or "**all**", *(cell(shape, n) for n in (*ROWS, None))] for shape in (*SHAPES, None)]
    header = ["", *(f"{n:,} rows" for n in ROWS), "all"]
    print_table(f'"none" / "clear" in {len(found)} tables of one group', header, rows)


if __name__ == "__main__":
    main()
