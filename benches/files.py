"""The command line on large files, beside a short script: python benches/files.py. The memory needs Linux."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness import print_table

SCRIPT = """
import polars as pl, tclust_rs
table = pl.read_{kind}("1.{kind}")
labels = tclust_rs.TClust(6, alpha=0.1, random_state=0).fit_predict(table)
table.with_columns(cluster=labels).write_{kind}("script.{kind}")
"""
MILLIONS = 1, 4, 16


def write_tables(kind: str) -> None:
    import polars as pl
    from workloads import elliptical

    table = pl.DataFrame(np.random.default_rng(0).permutation(elliptical(10**6, 10, 6)[0]).round(6))
    for millions in MILLIONS:
        getattr(pl.concat([table] * millions), f"write_{kind}")(f"{millions}.{kind}")


def python(*arguments: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a new interpreter."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(said.decode())
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def tclust(line: str) -> tuple[float, float]:
    return python("-m", "tclust_rs", *line.split())


def measure(kind: str) -> list[str]:
    # A child's peak counts from its parent's, which so has to stay small.
    with ProcessPoolExecutor(1) as fresh:
        fresh.submit(write_tables, kind).result()
    fit = f"fit 1.{kind} -k 6 --alpha 0.1 --seed 0"
    runs = [[*tclust(f"{fit} --output out.{kind}"), *python("-c", SCRIPT.format(kind=kind))] for _ in range(7)]
    seconds, peak, script, _ = np.median(runs, axis=0)
    tclust(f"{fit} --save model.json")
    peaks = (tclust(f"predict model.json {millions}.{kind} --output out.{kind}")[1] for millions in MILLIONS)
    return [
        kind,
        f"{seconds:.1f}",
        f"{seconds / script:.2f}",
        f"{peak:.0f}",
        ", ".join(f"{each:.0f}" for each in peaks),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        header = ["file", "`fit` s", "over the script", "peak MB", "`predict`: peak MB on 1, 4 and 16 million rows"]
        print_table("A million rows in ten columns; medians of 7 runs", header, map(measure, ["csv", "parquet"]))
        os.chdir(Path(__file__).parent)
