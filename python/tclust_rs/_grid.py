"""Fitting one data set at many numbers of clusters and trimming levels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _core, _options
from ._rows import column_names, finite_rows
from ._tclust import TClust
from ._types import Floats


def trimming_levels(alphas: Any) -> Floats:
    """Return the levels in ascending order; by default 0 to 0.2 in steps of 0.025."""
    if alphas is None:
        return np.arange(9) / 40
    # Rounding gives `numpy.arange(0, 0.2, 0.02)` the decimals that were meant.
    levels = [round(_options.number("alphas", alpha), 14) for alpha in as_list(alphas)]
    if not levels or not all(0 <= level < 1 for level in levels):
        raise _options.invalid("alphas", alphas, "one or more numbers, each at least 0 and below 1")
    return np.unique(levels)


def as_list(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


class Grid:
    """Rows and options, checked once. Each cell's seed depends on that cell alone."""

    def __init__(self, X: Any, options: dict[str, Any], most_clusters: int) -> None:
        self.options = options
        self.key = _options.seed(options.get("random_state"))
        _core.check_tclust(_options.for_core(TClust(most_clusters, **options).set_params(random_state=0).get_params()))
        self.rows, self._names = finite_rows(X), column_names(X)

    def seed(self, k: int, alpha: float, *purpose: int) -> int:
        cell = (k, int(np.float64(alpha).view(np.uint64)), *purpose)
        return int(np.random.SeedSequence(self.key, spawn_key=cell).generate_state(1, np.uint64)[0] >> np.uint64(1))

    def fit(self, k: int, alpha: float, *purpose: int, init: Any = None) -> TClust:
        """Return the cell's model without warnings, or raise the ValueError that says why there is none."""
        own = {"alpha": float(alpha), "init": init, "random_state": self.seed(k, alpha, *purpose), "verbose": False}
        model = TClust(k, **self.options | own)._fit_quietly(self.rows)
        model.init, model.verbose = None, "auto"
        if self._names:
            model.feature_names_in_ = np.array(self._names, dtype=object)
        return model
