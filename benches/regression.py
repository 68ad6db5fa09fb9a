"""Clusterwise regression on crossing lines, and with one line beside ltsReg: python benches/regression.py.

With --reference it prints the values of tests/reference/lts.json instead.
"""

from __future__ import annotations

import argparse
import json

import numpy as np
from harness import print_table, r_has, run_r, timed
from tclust_rs import TrimmedRegression, datasets
from workloads import crossing_lines, leveraged

# The last column is the response.
TABLES = {
    "geyser": lambda: datasets.load_geyser().data,
    "banknotes": lambda: datasets.load_banknotes().data,
    "olive": lambda: datasets.load_olive().data,
    "leveraged_500x5": lambda: leveraged(500, 5, 0),
    "leveraged_5000x10": lambda: leveraged(5000, 10, 0),
}
SHARES_KEPT = (0.5, 0.75)


def recovers_the_lines(seed: int) -> bool:
    X, y, _ = crossing_lines(300, seed)
    model = TrimmedRegression(3, alpha=0.1, random_state=seed).fit(X, y)
    order = np.argsort(model.coef_[:, 0])
    found = np.column_stack([model.coef_[order, 0], model.intercept_[order]])
    return model.n_clusters_ == 3 and bool(np.all(abs(found - [[-1.5, -1], [0.3, 0], [2, 1]]) < [0.1, 0.25]))


def by_ltsreg(rows: np.ndarray, share: float) -> tuple[float, int, float]:
    """Return the seconds, the rows that are kept, and the sum of their squared residuals from the raw fit."""
    code = f"""
    y <- x[, ncol(x)]; x <- x[, -ncol(x), drop = FALSE]; set.seed(1); seconds <- Inf
    for (again in 1:3) {{
        start <- Sys.time()
        fit <- ltsReg(x, y, alpha = {share}, mcd = FALSE)
        seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
    }}
    cat(seconds, fit$quan, sum(sort((y - cbind(1, x) %*% fit$raw.coefficients)^2)[1:fit$quan]))"""
    seconds, kept, squares = run_r("robustbase", code, rows, timeout=600)[0]
    return seconds, int(kept), squares


def by_us(rows: np.ndarray, kept: int, seed: int = 0) -> tuple[float, float]:
    """Return the same but for the rows, on one thread."""
    X, y = rows[:, :-1], rows[:, -1]
    model = TrimmedRegression(1, alpha=1 - (kept + 0.5) / len(rows), x_factor=None, n_jobs=1, random_state=seed)
    seconds = min(timed(model.fit, X, y)[0] for _ in range(3))
    assert model.sizes_[0] == kept
    return seconds, float(np.sort((y - model.predict(X)) ** 2)[:kept].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", action="store_true")
    is_reference = parser.parse_args().reference
    if not is_reference:
        print(
            f"The three crossing lines were recovered on {sum(map(recovers_the_lines, range(100, 200)))} of 100 seeds."
        )
    if not r_has("robustbase"):
        return
    cases = [(name, *by_ltsreg(load(), share)) for name, load in TABLES.items() for share in SHARES_KEPT]
    if is_reference:
        print(json.dumps([{"data": name, "kept": kept, "squares": squares} for name, _, kept, squares in cases]))
        return
    rows = []
    for name, seconds, kept, squares in cases:
        our_seconds, our_squares = by_us(TABLES[name](), kept)
        rows.append([name, kept, f"{our_squares / squares:.4f}", f"{seconds / our_seconds:.1f}"])
    print_table("One line", ["table", "rows kept", "our sum of squares over `ltsReg`'s", "its time over ours"], rows)


if __name__ == "__main__":
    main()
