"""What sets each cluster apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.extras import require
from .._support.text import number
from .._support.types import Floats, Ints

# A column sets a cluster apart from this many deviations on. The best one is named from the second on.
_APART, _NOTICEABLE = 1.0, 0.3
_MOST_TRAITS = 3
# Means are shown to this part of their cluster's deviation.
_DETAIL = 0.1
_WORDS = {1: "high", -1: "low", 0: "in between"}


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """For each cluster and column, how the cluster differs from the others. It prints as sentences.

    Attributes
    ----------
    separations : ndarray of shape (k, p)
        How many pooled deviations lie between its mean and another cluster's, on average over the
        other clusters' rows. From 1 on a column helps to tell it apart, and from 4 on it does so alone.
    directions : ndarray of shape (k, p)
        1 if it lies above the others, -1 if below, and 0 if between them.
    means, deviations : ndarray of shape (k, p)
        Its mean and standard deviation.
    others : ndarray of shape (k, p)
        The mean of the other clusters' rows.
    columns : list of str
    """

    separations: Floats
    directions: Ints
    means: Floats
    deviations: Floats
    others: Floats
    columns: list[str]

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each cluster and column, the most telling column first."""
        clusters = np.repeat(np.arange(len(self.means)), len(self.columns))
        at = clusters, np.argsort(-self.separations, axis=1, kind="stable").ravel()
        return require("pandas", "pandas").DataFrame(
            {
                "cluster": clusters,
                "column": np.array(self.columns, object)[at[1]],
                "direction": [_WORDS[direction] for direction in self.directions[at]],
                "separation": self.separations[at],
                "mean": self.means[at],
                "others": self.others[at],
            }
        )

    def __repr__(self) -> str:
        return "\n".join(f"Cluster {cluster}: {sentence(self, cluster)}" for cluster in range(len(self.means)))


def traits(profile: Profile, cluster: int) -> list[int]:
    """Return the few columns that tell most about a cluster, best first."""
    separations = profile.separations[cluster]
    best = np.argsort(-separations, kind="stable")[:_MOST_TRAITS].tolist()
    return [column for column in best if separations[column] >= (_NOTICEABLE if column == best[0] else _APART)]


def shown_mean(profile: Profile, value: float, column: int) -> str:
    return number(value, _DETAIL * 2 * profile.deviations[:, column].mean())


def sentence(profile: Profile, cluster: int) -> str:
    """Return in words what sets a cluster apart."""

    def words(column: int) -> str:
        direction, others = profile.directions[cluster, column], np.delete(profile.means[:, column], cluster)
        own, rest, low, high = (
            shown_mean(profile, value, column)
            for value in (profile.means[cluster, column], profile.others[cluster, column], others.min(), others.max())
        )
        # One remote cluster can put the mean of the others on the wrong side.
        plain = direction * (profile.means[cluster, column] - profile.others[cluster, column]) > 0
        beside = f"against {rest}" if plain else f"others {low} to {high}"
        return f"{profile.columns[column]} is {_WORDS[direction]} ({own}, {beside})"

    if len(profile.means) == 1:
        return "there is no other cluster to set it against."
    found = "; ".join(map(words, traits(profile, cluster)))
    if not found:
        return "no single column's mean sets it apart; it differs in spread or in a combination of columns."
    return f"{found}.{_beside_nearest(profile, cluster) if len(profile.means) > 2 else ''}"


def _beside_nearest(profile: Profile, cluster: int) -> str:
    """Return a sentence on the most similar cluster, which the same few words may describe."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.nan_to_num(abs(profile.means - profile.means[cluster]) / profile.deviations.mean(axis=0))
    nearest = min(
        (other for other in range(len(gaps)) if other != cluster), key=lambda other: np.hypot.reduce(gaps[other])
    )
    column = int(gaps[nearest].argmax())
    own, other = (shown_mean(profile, profile.means[at, column], column) for at in (cluster, nearest))
    name = profile.columns[column]
    return f" From cluster {nearest}, the most alike, it differs most in {name} ({own}, against {other})."
