"""The automatic fit beside other programs that choose the number of clusters.

python benches/automatic.py [PART ...] [--tables FOLDER]

`labelled.py` describes the folder. Without one, the bundled labelled tables are used.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from itertools import chain, product
from multiprocessing import TimeoutError as ProcessTimeout
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import battery
import labelled
import numpy as np
import peers
import study
from harness import RESULTS, extra_memory, geometric_mean, print_table, r_has, timed
from labelled import Problems
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, f1_score, roc_auc_score
from tclust_rs import RobustMixture
from workloads import elliptical, planted

OURS = "ours"


def fitted(X: np.ndarray, categories: str = "auto") -> RobustMixture:
    return RobustMixture(n_jobs=2, random_state=0, verbose=False, categories=categories).fit(X)


def ours(X: np.ndarray, categories: str = "auto") -> peers.Outcome:
    seconds, model = timed(fitted, X, categories)
    return seconds, model.labels_


def programs(arguments: argparse.Namespace, limit: float) -> dict[str, Callable[[np.ndarray], peers.Outcome]]:
    if arguments.alone:
        return {OURS: ours}
    others = {"k-means search": peers.k_means_search}
    if r_has("mclust"):
        in_r = {"`mclust`": False, "`mclust`, noise": True}
        others |= {name: partial(peers.mclust, noise=noise, limit=limit) for name, noise in in_r.items()}
    others |= {"`GaussianMixture`, BIC": peers.gaussian_mixture, "`HDBSCAN`": peers.hdbscan}
    return {OURS: ours} | {name: lambda X, peer=peer: peer(peers.prepared(X)) for name, peer in others.items()}


def index(truth: np.ndarray, labels: np.ndarray) -> float:
    """Return the adjusted Rand index of a real table. Known outliers are left aside, and found ones are one class."""
    return adjusted_rand_score(truth[truth >= 0], labels[truth >= 0])


def count(labels: np.ndarray) -> int:
    return len(set(labels) - {-1})


def compare(
    title: str, groups: dict[str, Problems], contenders: dict[str, Callable], timed_in: int | None, judge: Callable
) -> None:
    """Print each program's index and how often its k is right. Peers get the first `timed_in` problems of a group."""
    results: dict[str, dict[str, dict[str, tuple]]] = {name: {group: {} for group in groups} for name in contenders}
    for group, problems in groups.items():
        for (at, (problem, (X, truth))), (name, run) in product(enumerate(problems.items()), contenders.items()):
            if name == OURS or timed_in is None or at < timed_in:
                seconds, labels = run(X)
                found = (np.nan, -1) if labels is None else (judge(truth, labels), count(labels))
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


def seeds(arguments: argparse.Namespace) -> range:
    return range(arguments.first_seed, arguments.first_seed + arguments.seeds)


def run_battery(arguments: argparse.Namespace) -> None:
    groups = {name: {f"{name} {at}": battery.problem(name, at) for at in seeds(arguments)} for name in battery.FAMILIES}
    compare("battery", groups, programs(arguments, arguments.limit), arguments.peer_seeds, adjusted_rand_score)


def run_tables(arguments: argparse.Namespace) -> None:
    groups = labelled.with_groups(arguments.tables)
    compare("tables", groups, programs(arguments, 6 * arguments.limit), None, index)
    best = {
        group: [max(index(truth, c.model.labels_) for c in fitted(X).candidates_[:3]) for X, truth in tables.values()]
        for group, tables in groups.items()
    }
    best["**all**"] = list(chain(*best.values()))
    rows = [[group, f"{np.mean(values):.3f}"] for group, values in best.items()]
    print_table("The best of our first three candidates, chosen with the labels", ["", "index"], rows)


def run_shapes(arguments: argparse.Namespace) -> None:
    if tables := labelled.read(arguments.tables, "shape"):
        compare("shapes", {"`shape_`": tables}, programs(arguments, 6 * arguments.limit), None, index)


def within_limit(peer: Callable[[Any], peers.Outcome], limit: float, X: Any) -> peers.Outcome:
    """Run a peer in a process of its own, which is ended if it passes the limit."""
    with get_context("spawn").Pool(1) as pool:
        # Starting the process does not count against the limit.
        pool.apply(count, ([],))
        try:
            return pool.apply_async(peer, (X,)).get(limit)
        except ProcessTimeout:
            return limit, None


