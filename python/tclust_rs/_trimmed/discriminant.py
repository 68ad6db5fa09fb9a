"""Discriminant factors (García-Escudero, Gordaliza, Matrán and Mayo-Iscar 2011)."""

from dataclasses import dataclass

import numpy as np

from .._core import Scorer
from .._support.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class DiscriminantFactors:
    """For each row, the log of the ratio between the likelihoods of its second best decision and its best.

    Attributes
    ----------
    values : ndarray of shape (n,)
        At most 0, and near 0 where the decision is close. A kept row compares its second best
        cluster with its own; if there is only one, the trimming threshold stands in. A trimmed row
        compares its score with that threshold.
    labels : ndarray of shape (n,)
        The decision: a cluster, or -1.
    second_choice : ndarray of shape (n,)
        The second best decision. For a trimmed row it is the best cluster.
    threshold : float
        The ratio from which a decision counts as doubtful.
    n_clusters : int
        The number of clusters of the model.
    """

    values: Floats
    labels: Ints
    second_choice: Ints
    threshold: float
    n_clusters: int

    @property
    def doubtful(self) -> Bools:
        """Whether each row's value is at least ``log(threshold)``."""
        return np.asarray(self.values >= np.log(self.threshold))

    @property
    def means(self) -> Floats:
        """Each cluster's mean value; NaN for a cluster without rows."""
        return np.array([self._mean(cluster) for cluster in range(self.n_clusters)])

    @property
    def trimmed_mean(self) -> float:
        """The mean value of the trimmed rows; NaN if there are none."""
        return self._mean(-1)

    def _mean(self, label: int) -> float:
        values = self.values[self.labels == label]
        return float(values.mean()) if values.size else np.nan


def decisions(threshold: float, scorer: Scorer, rows: Floats) -> Floats:
    """Return each row's value, label and second choice, as three columns."""
    best, scores = scorer.assign(rows)
    table, everyone = scorer.cluster_scores(rows), np.arange(len(rows))
    own = table[everyone, best]
    table[everyone, best] = -np.inf
    second = table.argmax(axis=1) if table.shape[1] > 1 else np.full(len(rows), -1)
    rival = np.where(second < 0, threshold, table[everyone, second])
    trimmed = scores < threshold
    values = np.where(trimmed, scores - threshold, rival - own)
    return np.column_stack([values, np.where(trimmed, -1, best), np.where(trimmed, best, second)])
