"""Information criteria over k, the restriction and its factor (Cerioli, García-Escudero, Mayo-Iscar and Riani 2018)."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice, product
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import check_tclust, fit_grid
from .._estimators.tclust import TClust
from .._input import check
from .._input.models import PARSIMONIOUS
from .._input.options import as_list, for_core, settings
from .._input.rows import checked_weights, column_keys, column_names, finite_rows, naming_missing_values
from .._models.estimator import masses_of, scorer_of
from .._models.features import name_columns
from .._support.errors import invalid
from .._support.extras import require
from .._support.progress import Progress
from .._support.text import table
from .._support.types import Floats, Ints, Seed
from .._trimmed.restrictions import uses_restr_factor
from .._trimmed.tclust import criterion_of
from .._trimmed.trimmed import with_fit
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
        ``"cla-cla"``, ``"mix-mix"`` or ``"mix-cla"``.
    values : ndarray
        Lower is better. NaN where the cell could not be fitted. If several restrictions were compared, each cell
        has the best of them.
    solutions : list of RankedSolution
        The best partitions, best first.
    failures : dict
        For each ``(k, factor)`` that could not be fitted, the reason.
    """

    # The grid of each restriction, if there are several.
    _compared: Mapping[str, "Criteria"] = MappingProxyType({})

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
        """The best distinct partitions, as a list of `RankedSolution`, best first."""
        count, threshold = self._ranking
        return list(islice(ranked(self._values, self._models, threshold), count))

    @property
    def by_restriction(self) -> dict[str, "Criteria"]:
        """Each restriction's own grid, by its name. The one with the lowest criterion comes first."""
        return dict(self._compared) or {self.solutions[0].model.restriction: self}

    def model(self, k: int, factor: float) -> TClust:
        """Return the fit of one cell.

        Parameters
        ----------
        k : int
            The number of clusters.
        factor : float
            The restriction factor.

        Returns
        -------
        TClust
            The fitted model. A ValueError is raised if it is not in the grid or could not be fitted.
        """
        return look_up(self._models, self.failures, (k, check.number("factor", factor)), "restr_factor")

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cell.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``n_clusters``, ``restr_factor``, ``value``, ``objective`` and ``failure``, and
            ``restriction`` if several were compared.
        """
        cells = list(product(self.n_clusters.tolist(), self.restr_factors.tolist()))
        frame = require("pandas", "pandas").DataFrame(cells, columns=["n_clusters", "restr_factor"])
        names = [getattr(self._models.get(cell), "restriction", None) for cell in cells]
        return frame.assign(
            **{"restriction": names} if self._compared else {},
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
            *(
                [f"\nThe best fit under each restriction:\n{table(*restrictions_table(self))}"]
                if self._compared
                else []
            ),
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
    restriction: str | Iterable[str] = "eigen",
    n_solutions: int = 5,
    threshold: float = 0.7,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool | str = "auto",
    **options: Any,
) -> Criteria:
    """Fit every number of clusters under every restriction factor, and compare them by a penalised likelihood.

    Cells start from each other's fits, so the objective never falls as the factor grows.

    Parameters
    ----------
    X : array-like or frame of shape (n, p)
        The rows to cluster.
    n_clusters : int or sequence of int, default=range(1, 6)
        The numbers of clusters to try.
    restr_factors : float or sequence of float, default=(1, 2, 4, ..., 128)
        The restriction factors to try.
    alpha : float, default=0.05
        The share of rows that every fit trims.
    criterion : {"cla-cla", "mix-mix", "mix-cla"}, default="cla-cla"
        The likelihood that is fitted, and the one that is penalised: classification or mixture.
        ``"mix-mix"`` is the BIC, and ``"mix-cla"`` the ICL.
    restriction : str or sequence of str, default="eigen"
        One of those of `TClust`, several to compare, or ``"all"`` for the 14 parsimonious models.
    n_solutions : int, default=5
        The most solutions to list.
    threshold : float, default=0.7
        Partitions count as the same if their adjusted Rand index is above this.
    sample_weight : array of shape (n,), default=None
        As for `TClust`. The penalty takes the kept weight for the number of rows, so the weights' scale matters.
    n_jobs, random_state, verbose
        As for `TClust`.
    **options
        Those of `TClust`. Each cell's own search is light, unless ``n_init`` or ``n_moves`` is set.

    Returns
    -------
    Criteria
        The criterion and the fit of each cell, and the ranked solutions.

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
    names = _restrictions(restriction, options)
    rows = finite_rows(X, options.get("missing") == "keep")
    weights = None if sample_weight is None else checked_weights(sample_weight, len(rows))

    grids, first_failures = {}, dict[Cell, str]()
    for name in names:
        with naming_missing_values(column_names(X)):
            models, failures = _fit_cells(rows, weights, (ks, factors), options | {"restriction": name}, verbose)
        for model in models.values():
            name_columns(model, column_keys(X))
        first_failures = failures | first_failures
        if models:
            values = {cell: _value(model, criterion, rows, weights) for cell, model in models.items()}
            grids[name] = Criteria(criterion, values, models, failures, ranking)
    if not grids:
        raise ValueError(next(iter(first_failures.values())))
    return grids[names[0]] if len(names) == 1 else _best_of(grids, first_failures)


