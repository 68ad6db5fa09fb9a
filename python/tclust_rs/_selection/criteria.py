"""Information criteria over k and the restriction factor (Cerioli, García-Escudero, Mayo-Iscar and Riani 2018)."""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import fit_grid
from .._estimators.batches import call_core
from .._estimators.estimator import scorer_of
from .._estimators.tclust import TClust, criterion_of
from .._estimators.trimmed import with_fit
from .._input import check
from .._input.options import as_list, for_core, settings
from .._input.rows import column_keys
from .._support.errors import invalid
from .._support.extras import require
from .._support.text import table
from .._support.types import Floats, Ints, Seed
from .grid import Cell, cluster_counts, look_up, refuse_own
from .ranking import RankedSolution, ranked

_LIKELIHOODS = {"cla-cla": "classification", "mix-mix": "mixture", "mix-cla": "mixture"}


class Criteria:
    """An information criterion for each number of clusters (rows) and restriction factor (columns).

    Attributes
    ----------
    n_clusters, restr_factors : ndarray
        The rows and columns of the grid, ascending.
    criterion : str
    values : ndarray
        Lower is better. NaN where the cell could not be fitted.
    solutions : list of RankedSolution
        The best partitions, best first.
    failures : dict
        For each ``(k, factor)`` that could not be fitted, the reason.
    """

    def __init__(
        self,
        criterion: str,
        values: dict[Cell, float],
        models: dict[Cell, TClust],
        failures: dict[Cell, str],
        ranking: tuple[int, float],
    ) -> None:
        ks, factors = (sorted(set(axis)) for axis in zip(*models, *failures, strict=True))
        self.n_clusters: Ints = np.array(ks)
        self.restr_factors: Floats = np.array(factors)
        self.values: Floats = np.array([[values.get((k, factor), np.nan) for factor in factors] for k in ks])
        self.criterion, self.failures = criterion, failures
        self._values, self._models, self._ranking = values, models, ranking

    @cached_property
    def solutions(self) -> list[RankedSolution]:
        count, threshold = self._ranking
        return list(islice(ranked(self._values, self._models, threshold), count))

    def model(self, k: int, factor: float) -> TClust:
        """Return the fit of one cell."""
        return look_up(self._models, self.failures, (k, check.number("factor", factor)), "restr_factor")

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cell."""
        cells = list(product(self.n_clusters.tolist(), self.restr_factors.tolist()))
        frame = require("pandas", "pandas").DataFrame(cells, columns=["n_clusters", "restr_factor"])
        return frame.assign(
            value=self.values.ravel(),
            objective=[getattr(self._models.get(cell), "objective_", np.nan) for cell in cells],
            failure=[self.failures.get(cell) for cell in cells],
        )

    def __repr__(self) -> str:
        cells = np.char.add(np.char.mod("%.1f", self.values), np.where(self.values == np.nanmin(self.values), "*", " "))
        rows = ([str(k), *row] for k, row in zip(self.n_clusters, cells, strict=True))
        lines = [
            f"{self.criterion.upper()} by k and restriction factor (* the lowest, which is the best):",
            table(["k", *(f"{factor:g} " for factor in self.restr_factors)], rows),
            *(f"nan: {reason}" for reason in islice(self.failures.values(), 1)),
            f"\nRanked solutions:\n{table(*ranking_table(self))}",
        ]
        return "\n".join(lines)


def tclust_ic(
    X: ArrayLike,
    n_clusters: Iterable[int] | int = range(1, 6),
    restr_factors: Iterable[float] | float = (1, 2, 4, 8, 16, 32, 64, 128),
    *,
    alpha: float = 0.05,
    criterion: str = "cla-cla",
    n_solutions: int = 5,
    threshold: float = 0.7,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool | str = "auto",
    **options: Any,
) -> Criteria:
    """Fit every number of clusters under every restriction factor, and compare them by a penalised likelihood.

    Cells start from each other's fits, so the objective never falls as the factor grows.

    Parameters
    ----------
    criterion : {"cla-cla", "mix-mix", "mix-cla"}, default="cla-cla"
        The likelihood that is fitted, and the one that is penalised: classification or mixture.
        ``"mix-mix"`` is the BIC, and ``"mix-cla"`` the ICL.
    n_solutions : int, default=5
        The most solutions to list.
    threshold : float, default=0.7
        Partitions count as the same if their adjusted Rand index is above this.
    **options
        Those of `TClust`. Each cell's own search is light, unless ``n_init`` or ``n_moves`` is set.

    Examples
    --------
    >>> from tclust_rs import datasets, tclust_ic
    >>> tclust_ic(datasets.load_geyser().data, random_state=0).solutions[0].n_clusters
    3
    """
    ks, factors = cluster_counts(n_clusters), sorted({check.number("restr_factors", c) for c in as_list(restr_factors)})
    if not factors or not all(factor >= 1 for factor in factors):
        raise invalid("restr_factors", restr_factors, "one or more numbers, each at least 1")
    if not isinstance(criterion, str) or criterion not in _LIKELIHOODS:
        raise invalid("criterion", criterion, '"cla-cla", "mix-mix" or "mix-cla"')
    if not 0 <= check.number("threshold", threshold) <= 1:
        raise invalid("threshold", threshold, "from 0 to 1")
    ranking = check.count("n_solutions", n_solutions), threshold
    refuse_own("tclust_ic", options, restr_factor="restr_factors", likelihood="criterion")
    options |= {"alpha": alpha, "likelihood": _LIKELIHOODS[criterion], "n_jobs": n_jobs}
    options["random_state"] = check.seed(random_state)
    core = for_core(TClust, TClust(**options).get_params(deep=False))
    fits, rows = call_core(lambda x, given, progress: fit_grid(x, given, (ks, factors), progress), X, core, verbose)

    shared, columns, values, models, failures = settings(TClust, core), column_keys(X), {}, {}, {}
    for cell, fit in zip(product(ks, factors), fits, strict=True):
        if isinstance(fit, str):
            failures[cell] = fit
            continue
        own: dict[str, Any] = {"n_clusters": cell[0], "restr_factor": cell[1]}
        model = models[cell] = with_fit(TClust(**own, **options), fit, shared | own, columns)
        likelihood = _classified(model, rows) if criterion == "mix-cla" else model.objective_
        values[cell] = criterion_of(model, likelihood, int(model.sizes_.sum()))
    if not models:
        raise ValueError(next(iter(failures.values())))
    return Criteria(criterion, values, models, failures, ranking)


def _classified(model: TClust, rows: Floats) -> float:
    """Return the classification likelihood of a mixture's kept rows."""
    return float(scorer_of(model).cluster_scores(rows[model.labels_ >= 0]).max(axis=1).sum())


def ranking_table(criteria: Criteria) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that list the solutions."""
    rows = [
        [
            str(solution.n_clusters),
            f"{solution.restr_factor:g}",
            f"{solution.value:.1f}",
            *(", ".join(f"{factor:g}" for factor in factors) or "-" for factors in (solution.best, solution.stable)),
            ", ".join(map(str, solution.model.sizes_)),
            "spurious" * solution.spurious,
        ]
        for solution in criteria.solutions
    ]
    return ["k", "factor", criteria.criterion.upper(), "best at", "also stable at", "sizes", ""], rows
