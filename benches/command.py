"""The whole time of the command, beside what a user would otherwise run: python benches/command.py."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from harness import print_table, r_has
from workloads import elliptical, load

RUNS = 7
TCLUST = [sys.executable, "-m", "tclust_rs"]
R_FIT = "suppressMessages(library(tclust)); print(tclust(read.csv('geyser.csv'), 3, 0.05)$size)"


def write_tables(folder: Path) -> None:
    rng = np.random.default_rng(0)
    wide = rng.normal(size=(200, 20_000)) + rng.normal(size=(10, 20_000))[np.arange(200) % 10] / 3
    long = rng.permutation(elliptical(10**6, 10, 6)[0])
    for name, X in {"geyser": load("geyser"), "wide": wide, "long": long}.items():
        pl.DataFrame(X.round(4)).write_csv(folder / f"{name}.csv")


def seconds(command: list[str], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    pairs = {
        ("`tclust FILE` on 200 rows of 20,000 columns", "reading it with Polars"): (
            [*TCLUST, "wide.csv"],
            [sys.executable, "-c", "import polars; polars.read_csv('wide.csv')"],
        ),
        ("`tclust FILE --output --report` on a million rows", "the same without them"): (
            [*TCLUST, "long.csv", "--output", "out.csv", "--report", "out.html"],
            [*TCLUST, "long.csv"],
        ),
    }
    if r_has("tclust"):
        fits = [*TCLUST, "fit", "geyser.csv", "-k", "3", "--alpha", "0.05"], ["Rscript", "-e", R_FIT]
        pairs = {("`tclust fit geyser.csv -k 3`", "an `Rscript` that reads and fits it"): fits, **pairs}
    rows = []
    with tempfile.TemporaryDirectory() as name:
        write_tables(Path(name))
        for names, commands in pairs.items():
            runs = [[seconds(command, Path(name)) for command in commands] for _ in range(RUNS)]
            ours, theirs = np.median(runs, axis=0)
            rows.append([names[0], f"{ours:.2f}", names[1], f"{ours / theirs:.2f}"])
    print_table(f"Medians of {RUNS} runs", ["command", "s", "beside", "ratio"], rows)


if __name__ == "__main__":
    main()