def run_mixed(arguments: argparse.Namespace) -> None:
    contenders = {OURS: partial(ours, categories="all")}
    if not arguments.alone:
        contenders["k-means search"] = lambda frame: peers.k_means_search(peers.with_indicators(frame))
        if find_spec("stepmix"):
            contenders["StepMix, BIC"] = partial(within_limit, peers.latent_classes, 6 * arguments.limit)
        else:
            print("StepMix is not installed, and is left out: pip install stepmix")
    if tables := labelled.read_frames(arguments.tables, "mixed"):
        compare("mixed", {"`mixed_`": tables}, contenders, None, index)


def measured(X: np.ndarray, peer: Callable[[np.ndarray], peers.Outcome]) -> tuple[float, float, float, np.ndarray]:
    """Return our seconds and the peer's, as medians of 3, our extra memory over the input's size, and our labels."""
    extra, (_, labels) = extra_memory(ours, X)
    return *np.median([(ours(X)[0], peer(X)[0]) for _ in range(3)], axis=0), extra, labels


def searched_by_k_means(X: np.ndarray) -> peers.Outcome:
    return peers.k_means_search(peers.prepared(X))


def on_planted(shape: tuple[int, int], dtype: type) -> tuple[float, float, float, float]:
    X, truth = planted(*shape, 10, dtype, 0)
    *figures, labels = measured(X, peers.pca_and_k_means)
    return *figures, adjusted_rand_score(truth, labels)


def in_fresh_process(work: Callable, *arguments: object) -> Any:
    # A forked process would hang in scikit-learn's OpenMP threads.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result()


def run_wide(arguments: argparse.Namespace) -> None:
    rows = []
    if tables := labelled.read(arguments.tables, "wide"):
        compare("wide", {"`wide_`": tables}, {OURS: ours, "k-means search": searched_by_k_means}, None, index)
    for name, (X, truth) in tables.items():
        seconds, theirs, extra, labels = in_fresh_process(measured, X, searched_by_k_means)
        rows.append([name, seconds, theirs, extra * X.nbytes, index(truth, labels)])
    for shape, dtype in (((200, 20_000), np.float64), ((100_000, 768), np.float32)):
        seconds, theirs, extra, accuracy = in_fresh_process(on_planted, shape, dtype)
        size = np.prod(shape) * np.dtype(dtype).itemsize
        rows.append(
            [f"{shape[0]:,} rows of {shape[1]:,}, {size / 1e6:.0f} MB", seconds, theirs, extra * size, accuracy]
        )
    cells = [
        [name, f"{own:.2f}", f"{own / theirs:.2f}", f"{extra / 1e6:.0f}", f"{accuracy:.3f}"]
        for name, own, theirs, extra, accuracy in rows
    ]
    title = "Wide tables beside the k-means search, which on the simulated ones follows a randomised PCA"
    print_table(title, ["", "our s", "over the peer's", "extra MB", "index"], cells)


def run_outliers(arguments: argparse.Namespace) -> None:
    simulated = {(name, seed): battery.problem(name, seed) for name in battery.FAMILIES for seed in seeds(arguments)}
    groups = {"battery": simulated, "`out_` and `odds_`": labelled.read(arguments.tables, "out", "odds")}
    scorers = {OURS: lambda X: fitted(X).outlier_score(X), "`IsolationForest`": peers.isolation_forest}
    rows = []
    for group, problems in groups.items():
        if spoilt := [(X, truth < 0) for X, truth in problems.values() if truth.min() < 0]:
            areas = (np.mean([roc_auc_score(bad, score(X)) for X, bad in spoilt]) for score in scorers.values())
            rows.append([group, len(spoilt), *(f"{area:.3f}" for area in areas)])
    print_table("How well the outliers are ranked: mean area under the ROC curve", ["", "tables", *scorers], rows)

    flaggers = {
        "`n_clusters=1`": lambda X: RobustMixture(1, random_state=0, verbose=False).fit(X).labels_ < 0,
        "no options": lambda X: fitted(X).labels_ < 0,
        "`IsolationForest`": peers.isolation_forest_flags,
        "MCD": peers.mcd_flags,
    }
    rows = []
    if real := groups["`out_` and `odds_`"].values():
        means = (np.mean([f1_score(truth < 0, flag(X)) for X, truth in real]) for flag in flaggers.values())
        rows.append([f"F1 on the {len(real)} real tables", *(f"{mean:.3f}" for mean in means)])
    rng = np.random.default_rng(arguments.first_seed)
    for shape, n in product(("normal", "lognormal"), (50, 200, 2000)):
        clean = [(rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) / 2**0.5 for p in (2, 5, 10, 20) * 5]
        clean = [np.exp(X * rng.uniform(0.3, 1)) for X in clean] if shape == "lognormal" else clean
        shares = (np.mean([flag(X).mean() for X in clean]) for flag in flaggers.values())
        rows.append([f"flagged of {n:,} clean {shape} rows", *(f"{share:.1%}" for share in shares)])
    print_table("The flags", ["", *flaggers], rows)


