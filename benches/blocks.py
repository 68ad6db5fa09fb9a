"""Fits of tables that no process can hold, on two Dask workers of 600 MB: python benches/blocks.py. It needs Linux."""

from __future__ import annotations

import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import dask.dataframe as dd
import numpy as np
from distributed import Client, LocalCluster
from harness import print_table, resident, timed
from tclust_rs import RobustMixture, TClust

BLOCK, COLUMNS, CLUSTERS, ALPHA, MOST = 250_000, 10, 6, 0.1, 25_000_000


def block(number: np.ndarray, count: int, missing: float) -> np.ndarray:
    """Return rows of one cluster, so that the table is sorted, and 5% outliers."""
    shapes, rng = np.random.default_rng(int(number[0]) * CLUSTERS // count), np.random.default_rng([1, number[0]])
    rows = rng.standard_normal((BLOCK, COLUMNS))
    rows *= shapes.uniform(0.5, 2, COLUMNS)
    rows += rng.standard_normal((BLOCK, 1)) * shapes.normal(size=COLUMNS) + shapes.uniform(-8, 8, COLUMNS)
    rows[: BLOCK // 20] = rng.uniform(-20, 20, (BLOCK // 20, COLUMNS))
    if missing:
        rows[:, 1:][rng.random((BLOCK, COLUMNS - 1)) < missing] = np.nan
    return rows


def lazy_rows(n: int, missing: float = 0) -> da.Array:
    make, meta = partial(block, count=n // BLOCK, missing=missing), np.empty((0, 0))
    return da.arange(n // BLOCK, chunks=1).map_blocks(make, chunks=(BLOCK, COLUMNS), new_axis=1, meta=meta)


def noted(rows: Any, log: Path) -> Any:
    with log.open("ab") as stream:
        stream.write(b"." * bool(len(rows)))
    return rows


def travelled() -> int:
    """Return the bytes that this machine has sent to itself, Dask's own messages among them."""
    return int(re.findall(r"lo:\s*(\d+)", Path("/proc/net/dev").read_text())[0])


def measure(client: Client, folder: Path, model: Any, X: Any, weights: Any = None) -> list[str]:
    log, workers = folder / "reads", set(client.nthreads())
    log.write_bytes(b"")
    bare = timed(lambda: X.sum().compute())[0]
    each = X.map_blocks if isinstance(X, da.Array) else X.map_partitions
    counted = each(partial(noted, log=log), meta=X._meta)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = travelled()
    seconds = timed(lambda: model.fit(counted, sample_weight=weights))[0]
    sent, peak, passes = travelled() - before, resident("VmHWM"), log.stat().st_size / X.npartitions
    if set(client.nthreads()) != workers:
        raise RuntimeError("a worker ran out of memory")
    trimmed = f"{np.sum(model.labels_ < 0):,}"
    return [
        f"{seconds:.1f}",
        f"{seconds / bare:.1f}",
        f"{passes:.0f}",
        f"{sent / 1e6:.0f}",
        f"{peak / 1e6:.0f}",
        trimmed,
    ]


def main() -> None:
    trimmed = partial(TClust, CLUSTERS, alpha=ALPHA, restr_factor=81, random_state=0, verbose=False)
    automatic = partial(RobustMixture, verbose=False)
    cluster = LocalCluster(2, threads_per_worker=1, memory_limit="600MB", dashboard_address=None)
    with cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as name:
        folder, X, gaps = Path(name), lazy_rows(MOST), lazy_rows(MOST, 0.1)
        dd.from_dask_array(X, columns=[f"x{j}" for j in range(COLUMNS)]).to_parquet(folder / "table")
        stored = dd.read_parquet(folder / "table")
        weights = da.random.default_rng(0).integers(1, 4, MOST, chunks=BLOCK)
        cases = [
            *(
                (f"`TClust`, {n / 1e6:g} million", trimmed, lazy_rows(n))
                for n in (MOST // 10, MOST // 5, MOST // 2, MOST)
            ),
            ("from Parquet", trimmed, stored),
            ("with weights", trimmed, X, weights),
            ("with a tenth missing", partial(trimmed, missing="keep"), gaps),
            ("`RobustMixture`, 25 million", automatic, X),
            ("from Parquet", automatic, stored),
            ("with weights and gaps", automatic, gaps, weights),
        ]
        rows = ([title, *measure(client, folder, make(), *given)] for title, make, *given in cases)
        header = ["fit", "s", "over a sum of the table", "passes", "MB sent", "client's peak MB", "rows trimmed"]
        print_table(f"{COLUMNS} columns, in sorted blocks of {BLOCK:,} rows", header, rows)


if __name__ == "__main__":
    main()
