"""The automatic fit beside other programs that choose the number of clusters.

python benches/automatic.py [battery] [tables] [study] [scale] [--tables FOLDER]

The folder holds CSV files whose last column is the label, -1 for outliers. They are grouped by their
names' first word. Without one, the bundled labelled tables are used.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import battery
import numpy as np
import peers
import study
from harness import RESULTS, extra_memory, geometric_mean, print_table, r_has, timed
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale as standardised
from tclust_rs import RobustMixture, datasets
from workloads import elliptical

Problems = dict[str, tuple[np.ndarray, np.ndarray]]
OURS = "ours"


def ours(X: np.ndarray) -> peers.Outcome:
    return timed(RobustMixture(n_jobs=2, random_state=0, verbose=False).fit_predict, X)


def programs(arguments: argparse.Namespace, limit: float) -> dict[str, Callable[[np.ndarray], peers.Outcome]]:
    others = {"`GaussianMixture`, BIC": peers.gaussian_mixture, "`HDBSCAN`": peers.hdbscan}
    if r_has("mclust"):
        in_r = {"`mclust`, noise": True, "`mclust`": False}
        others = {name: partial(peers.mclust, noise=noise, limit=limit) for name, noise in in_r.items()} | others
    # The peers depend on the columns' units, so they get standardised ones.
    return {OURS: ours} | {
        name: lambda X, peer=peer: peer(standardised(X)) for name, peer in others.items() if not arguments.alone
    }


def count(labels: np.ndarray) -> int:
    return len(set(labels) - {-1})


def compare(title: str, groups: dict[str, Problems], contenders: dict[str, Callable], timed_in: int | None) -> None:
    """Print each program's index and how often its k is right. Peers get the first `timed_in` problems of a group."""
    results: dict[str, dict[str, dict[str, tuple]]] = {name: {group: {} for group in groups} for name in contenders}
    for group, problems in groups.items():
        for (at, (problem, (X, truth))), (name, run) in product(enumerate(problems.items()), contenders.items()):
            if name == OURS or timed_in is None or at < timed_in:
                seconds, labels = run(X)
                found = (np.nan, -1) if labels is None else (adjusted_rand_score(truth, labels), count(labels))
                results[name][group][problem] = (seconds, *found, count(truth))
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"automatic-{title}.json").write_text(json.dumps(results))

    def cell(runs: dict[str, tuple]) -> str:
        done = [run for run in runs.values() if not np.isnan(run[1])]
        unfinished = f", {len(runs) - len(done)} of {len(runs)} unfinished" if len(done) < len(runs) else ""
        right = np.mean([run[2] == run[3] for run in done] or [np.nan])
        return f"{np.mean([run[1] for run in done] or [np.nan]):.3f} ({right:.0%}){unfinished}"

    pooled = {name: {key: run for runs in own.values() for key, run in runs.items()} for name, own in results.items()}
    rows = [[group, *(cell(results[name][group]) for name in contenders)] for group in groups]
    rows.append(["**all**", *map(cell, pooled.values())])
    finished = (
        {key: pooled[OURS][key] for key, run in runs.items() if not np.isnan(run[1])} for runs in pooled.values()
    )
    rows.append(["ours on those that it finished", *map(cell, finished)])
    ratios = (geometric_mean(run[0] / pooled[OURS][key][0] for key, run in runs.items()) for runs in pooled.values())
    rows.append(["its time over ours", *(f"{ratio:.1f}" for ratio in ratios)])
    print_table(f"{title}: mean adjusted Rand index (k right)", ["", *contenders], rows)


def run_battery(arguments: argparse.Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + 10)
    groups = {name: {f"{name} {seed}": battery.problem(name, seed) for seed in seeds} for name in battery.FAMILIES}
    compare("battery", groups, programs(arguments, arguments.limit), arguments.peer_seeds)


def run_tables(arguments: argparse.Namespace) -> None:
    groups: dict[str, Problems] = {}
    for path in sorted(arguments.tables.glob("*.csv")) if arguments.tables else ():
        table = np.genfromtxt(path, delimiter=",", skip_header=1)
        if np.isfinite(table).all() and path.stem.split("_")[0] in (arguments.groups or [path.stem.split("_")[0]]):
            groups.setdefault(path.stem.split("_")[0], {})[path.stem] = (table[:, :-1], table[:, -1].astype(int))
    for name in () if groups else ("banknotes", "olive", "penguins"):
        bunch = getattr(datasets, f"load_{name}")()
        groups[name] = {name: (bunch.data, np.unique(bunch.target, return_inverse=True)[1])}
    compare("tables", groups, programs(arguments, 6 * arguments.limit), None)


def run_study(arguments: argparse.Namespace) -> None:
    rows = []
    for contaminated in (False, True):
        right = []
        for (setting, (outliers, k, *_)), index in product(enumerate(study.SETTINGS), range(20)):
            if outliers == contaminated:
                theirs = count(study.mclust_labels(setting, index, True)) == k if r_has("mclust") else np.nan
                right.append((count(ours(study.data_set(setting, index)[0])[1]) == k, theirs))
        rows.append(["with outliers" if contaminated else "clean", *(f"{x:.1%}" for x in np.mean(right, axis=0))])
    print_table("The selection study: k right in 240 data sets", ["", OURS, "`mclust`, noise"], rows)


def on_a_million(seed: int) -> tuple[float, float, float, float]:
    X, truth = elliptical(10**6, 10, 6, seed)
    extra, (seconds, labels) = extra_memory(ours, X)
    return seconds, timed(KMeans(6, n_init=1, random_state=seed).fit, X)[0], extra, adjusted_rand_score(truth, labels)


def run_scale(arguments: argparse.Namespace) -> None:
    runs = []
    for seed in range(3):
        with ProcessPoolExecutor(1) as fresh:
            runs.append(fresh.submit(on_a_million, seed).result())
    seconds, k_means, extra, index = np.median(runs, axis=0)
    row = [f"{seconds:.2f}", f"{k_means:.2f}", f"{seconds / k_means:.1f}", f"{extra:.2f}", f"{index:.3f}"]
    header = ["our s", "`KMeans` s", "ratio", "extra memory / input", "index"]
    print_table("A million rows in ten columns; medians of 3", header, [row])


def main() -> None:
    parts = {"battery": run_battery, "tables": run_tables, "study": run_study, "scale": run_scale}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    parser.add_argument("--groups", nargs="+", metavar="WORD", help="only the tables whose names begin so")
    parser.add_argument("--first-seed", type=int, default=0, help="of the battery's ten")
    parser.add_argument("--peer-seeds", type=int, default=10, help="how many of each family's ten the peers get")
    parser.add_argument("--limit", type=float, default=10, help="mclust's seconds; six times as many on a real table")
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
