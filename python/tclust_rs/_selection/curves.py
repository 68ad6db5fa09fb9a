"""Classification trimmed likelihood curves (García-Escudero, Gordaliza, Matrán and Mayo-Iscar 2011)."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._estimators.tclust import TClust
from .._support.extras import require
from .._support.text import table
from .._support.types import Bools, Floats, Ints, Seed
from .._trimmed.restrictions import factor_of_selection
from .grid import Cell, Grid, cluster_counts, look_up, refuse_own, trimming_levels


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

    def __init__(self, n_clusters: Ints, alphas: Floats, models: dict[Cell, TClust], failures: dict[Cell, str]) -> None:
        self.n_clusters, self.alphas, self.failures, self._models = n_clusters, alphas, failures, models
        self.objectives: Floats = self._collect("objective_", np.nan)
        self.gains: Floats = np.diff(self.objectives, axis=0)
        self.constrained: Bools = self._collect("constrained_", False)
        self.converged: Bools = self._collect("converged_", False)
        self.empty: Bools = self._collect("n_clusters_", np.inf) < n_clusters[:, None]

    def model(self, k: int, alpha: float) -> TClust:
        """Return the fit of one cell.

        Parameters
        ----------
        k : int
            The number of clusters.
        alpha : float
            The trimming level.

        Returns
        -------
        TClust
            The fitted model. A ValueError is raised if it is not in the grid or could not be fitted.
        """
        return look_up(self._models, self.failures, (k, float(trimming_levels(alpha)[0])), "alpha")

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cell.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``n_clusters``, ``alpha``, ``objective``, ``gain``, ``constrained``, ``empty``,
            ``converged`` and ``failure``.
        """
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
    restr_factor: float | str = "auto",
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool | str = "auto",
    **options: Any,
) -> Curves:
    """Compute the classification trimmed likelihood curves: fit every number of clusters at every trimming level.

    A sensible k is the smallest whose curve nearly meets the next one, and a sensible alpha is the first at which it
    does. Neighbouring cells start from each other's fits, so no curve lies below that for fewer clusters.

    Parameters
    ----------
    X : array-like or frame of shape (n, p)
        The rows to cluster.
    n_clusters : int or sequence of int, default=range(1, 6)
        The numbers of clusters to try.
    alphas : float or sequence of float, default=None
        The trimming levels; by default 0 to 0.2 in steps of 0.025.
    restr_factor : float or "auto", default="auto"
        The restriction factor of every fit, as for `TClust`, but ``"auto"`` is 50 in place of 12.
    sample_weight : array-like of shape (n,), default=None
        Each row's weight. A whole number counts as that many copies of the row.
    n_jobs : int, default=None
        The number of threads, which never changes the result. None is every core that may be used.
    random_state : int, Generator or RandomState, default=None
        Fixes the result.
    verbose : bool or "auto", default="auto"
        Whether to show a progress bar, as for `TClust`.
    **options
        Further options of `TClust`, which hold for every fit.

    Returns
    -------
    Curves
        The objective and the fit of each cell.

    Examples
    --------
    >>> from tclust_rs import ctl_curves, datasets
    >>> ctl_curves(datasets.load_geyser().data, [2, 3], [0, 0.03], random_state=0).model(3, 0.03).sizes_
    array([89, 87, 86])
    """
    ks, levels = cluster_counts(n_clusters), trimming_levels(alphas)
    refuse_own("ctl_curves", options, alpha="alphas")
    options |= {"restr_factor": factor_of_selection(restr_factor, options.get("restriction"))}
    options |= {"n_jobs": n_jobs, "random_state": random_state}
    grid = Grid(X, options, ks[-1], sample_weight)
    return Curves(np.array(ks), levels, *grid.fit_all(ks, levels.tolist(), verbose))