def run_speed(arguments: argparse.Namespace) -> None:
    ratios: dict[bool, dict[str, float]] = {True: {}, False: {}}
    for tables in labelled.with_groups(arguments.tables).values():
        for name, (X, _) in tables.items():
            if not name.startswith(("lit_", "cyto_")):
                pairs = [(ours(X)[0], peers.k_means_search(peers.prepared(X))[0]) for _ in range(3)]
                ratios[len(X) >= 1000][name] = np.divide(*np.median(pairs, axis=0))
    rows = [
        [title, len(own), f"{geometric_mean(own.values()):.2f}", f"{max(own.values()):.2f} ({max(own, key=own.get)})"]
        for title, own in zip(("1,000 rows or more", "fewer"), ratios.values(), strict=True)
        if own
    ]
    print_table(
        "Our time over that of the k-means search; medians of 3", ["", "tables", "geometric mean", "most"], rows
    )


def run_study(arguments: argparse.Namespace) -> None:
    rows = []
    for contaminated in (False, True):
        right = []
        for (setting, (outliers, k, *_)), draw in product(enumerate(study.SETTINGS), range(20)):
            if outliers == contaminated:
                theirs = count(study.mclust_labels(setting, draw, True)) == k if r_has("mclust") else np.nan
                right.append((count(ours(study.data_set(setting, draw)[0])[1]) == k, theirs))
        rows.append(["with outliers" if contaminated else "clean", *(f"{x:.1%}" for x in np.mean(right, axis=0))])
    print_table("The selection study: k right in 240 data sets", ["", OURS, "`mclust`, noise"], rows)


def on_a_million(seed: int) -> tuple[float, float, float, float]:
    X, truth = elliptical(10**6, 10, 6, seed)
    extra, (seconds, labels) = extra_memory(ours, X)
    return seconds, timed(KMeans(6, n_init=1, random_state=seed).fit, X)[0], extra, adjusted_rand_score(truth, labels)


def run_scale(arguments: argparse.Namespace) -> None:
    runs = [in_fresh_process(on_a_million, seed) for seed in range(3)]
    seconds, k_means, extra, accuracy = np.median(runs, axis=0)
    row = [f"{seconds:.2f}", f"{k_means:.2f}", f"{seconds / k_means:.1f}", f"{extra:.2f}", f"{accuracy:.3f}"]
    header = ["our s", "`KMeans` s", "ratio", "extra memory / input", "index"]
    print_table("A million rows in ten columns; medians of 3", header, [row])


def main() -> None:
    parts = {
        run.__name__.removeprefix("run_"): run
        for run in (
            run_battery,
            run_tables,
            run_shapes,
            run_mixed,
            run_wide,
            run_outliers,
            run_speed,
            run_study,
            run_scale,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    parser.add_argument("--tables", type=Path, metavar="FOLDER")
    parser.add_argument("--seeds", type=int, default=10, help="the battery's problems of each family")
    parser.add_argument("--first-seed", type=int, default=0, help="of the battery")
    parser.add_argument("--peer-seeds", type=int, default=10, help="how many of each family the peers get")
    parser.add_argument(
        "--limit", type=float, default=10, help="a slow peer's seconds; six times as many on a real table"
    )
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
