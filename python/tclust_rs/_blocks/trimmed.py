"""A trimmed fit of blocks: the search on a sample, and then steps over all rows. docs/methods.md defines it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import Scorer, check_tclust, measure, trimmed_weight
from .._support.types import Floats
from . import cut
from .labels import LazyLabels
from .order import check_order
from .sample import LARGEST, Sample, draw, sample_size
from .source import Blocks, Report, on_sample
from .spreads import spreads

Routine = Callable[[Floats, dict[str, Any], Report], dict[str, Any]]

# The sample has this many rows or more for each that determines a cluster. A mean counts at most so many columns.
_MULTIPLE, _MEAN_COLUMNS = 32, 10
# The sample's rows below the threshold vary by chance. The search trims this many deviations more, up to this share of
# the rest, lest it keep far outliers. The first window reaches as far either way, and later ones less.
_DEVIATIONS, _MOST_MARGIN = 4, 0.25
_LEAST_REACH, _NARROWING, _WIDENING = 16, 4, 8
# The steps end when the scores would change by less than this mean square, which is twice the gain a row. With gaps
# the objective is not at its own maximum, and so it tells smaller changes.
_SETTLED, _SETTLED_WITH_GAPS = 4e-7, 1e-8
# They also end when a pass changes the objective by less than this a row.
_STALLED = 2e-7
# A move pays if it gains this share of its shift.
_PAYING = 0.1
# Moments taken at the guess serve unless the rows between it and the threshold matter by this much a row.
_MOST_SLACK = 1e-4
_FEW_ROWS = 8
# The results that have one entry a cluster.
_BY_CLUSTER = ("means", "covariances", "weights", "whitening", "offsets", "sizes", "masses")


class _State(NamedTuple):
    fit: dict[str, Any]
    step: cut.Step
    # The sample's scores in ascending order, and how many of them are trimmed.
    scores: Floats
    rank: int
    # What the blocks add to the sample's moments.
    rest: Floats


def fit_trimmed(
    routine: Routine, blocks: Blocks, options: dict[str, Any], report: Report
) -> tuple[dict[str, Any], Floats]:
    """Return what ``routine`` would for all rows, and the rows that were held in memory."""
    check_tclust(options | {"init": None})
    if isinstance(options["init"], np.ndarray):
        check_order(blocks.shuffled, "the labels in init")
    p, is_spherical = blocks.rows.shape[1], "restriction" not in options
    spanning = options["n_clusters"] * (1 + (min(p, _MEAN_COLUMNS) if is_spherical else p)) / (1 - options["alpha"])
    asked = options["subsample"] if isinstance(options["subsample"], int) else 0
    size = sample_size(p, max(int(_MULTIPLE * spanning), asked))
    if not (sample := draw(blocks, size, options["random_state"], options["missing"] == "keep", report)):
        rows, weights = blocks.collect(report)
        return routine(rows, options | {"sample_weight": weights}, report), rows

    trimmed = trimmed_weight(sample.mass + sample.lost, sample.whole, options["alpha"])
    if sample.lost > trimmed:
        raise ValueError(f"more rows hold values beyond ±{LARGEST:g} than alpha trims; raise alpha or rescale the data")
    if isinstance(init := options["init"], np.ndarray):
        if len(init) != sample.n_rows:
            raise ValueError(f"the number of labels in init: expected {sample.n_rows}, found {len(init)}")
        options = options | {"init": init[sample.places]}
    if options.get("scale"):
        options = options | {"spreads": spreads(blocks, sample.rows, options["scale"], report)}
    return _Steps(routine, blocks, sample, options, trimmed, report).fit(), sample.rows


@dataclass
class _Steps:
    routine: Routine
    blocks: Blocks
    sample: Sample
    options: dict[str, Any]
    trimmed: float
    report: Report
    # The score that corresponds to one unit of log density.
    unit: float = 1
    passes: int = 0

    def fit(self) -> dict[str, Any]:
        sample, size = self.sample, len(self.sample.rows)
        share = (self.trimmed - sample.lost) / sample.mass
        rank, reach = int(share * size), _DEVIATIONS * np.sqrt(size * share * (1 - share))
        margin = min(reach, _MOST_MARGIN * (size - rank))
        first = self._on_sample(int(np.ceil(share * size + margin)))
        if "inertia" in first:
            self.unit = 2 * first["inertia"] / first["masses"].sum() / sample.rows.shape[1] or 1
        state, converged = self._converge(self._pass(first, rank, reach), reach / _NARROWING)
        fit = self._finish(state) | {"converged": converged, "n_iter": self.passes, "n_unused": sample.n_unused}
        shortfalls = first.get("objective", -first.get("inertia", 0)) - first["start_objectives"]
        return fit | {"start_objectives": fit["objective"] - shortfalls * self._kept / first["masses"].sum()}

    @property
    def _kept(self) -> float:
        return self.sample.mass + self.sample.lost - self.trimmed

    def _converge(self, best: _State, reach: float) -> tuple[_State, bool]:
        gaps, most = self.sample.has_gaps, self.options["max_iter"]
        steps, before = most, np.inf
        while True:
            try:
                fit = self._on_sample(best.rank, amid=(best.fit["scorer"], best.rest), max_iter=steps)
            except ValueError:
                if steps == 1:
                    raise
                steps = 1
                continue
            settled = (shift := self._shift(best, fit["scorer"])) < (_SETTLED_WITH_GAPS if gaps else _SETTLED)
            if settled or self.passes >= most:
                return best, settled
            state = self._pass(fit, best.rank, reach, best)
            gain = (state.step.objective - best.step.objective) / self._kept / self.unit
            # With gaps a step need not raise the objective.
            falls = gain < 0 and not gaps
            best = best if falls else state
            if steps == 1 and (falls or abs(gain) < _STALLED):
                return best, True
            # Once moves stop paying, they are the sample's own noise. A single step owes nothing to the sample.
            steps, before = 1 if (shift > before / 2 if gaps else gain < _PAYING * shift) else steps, shift

    def _on_sample(self, rank: int, **more: Any) -> dict[str, Any]:
        size = len(self.sample.rows)
        alpha = max(min(rank, size - 1) - 0.5, 0) / size
        return self.routine(self.sample.rows, self.options | {"alpha": alpha} | more, on_sample(self.report))

    def _shift(self, state: _State, scorer: Scorer) -> float:
        """Return the mean squared change in the kept rows' scores. With gaps, a row's jumps if it changes clusters."""
        scorers = state.fit["scorer"], scorer
        (_, old, before), (_, new, after) = (measure(each, self.sample.rows, None, np.inf) for each in scorers)
        kept = before >= min(state.step.cut.threshold, before.max())
        stay = kept & (old == new)
        return float(np.mean(((after - before)[stay if stay.any() else kept] / self.unit) ** 2))

    def _pass(self, fit: dict[str, Any], rank: int, reach: float, last: _State | None = None) -> _State:
        """Take the moments of all rows and find the threshold, which lies near the sample's score at ``rank``."""
        scorer, rows = fit["scorer"], self.sample.rows
        scores, rank = np.sort(measure(scorer, rows, None, np.inf)[2]), min(rank, len(rows) - 1)
        ends, span = np.r_[-sys.float_info.max, scores, np.inf], int(reach) + _LEAST_REACH
        guess, near = scores[rank], slice(max(rank - span, 0), rank + span)
        if last:
            guess = last.step.cut.threshold + np.median(scores[near] - last.scores[near])
        self.passes += 1

        def step(window: cut.Window) -> cut.Step | None:
            return cut.step(self.blocks, scorer, window, self.trimmed, f"step {self.passes}", self.report)

        while True:
            # Where nothing is trimmed, every row is known to be kept.
            low, high = ends[np.clip([rank + 1 - span, rank + 1 + span], 0, len(ends) - 1)]
            if found := step(window := cut.Window(low, np.clip(guess, low, high) if self.trimmed else low, high)):
                break
            if span > len(scores):
                raise RuntimeError("the blocks changed between two passes; they must give the same rows each time")
            span *= _WIDENING
        if found.slack > _MOST_SLACK * self._kept * self.unit:
            found = step(window := window._replace(guess=found.cut.threshold)) or found

        # The sample trims at the same threshold. Of the rows tied there, it trims what makes up the weight.
        weight, rank = self.sample.mass / len(rows), int(np.searchsorted(scores, window.guess))
        # Standing in for a few rows, it would add more noise than it removes.
        if abs(excess := (found.below_guess - self.trimmed) / weight) > _FEW_ROWS:
            least, most = (np.searchsorted(scores, found.cut.threshold, side) for side in ("left", "right"))
            rank = round(np.clip(rank - excess, least, most))
        return _State(fit, found, scores, rank, found.sums / weight - measure(scorer, rows, None, window.guess)[0])

    def _finish(self, state: _State) -> dict[str, Any]:
        """Count the clusters' rows, and order the clusters by their weight."""
        scorer, found, k = state.fit["scorer"], state.step, len(state.fit["means"])
        sizes, masses = cut.sizes(self.blocks, scorer, k, found.cut, self.report)
        if not sizes.all():
            # Without any weight, a cluster is dropped from the next estimate.
            rest = np.where(sizes[:, None] > 0, state.rest.reshape(k, -1), -len(self.sample.rows)).ravel()
            fit = self._on_sample(state.rank, amid=(scorer, rest), max_iter=1)
            return self._finish(self._converge(self._pass(fit, state.rank, 0), 0)[0])
        order = np.argsort(-masses, kind="stable")
        fit = state.fit | {"sizes": sizes, "masses": masses, "threshold": found.cut.threshold}
        fit |= {key: fit[key][order] for key in _BY_CLUSTER if key in fit}
        task = partial(cut.label, scorer, found.cut, np.argsort(order))
        labels = LazyLabels(self.blocks, task, self.sample.n_rows, fit["sizes"])
        return fit | {"labels": labels, "objective": found.objective, "inertia": abs(found.objective)}
