"""What sets each cluster apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from .._describing.columns import Column
from .._describing.traits import commonest_value, summarise
from .._support import html
from .._support.extras import require
from .._support.normal import ndtri
from .._support.text import number, one_line, percent
from .._support.types import Floats, Ints

# A column is named as setting a cluster apart if its separation is at least `_APART` standard deviations. The cluster's
# best column needs only `_NOTICEABLE`.
_APART, _NOTICEABLE = 1.0, 0.3
_MOST_TRAITS, _MOST_DISPLAYED = 3, 30
# Means are rounded to about this share of the clusters' standard deviation.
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
        The names of the columns.
    words : dict
        By cluster and column, the words for a difference that the means do not tell. That is any in a
        category, whose separation is that of the cluster's commonest value; and given a table, every one
        beyond chance.
    typical : list of list of str, or None
        Given a table, for each cluster and column the median, the commonest value with its share, or the
        range of dates. Columns that differ only by chance then have the separation 0.
    """

    separations: Floats
    directions: Ints
    means: Floats
    deviations: Floats
    others: Floats
    columns: list[str]
    # The defaults stand on the class, where an older pickle finds them too.
    words: Mapping[tuple[int, int], str] | None = None
    typical: list[list[str]] | None = None

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each cluster and column, the most telling column first.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``cluster``, ``column``, ``direction``, ``separation``, ``mean`` and ``others``, and for
            the profile of a table ``typical``.
        """
        clusters = np.repeat(np.arange(len(self.means)), len(self.columns))
        at = clusters, np.argsort(-self.separations, axis=1, kind="stable").ravel()
        return require("pandas", "pandas").DataFrame(
            {
                "cluster": clusters,
                "column": np.array(self.columns, object)[at[1]],
                "direction": np.where(np.isnan(self.means[at]), "", [_WORDS[own] for own in self.directions[at]]),
                "separation": self.separations[at],
                "mean": self.means[at],
                "others": self.others[at],
            }
            | ({} if self.typical is None else {"typical": np.array(self.typical, object)[at]})
        )

    def __repr__(self) -> str:
        return "\n".join(f"Cluster {cluster}: {sentence(self, cluster)}" for cluster in range(len(self.means)))

    def _repr_html_(self) -> str:
        best = np.argsort(-self.separations.max(axis=0), kind="stable")[:_MOST_DISPLAYED].tolist()
        clusters = range(len(self.means))
        rows = ([self.columns[at], *(self._cell(cluster, at) for cluster in clusters)] for at in best)
        sentences = (html.text(f"Cluster {cluster}: {sentence(self, cluster)}") for cluster in clusters)
        return html.table(["column", *(f"cluster {cluster}" for cluster in clusters)], rows) + "".join(sentences)

    def _cell(self, cluster: int, column: int) -> str:
        if self.typical is not None:
            return self.typical[cluster][column]
        if np.isnan(mean := self.means[cluster, column]):
            return (self.words or {}).get((cluster, column), "").removeprefix(f"{one_line(self.columns[column])} is ")
        return shown_mean(self, mean, column)


def with_categories(
    profile: Profile, categories: Mapping[int, tuple[list[Any], Floats]], masses: Floats, present: Floats
) -> Profile:
    """Return the profile in which a category tells a cluster apart by a value that most of its rows have."""
    words = {}
    for (at, (values, shares)), cluster in product(categories.items(), range(len(masses) if len(masses) > 1 else 0)):
        value, own, rest = commonest_value(shares, masses, cluster)
        is_trait = own * present[cluster, at] > 0.5 and own > rest
        profile.separations[cluster, at] = _in_deviations(own - rest) if is_trait else 0
        words[cluster, at] = (
            f"{one_line(profile.columns[at])} is {one_line(values[value])} ({percent(own)}, against {percent(rest)})"
        )
    return replace(profile, words=words or None)


def profile_of_table(columns: Sequence[Column], labels: Ints, k: int) -> Profile:
    """Return the profile of any columns, from their rows' labels."""
    shape, words = (k, len(columns)), {}
    separations, directions, typical = np.zeros(shape), np.zeros(shape, np.int64), np.full(shape, "", object)
    means, deviations, others = (np.full(shape, np.nan) for _ in range(3))
    for at, column in enumerate(columns):
        typical[:, at], found = summarise(column, labels, k, len(columns))
        for cluster, trait in enumerate(found):
            if trait:
                separations[cluster, at], directions[cluster, at] = _in_deviations(trait.strength), trait.direction
                words[cluster, at] = trait.words
            known = (labels >= 0) & ~np.isnan(column.cells) & (column.kind == "number")
            if len(own := column.cells[known & (labels == cluster)]):
                rest = column.cells[known & (labels != cluster)]
                means[cluster, at], deviations[cluster, at] = own.mean(), own.std()
                others[cluster, at] = rest.mean() if len(rest) else 0
    names = [column.name for column in columns]
    return Profile(separations, directions, means, deviations, others, names, words, typical.tolist())


