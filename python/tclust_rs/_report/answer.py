"""A fit as people read it: what the terminal and the page both say."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import is_steered
from .._automatic.summary import coarser_and_finer, gap_notes
from .._describing.columns import Described, describe_columns
from .._describing.sampling import sampled_rows
from .._describing.traits import Summary, Trait, summarise, worth_comparing
from .._describing.view import Features
from .._support.text import plural
from .._support.types import Floats, Ints
from .source import Source
from .subject import Subject

# The clusters are described from a sample of about this many rows, and of no more than this many cells.
_MOST_ROWS, _MOST_CELLS = 30_000, 4_000_000
# The sample has about this many rows of even a small cluster, or all of its rows if it has fewer.
_LEAST_OF_A_CLUSTER = 200
# The other candidates label all rows of a table that has no more than this many, and otherwise a sample.
MOST_LISTED = 20_000
# The verdict on fewer rows than this comes with a caution.
_FEW_ROWS = 30
MOST_OUTLIERS = 500
_MOST_COMPARED = 200
_MEMBERS = 3
# A score is far above most if it is this many median deviations above the median, and this many times the median.
_FAR_ABOVE, _FAR_RATIO = 6, 3
LEGEND = "Brackets compare the cluster's median or share with the other rows'."
_STRENGTHS = {
    "clear": "the clusters lie clearly apart",
    "weak": "real groups, but they overlap",
    "none": "these clusters are only a cut through one group",
}


class Cluster(NamedTuple):
    name: str
    size: int
    # The traits of the columns in the cluster's name come first, and then the others by strength. The best trait of a
    # column that took no part in the fit is moved up to third place, so that it is shown.
    traits: list[Trait]
    members: list[str]


class Outlier(NamedTuple):
    name: str
    score: float
    nearest: int
    reason: str


class Answer:
    """Everything that is said about a fit. It keeps a sample of the rows and the worst outliers."""

    def __init__(self, subject: Subject, source: Source, ending: str = "as many as were asked for") -> None:
        """The ``ending`` of the verdict tells how a fit that is not the automatic one came by its clusters."""
        self.subject, self.source, self.model, self.ending = subject, source, subject.model, ending
        labels, unlabelled = subject.labels, np.flatnonzero(subject.labels < 0)
        outliers = unlabelled[~np.isnan(subject.rows[unlabelled][:, subject.counted]).all(axis=1)]
        self.has_values = (labels >= 0) | np.isin(np.arange(len(labels)), outliers, kind="table")
        # Only the automatic fit has a score that can set a row of a cluster above an outlier.
        scored = np.flatnonzero(self.has_values) if isinstance(self.model, RobustMixture) else outliers
        self.scores, self.n_scored = np.full(len(labels), -np.inf), len(scored)
        self.scores[scored] = subject.scores(scored) if len(scored) else []
        self.worst = outliers[np.argsort(-self.scores[outliers], kind="stable")[:MOST_OUTLIERS]]
        self.overlooked = _overlooked(subject, self.scores)
        drawn = _sample(labels, subject.rows.shape[1])
        self.kept = np.union1d(drawn, self.worst)
        self.is_drawn, self.is_outlier = np.isin(self.kept, drawn), np.isin(self.kept, outliers)
        self.rows = subject.rows[self.kept]
        self.n_outliers = len(outliers) if source.totals is None else int(source.totals[-1])
        # The rows that count, of which each share is taken.
        self.n_rows = int((self.has_values if source.totals is None else source.totals).sum())
        self.first = Partition(self, subject, np.arange(len(labels)))

    @cached_property
    def described(self) -> Described:
        table = self.source.table.take(self.source.places[self.kept])
        return describe_columns(table, self.subject.coded, len(self.source.table), self.source.keeps_codes)

    @cached_property
    def all_names(self) -> list[str] | None:
        """The name of each of the table's rows, unless there are too many."""
        count = len(self.source.table)
        return self.source.names(np.arange(count), self.described) if count <= MOST_LISTED else None

    def names_of(self, rows: Ints | Sequence[int]) -> list[str]:
        """Return what some of the subject's rows are called."""
        places = self.source.places[np.asarray(rows, np.int64)]
        if self.all_names is not None:
            return [self.all_names[at] for at in places.tolist()]
        distinct, order = np.unique(places, return_inverse=True)
        names = self.source.names(distinct, self.described)
        return [names[at] for at in order.tolist()]

    @cached_property
    def features(self) -> Features:
        return self.subject.features(self.kept)

    @cached_property
    def partitions(self) -> list["Partition"]:
        """The answer, and those of the next two candidates."""
        others = self.model.candidates_[1:3] if isinstance(self.model, RobustMixture) and not self.source.is_new else []
        rows = np.arange(len(self.scores))
        rows = rows if len(rows) <= _MOST_ROWS else np.union1d(self.kept, rows[:: len(rows) // _MOST_ROWS])
        subjects = (self.subject.under(other.model, rows) for other in others if other.n_clusters > 1)
        return [self.first, *(Partition(self, own, rows) for own in subjects)]

    def outliers(self, most: int) -> list[Outlier]:
        """Return the most unusual outliers, worst first."""
        rows = self.worst[:most]
        found = zip(self.names_of(rows), self.scores[rows].tolist(), self.subject.reasons(rows), strict=True)
        return [Outlier(name, score, *why) for name, score, why in found]


class Partition:
    """The clusters of one model. Its subject has some ``rows`` of the answer's, among which are all that are kept."""

    def __init__(self, answer: Answer, subject: Subject, rows: Ints) -> None:
        self.answer, self.subject, self.rows = answer, subject, rows
        self.model, self.k = subject.model, subject.model.n_clusters_
        self.labels, self.names = (
            subject.labels[np.searchsorted(rows, answer.kept)],
            [own.text for own in subject.names],
        )
        self.is_whole = len(rows) == len(answer.scores) and answer.source.totals is None
        if self.is_whole:
            self.sizes = np.bincount(subject.labels + 1, minlength=self.k + 1)[1:]
        else:
            is_counted = subject is answer.subject and answer.source.totals is not None
            self.sizes = np.asarray(answer.source.totals)[:-1] if is_counted else self.model.sizes_

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """Each column in each cluster, the most telling columns first."""
        columns, labels = self.answer.described.columns, np.where(self.answer.is_drawn, self.labels, -1)
        named = {column for name in self.subject.names for column in name.claims}
        compared = {*worth_comparing(columns, labels, self.k, _MOST_COMPARED)}
        shown = (own for at, own in enumerate(columns) if at in compared or own.name in named)
        found = {column.name: summarise(column, labels, self.k, len(columns)) for column in shown}
        # A name goes by the means. Where the ranks tell something else, or nothing, the means are its evidence.
        for cluster, name in enumerate(self.subject.names):
            for column, claim in name.claims.items():
                traits = found.setdefault(column, Summary([""] * self.k, [None] * self.k)).traits
                if (trait := traits[cluster]) is None or trait.direction != claim.direction or claim.is_relative:
                    traits[cluster] = Trait(column, 0, claim.direction, claim.words)
        return dict(sorted(found.items(), key=lambda own: -sum(trait.strength**2 for trait in own[1].traits if trait)))

    @cached_property
    def clusters(self) -> list[Cluster]:
        members = (list(dict.fromkeys(self.answer.names_of(self.typical(j)))) for j in range(self.k))
        return [Cluster(self.names[j], int(self.sizes[j]), self._traits(j), own) for j, own in enumerate(members)]

    def _traits(self, cluster: int) -> list[Trait]:
        counted = {self.subject.columns[at] for at in self.subject.counted}
        traits = [trait for summary in self.summaries.values() if (trait := summary.traits[cluster])]
        named = list(self.subject.names[cluster].claims)
        traits.sort(key=lambda own: (named.index(own.column) if own.column in named else len(named), -own.strength))
        beside = next((at for at, trait in enumerate(traits) if trait.column not in counted), 0)
        if beside > (place := max(len(named), 2)):
            traits.insert(place, traits.pop(beside))
        return traits

    def typical(self, cluster: int) -> Ints:
        """Return the rows nearest to the cluster's median, with those that lack values last."""
        if not len(rows := np.flatnonzero(self.labels == cluster)):
            return rows
        own = self.answer.features.values[rows]
        lacking = np.isnan(self.answer.rows[rows][:, self.subject.counted]).sum(axis=1)
        order = np.lexsort([((own - np.median(own, axis=0)) ** 2).sum(axis=1), lacking])
        return np.asarray(self.answer.kept[rows[order[:_MEMBERS]]])


def _overlooked(subject: Subject, scores: Floats) -> Ints:
    """Return the rows of ordinary clusters that score above the median outlier and far above most rows, worst first."""
    if not isinstance(subject.model, RobustMixture) or not (is_scored := np.isfinite(scores)).any():
        return np.empty(0, np.int64)
    some = scores[is_scored][:: 1 + len(scores) // (4 * _MOST_ROWS)]
    centre, flagged = np.median(some), scores[is_scored & (subject.labels < 0)]
    limit = max(centre + _FAR_ABOVE * np.median(abs(some - centre)), _FAR_RATIO * centre)
    limit = max(limit, np.median(flagged)) if len(flagged) else limit
    rows = np.flatnonzero(np.append(~subject.model.unusual_, False)[subject.labels] & (scores > limit))
    # What holds for a quarter of the rows is nothing unusual.
    return rows[np.argsort(-scores[rows], kind="stable")][: len(rows) if 4 * len(rows) < is_scored.sum() else 0]


def _sample(labels: Ints, columns: int) -> Ints:
    most = min(_MOST_ROWS, max(_MOST_CELLS // columns, 1000))
    return np.flatnonzero(sampled_rows(labels, most, _LEAST_OF_A_CLUSTER))


def verdict(partition: Partition) -> str:
    """Return what was found, and how far it can be trusted, in one sentence."""
    model, rows, subject = partition.model, partition.answer.n_rows, partition.subject
    outliers = max(rows - int(partition.sizes.sum()), 0)
    found = f"{plural(partition.k, subject.noun)} and {plural(outliers, 'outlier')} ({outliers / max(rows, 1):.1%})"
    found += f" in {plural(rows, 'row')} and {plural(len(subject.counted), 'column')}"
    if partition.answer.source.is_new:
        return f"{found}, by a model that was fitted on other rows."
    if not isinstance(model, RobustMixture):
        return f"{found}, {partition.answer.ending}."
    if partition.k == 1:
        return f"{found}{': the rows show no separate groups' * _chose_freely(model)}."
    return f"{found}: {_STRENGTHS[model.strength_]}.{' So few rows can mislead.' * (rows < _FEW_ROWS)}"


def gaps(partition: Partition) -> str:
    """Return which clusters lie apart and which only overlap. It is empty where the verdict has said it all."""
    return " ".join(gap_notes(partition.model)) if isinstance(partition.model, RobustMixture) else ""


def _chose_freely(model: RobustMixture) -> bool:
    return model.n_clusters == "auto" and model.max_clusters > 1 and not (is_steered(model) or model.min_size)


def other_answers(model: object) -> Sequence[tuple[str, int]]:
    """Return the best coarser and the best finer number of clusters, each with its word."""
    if not isinstance(model, RobustMixture) or model.n_clusters_ == 1 or is_steered(model):
        return []
    counts, k = [other.n_clusters for other in model.candidates_], model.n_clusters_
    return coarser_and_finer(counts if len(counts) > 1 or model.min_size else [k - 1, k + 1], k)
