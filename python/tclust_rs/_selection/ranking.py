"""The distinct solutions in a table of criteria (Cerioli, García-Escudero, Mayo-Iscar and Riani 2018)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import takewhile

from .._estimators.tclust import TClust
from .grid import Cell
from .matching import agreement


@dataclass(frozen=True, eq=False)
class RankedSolution:
    """A partition that holds over some restriction factors.

    Attributes
    ----------
    n_clusters : int
        The number of clusters that was asked for.
    restr_factor : float
        The factor at which its criterion is lowest.
    value : float
        That criterion.
    best : tuple of float
        The factors around that one at which it beats the next solution with another number of clusters.
    stable : tuple of float
        The other factors that give nearly the same partition.
    spurious : bool
        Whether it nearly repeats a better solution.
    model : TClust
        The fit at ``restr_factor``.
    """

    n_clusters: int
    restr_factor: float
    value: float
    best: tuple[float, ...]
    stable: tuple[float, ...]
    spurious: bool
    model: TClust = field(repr=False)


def ranked(values: Mapping[Cell, float], models: Mapping[Cell, TClust], alike: float) -> Iterator[RankedSolution]:
    """Yield the solutions, best first. Partitions are the same if their adjusted Rand index is above ``alike``."""
    runs: list[list[Cell]] = []
    for cell in sorted(models):
        last = runs[-1][-1] if runs else (0, 0.0)
        if last[0] == cell[0] and (cell[0] == 1 or agreement(models[last].labels_, models[cell].labels_, True) > alike):
            runs[-1].append(cell)
        else:
            runs.append([cell])
    lowest = sorted((*min((values[cell], cell) for cell in run), run) for run in runs)
    sound: list[TClust] = []
    for rank, (value, cell, run) in enumerate(lowest):
        rival = next((other for other, (k, _), _ in lowest[rank + 1 :] if k != cell[0]), float("inf"))
        at, winning = run.index(cell), {other for other in run if values[other] < rival}
        best = {cell, *takewhile(winning.__contains__, run[at + 1 :]), *takewhile(winning.__contains__, run[:at][::-1])}
        spurious = any(agreement(better.labels_, models[cell].labels_) > alike for better in sound)
        sound += [] if spurious else [models[cell]]
        factors = [tuple(other[1] for other in run if (other in best) == wanted) for wanted in (True, False)]
        yield RankedSolution(*cell, value, factors[0], factors[1], spurious, models[cell])