def _in_deviations(strength: float) -> float:
    """Convert a trait's strength, from 0 to 1, to a separation in standard deviations.

    That is the distance between two normal clusters which a column would tell apart with this strength.
    """
    return float(np.sqrt(2) * ndtri((1 + min(strength, 0.999)) / 2))


def traits(profile: Profile, cluster: int) -> list[int]:
    """Return the few columns that tell most about a cluster, best first."""
    separations = profile.separations[cluster]
    if profile.typical is not None:
        return [at for at in np.argsort(-separations, kind="stable")[: 2 * _MOST_TRAITS].tolist() if separations[at]]
    best = np.argsort(-separations, kind="stable")[:_MOST_TRAITS].tolist()
    return [column for column in best if separations[column] >= (_NOTICEABLE if column == best[0] else _APART)]


def shown_mean(profile: Profile, value: float, column: int) -> str:
    return number(value, _DETAIL * 2 * profile.deviations[:, column].mean())


def sentence(profile: Profile, cluster: int) -> str:
    """Return in words what sets a cluster apart."""

    def words(column: int) -> str:
        if given := (profile.words or {}).get((cluster, column)):
            return given
        direction, others = profile.directions[cluster, column], np.delete(profile.means[:, column], cluster)
        own, rest, low, high = (
            shown_mean(profile, value, column)
            for value in (profile.means[cluster, column], profile.others[cluster, column], others.min(), others.max())
        )
        # One remote cluster can pull the mean of the others past this cluster's, so that "high (5, against 9)" would be
        # printed. The range of the others is given in that case.
        plain = direction * (profile.means[cluster, column] - profile.others[cluster, column]) > 0
        beside = f"against {rest}" if plain else f"others {low} to {high}"
        return f"{one_line(profile.columns[column])} is {_WORDS[direction]} ({own}, {beside})"

    if len(profile.means) == 1:
        return "there is no other cluster to set it against."
    found = "; ".join(map(words, traits(profile, cluster)))
    if profile.typical is not None:
        return f"{found or 'no single column sets it apart beyond chance'}."
    if not found:
        return "no single column's mean sets it apart; it differs in spread or in a combination of columns."
    return f"{found}.{_beside_nearest(profile, cluster) if len(profile.means) > 2 else ''}"


def _beside_nearest(profile: Profile, cluster: int) -> str:
    """Return a sentence on the most similar cluster, which the same few words may describe."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.nan_to_num(
            abs(profile.means - profile.means[cluster]) / profile.deviations.mean(axis=0), posinf=1e3
        )
    distances *= profile.separations[cluster] > 0
    nearest = min(
        (other for other in range(len(distances)) if other != cluster),
        key=lambda other: np.hypot.reduce(distances[other]),
    )
    if not distances[nearest, column := int(distances[nearest].argmax())] or (cluster, column) in (profile.words or {}):
        return ""
    own, other = (shown_mean(profile, profile.means[at, column], column) for at in (cluster, nearest))
    name = one_line(profile.columns[column])
    return f" From cluster {nearest}, the most alike, it differs most in {name} ({own}, against {other})."
