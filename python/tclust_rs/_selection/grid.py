"""Fitting one data set at many numbers of clusters and trimming levels."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from .._core import check_tclust, standardises
from .._estimators.tclust import TClust
from .._input import check
from .._input.options import as_list, for_core
from .._input.rows import checked_weights, column_keys, finite_rows
from .._models.features import name_columns
from .._support.errors import invalid
from .._support.progress import Progress
from .._support.types import Floats
from .._trimmed.trimmed import fit_quietly

# A number of clusters, and a trimming level or a restriction factor.
Cell = tuple[int, float]

# The most passes in which cells try their neighbours' fits. One pass carries a better fit any distance forward through
# the grid but only one cell backward, and more than a few are seldom needed.
_MOST_SWEEPS = 5
_DEFAULT_LEVELS = (0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2)
# Rounding to this many gives `numpy.arange(0, 0.2, 0.02)` the decimals that were meant.
_TYPED_DECIMALS = 14


def trimming_levels(alphas: Any) -> Floats:
    """Return the levels in ascending order; by default 0 to 0.2 in steps of 0.025."""
    if alphas is None:
        return np.array(_DEFAULT_LEVELS)
    levels = [round(check.number("alphas", alpha), _TYPED_DECIMALS) for alpha in as_list(alphas)]
    if not levels or not all(0 <= level < 1 for level in levels):
        raise invalid("alphas", alphas, "one or more numbers, each at least 0 and below 1")
    return np.unique(levels)


def cluster_counts(n_clusters: Any) -> list[int]:
    if not (ks := sorted({check.count("n_clusters", k) for k in as_list(n_clusters)})):
        raise invalid("n_clusters", n_clusters, "one or more integers")
    return ks


def refuse_own(function: str, options: Mapping[str, Any], **plurals: str) -> None:
    """Refuse the options of `TClust` that a grid sets for each cell."""
    for name in {"init", *plurals} & set(options):
        raise TypeError(f"{function} sets {name} itself" + (f"; use {plurals[name]}" if name in plurals else ""))


def look_up(models: Mapping[Cell, TClust], failures: Mapping[Cell, str], cell: Cell, axis: str) -> TClust:
    """Return a cell's fit, or raise an error that tells why it has none."""
    if cell in models:
        return models[cell]
    place = f"k={cell[0]} at {axis}={cell[1]}"
    if cell in failures:
        raise ValueError(f"{place} could not be fitted: {failures[cell]}")
    ks, others = (sorted(set(values)) for values in zip(*models, *failures, strict=True))
    raise ValueError(f"{place} is not in the grid of k in {ks} and {axis} in {others}")


class Grid:
    """Rows and options, checked once. Each cell's seed depends on that cell alone."""

    def __init__(self, X: Any, options: dict[str, Any], most_clusters: int, sample_weight: Any = None) -> None:
        self.options = options
        self.key = check.seed(options.get("random_state"))
        check_tclust(for_core(TClust, TClust(most_clusters, **options).set_params(random_state=0).get_params()))
        self.rows, self._names = finite_rows(X, options.get("missing") == "keep"), column_keys(X)
        self.weights = None if sample_weight is None else checked_weights(sample_weight, len(self.rows))
        if (largest := TClust(most_clusters, **options)).scale == "auto":
            # All cells have to see the columns in the same units, or their objectives could not be compared.
            counted = self.rows if self.weights is None else self.rows[self.weights > 0]
            core = for_core(TClust, largest.set_params(random_state=0).get_params())
            self.options = options | {"scale": "mad" if standardises(counted, core) else None}

    def seed(self, k: int, alpha: float, *purpose: int) -> int:
        cell = (k, int(np.float64(alpha).view(np.uint64)), *purpose)
        return int(np.random.SeedSequence(self.key, spawn_key=cell).generate_state(1, np.uint64)[0] >> np.uint64(1))

    def fit(self, k: int, alpha: float, *purpose: int, init: Any = None) -> TClust:
        """Return the cell's model without warnings, or raise the ValueError that says why there is none."""
        own = {"alpha": float(alpha), "init": init, "random_state": self.seed(k, alpha, *purpose), "verbose": False}
        model = fit_quietly(TClust(k, **self.options | own), self.rows, self.weights)
        model.init, model.verbose = None, "auto"
        name_columns(model, self._names)
        return model

    def fit_all(
        self, ks: list[int], levels: list[float], verbose: bool | str
    ) -> tuple[dict[Cell, TClust], dict[Cell, str]]:
        """Return each cell's fit after it has tried its neighbours' too, and why the other cells have none."""
        cells = list(product(ks, levels))
        models, failures = {}, {}
        with Progress(verbose) as progress:
            for done, cell in enumerate(cells):
                progress("fitting", done, len(cells))
                try:
                    models[cell] = self.fit(*cell)
                except ValueError as error:
                    failures[cell] = str(error)
            tried: set[tuple[Cell, Cell, float]] = set()
            for _ in range(_MOST_SWEEPS):
                for done, cell in enumerate(models):
                    progress("seeding neighbours", done, len(models))
                    for other in _neighbours(cell, ks, levels):
                        if other in models and (key := (cell, other, models[other].objective_)) not in tried:
                            tried.add(key)
                            models[cell] = self._better(models[cell], models[other])
        return models, failures

    def _better(self, model: TClust, neighbour: TClust) -> TClust:
        """Return the fit that starts from ``neighbour``, without its surplus clusters, if it beats ``model``."""
        k = model.n_clusters
        start = neighbour if neighbour.n_clusters_ <= k else np.where(neighbour.labels_ < k, neighbour.labels_, -1)
        with suppress(ValueError):
            if (seeded := self.fit(k, model.alpha, init=start)).objective_ > model.objective_:
                return seeded
        return model


def _neighbours(cell: Cell, ks: list[int], levels: list[float]) -> Iterator[Cell]:
    row, column = ks.index(cell[0]), levels.index(cell[1])
    yield from ((cell[0], alpha) for alpha in levels[max(column - 1, 0) : column + 2] if alpha != cell[1])
    yield from ((k, cell[1]) for k in ks[max(row - 1, 0) : row + 2] if k != cell[0])
