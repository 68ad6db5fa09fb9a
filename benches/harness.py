"""Timing, tables and calls to R, for all benchmarks."""

from __future__ import annotations

import functools
import os
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

RESULTS = Path(__file__).parent / "results"


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Return the seconds that the call takes, and its result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        result = work(*arguments)
        return time.perf_counter() - start, result


def resident(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def extra_memory(work: Callable[[np.ndarray], Any], X: np.ndarray) -> tuple[float, Any]:
    """Return the call's peak extra memory over the size of `X`, which needs Linux, and its result."""
    if not Path("/proc/self/clear_refs").exists():
        return np.nan, work(X)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, result = resident("VmRSS"), work(X)
    return (resident("VmHWM") - before) / X.nbytes, result


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def show(value: float, form: str) -> str:
    return "-" if np.isnan(value) else form.format(value)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)


@functools.cache
def r_has(package: str) -> bool:
    """Whether R and the package are installed. Says so once if not."""
    command = ["Rscript", "-e", f"library({package})"]
    found = bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0
    if not found:
        print(f"R's {package} is not installed, so its results are left out.")
    return found


def run_r(package: str, code: str, X: np.ndarray, timeout: float | None = None) -> np.ndarray:
    """Run R code on one thread with the rows as `x`, and return the lines of numbers that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        X.astype("<f8").tofile(Path(folder) / "x")
        rows = f"x <- matrix(readBin('x', 'double', {X.size}, endian = 'little'), {len(X)}, byrow = TRUE)"
        (Path(folder) / "run.R").write_text(
            f"suppressMessages(library({package})); options(digits = 15)\n{rows}\n{code}"
        )
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            ["Rscript", "run.R"], cwd=folder, env=one_thread, capture_output=True, text=True, timeout=timeout
        )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return np.loadtxt(done.stdout.splitlines(), ndmin=2)


def time_r(call: str, X: np.ndarray, runs: int, budget: float = 10, first_seed: int = 1) -> np.ndarray:
    """Return seconds and objective for up to `runs` seeds of a call to R's tclust; NaN without it.

    No new run begins after `budget` seconds.
    """
    if not r_has("tclust"):
        return np.full((1, 2), np.nan)
    code = f"""
    spent <- 0
    for (seed in {first_seed}:{first_seed + runs - 1}) if (spent < {budget}) {{
        set.seed(seed)
        start <- Sys.time()
        fit <- suppressWarnings({call})
        seconds <- as.numeric(Sys.time() - start, units = "secs")
        spent <- spent + seconds
        cat(seconds, fit$obj, "\\n")
    }}"""
    return run_r("tclust", code, X)
