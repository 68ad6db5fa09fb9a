"""Following one fit as the trimming level falls (Riani, Atkinson, Cerioli and Corbellini 2019)."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.tclust import TClust
from .._input import check
from .._support.extras import require
from .._support.text import table
from .._support.types import Floats, Seed
from .._trimmed.trimmed import reordered
from .grid import Cell, Grid, look_up, refuse_own, trimming_levels
from .matching import agreement, partners

_DEFAULT_LEVELS = np.arange(21) / 100


class Monitoring:
    """The fits at falling trimming levels, and how much each differs from the one before.

    Attributes
    ----------
    alphas : ndarray
        The levels that could be fitted, descending.
    agreement : ndarray
        Each level's adjusted Rand index with the level before, on the rows that both keep. The first is 1.
    mean_changes, scatter_changes : ndarray
        The summed squares of the changes in the clusters' means, and in their covariances. The first is 0.
    failures : dict
        For each ``(k, alpha)`` that could not be fitted, the reason.
    """

    def __init__(self, models: dict[Cell, TClust], failures: dict[Cell, str]) -> None:
        cells = sorted(models, reverse=True)
        self.failures, self._k, self._models = failures, cells[0][0], {cells[0]: models[cells[0]]}
        changes = [(1.0, 0.0, 0.0)]
        for before, cell in pairwise(cells):
            self._models[cell] = _named_after(self._models[before], models[cell])
            changes.append(_change(self._models[before], self._models[cell]))
        self.alphas: Floats = np.array([alpha for _, alpha in cells])
        self.agreement, self.mean_changes, self.scatter_changes = np.transpose(changes)

    def model(self, alpha: float) -> TClust:
        """Return the fit at one level. Its clusters are numbered as at the level before, and not by size.

        Parameters
        ----------
        alpha : float
            The trimming level.

        Returns
        -------
        TClust
            The fitted model. A ValueError is raised if it is not in the grid or could not be fitted.
        """
        return look_up(self._models, self.failures, (self._k, float(trimming_levels(alpha)[0])), "alpha")

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a level.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``alpha``, ``n_clusters``, ``objective``, ``agreement``, ``mean_change`` and
            ``scatter_change``.
        """
        return require("pandas", "pandas").DataFrame(self._columns())

    def __repr__(self) -> str:
        columns = self._columns()
        rows = zip(*([f"{value:.6g}" for value in values] for values in columns.values()), strict=True)
        return f"Changes from each level to the next lower one:\n{table(list(columns), rows)}"

    def _columns(self) -> dict[str, Any]:
        return {
            "alpha": self.alphas,
            "n_clusters": [model.n_clusters_ for model in self._models.values()],
            "objective": [model.objective_ for model in self._models.values()],
            "agreement": self.agreement,
            "mean_change": self.mean_changes,
            "scatter_change": self.scatter_changes,
        }


def monitor(
    X: ArrayLike,
    n_clusters: int,
    alphas: Iterable[float] | float | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool | str = "auto",
    **options: Any,
) -> Monitoring:
    """Fit ``n_clusters`` at falling trimming levels, and follow each cluster from level to level.

    The changes jump where outliers enter the fit, and the level before that is a sensible alpha. Levels start from each
    other's fits, so that a missed optimum does not look like a jump.

    Parameters
    ----------
    X : array-like or frame of shape (n, p)
        The rows to cluster.
    n_clusters : int
        The number of clusters.
    alphas : float or sequence of float, default=None
        The trimming levels; by default 0.2 to 0 in steps of 0.01.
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
    Monitoring
        The fit at each level, and how much it differs from the one before.

    Examples
    --------
    >>> from tclust_rs import datasets, monitor
    >>> monitor(datasets.load_banknotes().data, 2, [0.1, 0.05], random_state=0).model(0.1).sizes_
    array([95, 85])
    """
    k, levels = check.count("n_clusters", n_clusters), trimming_levels(_DEFAULT_LEVELS if alphas is None else alphas)
    refuse_own("monitor", options, alpha="alphas")
    grid = Grid(X, options | {"n_jobs": n_jobs, "random_state": random_state}, k, sample_weight)
    models, failures = grid.fit_all([k], levels.tolist(), verbose)
    if not models:
        raise ValueError(next(iter(failures.values())))
    return Monitoring(models, failures)


def _named_after(before: TClust, model: TClust) -> TClust:
    """Return the model with its clusters in their partners' places, and the others in the places left."""
    places = {name: own for own, name in partners(before.labels_, model.labels_).items() if name < model.n_clusters_}
    rest = (own for own in range(model.n_clusters_) if own not in places.values())
    return reordered(model, np.array([places[at] if at in places else next(rest) for at in range(model.n_clusters_)]))


def _change(before: TClust, model: TClust) -> tuple[float, float, float]:
    # A cluster that has moved to other rows altogether is compared with the one whose place it took.
    paired = partners(before.labels_, model.labels_)
    free = [name for name in range(before.n_clusters_) if name not in paired.values()]
    paired |= zip([own for own in range(model.n_clusters_) if own not in paired], free, strict=False)
    new, old = list(paired), list(paired.values())
    means, scatters = model.means_[new] - before.means_[old], model.covariances_[new] - before.covariances_[old]
    with np.errstate(over="ignore"):
        return agreement(before.labels_, model.labels_), float(np.sum(means**2)), float(np.sum(scatters**2))
