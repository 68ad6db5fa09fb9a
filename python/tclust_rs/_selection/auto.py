"""Choosing k and alpha: algorithm 1 of García-Escudero, Hennig and others."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._estimators.adapter import learn_columns
from .._estimators.tclust import TClust
from .._input import check
from .._support.errors import invalid
from .._support.extras import require
from .._support.progress import Progress
from .._support.text import Text, plural, table
from .._support.types import Floats, Ints, Seed
from .._support.warnings import NoSolutionWarning
from .._trimmed.restrictions import factor_of_selection
from .bootstrap import BootstrapTest
from .grid import Grid, trimming_levels
from .solution import Solution, recommend

_Pair = tuple[int, float]
_MOST_CLUSTERS = 1000
# A p-value within this many Monte Carlo standard errors of `crit` may fall on its other side next time.
_BORDERLINE_ERRORS, _ROUNDING = 2, 1e-12
ADVICE = (
    "No pair of k and alpha passed the test. Raise max_clusters, extend alphas or raise restr_factor; "
    "if the columns' units differ, set scale. The clusters may also be far from normal."
)


def sensible_pairs(
    p_value: Callable[[int, float], float], max_clusters: int, alphas: list[float], crit: float
) -> Iterator[_Pair]:
    """Yield, as alpha grows, each k that passes the test and is smaller than all before it."""
    best = max_clusters + 1
    for alpha in alphas:
        for k in range(1, best):
            if p_value(k, alpha) > crit:
                best = k
                yield k, alpha
                break


class AutoTClust(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """The short list of sensible numbers of clusters and trimming levels, by parametric bootstrap.

    A pair is sensible if one more cluster gains no more than it would by chance, and no smaller
    alpha does with as few clusters. Under ``joblib.parallel_config`` the replicates go to that
    backend; otherwise to the threads of this process. A seed gives the same result either way.

    Parameters
    ----------
    max_clusters : int, default=7
        The largest k that is tested.
    alphas : sequence of float, default=None
        The trimming levels; by default 0 to 0.2 in steps of 0.025.
    n_boot : int, default=100
        The replicates of each test.
    crit : float, default=0.1
        A pair passes if its p-value is above this.
    outliers : {"keep", "uniform"}, default="keep"
        Replicates keep the trimmed rows, or redraw them uniformly in the columns' ranges, outside
        the clusters' 97.5% ellipsoids.
    full_grid : bool, default=False
        Compute every p-value, also those that cannot change the list.
    max_solutions : int, default=None
        Stop at this many solutions.
    n_repeats : int, default=1
        Run the procedure this often on fresh seeds. The first run gives the solutions, and all runs
        give their ``support``.
    restr_factor, missing, search, n_init, init_steps, and the rest
        As for `TClust`. They hold for data and replicates alike. With ``"auto"``, the factor is 50 in place of 12, and
        ``search="multistart"`` makes the paper's 100 starts of 5 steps. Each row of a replicate lacks the same cells
        as the row whose place it takes.

    Attributes
    ----------
    solutions_ : list of Solution
        By increasing alpha and decreasing k. It may be empty.
    recommended_ : Solution or None
        The first solution that spends no cluster on outliers, or else the last.
    p_values_, statistics_ : ndarray of shape (max_clusters, len(alphas_))
        Row ``k - 1`` has the p-values of k, and the data's gains from one more cluster. NaN where not tested.
    alphas_ : ndarray
        The trimming levels that were tried.
    failures_ : dict
        For each ``(k, alpha)`` that could not be tested, the reason.
    n_iter_ : int
        The pairs that were tested.
    labels_ : ndarray of shape (n,)
        Those of the first solution; all -1 if there is none.

    Examples
    --------
    >>> from tclust_rs import AutoTClust, datasets
    >>> auto = AutoTClust(alphas=[0.05, 0.1], random_state=0).fit(datasets.load_geyser().data)
    >>> [(solution.n_clusters, solution.alpha) for solution in auto.solutions_]
    [(3, 0.05)]
    """

    # A pickle may lack these options.
    between_factor: float = 1e10
    missing: str = "error"

    def __init__(
        self,
        max_clusters: int = 7,
        *,
        alphas: Iterable[float] | None = None,
        restr_factor: float | str = "auto",
        n_boot: int = 100,
        crit: float = 0.1,
        outliers: str = "keep",
        full_grid: bool = False,
        max_solutions: int | None = None,
        n_repeats: int = 1,
        restriction: str = "eigen",
        shape_factor: float = 1e10,
        between_factor: float = 1e10,
        equal_weights: bool = False,
        likelihood: str = "classification",
        scale: str | None = "auto",
        missing: str = "error",
        search: str = "thorough",
        n_init: int | str = "auto",
        init_steps: int | str = "auto",
        n_keep: int = 5,
        max_iter: int = 100,
        tol: float = 1e-8,
        n_moves: int | str = "auto",
        subsample: int | str | None = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.max_clusters = max_clusters
        self.alphas = alphas
        self.restr_factor = restr_factor
        self.n_boot = n_boot
        self.crit = crit
        self.outliers = outliers
        self.full_grid = full_grid
        self.max_solutions = max_solutions
        self.n_repeats = n_repeats
        self.restriction = restriction
        self.shape_factor = shape_factor
        self.between_factor = between_factor
        self.equal_weights = equal_weights
        self.likelihood = likelihood
        self.scale = scale
        self.missing = missing
        self.search = search
        self.n_init = n_init
        self.init_steps = init_steps
        self.n_keep = n_keep
        self.max_iter = max_iter
        self.tol = tol
        self.n_moves = n_moves
        self.subsample = subsample
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> "AutoTClust":
        """Test numbers of clusters and trimming levels on the rows of ``X``, and keep the sensible pairs.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows to cluster.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Each row of a bootstrap replicate has the weight of the row whose place it takes. So a heavy row counts as
            many rows in the fits, but as one draw in the test.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check()
        alphas = trimming_levels(self.alphas).tolist()
        grid = Grid(X, fit_options(self), self.max_clusters + 1, sample_weight)
        cells = list(product(range(1, self.max_clusters + 1), alphas))

        with Progress(self.verbose) as progress:
            test = BootstrapTest(grid, 0, self.n_boot, self.outliers, progress)
            runs = [self._select(test, alphas)]
            for cell in cells if self.full_grid else ():
                test.p_value(*cell)
            if len(test.failures) == len(test.p_values):
                raise ValueError(next(iter(test.failures.values())))
            for repeat in range(1, self.n_repeats):
                runs.append(self._select(BootstrapTest(grid, repeat, self.n_boot, self.outliers, progress), alphas))

        learn_columns(self, X)
        self.alphas_: Floats = np.array(alphas)
        self.p_values_: Floats = np.reshape([test.p_values.get(cell, np.nan) for cell in cells], (-1, len(alphas)))
        self.statistics_: Floats = np.reshape([test.statistics.get(cell, np.nan) for cell in cells], (-1, len(alphas)))
        self.failures_ = test.failures
        self.solutions_ = [self._describe(pair, test, runs) for pair in runs[0]]
        self.recommended_ = recommend(self.solutions_)
        self.labels_: Ints = self.solutions_[0].model.labels_ if self.solutions_ else np.full(len(grid.rows), -1)
        self.n_iter_ = len(test.p_values)
        self._settings = {name: getattr(self, name) for name in ("n_boot", "crit", "n_repeats")}
        if not self.solutions_:
            warnings.warn(" ".join([ADVICE, *self._untested()]), NoSolutionWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike, trim: bool = True) -> Ints:
        """Return what the first solution's model predicts.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        trim : bool, default=True
            Whether outliers are labelled -1. Otherwise every row gets its best cluster.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, from 0, or -1 for an outlier.
        """
        check_is_fitted(self)
        if not self.solutions_:
            raise ValueError(f"There is no solution to predict with. {ADVICE}")
        return self.solutions_[0].model.predict(X, trim)

    def summary(self) -> str:
        """Return the table of p-values and the solutions.

        Returns
        -------
        str
            Several lines of text.
        """
        check_is_fitted(self)
        chosen = {(solution.n_clusters, solution.alpha) for solution in self.solutions_}

        def cell(k: int, alpha: float, p: float) -> str:
            mark = "*" if (k, alpha) in chosen else " "
            return "x " if (k, alpha) in self.failures_ else ". " if np.isnan(p) else f"{p:.2f}{mark}"

        rows = [
            [str(k), *(cell(k, alpha, p) for alpha, p in zip(self.alphas_, row, strict=True))]
            for k, row in enumerate(self.p_values_, 1)
            if not np.isnan(row).all()
        ]
        lines = [
            f"p-values of k against k + 1 clusters, from {plural(self._settings['n_boot'], 'replicate')} "
            f"(k passes above {self._settings['crit']:g}; * a solution, . not tested):",
            table(["k \\ alpha", *(f"{alpha:g} " for alpha in self.alphas_)], rows),
            "",
            f"Sensible solutions:\n{table(*solutions_table(self))}" if self.solutions_ else ADVICE,
        ]
        return Text("\n\n".join(["\n".join(lines), *self._untested()]))

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a sensible solution.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``n_clusters``, ``alpha``, ``p_value``, ``borderline``, ``support``, ``recommended``,
            ``objective`` and ``sizes``.
        """
        check_is_fitted(self)
        names = ["n_clusters", "alpha", "p_value", "borderline", "support"]
        rows = [
            [
                *(getattr(own, name) for name in names),
                own is self.recommended_,
                own.model.objective_,
                own.model.sizes_.tolist(),
            ]
            for own in self.solutions_
        ]
        return require("pandas", "pandas").DataFrame(rows, columns=[*names, "recommended", "objective", "sizes"])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "keep"
        return tags

    def _untested(self) -> list[str]:
        """Return a line on the cells that could not be tested, if there are any."""
        count = plural(len(self.failures_), "cell")
        first = islice(self.failures_.items(), 1)
        return [
            f"{count} could not be tested, first k={k} at alpha {alpha:g}: {reason}" for (k, alpha), reason in first
        ]

    def _check(self) -> None:
        for name in ("max_clusters", "n_boot", "n_repeats"):
            check.count(name, getattr(self, name))
        if self.max_clusters > _MOST_CLUSTERS:
            raise invalid("max_clusters", self.max_clusters, f"at most {_MOST_CLUSTERS}")
        if self.max_solutions is not None:
            check.count("max_solutions", self.max_solutions, also=", or None")
        if not 0 <= check.number("crit", self.crit) < 1:
            raise invalid("crit", self.crit, "at least 0 and below 1")
        if self.outliers not in ("keep", "uniform"):
            raise invalid("outliers", self.outliers, '"keep" or "uniform"')
        check.flag("full_grid", self.full_grid)

    def _select(self, test: BootstrapTest, alphas: list[float]) -> list[_Pair]:
        return list(islice(sensible_pairs(test.p_value, self.max_clusters, alphas, self.crit), self.max_solutions))

    def _describe(self, pair: _Pair, test: BootstrapTest, runs: list[list[_Pair]]) -> Solution:
        k, column = pair[0], int(np.searchsorted(self.alphas_, pair[1]))
        error = np.sqrt(self.crit * (1 - self.crit) / self.n_boot)
        deciding = test.p_values.keys() & set(product(range(1, k + 1), self.alphas_[: column + 1].tolist()))
        borderline = any(
            abs(test.p_values[cell] - self.crit) <= _BORDERLINE_ERRORS * error + _ROUNDING
            for cell in deciding - test.beyond_doubt
        )
        near = {(k, alpha) for alpha in self.alphas_[max(column - 1, 0) : column + 2]}
        support = np.mean([not near.isdisjoint(run) for run in runs])
        return Solution(
            *pair, float(self.p_values_[k - 1, column]), bool(borderline), float(support), test.model(*pair)
        )


def fit_options(auto: AutoTClust) -> dict[str, Any]:
    """Return the options that are handed on to each `TClust` fit."""
    known = TClust().get_params()
    options = {name: value for name, value in auto.get_params().items() if name in known}
    usual = {"n_init": "auto", "init_steps": 3} if auto.search == "thorough" else {"n_init": 100, "init_steps": 5}
    options |= {name: value for name, value in usual.items() if str(options[name]) == "auto"}
    return options | {"restr_factor": factor_of_selection(auto.restr_factor, auto.restriction)}


def solutions_table(auto: AutoTClust) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that list the solutions."""

    def row(solution: Solution) -> dict[str, str]:
        remarks = {"recommended": solution is auto.recommended_, "borderline": solution.borderline}
        return {
            "k": str(solution.n_clusters),
            "alpha": f"{solution.alpha:g}",
            "p-value": f"{solution.p_value:.2f}",
            **({"support": f"{solution.support:.0%}"} if auto._settings["n_repeats"] > 1 else {}),
            "sizes": ", ".join(map(str, solution.model.sizes_)),
            "": ", ".join(remark for remark, holds in remarks.items() if holds),
        }

    rows = [row(solution) for solution in auto.solutions_]
    return list(rows[0]), [list(row.values()) for row in rows]


def fitted_crit(auto: AutoTClust) -> float:
    """Return the ``crit`` that decided the solutions, whatever it has been set to since."""
    return float(auto._settings["crit"])
