"""What the rows of each cluster are like: as a model remembers its own, and as new ones add up."""

from dataclasses import dataclass, field

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import categories_of, fields_of
from .._models.base import completed_by, counted_columns, moments_of
from .._models.estimator import count_rows, masses_of, scorer_of, settings_of
from .._models.features import plan_of, shown_names
from .._support.normal import softmax
from .._support.types import Floats, Ints
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.regression import TrimmedRegression, predictor_moments, responses_on
from .fitted import Fitted

# This many of the new outliers are kept, to see whether they form a group.
_MOST_OUTLIERS = 1000
_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Feature:
    """A column of numbers, or the indicator of a category's value or of a missing cell."""

    kind: str
    column: int
    name: str
    value: str | None = None
    code: float = np.nan


@dataclass(frozen=True)
class Remembered:
    """The fitted rows. Arrays have one row a cluster, and one column a feature."""

    features: list[Feature]
    counts: Floats
    means: Floats
    variances: Floats
    # Each cluster's share of the rows, and last the outliers'.
    shares: Floats


def remembered(model: Fitted) -> Remembered:
    names, (rows, outliers) = shown_names(model), count_rows(model)
    shares = np.append(masses_of(model) / masses_of(model).sum(), 0)
    shares += (np.eye(len(shares))[-1] - shares) * getattr(model, "alpha_", outliers / rows)
    if isinstance(model, TrimmedRegression):
        # The residual shows that a line has moved long before the response does.
        means, deviations = predictor_moments(model)
        means, variances = np.c_[means, np.zeros(len(means))], np.c_[deviations, model.scales_] ** 2
        names = [*names, f"the residual of {model.response_name_}"]
    else:
        means, variances = moments_of(model)
    plan, categories = plan_of(model), categories_of(model) if isinstance(model, RobustMixture) else []
    present = fields_of(model)["present"] if isinstance(model, RobustMixture) else np.ones(means.shape)
    others = {*plan.unread, *(own.column for own in categories)}
    numeric = [at for at in range(len(names)) if at not in others and np.isfinite(means[:, at]).any()]
    features = [Feature("mean", at, names[at]) for at in numeric]
    blocks = [(present[:, numeric], means[:, numeric], variances[:, numeric])]
    for own in categories:
        values = zip([*map(str, own.names(plan)), "a new value"], [*own.codes.tolist(), np.nan], strict=True)
        features += [Feature("value", own.column, names[own.column], *value) for value in values]
        table = np.c_[own.shares, np.zeros(len(means))]
        blocks.append((present[:, [own.column] * table.shape[1]], table, table * (1 - table)))
    if isinstance(model, RobustMixture):
        features += [Feature("missing", at, names[at]) for at in counted_columns(model)]
        gaps = 1 - present[:, counted_columns(model)]
        blocks.append((np.ones(gaps.shape), gaps, gaps * (1 - gaps)))
    present, means, variances = (np.hstack(own) for own in zip(*blocks, strict=True))
    return Remembered(features, present * model.sizes_[:, None], means, variances, shares)


@dataclass
class Tally:
    """New rows, which may come in parts. They are summed up just as the fit summed up its own."""

    model: Fitted
    before: Remembered = field(init=False)

    def __post_init__(self) -> None:
        self.before = remembered(self.model)
        # The rows and the weight with each label, the outliers last, and the sum of all squared weights.
        self.sizes, self.masses = np.zeros(len(self.before.shares), np.int64), np.zeros(len(self.before.shares))
        self.squared_weights = 0.0
        # For each cluster and feature: the weight, and the summed differences from the old mean and their squares.
        self.sums = np.zeros((3, *self.before.means.shape))
        self.outliers = np.empty((0, len(self.before.features)))
        self._keys, self._random = np.empty(0), np.random.default_rng(0)

    def add(self, rows: Floats, labels: Ints, weights: Floats | None = None) -> None:
        """Count rows that are as the model sees them."""
        weights = np.ones(len(rows)) if weights is None else weights
        counted = (
            list(range(rows.shape[1])) if isinstance(self.model, TrimmedRegression) else counted_columns(self.model)
        )
        for first in range(0, len(rows), step := max(min(_ROWS_AT_ONCE, 2**22 // len(self.before.features)), 1)):
            part = slice(first, first + step)
            kept = (weights[part] > 0) & ~np.isnan(rows[part][:, counted]).all(axis=1)
            if kept.any():
                self._add(np.ascontiguousarray(rows[part][kept]), labels[part][kept], weights[part][kept])

    def _add(self, rows: Floats, labels: Ints, weights: Floats) -> None:
        values, shares = self._values(rows, labels), self._memberships(rows, labels) * weights[:, None]
        self.sizes += np.bincount(labels % len(self.sizes), minlength=len(self.sizes))
        self.masses += np.bincount(labels % len(self.sizes), weights, len(self.sizes))
        self.squared_weights += float(weights @ weights)
        for cluster, own in enumerate(shares.T):
            members = np.flatnonzero(own > 1e-9 * weights)
            steps = values[members] - np.nan_to_num(self.before.means[cluster])
            is_known, steps = ~np.isnan(steps), np.nan_to_num(steps).clip(-1e100, 1e100)
            self.sums[:, cluster] += [own[members] @ each for each in (is_known, steps, steps**2)]
        keys = np.r_[self._keys, self._random.random(int(np.sum(labels < 0)))]
        drawn = np.argsort(keys)[:_MOST_OUTLIERS]
        self._keys, self.outliers = keys[drawn], np.r_[self.outliers, values[labels < 0]][drawn]

    def _memberships(self, rows: Floats, labels: Ints) -> Floats:
        """Return each row's part in each cluster's mean. A mixture weighs the rows by their probabilities."""
        if isinstance(self.model, CellwiseTClust) or settings_of(self.model).get("likelihood") == "mixture":
            rows = completed_by(self.model, rows) if isinstance(self.model, CellwiseTClust) else rows
            return np.asarray(softmax(scorer_of(self.model).cluster_scores(rows)) * (labels >= 0)[:, None])
        return np.asarray(labels[:, None] == np.arange(self.model.n_clusters_), float)

    def _values(self, rows: Floats, labels: Ints) -> Floats:
        model, features = self.model, self.before.features
        if isinstance(model, TrimmedRegression):
            lines = np.where(labels < 0, scorer_of(model).assign(rows)[0], labels)
            return np.column_stack([rows[:, :-1], rows[:, -1] - responses_on(model, rows[:, :-1], lines)])
        # The trimmed fits' means are those of their completed rows.
        cells = (rows if isinstance(model, RobustMixture) else completed_by(model, rows))[
            :, [own.column for own in features]
        ]
        kinds, codes = np.array([own.kind for own in features]), np.array([own.code for own in features])
        indicators = np.where(np.isnan(cells), np.nan, cells == codes)
        for at in np.flatnonzero((kinds == "value") & np.isnan(codes)):
            is_sibling = [own.kind == "value" and own.column == features[at].column for own in features]
            indicators[:, at] = 1 - indicators[:, is_sibling].sum(axis=1)
        return np.select([kinds == "value", kinds == "missing"], [indicators, np.isnan(cells)], cells)
