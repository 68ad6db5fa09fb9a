"""How much the automatic fit's accuracy depends on each of its hand-set thresholds.

python benches/thresholds.py [--tables FOLDER]
"""

from __future__ import annotations

import argparse
from pathlib import Path

import labelled
import numpy as np
from harness import print_table
from tclust_rs import _core

from automatic import index


def mean_index(tables: labelled.Problems, factors: dict[str, float]) -> float:
    """Return the mean adjusted Rand index with some thresholds multiplied by these factors."""
    options = {"random_state": 0, "threshold_factors": factors}
    fits = (_core.fit_robust(np.ascontiguousarray(X), options, lambda *_: None) for X, _ in tables.values())
    pairs = zip(tables.values(), fits, strict=True)
    return float(np.mean([index(truth, fit["candidates"][0]["labels"]) for (_, truth), fit in pairs]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    sets = labelled.with_groups(arguments.tables)
    tables = {name: table for own in sets.values() for name, table in own.items()}
    usual = mean_index(tables, {})
    rows = [
        [f"`{name}`", f"{value:g}", *(f"{mean_index(tables, {name: by}) - usual:+.3f}" for by in (0.75, 1.25))]
        for name, value in _core.thresholds()
    ]
    title = f"The change in the mean index of {len(tables)} tables, from {usual:.3f}"
    print_table(title, ["threshold", "value", "a quarter lower", "a quarter higher"], rows)


if __name__ == "__main__":
    main()
