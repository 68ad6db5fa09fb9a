"""The first pass: check and count all rows, and draw the sample on which the search runs."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import NotFinite, check_memory
from .._input.rows import POOLED_VALUES, bad_weight
from .._support.types import Bools, Floats, Ints
from .source import Blocks, Report

# The squares of larger values cannot be summed, so such rows are trimmed unseen.
LARGEST = 1e140
# More rows would only slow the search down.
_MOST_ROWS = 400_000
# Where memory is short the sample shrinks, but no further than this.
_LEAST_ROWS = 20_000
_BYTES_A_VALUE, _BYTES_A_ROW = 28, 128
# Where weights do not stand for rows, those below this share of the mean are left out of the sample.
_NEGLIGIBLE = 0.01


class _Block(NamedTuple):
    n_rows: int
    n_unused: int
    # The weight of the ordinary rows, and of those that are too large.
    mass: float
    lost: float
    whole: bool
    has_gaps: bool
    # The drawn rows, their places and their weights. Each stands for `step` of the `drawable` weight or rows.
    rows: Floats
    places: Ints
    weights: Floats
    step: float
    drawable: float


class _Fault(NamedTuple):
    n_rows: int
    row: int
    # None for a weight.
    column: int | None
    value: float


@dataclass(frozen=True)
class Sample:
    rows: Floats
    # Where they stand among all rows.
    places: Ints
    # None if they were drawn in proportion to their weights.
    weights: Floats | None
    # The rest is about all rows.
    n_rows: int
    n_unused: int
    mass: float
    lost: float
    whole: bool
    has_gaps: bool


def sample_size(columns: int, least: int = 0) -> int:
    rows = min(POOLED_VALUES // columns, _MOST_ROWS)
    while rows > _LEAST_ROWS and not _fits(rows * (_BYTES_A_VALUE * columns + _BYTES_A_ROW)):
        rows //= 2
    return max(rows, least)


def _fits(size: int) -> bool:
    try:
        check_memory(size)
    except MemoryError:
        return False
    return True


def draw(blocks: Blocks, size: int, seed: int, gaps: bool, report: Report, repeats_only: bool = False) -> Sample | None:
    """Return about ``size`` rows from all blocks alike, or None if there are no more than that.

    With ``repeats_only``, weights that are not whole do not make a row more likely to be drawn.
    """
    if blocks.rows.shape[0] <= size:
        return None

    def survey(**plan: Any) -> list[_Block]:
        return _checked(blocks.run(partial(_survey, seed=seed, gaps=gaps, **plan), "sampling", report))

    quota = -(-size // blocks.rows.numblocks[0])
    found = survey(quota=quota)
    n_rows, n_unused = sum(block.n_rows for block in found), sum(block.n_unused for block in found)
    mass, lost = sum(block.mass for block in found), sum(block.lost for block in found)
    if n_rows <= size:
        return None
    if not 0 < mass < np.inf:
        raise ValueError("no row has both a value and a weight above zero" if not mass else "rescale sample_weight")
    whole, floor = all(block.whole for block in found) and mass < 2**53, None
    if repeats_only and not whole:
        found = survey(quota=quota, floor=(floor := _NEGLIGIBLE * mass / (n_rows - n_unused)))
    # The heaviest block sets the step that all can serve. If the blocks are too unequal for that, they draw again.
    step, wanted = max(block.step for block in found), sum(block.drawable for block in found) / size
    if step > 2 * (wanted := np.ceil(wanted) if whole or floor else wanted):
        found = survey(step=(step := wanted), floor=floor)
    rng, starts = np.random.default_rng(seed), np.cumsum([0, *(block.n_rows for block in found)])
    kept = np.concatenate([rng.random(len(block.rows)) * step < block.step for block in found])
    rows, weights = np.concatenate([block.rows for block in found]), np.concatenate([block.weights for block in found])
    places = np.concatenate([block.places + start for block, start in zip(found, starts, strict=False)])
    has_gaps = any(block.has_gaps for block in found)
    return Sample(
        rows[kept], places[kept], weights[kept] if floor else None, n_rows, n_unused, mass, lost, whole, has_gaps
    )


def _checked(found: list[Any]) -> list[_Block]:
    """Raise the first fault, with its place among all rows."""
    first = 0
    for block in found:
        if isinstance(block, _Fault) and block.column is None:
            raise bad_weight(block.value, first + block.row)
        if isinstance(block, _Fault):
            raise NotFinite(first + block.row, block.column, block.value)
        first += block.n_rows
    return found


def too_large(rows: Floats) -> Bools | None:
    """Return which rows hold a value beyond `LARGEST`, or None if none does."""
    highest, lowest = np.fmax.reduce(rows, axis=None, initial=0), np.fmin.reduce(rows, axis=None, initial=0)
    return np.asarray((abs(rows) > LARGEST).any(axis=1)) if max(highest, -lowest) > LARGEST else None


def _survey(
    index: int,
    rows: Floats,
    given: Floats | None,
    *,
    seed: int,
    gaps: bool,
    quota: int = 1,
    step: float = 0,
    floor: float | None = None,
) -> _Block | _Fault:
    """Draw a row from each ``step`` of the weight, or ``quota`` rows. With a ``floor``, heavier rows count alike."""
    weights = np.ones(len(rows)) if given is None else given.copy()
    for row in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1].tolist():
        return _Fault(len(rows), row, None, weights[row])
    has_gaps, lost = False, 0.0
    if not np.isfinite(rows).all():
        missing = np.isnan(rows)
        refused = (np.isinf(rows) if gaps else np.isinf(rows) | missing) & (weights > 0)[:, None]
        if refused.any():
            row, column = divmod(int(refused.argmax()), rows.shape[1])
            return _Fault(len(rows), row, column, rows[row, column])
        weights[missing.all(axis=1)], has_gaps = 0, gaps
    n_unused, whole = int(np.sum(weights == 0)), bool(np.all(weights == np.floor(weights)))
    if (large := too_large(rows)) is not None:
        lost, weights[large] = float(weights[large].sum()), 0

    ends = np.cumsum(weights if floor is None else weights > floor, dtype=np.float64)
    drawable = float(ends[-1]) if len(ends) else 0.0
    # Whole steps draw no unit of weight twice.
    step = step or (float(np.ceil(drawable / quota)) if whole or floor else drawable / quota)
    count = int(np.ceil(drawable / step)) if drawable else 0
    points = (np.arange(count) + np.random.default_rng([seed, index]).random(count)) * step
    places = np.searchsorted(ends, points[points < drawable], side="right")
    counts = len(rows), n_unused, float(weights.sum()), lost
    return _Block(*counts, whole, has_gaps, rows[places], places, weights[places], step, drawable)
