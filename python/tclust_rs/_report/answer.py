"""A fit as people read it: what the terminal and the page both say."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import features_for
from .._automatic.summary import coarser_and_finer, gap_notes
from .._describing.columns import Described, describe_columns, names_in
from .._describing.sampling import sampled_rows
from .._describing.traits import Summary, Trait, summarise, worth_comparing
from .._describing.view import Features, features_of
from .._input.table import Table
from .._models.base import Model, coded_columns, counted_columns, remoteness_of
from .._models.blame import blame
from .._models.estimator import count_rows, scorer_of
from .._models.features import shown_names
from .._support.text import one_line, plural
from .._support.types import Floats, Ints

# The clusters are described from a sample of about this many rows, and of no more than this many cells.
_MOST_ROWS, _MOST_CELLS = 30_000, 4_000_000
# The sample has about this many rows of even a small cluster, or all of its rows if it has fewer.
_LEAST_OF_A_CLUSTER = 200
# The verdict on fewer rows than this comes with a caution.
_FEW_ROWS = 30
MOST_OUTLIERS = 500
_MOST_COMPARED = 200
_MEMBERS = 3
# A score is far above most if it is this many median deviations above the median, and this many times the median.
_FAR_ABOVE, _FAR_RATIO = 6, 3
LEGEND = "In brackets stands a cluster's median or share, against that of the other rows."
_STRENGTHS = {
    "clear": "the clusters lie clearly apart",
    "weak": "real groups, but they overlap",
    "none": "these clusters are only a cut through one group",
}


@dataclass(frozen=True)
class Source:
    """The rows that an answer is about."""

    # The model's columns as numbers and codes, and each row's label.
    rows: Floats
    labels: Ints
    # Given some of the rows' places, it returns the columns that may describe them.
    cells: Callable[[Ints], Table]
    # Given the same places, it returns what to call those rows if no column names them.
    fallback: Callable[[Ints], list[str]]
    # Whether `fallback` gives names that the user chose, such as a frame's index. They are then preferred to a column
    # of numeric identifiers.
    has_own_names: bool = False
    # Given the same places, it returns the column that names the rows, if the user has chosen one.
    naming: Callable[[Ints], Table] | None = None
    # Whether the rows only stand for the table that was fitted, whose counts then apply.
    is_sample: bool = False
    keeps_codes: bool = False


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

    def __init__(self, model: Model, source: Source) -> None:
        self.model, self.source = model, source
        has_values = ~np.isnan(source.rows[:, counted_columns(model)]).all(axis=1)
        outliers = np.flatnonzero((source.labels < 0) & has_values)
        # Only the automatic fit has a score that can set a row of a cluster above an outlier.
        scored = np.flatnonzero(has_values) if isinstance(model, RobustMixture) else outliers
        self.scores, self.n_scored = np.full(len(source.rows), -np.inf), len(scored)
        self.scores[scored] = remoteness_of(model, source.rows[scored]) if len(scored) else []
        worst = outliers[np.argsort(-self.scores[outliers], kind="stable")[:MOST_OUTLIERS]]
        self.overlooked = _overlooked(model, source.labels, self.scores)
        drawn = _sample(source.labels, source.rows.shape[1])
        self._places = np.union1d(drawn, np.r_[worst, self.overlooked[:_MEMBERS]])
        self.is_drawn, self.is_outlier = np.isin(self._places, drawn), np.isin(self._places, outliers)
        self._worst, self._scores = self.among_kept(worst), self.scores[worst]
        self.rows = source.rows[self._places]
        self._table = source.cells(self._places)
        self.n_outliers = count_rows(model)[1] if source.is_sample else len(outliers)
        # The rows that count, of which each share is taken.
        self.n_rows = count_rows(model)[0] if source.is_sample else len(outliers) + int(np.sum(source.labels >= 0))
        self.first = Partition(self, model, source.labels)

    @cached_property
    def described(self) -> Described:
        return describe_columns(self._table, coded_columns(self.model), len(self.source.rows), self.source.keeps_codes)

    @cached_property
    def row_names(self) -> list[str]:
        source, (_, at, is_text) = self.source, self.described
        fallback = source.fallback(self._places)
        if source.naming:
            named = names_in(source.naming(self._places), 0)
        elif at is None or (source.has_own_names and not is_text):
            return fallback
        else:
            named = names_in(self._table, at, "" if is_text else f"{one_line(self._table.names[at])} ")
        counts = Counter(named)
        pairs = zip(named, fallback, strict=True)
        return [other if not name else name if counts[name] == 1 else f"{name} ({other})" for name, other in pairs]

    @cached_property
    def features(self) -> Features:
        if isinstance(self.model, RobustMixture):
            return features_for(self.model, self.rows)
        return features_of(self.rows, shown_names(self.model), {})

    @cached_property
    def partitions(self) -> list["Partition"]:
        """The answer, and those of the next two candidates."""
        others = self.model.candidates_[1:3] if isinstance(self.model, RobustMixture) else []
        labelled = (
            (other.model, scorer_of(other.model).predict(self.source.rows)) for other in others if other.n_clusters > 1
        )
        return [self.first, *(Partition(self, *pair) for pair in labelled)]

    def outliers(self, most: int) -> list[Outlier]:
        """Return the most unusual outliers, worst first."""
        rows, names = self._worst[:most], shown_names(self.model)
        found = zip(
            rows.tolist(), self._scores.tolist(), blame(self.model, self.source.rows, self._places[rows]), strict=False
        )
        return [Outlier(self.row_names[row], score, wrong.cluster, wrong.reason(names)) for row, score, wrong in found]

    def among_kept(self, rows: Ints) -> Ints:
        """Return the places that some of the table's rows have among those that the answer keeps."""
        return np.searchsorted(self._places, rows)

    def at_kept(self, values: Ints) -> Ints:
        return values[self._places]