def _restrictions(restriction: Any, options: dict[str, Any]) -> list[str]:
    """Return the names, each once. An unknown one is refused before any other is fitted."""
    is_all = isinstance(restriction, str) and restriction == "all"
    if not (names := list(PARSIMONIOUS if is_all else dict.fromkeys(map(str, as_list(restriction))))):
        raise invalid("restriction", restriction, 'a name, several names, or "all"')
    for name in names:
        check_tclust(for_core(TClust, TClust(restriction=name, **options).get_params(deep=False)))
    return names


def _fit_cells(
    rows: Floats,
    weights: Floats | None,
    axes: tuple[list[int], list[float]],
    options: dict[str, Any],
    verbose: bool | str,
) -> tuple[dict[Cell, TClust], dict[Cell, str]]:
    """Return the fit of each number of clusters and factor under one restriction, and why the others have none."""
    (ks, factors), core = axes, for_core(TClust, TClust(**options).get_params(deep=False))
    # Where the factor bounds nothing, one fit serves for all factors.
    fitted = factors if uses_restr_factor(options["restriction"]) else factors[:1]
    with Progress(verbose) as progress:
        fits = fit_grid(rows, core | {"sample_weight": weights}, (ks, fitted), progress)
    found, models, failures = dict(zip(product(ks, fitted), fits, strict=True)), {}, {}
    for k, factor in product(ks, factors):
        own: dict[str, Any] = {"n_clusters": k, "restr_factor": factor}
        if isinstance(fit := found[k, min(factor, fitted[-1])], str):
            failures[k, factor] = fit
        else:
            models[k, factor] = with_fit(TClust(**own, **options), fit, settings(TClust, core) | own)
    return models, failures


def _value(model: TClust, criterion: str, rows: Floats, weights: Floats | None) -> float:
    likelihood = _classified(model, rows, weights) if criterion == "mix-cla" else model.objective_
    return criterion_of(model, likelihood, float(masses_of(model).sum()))


def _classified(model: TClust, rows: Floats, weights: Floats | None) -> float:
    """Return the classification likelihood of a mixture's kept rows."""
    kept = model.labels_ >= 0
    scores = scorer_of(model).cluster_scores(rows[kept]).max(axis=1)
    if weights is None:
        return float(scores.sum())
    # The kept row that scores lowest may have lost a part of its weight.
    lost = weights[kept].sum() - masses_of(model).sum()
    return float(scores @ weights[kept] - lost * scores[scorer_of(model).assign(rows[kept])[1].argmin()])


def _best_of(grids: dict[str, Criteria], failures: dict[Cell, str]) -> Criteria:
    """Return the grid that has in each cell the restriction with the lowest criterion."""
    values: dict[Cell, float] = {}
    models = {}
    for grid in grids.values():
        for cell, value in grid._values.items():
            if cell not in values or value < values[cell]:
                values[cell], models[cell] = value, grid._models[cell]
    unfitted = {cell: reason for cell, reason in failures.items() if cell not in models}
    best = Criteria(grid.criterion, values, models, unfitted, grid._ranking)
    best._compared = dict(sorted(grids.items(), key=lambda named: np.nanmin(named[1].values)))
    return best


def restrictions_table(criteria: Criteria) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that list each restriction's best fit, best first."""
    best = {name: grid.solutions[0] for name, grid in criteria.by_restriction.items()}
    rows = [
        [name, str(own.n_clusters), _shown_factor(own), f"{own.value:.1f}", ", ".join(map(str, own.model.sizes_))]
        for name, own in best.items()
    ]
    return ["restriction", "k", "factor", criteria.criterion.upper(), "sizes"], rows


def _shown_factor(solution: RankedSolution) -> str:
    return f"{solution.restr_factor:g}" if uses_restr_factor(solution.model.restriction) else "-"


def ranking_table(criteria: Criteria) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that list the solutions."""
    rows = [
        [
            str(solution.n_clusters),
            *[solution.model.restriction] * bool(criteria._compared),
            _shown_factor(solution),
            f"{solution.value:.1f}",
            *(", ".join(f"{factor:g}" for factor in factors) or "-" for factors in (solution.best, solution.stable)),
            ", ".join(map(str, solution.model.sizes_)),
            "spurious" * solution.spurious,
        ]
        for solution in criteria.solutions
    ]
    named = ["restriction"] * bool(criteria._compared)
    return ["k", *named, "factor", criteria.criterion.upper(), "best at", "also stable at", "sizes", ""], rows
