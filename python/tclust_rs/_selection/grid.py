"""Fitting one data set at many numbers of clusters and trimming levels."""

from typing import Any

import numpy as np

from .._core import check_tclust
from .._estimators.base import name_columns
from .._estimators.tclust import TClust
from .._estimators.trimmed import fit_quietly
from .._input import check
from .._input.options import as_list, for_core
from .._input.rows import column_keys, finite_rows
from .._support.errors import invalid
from .._support.types import Floats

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


class Grid:
    """Rows and options, checked once. Each cell's seed depends on that cell alone."""

    def __init__(self, X: Any, options: dict[str, Any], most_clusters: int) -> None:
        self.options = options
        self.key = check.seed(options.get("random_state"))
        check_tclust(for_core(TClust, TClust(most_clusters, **options).set_params(random_state=0).get_params()))
        self.rows, self._names = finite_rows(X, options.get("missing") == "keep"), column_keys(X)

    def seed(self, k: int, alpha: float, *purpose: int) -> int:
        cell = (k, int(np.float64(alpha).view(np.uint64)), *purpose)
        return int(np.random.SeedSequence(self.key, spawn_key=cell).generate_state(1, np.uint64)[0] >> np.uint64(1))

    def fit(self, k: int, alpha: float, *purpose: int, init: Any = None) -> TClust:
        """Return the cell's model without warnings, or raise the ValueError that says why there is none."""
        own = {"alpha": float(alpha), "init": init, "random_state": self.seed(k, alpha, *purpose), "verbose": False}
        model = fit_quietly(TClust(k, **self.options | own), self.rows)
        model.init, model.verbose = None, "auto"
        name_columns(model, self._names)
        return model
