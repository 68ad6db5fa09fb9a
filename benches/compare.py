"""Time and objective on the eight workloads, beside R's tclust where it is installed.

python benches/compare.py [WORKLOAD ...]
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import tclust_rs
from harness import RESULTS, forced_simd, geometric_mean, print_table, show, time_r, timed
from tclust_rs import TClust
from workloads import WORKLOADS, load

# R's defaults.
EQUAL_WORK = {"search": "multistart", "n_init": 500, "init_steps": 3, "n_keep": 5, "max_iter": 20}


def measure(name: str, seeds: int) -> dict[str, Any]:
    """Return (seconds, objective) for each run of each program."""
    workload, X = WORKLOADS[name], load(name)

    def run(seed: int, simd: str = "", **options: Any) -> tuple[float, float]:
        with forced_simd(simd or tclust_rs.simd()):
            seconds, model = timed(TClust(**workload.options, **options, random_state=seed, verbose=False).fit, X)
        return seconds, model.objective_

    call = "tclust(x, {n_clusters}, {alpha}, restr.fact = {restr_factor})".format(**workload.options)
    runs: dict[str, Any] = {"r": time_r(call, X, seeds).tolist(), "one": [], "two": [], "avx2": []}
    # Taking turns lets a slow spell of the machine hit all variants alike.
    for seed in range(seeds if len(X) < 10_000 else min(seeds, 3)):
        runs["one"].append(run(seed, **EQUAL_WORK, n_jobs=1))
        runs["two"].append(run(seed, **EQUAL_WORK, n_jobs=2))
        has_avx2 = "avx2" in tclust_rs.available_simd()
        runs["avx2"].append(run(seed, "avx2", **EQUAL_WORK, n_jobs=1) if has_avx2 else (np.nan, np.nan))
    runs["default"] = [run(seed, n_jobs=2) for seed in range(seeds)]
    return runs


def peak() -> float:
    """Return the multiply-adds a second that a core can do, or NaN without Cargo."""
    if not shutil.which("cargo"):
        return np.nan
    command = ["cargo", "bench", "--quiet", "--bench", "peak"]
    return float(subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True).stdout)


def multiply_adds(name: str) -> float:
    """Return the arithmetic that the short starts alone need at equal work."""
    (n, p), k, steps = load(name).shape, WORKLOADS[name].n_clusters, 3
    return 500 * (steps * n * k * (p * (p + 1) / 2 + p) + (steps - 1) * n * p * (p + 1) / 2)


def report(results: dict[str, Any], rate: float) -> None:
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
            *(show(ratio(name, kind), "{:.0f}") for kind in ("one", "avx2")),
            f"{time['one'] / time['two']:.2f}",
            show(multiply_adds(name) / time["one"] / rate, "{:.0%}"),
            *(show(objective[name][kind], "{:.3f}") for kind in ("r", "one")),
        ]
        for name, time in seconds.items()
    ]
    print_table(
        f"Equal work ({tclust_rs.simd()}; peak {show(rate / 1e9, '{:.1f}')} billion multiply-adds a second)",
        ["workload", "R ms", "our ms", "ratio", "AVX2 ratio", "two threads", "of peak", "R objective", "ours"],
        [*rows, ["geometric mean", "", "", mean("one"), mean("avx2"), *[""] * 4]],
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
    rate = peak()
    results = {name: measure(name, arguments.seeds) for name in arguments.workloads}
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "compare.json").write_text(json.dumps(results))
    # A busy machine can only understate its peak.
    report(results, max(rate, peak()))
    if find_spec("matplotlib"):
        draw(results)


if __name__ == "__main__":
    main()
