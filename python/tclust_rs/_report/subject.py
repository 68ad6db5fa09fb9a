"""A fit with the rows that it has labelled. Clusterings, regressions and pipelines all look alike from here on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import features_for, given_names
from .._describing.columns import Column
from .._describing.names import Name, cluster_names, facts_of
from .._describing.titles import titles_of
from .._describing.view import Features, features_of
from .._models.base import coded_columns, counted_columns, moments_of, names_with_claims, remoteness_of
from .._models.blame import blame
from .._models.estimator import scorer_of
from .._models.features import shown_names
from .._support.text import about, one_line, spoken
from .._support.types import Floats, Ints
from .._trimmed.lines import equations, line_reasons
from .._trimmed.regression import TrimmedRegression

# A reason names up to so many of a pipeline's cells: the worst, and others that lie at least so many deviations out.
_MOST_CELLS, _FAR = 2, 3


@dataclass(frozen=True)
class Subject:
    """A clustering."""

    model: Any
    # The rows as numbers and codes, and their labels.
    rows: Floats
    labels: Ints
    # What the rows' table calls the columns, if not what the model does.
    given_columns: Sequence[str] = ()

    noun = "cluster"

    @cached_property
    def columns(self) -> list[str]:
        return list(self.given_columns) or shown_names(self.model)

    @cached_property
    def counted(self) -> list[int]:
        """The columns that took part in finding the clusters or the outliers."""
        return counted_columns(self.model)

    @property
    def measured(self) -> list[int]:
        """Those of them that hold amounts."""
        return [at for at in self.counted if np.isfinite(moments_of(self.model)[0][0, at])]

    @property
    def coded(self) -> list[str]:
        """The names of the columns that are categories, even if they hold numbers."""
        own = coded_columns(self.model)
        return [name for name, known in zip(self.columns, shown_names(self.model), strict=True) if known in own]

    @cached_property
    def names(self) -> list[Name]:
        called = dict(zip(shown_names(self.model), self.columns, strict=True))
        return [
            Name(text, {called[key]: own for key, own in claims.items()})
            for text, claims in names_with_claims(self.model)
        ]

    def scores(self, places: Ints) -> Floats:
        """Return how unusual some rows are."""
        return remoteness_of(self.model, self.rows if len(places) == len(self.rows) else self.rows[places])

    def reasons(self, places: Ints | Sequence[int]) -> list[tuple[int, str]]:
        """Return for some outliers the nearest cluster, and what is wrong with them."""
        return [(own.cluster, own.reason(self.columns)) for own in blame(self.model, self.rows, places)]

    def features(self, places: Ints) -> Features:
        if isinstance(self.model, RobustMixture):
            return features_for(self.model, self.rows[places])
        return features_of(self.rows[places], self.columns, {})

    def probabilities(self, places: Ints) -> Floats:
        """Return for some rows the probability of each cluster of the automatic fit."""
        return np.asarray(scorer_of(self.model).assess(self.rows[places])[0])

    def under(self, other: RobustMixture, places: Ints) -> "Subject":
        """Return some of the rows as another candidate of the automatic fit labels them."""
        return Subject(other, self.rows[places], scorer_of(other).predict(self.rows[places]))


class Lines(Subject):
    """A regression. The response is the last of its columns."""

    noun = "line"

    @cached_property
    def columns(self) -> list[str]:
        return list(self.given_columns) or [*shown_names(self.model), self.model.response_name_]

    @cached_property
    def counted(self) -> list[int]:
        return list(range(len(self.columns)))

    @property
    def measured(self) -> list[int]:
        return self.counted

    @property
    def coded(self) -> list[str]:
        return []

    @cached_property
    def names(self) -> list[Name]:
        return list(map(Name, equations(self.model)))

    def scores(self, places: Ints) -> Floats:
        return np.asarray(-scorer_of(self.model).assign(self.rows[places])[1])

    def reasons(self, places: Ints | Sequence[int]) -> list[tuple[int, str]]:
        return line_reasons(self.model, self.rows[list(places)], self.columns) if len(places) else []


def subject_of(model: Any, rows: Floats, labels: Ints, columns: Sequence[str] = ()) -> Subject:
    return (Lines if isinstance(model, TrimmedRegression) else Subject)(model, rows, labels, columns)


@dataclass(frozen=True, kw_only=True)
class Piped(Subject):
    """The last step of a pipeline, in the columns of the table that went into the first."""

    inner: Subject
    described: list[Column]

    @classmethod
    def of(cls, inner: Subject, described: list[Column]) -> "Piped":
        if not (kept := [own for own in described if own.kind != "date"]):
            raise ValueError("X has no column of numbers or categories in which to describe the clusters")
        return cls(inner.model, np.column_stack([own.cells for own in kept]), inner.labels, inner=inner, described=kept)

    @cached_property
    def columns(self) -> list[str]:
        return [own.name for own in self.described]

    @cached_property
    def counted(self) -> list[int]:
        return list(range(len(self.described)))

    @property
    def measured(self) -> list[int]:
        return [at for at, own in enumerate(self.described) if own.kind == "number"]

    @property
    def coded(self) -> list[str]:
        return [own.name for own in self.described if own.kind == "category"]

    @cached_property
    def names(self) -> list[Name]:
        k = self.model.n_clusters_
        given = given_names(self.model) if isinstance(self.model, RobustMixture) else [""] * k
        titles = titles_of(self.described, self.labels, k)
        # A title has said what its category would.
        columns = [own for own in self.described if not any(titles) or titles_of([own], self.labels, k) != titles]
        return cluster_names(facts_of(columns or self.described, self.labels, k), given, titles)

    def scores(self, places: Ints) -> Floats:
        return self.inner.scores(places)

    def reasons(self, places: Ints | Sequence[int]) -> list[tuple[int, str]]:
        """The steps may mix the columns in any way, so each cell is only set against its cluster's mean."""
        found, facts = [], facts_of([self.described[at] for at in self.measured], self.labels, self.model.n_clusters_)
        for row, (cluster, _) in zip(
            self.rows[list(places)][:, self.measured], self.inner.reasons(places), strict=True
        ):
            means, deviations = facts.means[cluster], facts.deviations[cluster]
            with np.errstate(all="ignore"):
                far = np.nan_to_num(abs(row - means) / deviations)
            cells = [
                f"{one_line(facts.columns[at])} is {spoken(row[at], abs(row[at] - means[at]) / 10, whole=True)}; "
                f"about {about(means[at], deviations[at])} is usual in its cluster"
                for rank, at in enumerate(np.argsort(-far, kind="stable")[:_MOST_CELLS])
                if far[at] > (_FAR if rank else 1)
            ]
            found.append((cluster, ". ".join(cells) or "no single cell is unusual, but their combination is"))
        return found

    def features(self, places: Ints) -> Features:
        values = {at: dict(enumerate(own.values)) for at, own in enumerate(self.described) if own.kind == "category"}
        return features_of(self.rows[places], self.columns, values)  # type: ignore[arg-type]

    def probabilities(self, places: Ints) -> Floats:
        return self.inner.probabilities(places)

    def under(self, other: RobustMixture, places: Ints) -> "Piped":
        columns = [own._replace(cells=own.cells[places]) for own in self.described]
        return Piped.of(self.inner.under(other, places), columns)
