"""One result of the selection."""

from dataclasses import dataclass, field
from itertools import pairwise

from .._estimators.tclust import TClust
from .._models.estimator import masses_of

# The limits for a cluster's size over the mean size of the others. Below `TINY` it is taken for a clump of outliers.
# Below `SMALL` it is so only if it dissolves in the next solution.
TINY, SMALL = 0.08, 1 / 3
# The smallest clusters, which the next solution lacks, dissolve if they have more than this many times the rows that it
# trims in addition. Their rows have then joined other clusters, and were not trimmed.
_DISSOLVED = 1.5


@dataclass(frozen=True, eq=False)
class Solution:
    """A sensible pair of a number of clusters and a trimming level.

    Attributes
    ----------
    n_clusters : int
        The number of clusters.
    alpha : float
        The share of the rows that is trimmed.
    p_value : float
        The bootstrap p-value of ``n_clusters`` against one more.
    borderline : bool
        Whether a p-value that decided this solution, its own or a rejection at no larger k and
        alpha, lies within two Monte Carlo standard errors of ``crit``. A gain far above all replicates' is not.
    support : float
        The share of the ``n_repeats`` runs that gave this k at this alpha or a neighbouring one.
    model : TClust
        The fit that was tested.
    """

    n_clusters: int
    alpha: float
    p_value: float
    borderline: bool
    support: float
    model: TClust = field(repr=False)


def recommend(solutions: list[Solution]) -> Solution | None:
    """Return the first solution that spends no cluster on outliers, or else the last."""
    for solution, following in pairwise(solutions):
        sizes, share = masses_of(solution.model), smallest_share(solution.model)
        # A true cluster disappears from the next solution only when all its rows are trimmed. A cluster that a few
        # outliers held together disappears as soon as those few are.
        dropped = max(len(sizes) - following.model.n_clusters_, 1)
        dissolves = sizes[-dropped:].sum() > _DISSOLVED * (sizes.sum() - masses_of(following.model).sum())
        if not (share < TINY or (share < SMALL and dissolves)):
            return solution
    return solutions[-1] if solutions else None


def smallest_share(model: TClust) -> float:
    """Return the smallest cluster's size over the mean size of the others, by weight if the rows have weights."""
    return float(masses_of(model)[-1] / masses_of(model)[:-1].mean()) if model.n_clusters_ > 1 else 1.0
