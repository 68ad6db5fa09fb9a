"""The bootstrap test of k clusters against k + 1, in this process or on a joblib backend."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from .._core import bootstrap_gains
from .._estimators.tclust import TClust
from .._input.options import for_core
from .._models.estimator import masses_of, scorer_of
from .._support.normal import outlying_distance
from .._support.progress import Progress
from .._support.types import Floats
from .._support.workers import Watcher, in_batches_of_replicates
from .grid import Grid

# A gain below this share of the objective, plus this much a row, is rounding or slow convergence.
_RELATIVE_NOISE, _NOISE_A_ROW = 1e-12, 1e-7
# A gain is beyond doubt if it exceeds the replicates' largest by this many times their range. If it is so after the
# first few replicates, the others are not drawn.
_DOUBTFUL_RANGES, _FIRST_REPLICATES = 1.5, 24
_FIT, _REPLICATES = 0, 1


class _Untestable(Exception):
    """The data or all replicates are degenerate at this k and alpha."""


class BootstrapTest:
    """The tests of one run of the selection. Data and replicates get the same search."""

    def __init__(self, grid: Grid, repeat: int, n_boot: int, outliers: str, progress: Progress) -> None:
        self._grid, self._repeat, self._n_boot, self._progress = grid, repeat, n_boot, progress
        self._distance = outlying_distance(grid.rows.shape[1]) if outliers == "uniform" else None
        self._models: dict[tuple[int, float], TClust] = {}
        self.statistics: dict[tuple[int, float], float] = {}
        self.p_values: dict[tuple[int, float], float] = {}
        self.failures: dict[tuple[int, float], str] = {}
        # The cells whose gain lies so far above the replicates' that more of those would not reach it either.
        self.beyond_doubt: set[tuple[int, float]] = set()

    def model(self, k: int, alpha: float) -> TClust:
        if (k, alpha) not in self._models:
            self._models[k, alpha] = self._grid.fit(k, alpha, self._repeat, _FIT)
        return self._models[k, alpha]

    def p_value(self, k: int, alpha: float) -> float:
        """Return the share of replicates that gain more from another cluster than the data; NaN if untestable."""
        if (k, alpha) not in self.p_values:
            try:
                self.p_values[k, alpha] = self._test(k, alpha)
            except _Untestable as error:
                self.p_values[k, alpha], self.failures[k, alpha] = np.nan, str(error)
        return self.p_values[k, alpha]

    def _test(self, k: int, alpha: float) -> float:
        stage = f"k={k}, alpha={alpha:g}" + (f", run {self._repeat + 1}" if self._repeat else "")
        self._progress(stage, 0, self._n_boot)
        try:
            model = self.model(k, alpha)
            gain = self.model(k + 1, alpha).objective_ - model.objective_
        except ValueError as error:
            raise _Untestable(str(error)) from None
        # If another cluster gains nothing on the data, k cannot be rejected. Counting the replicates that gain strictly
        # more could still give a p-value of 0, so the answer is given here.
        if gain <= _RELATIVE_NOISE * abs(model.objective_) + _NOISE_A_ROW * masses_of(model).sum():
            self.statistics[k, alpha] = 0.0
            return 1.0
        self.statistics[k, alpha] = gain
        seed = self._grid.seed(k, alpha, self._repeat, _REPLICATES)
        job = partial(_gains, self._grid.rows, self._grid.weights, model, seed, self._distance)
        gains = np.empty(0)
        for first, last in pairwise(sorted({0, min(_FIRST_REPLICATES, self._n_boot), self._n_boot})):
            gains = np.append(gains, self._replicates(job, first, last, model.n_jobs, stage))
            gains = gains[~np.isnan(gains)]
            if len(gains) > 1 and gain > gains.max() + _DOUBTFUL_RANGES * np.ptp(gains):
                self.beyond_doubt.add((k, alpha))
                break
        if not len(gains):
            raise _Untestable("no bootstrap replicate could be fitted")
        return float(np.mean(gains > gain))

    def _replicates(self, job: Callable[..., Floats], first: int, last: int, n_jobs: int | None, stage: str) -> Floats:
        def watcher(_: str, done: int, total: int) -> None:
            self._progress(stage, first + done, self._n_boot)

        return np.concatenate(in_batches_of_replicates(job, (first, last), n_jobs, watcher))


def _gains(
    rows: Floats,
    weights: Floats | None,
    model: TClust,
    seed: int,
    distance: float | None,
    batch: tuple[int, int],
    n_jobs: int | None,
    progress: Watcher,
) -> Floats:
    options = for_core(TClust, model.get_params() | {"random_state": seed, "n_jobs": n_jobs}) | {
        "sample_weight": weights
    }
    return bootstrap_gains(rows, options, (scorer_of(model), model.labels_), distance, batch, progress)