class Partition:
    """The clusters of one model among an answer's rows."""

    def __init__(self, answer: Answer, model: Model, labels: Ints) -> None:
        self.answer, self.model, self.k = answer, model, model.n_clusters_
        self.labels, self.all_labels, self.names = answer.at_kept(labels), labels, model.cluster_names_
        self.sizes = model.sizes_ if answer.source.is_sample else np.bincount(labels[labels >= 0], minlength=self.k)

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """Each column in each cluster, the most telling columns first."""
        columns, labels = self.answer.described.columns, np.where(self.answer.is_drawn, self.labels, -1)
        compared = (columns[at] for at in worth_comparing(columns, labels, self.k, _MOST_COMPARED))
        found = {column.name: summarise(column, labels, self.k, len(columns)) for column in compared}
        return dict(sorted(found.items(), key=lambda own: -sum(trait.strength**2 for trait in own[1].traits if trait)))

    @cached_property
    def clusters(self) -> list[Cluster]:
        return [Cluster(self.names[j], int(self.sizes[j]), self._traits(j), self._members(j)) for j in range(self.k)]

    def _traits(self, cluster: int) -> list[Trait]:
        names = shown_names(self.model)
        counted = {names[at] for at in counted_columns(self.model)}
        traits = [trait for summary in self.summaries.values() if (trait := summary.traits[cluster])]
        # The columns in the cluster's name come first, and a name leaves out a column's unit.
        name = self.names[cluster] + ","
        is_named = {own.column: f" {own.column.partition(' (')[0]}," in f" {name}" for own in traits}
        traits.sort(key=lambda trait: (not is_named[trait.column], -trait.strength))
        beside = next((at for at, trait in enumerate(traits) if trait.column not in counted), 0)
        if beside > 2:
            traits.insert(2, traits.pop(beside))
        return traits

    def _members(self, cluster: int) -> list[str]:
        """Return the rows nearest to the cluster's median, with those that lack values last."""
        if not len(rows := np.flatnonzero(self.labels == cluster)):
            return []
        own = self.answer.features.values[rows]
        lacking = np.isnan(self.answer.rows[rows][:, counted_columns(self.model)]).sum(axis=1)
        order = rows[np.lexsort([((own - np.median(own, axis=0)) ** 2).sum(axis=1), lacking])]
        return list(dict.fromkeys(self.answer.row_names[row] for row in order[: 10 * _MEMBERS]))[:_MEMBERS]


def _overlooked(model: Model, labels: Ints, scores: Floats) -> Ints:
    """Return the rows of ordinary clusters that score above the median outlier and far above most rows, worst first."""
    if not isinstance(model, RobustMixture) or not (is_scored := np.isfinite(scores)).any():
        return np.empty(0, np.int64)
    centre, flagged = np.median(scores[is_scored]), scores[is_scored & (labels < 0)]
    limit = max(centre + _FAR_ABOVE * np.median(abs(scores[is_scored] - centre)), _FAR_RATIO * centre)
    limit = max(limit, np.median(flagged)) if len(flagged) else limit
    rows = np.flatnonzero(np.isin(labels, np.flatnonzero(~model.unusual_)) & (scores > limit))
    return rows[np.argsort(-scores[rows], kind="stable")]


def _sample(labels: Ints, columns: int) -> Ints:
    most = min(_MOST_ROWS, max(_MOST_CELLS // columns, 1000))
    return np.flatnonzero(sampled_rows(labels, most, _LEAST_OF_A_CLUSTER))


def verdict(partition: Partition) -> str:
    """Return what was found, and how far it can be trusted, in one sentence."""
    model, rows = partition.model, partition.answer.n_rows
    outliers = max(rows - int(partition.sizes.sum()), 0)
    found = f"{plural(partition.k, 'cluster')} and {plural(outliers, 'outlier')} ({outliers / max(rows, 1):.1%})"
    found += f" in {plural(rows, 'row')} and {plural(len(counted_columns(model)), 'column')}"
    if not isinstance(model, RobustMixture):
        return f"{found}, as many as were asked for."
    if partition.k == 1:
        return f"{found}{': the rows show no separate groups' * _chose_freely(model)}."
    return f"{found}: {_STRENGTHS[model.strength_]}.{' So few rows can mislead.' * (rows < _FEW_ROWS)}"


def gaps(partition: Partition) -> str:
    """Return which clusters lie apart and which only overlap. It is empty where the verdict has said it all."""
    return " ".join(gap_notes(partition.model)) if isinstance(partition.model, RobustMixture) else ""


def _chose_freely(model: RobustMixture) -> bool:
    return model.n_clusters == "auto" and model.max_clusters > 1


def other_answers(model: Model) -> Sequence[tuple[str, int]]:
    """Return the best coarser and the best finer number of clusters, each with its word."""
    if not isinstance(model, RobustMixture) or model.n_clusters_ == 1:
        return []
    counts, k = [other.n_clusters for other in model.candidates_], model.n_clusters_
    return coarser_and_finer(counts if len(counts) > 1 else [k - 1, k + 1], k)
