"""Trimming cells beside trimming rows, on three groups with spoilt cells: python benches/cellwise.py."""

from __future__ import annotations

import numpy as np
from harness import print_table, timed
from sklearn.metrics import adjusted_rand_score
from tclust_rs import CellwiseTClust, TClust
from workloads import spoilt_cells

# Rows, columns and the share of spoilt cells.
CASES = [(600, 15, 0.0), (600, 15, 0.02), (600, 15, 0.05), (600, 15, 0.15), (600, 40, 0.05), (20_000, 15, 0.05)]
SEEDS = range(100, 110)


def measure(n: int, p: int, share: float, seed: int) -> list[float]:
    X, labels, spoilt = spoilt_cells(n, p, share, seed)
    seconds, model = timed(CellwiseTClust(3, random_state=0).fit, X)
    hits = model.flagged_[spoilt].mean() if share else np.nan
    # Row trimming is told how many rows are touched, up to half of them, and its trimmed rows get their best cluster.
    row_seconds, rowwise = timed(TClust(3, alpha=min(spoilt.any(axis=1).mean(), 0.5), random_state=0).fit, X)
    indices = [adjusted_rand_score(labels, found) for found in (model.labels_, rowwise.predict(X, trim=False))]
    return [
        spoilt.any(axis=1).mean(),
        indices[0],
        hits,
        model.flagged_[~spoilt].mean(),
        seconds,
        indices[1],
        row_seconds,
    ]


def main() -> None:
    forms, rows = ["{:.0%}", "{:.3f}", "{:.1%}", "{:.1%}", "{:.2f}", "{:.3f}", "{:.2f}"], []
    for n, p, share in CASES:
        means = np.mean([measure(n, p, share, seed) for seed in (SEEDS if n * p < 20_000 else SEEDS[:3])], axis=0)
        cells = ("-" if np.isnan(mean) else form.format(mean) for form, mean in zip(forms, means, strict=True))
        rows.append([f"{n:,} by {p}, {share:.0%}", *cells])
    header = ["table, spoilt cells", "rows touched", "index", "spoilt cells flagged", "others flagged", "seconds"]
    print_table("`CellwiseTClust`, means over the seeds", [*header, "`TClust`'s index", "its seconds"], rows)


if __name__ == "__main__":
    main()
