"""The affinity matrix from which the ensemble search builds its partition, for users to inspect."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._core import ensemble_affinity
from .._models.batches import call_core
from .._support.types import Floats, Ints
from .tclust import TClust
from .trimmed import core_options


@dataclass(frozen=True, eq=False)
class Affinity:
    """What the ensemble makes of the random starts. In partitions, -1 is trimmed.

    Attributes
    ----------
    matrix : ndarray of shape (n, n)
        For each pair of rows, the share of starts that kept both in one cluster.
    partitions : ndarray of shape (n_init, n)
        The partition of each start.
    labels : ndarray of shape (n,)
        The ensemble's partition, before any concentration step.
    """

    matrix: Floats
    partitions: Ints
    labels: Ints


def affinity(X: ArrayLike, n_clusters: int = 3, **options: Any) -> Affinity:
    """Run the random starts of ``search="ensemble"`` on all rows, and count how often two rows share a cluster.

    Parameters
    ----------
    X : array-like or frame of shape (n, p)
        The rows to cluster.
    n_clusters : int, default=3
        The number of clusters of the ensemble's partition.
    **options
        Further options of `TClust`. If ``ensemble_clusters`` is given, the starts have the first of those numbers of
        clusters.

    Returns
    -------
    Affinity
        The matrix, the starts' partitions and the ensemble's partition.

    Examples
    --------
    >>> from tclust_rs import affinity, datasets
    >>> affinity(datasets.load_geyser().data, 3, n_init=50, random_state=0).matrix.shape
    (271, 271)
    """
    model = TClust(n_clusters, **options)
    return Affinity(**call_core(ensemble_affinity, X, core_options(model, X), model.verbose)[0])
