"""Time and objective on the eight workloads, beside R's tclust where it is installed.

TCLUST_SIMD=avx2 python benches/compare.py [WORKLOAD ...]
"""

from __future__ import annotations

import argparse
import json
from importlib.util import find_spec
from typing import Any

import numpy as np
import tclust_rs
from harness import RESULTS, geometric_mean, print_table, show, time_r, timed
from tclust_rs import TClust
from workloads import WORKLOADS, load

# R's defaults. Its niter1=3 makes four assignments.
EQUAL_WORK = {"search": "multistart", "n_init": 500, "init_steps": 4, "n_keep": 5, "max_iter": 20}
# No new run of R begins after it has spent this long on a workload.
R_SECONDS = 15


def measure(name: str, seeds: int) -> dict[str, Any]:
    """Return (seconds, objective) for each run of each program."""
    workload, X = WORKLOADS[name], load(name)

    def run(seed: int, **options: Any) -> tuple[float, float]:
        seconds, model = timed(TClust(**workload.options, **options, random_state=seed, verbose=False).fit, X)
        return seconds, model.objective_

    call = "tclust(x, {n_clusters}, {alpha}, restr.fact = {restr_factor})".format(**workload.options)
    runs: dict[str, Any] = {"r": [], "one": [], "two": [], "default": []}
    # Taking turns lets a slow spell of the machine hit all programs alike.
    for seed in range(seeds):
        if sum(seconds for seconds, _ in runs["r"]) < R_SECONDS or not seed:
            runs["r"] += time_r(call, X, 2, 1, first_seed=2 * seed + 1).tolist()
        if len(X) < 10_000 or seed < 3:
            runs["one"].append(run(seed, **EQUAL_WORK, n_jobs=1))
            runs["two"].append(run(seed, **EQUAL_WORK, n_jobs=2))
        runs["default"].append(run(seed, n_jobs=2))
    return runs


def report(results: dict[str, Any]) -> None:
    seconds, objective = (
        {
            name: {kind: np.median(np.array(rows)[:, at]) for kind, rows in runs.items()}
            for name, runs in results.items()
        }
        for at in (0, 1)
    )

    def ratio(name: str, kind: str) -> float:
        return seconds[name]["r"] / seconds[name][kind]

    def mean(kind: str) -> str:
        return show(geometric_mean(ratio(name, kind) for name in results), "**{:.0f}**")

    rows = [
        [
            name,
            *(show(time[kind] * 1e3, "{:,.1f}") for kind in ("r", "one")),
            show(ratio(name, "one"), "{:.0f}"),
            f"{time['one'] / time['two']:.2f}",
            *(show(objective[name][kind], "{:.3f}") for kind in ("r", "one")),
        ]
        for name, time in seconds.items()
    ]
    print_table(
        f"Equal work ({tclust_rs.simd()})",
        ["workload", "R ms", "our ms", "ratio", "two threads", "R objective", "ours"],
        [*rows, ["geometric mean", "", "", mean("one"), *[""] * 3]],
    )
    rows = [
        [
            name,
            f"{time['default'] * 1e3:.1f}",
            show(ratio(name, "default"), "{:,.0f}"),
            f"{objective[name]['default']:.3f}",
            f"{min(value for _, value in results[name]['default']):.3f}",
            f"{WORKLOADS[name].r_best:.3f}",
            f"{WORKLOADS[name].best_known:.3f}",
        ]
        for name, time in seconds.items()
    ]
    print_table(
        "Our default on two threads beside R's default",
        ["workload", "our ms", "ratio", "our median", "our worst", "R's best", "best known"],
        [*rows, ["geometric mean", "", mean("default"), *[""] * 4]],
    )


def draw(results: dict[str, Any]) -> None:
    """Plot every run's objective against its time."""
    from matplotlib.figure import Figure

    fig = Figure((12, 6), layout="constrained")
    styles = {
        "r": ("R's default", "o", "#D55E00"),
        "one": ("ours, equal work", "^", "#009E73"),
        "default": ("our default", "s", "#0072B2"),
    }
    for ax, (name, runs) in zip(fig.subplots(2, 4).flat, results.items(), strict=False):
        for kind, (label, marker, colour) in styles.items():
            seconds, objectives = np.transpose(runs[kind])
            ax.plot(
                seconds,
                np.round(objectives - WORKLOADS[name].best_known, 3),
                marker,
                color=colour,
                markersize=4,
                label=label,
            )
        ax.set(title=name, xscale="log", ylim=(min(ax.get_ylim()[0], -0.1), max(ax.get_ylim()[1], 0.01)))
    fig.supxlabel("seconds")
    fig.supylabel("objective less the best known")
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    fig.savefig(RESULTS / "objective-against-time.png", dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS), metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    results = {name: measure(name, arguments.seeds) for name in arguments.workloads}
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "compare.json").write_text(json.dumps(results))
    report(results)
    if find_spec("matplotlib"):
        draw(results)


if __name__ == "__main__":
    main()
