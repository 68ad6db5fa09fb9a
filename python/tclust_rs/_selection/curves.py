"""Classification trimmed likelihood curves (García-Escudero, Gordaliza, Matrán and Mayo-Iscar 2011)."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._estimators.tclust import TClust
from .._input import check
from .._input.options import as_list
from .._support.errors import invalid
from .._support.extras import require
from .._support.progress import Progress
from .._support.text import table
from .._support.types import Bools, Floats, Ints, Seed
from .grid import Grid, trimming_levels

_Cell = tuple[int, float]
# A gain travels one cell a sweep against the order of the cells, and seldom that far.
_MOST_SWEEPS = 5


class Curves:
    """The best objective for each number of clusters (rows) and trimming level (columns).

    Attributes
    ----------
    n_clusters, alphas : ndarray
        The rows and columns of the grid, ascending.
    objectives : ndarray
        NaN where the cell could not be fitted.
    gains : ndarray
        What each row of ``objectives`` but the last gains from the next one.
    constrained, empty, converged : ndarray of bool
        Where the constraint binds, where clusters are empty, and where the fit converged.
    failures : dict
        For each ``(k, alpha)`` that could not be fitted, the reason.
    """

    def __init__(
        self, n_clusters: Ints, alphas: Floats, models: dict[_Cell, TClust], failures: dict[_Cell, str]
    ) -> None:
        self.n_clusters, self.alphas, self.failures, self._models = n_clusters, alphas, failures, models
        self.objectives: Floats = self._collect("objective_", np.nan)
        self.gains: Floats = np.diff(self.objectives, axis=0)
        self.constrained: Bools = self._collect("constrained_", False)
        self.converged: Bools = self._collect("converged_", False)
        self.empty: Bools = self._collect("n_clusters_", np.inf) < n_clusters[:, None]

    def model(self, k: int, alpha: float) -> TClust:
        """Return the fit of one cell."""
        cell = (k, float(trimming_levels(alpha)[0]))
        if cell in self.failures:
            raise ValueError(f"k={k} at alpha={alpha} could not be fitted: {self.failures[cell]}")
        if cell not in self._models:
            grid = f"k in {self.n_clusters.tolist()} and alpha in {self.alphas.tolist()}"
            raise ValueError(f"k={k} at alpha={alpha} is not in the grid of {grid}")
        return self._models[cell]

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cell."""
        cells = list(product(self.n_clusters.tolist(), self.alphas.tolist()))
        return (
            require("pandas", "pandas")
            .DataFrame(cells, columns=["n_clusters", "alpha"])
            .assign(
                objective=self.objectives.ravel(),
                gain=np.append(self.gains, np.full(len(self.alphas), np.nan)),
                constrained=self.constrained.ravel(),
                empty=self.empty.ravel(),
                converged=self.converged.ravel(),
                failure=[self.failures.get(cell) for cell in cells],
            )
        )

    def __repr__(self) -> str:
        cells = np.char.add(np.char.mod("%.1f", self.objectives), np.where(self.constrained, "*", " "))
        rows = ([str(k), *row] for k, row in zip(self.n_clusters, cells, strict=True))
        header = ["k", *(f"{alpha:g} " for alpha in self.alphas)]
        reasons = "".join(f"\nnan: {reason}" for reason in list(self.failures.values())[:1])
        return f"Objectives by k and alpha (* where the constraint binds):\n{table(header, rows)}{reasons}"

    def _collect(self, name: str, missing: float) -> NDArray[Any]:
        models = [[self._models.get((k, alpha)) for alpha in self.alphas] for k in self.n_clusters]
        return np.array([[getattr(model, name, missing) for model in row] for row in models])


def ctl_curves(
    X: ArrayLike,
    n_clusters: Iterable[int] | int = range(1, 6),
    alphas: Iterable[float] | float | None = None,
    *,
    restr_factor: float = 50,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool | str = "auto",
    **options: Any,
) -> Curves:
    """Fit every number of clusters at every trimming level.

    A sensible k is the smallest whose curve nearly meets the next one, and a sensible alpha is the
    first at which it does. Neighbouring cells seed each other, so no curve lies below that for fewer
    clusters. ``alphas=None`` is 0 to 0.2 in steps of 0.025, and ``options`` are those of `TClust`.

    Examples
    --------
    >>> from tclust_rs import ctl_curves, datasets
    >>> ctl_curves(datasets.load_geyser().data, [2, 3], [0, 0.03], random_state=0).model(3, 0.03).sizes_
    array([89, 87, 86])
    """
    ks = sorted({check.count("n_clusters", k) for k in as_list(n_clusters)})
    if not ks:
        raise invalid("n_clusters", n_clusters, "one or more integers")
    if clash := {"alpha", "init"} & set(options):
        raise TypeError(f"ctl_curves sets {clash.pop()} itself; the trimming levels go in alphas")
    levels = trimming_levels(alphas)
    grid = Grid(X, options | {"restr_factor": restr_factor, "n_jobs": n_jobs, "random_state": random_state}, ks[-1])
    cells = list(product(ks, levels.tolist()))
    models, failures = {}, {}
    with Progress(verbose) as progress:
        for done, cell in enumerate(cells):
            progress("curves", done, len(cells))
            try:
                models[cell] = grid.fit(*cell)
            except ValueError as error:
                failures[cell] = str(error)
        tried: set[tuple[_Cell, _Cell, float]] = set()
        for _ in range(_MOST_SWEEPS):
            for done, cell in enumerate(models):
                progress("seeding neighbours", done, len(models))
                for other in _neighbours(cell, ks, levels.tolist()):
                    if other in models and (key := (cell, other, models[other].objective_)) not in tried:
                        tried.add(key)
                        models[cell] = _better(grid, models[cell], models[other])
    return Curves(np.array(ks), levels, models, failures)


def _neighbours(cell: _Cell, ks: list[int], levels: list[float]) -> Iterator[_Cell]:
    row, column = ks.index(cell[0]), levels.index(cell[1])
    yield from ((cell[0], alpha) for alpha in levels[max(column - 1, 0) : column + 2] if alpha != cell[1])
    yield from ((k, cell[1]) for k in ks[max(row - 1, 0) : row + 2] if k != cell[0])


def _better(grid: Grid, model: TClust, neighbour: TClust) -> TClust:
    """Return the fit that starts from ``neighbour``, without its surplus clusters, if it beats ``model``."""
    k = model.n_clusters
    start = neighbour if neighbour.n_clusters_ <= k else np.where(neighbour.labels_ < k, neighbour.labels_, -1)
    with suppress(ValueError):
        if (seeded := grid.fit(k, model.alpha, init=start)).objective_ > model.objective_:
            return seeded
    return model
