"""One result of the selection."""

from dataclasses import dataclass, field

from ._tclust import TClust
from ._types import public


@public
@dataclass(frozen=True, eq=False)
class Solution:
    """A sensible pair of a number of clusters and a trimming level.

    Attributes
    ----------
    n_clusters : int
    alpha : float
    p_value : float
        The bootstrap p-value of ``n_clusters`` against one more.
    borderline : bool
        Whether a p-value that decided this solution, its own or a rejection at no larger k and
        alpha, lies within two Monte Carlo standard errors of ``crit``.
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
