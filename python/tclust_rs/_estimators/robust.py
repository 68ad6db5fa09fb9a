"""The automatic fit."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._blocks.fitting import fit_automatic
from .._blocks.source import as_blocks
from .._core import Explainer, MixtureScorer, fit_robust
from .._describing.view import Features, features_of
from .._input.options import SETTING, Categories, Columns, Count, CountOrAuto, RandomState, Threads, for_core
from .._input.rows import as_weights, column_names, naming_gaps
from .._support.progress import Progress
from .._support.text import listing, plural, table
from .._support.types import Floats, Ints
from .._support.warnings import EmptyClusterWarning
from .base import Model
from .batches import in_batches
from .categories import Category, check_categories, unpack_categories
from .columns import Plan, final_roles
from .estimator import SHARED_FIELDS, count_rows, take_fit
from .features import learn_columns, names_of, reading_of, shown_names
from .mixture_fields import DESCRIPTION_FIELDS, FIT_FIELDS, ROLES, SCORER_FIELDS, STRENGTHS, added_in_version_2
from .saving import Field
from .summaries import means_table, unused_note

# A candidate whose evidence is less than this far below the best one's is nearly as good.
CLOSE = 0.02
_STRENGTH_WORDS = {
    "none": "These clusters are only a cut through one group.",
    "weak": "The rows are more than one group, but the clusters overlap.",
    "clear": "The clusters lie apart.",
}
_EXPLAINED = {
    "noise": "Used only to find outliers, as they show no groups",
    "constant": "Left out as constant",
    "two-valued": "Left out, as two values alone make no clusters",
    "redundant": "Left out, as they follow from other columns",
    "empty": "Left out, as they have no value",
    "identifier": "Left out, as nearly every row has a value of its own",
    "excluded": "Excluded",
    "describes": "Used only to describe the clusters",
    "category": "Categories that took part",
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """The best fit with one number of clusters.

    Attributes
    ----------
    n_clusters : int
    alpha : float
        The share of the rows that are outliers.
    evidence : float
        The score by which the candidates are ranked: 0 for the best, and negative for the others.
        It is about how much adjusted Rand index this one is expected to lose, and is no probability.
    model : RobustMixture
    agreement : float
        From 0 to 1, how well other models find its clusters again: the mean of ``model.agreement_``
        over the rows.
    """

    n_clusters: int
    alpha: float
    evidence: float
    model: "RobustMixture" = field(repr=False)

    @property
    def agreement(self) -> float:
        return float(np.average(self.model.agreement_, weights=self.model.sizes_))


class RobustMixture(Model):
    """The clusters and the outliers of a table, found with no options.

    It chooses the partition on which different models agree best. Neither the columns' units nor the
    order of the rows matter, a skewed or heavy-tailed group is one cluster, and data with no groups
    give one cluster. NaN is a missing value: a row is judged on the cells that it has. A row with no
    value in the columns that count is labelled -1, and counts for nothing.

    Text, Boolean, categorical and two-valued columns are categories, whose values are matched by name.
    A table of more than 50 measurements is projected on its leading principal components.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, if it is known.
    max_clusters : int, default=30
        The most clusters that ``"auto"`` may choose.
    categories : "auto", "all", "none" or list, default="auto"
        The categories that take part in finding the clusters; the others only describe them. With
        ``"auto"`` all take part if they are at least half of the usable columns. A list has names or
        positions, and its columns are categories even if they hold numbers.
    exclude : list, default=None
        The columns to leave out, by name or position.
    n_jobs, verbose
        As for `TClust`.
    random_state : int, Generator or RandomState, default=None
        Picks the rows from which a table of more than 50,000 is learnt. A smaller one has one answer.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 for an outlier. Clusters are ordered by decreasing size.
    n_clusters_ : int
    cluster_names_ : list of str
        A short, distinct name for each cluster, such as "high income, low spending".
    strength_ : str
        ``"clear"`` if the clusters lie apart, ``"weak"`` if the rows are several groups that overlap,
        and ``"none"`` if they are one group. Several clusters are then only a cut through it.
    agreement_ : ndarray of shape (k,)
        For each cluster, from 0 to 1, how well other models find it again.
    alpha_ : float
        The share of the rows, or of their weight, that are outliers.
    sizes_, weights_ : ndarray of shape (k,)
        The rows of each cluster, and their share of the rows, or of the weight, that are no outliers.
    means_ : ndarray of shape (k, p)
    covariances_ : ndarray of shape (k, p, p)
        Those of each cluster's rows, in all columns. A column of text, or with no value, has NaN. The
        covariances are made when they are first read; a wide table's correlations are those of its projection.
    category_shares_ : dict
        For each category's name, its values and an array of their shares, with one row a cluster.
    candidates_ : list of Candidate
        The best fit for each number of clusters that was tried, best first. The best coarser and the
        best finer one follow it at once. If the rows are one group, the second is the best split.
    converged_ : bool
        Whether the EM steps of the mixture behind the candidates converged.
    column_roles_ : list of str
        For each column ``"used"``; ``"category"`` if it takes part as one; ``"noise"`` if it only helps to
        find outliers; ``"describes"`` if it only describes the clusters; or why it was left out:
        ``"constant"``, ``"two-valued"``, ``"redundant"``, ``"empty"``, ``"identifier"`` or ``"excluded"``.

    Examples
    --------
    >>> from tclust_rs import RobustMixture, datasets
    >>> RobustMixture(random_state=0).fit(datasets.load_penguins().data).n_clusters_
    3
    """

    _FIELDS: ClassVar = {
        **DESCRIPTION_FIELDS,
        **FIT_FIELDS,
        **SCORER_FIELDS,
        **SHARED_FIELDS,
    }
    _NESTED: ClassVar = {"candidates": "_others"}

    means_: Floats
    agreement_: Floats
    converged_: bool
    _variances: Floats
    _shares_present: Floats
    _covariances: Floats
    _described: Ints
    _fitted_columns: Ints
    _projection_columns: Ints
    _strength: int
    _pile_shares: Floats
    _alpha: float
    _evidence: float
    _roles: Ints
    _others: list["RobustMixture"]

    def __init__(
        self,
        n_clusters: Annotated[CountOrAuto, SETTING] = "auto",
        *,
        max_clusters: Annotated[Count, SETTING] = 30,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
        categories: Annotated[Categories, SETTING] = "auto",
        exclude: Annotated[Columns, SETTING] = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.categories = categories
        self.exclude = exclude

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> "RobustMixture":
        """Find the clusters and outliers among the rows of ``X``. ``y`` is ignored.

        Whole numbers in ``sample_weight`` mean repeated rows. Other weights leave finding the clusters to
        the rows, and weigh in ``alpha_``, ``weights_``, ``means_`` and ``covariances_``. A row of weight 0
        is left out, and labelled -1.
        """
        options = for_core(type(self), self.get_params(deep=False))
        plan = Plan(X, options)
        if blocks := as_blocks(X, sample_weight, plan.reading):
            with Progress(self.verbose) as progress, naming_gaps(column_names(X)):
                fit, X = fit_automatic(blocks, options["random_state"], plan.options_for, progress), blocks.header
        else:
            rows = plan.reading.encode(X)
            own = plan.options_for(rows, len(rows)) | {"sample_weight": as_weights(sample_weight, len(rows))}
            with Progress(self.verbose) as progress, naming_gaps(column_names(X), can_keep=False):
                fit = fit_robust(rows, own, progress)
        reading = plan.reading
        roles = np.array([list(ROLES.values()).index(role) for role in final_roles(fit["roles"], reading)])
        common = {"roles": roles, "pile_shares": fit["pile_shares"], "converged": fit["converged"]}
        common["shuffled"] = bool(blocks and blocks.shuffled)
        first = fit["candidates"][0]["parts"]
        common |= {key: first[key] for key, stored in SCORER_FIELDS.items() if stored.shared}
        best, *others = (candidate | candidate["parts"] | common for candidate in fit["candidates"])
        if not _is_finite(best, plan):
            raise ValueError("the clusters' values are too large to square; rescale the data")
        if isinstance(best["labels"], np.ndarray):
            best["labels"] = best["labels"].astype(np.int64)
        learn_columns(self, X)
        self._adopt(best, self, reading.as_stored() if reading else {})
        shared = {name: getattr(self, name) for name in ("max_clusters", "n_jobs", "categories", "exclude")}
        shared["random_state"] = options["random_state"]
        self._others = [
            RobustMixture(len(other["sizes"]), **shared)._adopt(other, self, self._reading)
            for other in others
            if _is_finite(other, plan)
        ]
        self._warn()
        if empty := [name for name, role in zip(names_of(self), self.column_roles_, strict=True) if role == "empty"]:
            warnings.warn(f"{_EXPLAINED['empty']}: {listing(empty)}.", stacklevel=2)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @cached_property
    def covariances_(self) -> Floats:
        if "sizes_" not in vars(self):
            raise AttributeError("this RobustMixture has no covariances_: it is not fitted")
        is_whole = len(self._described) == self.n_features_in_
        return self._covariances if is_whole else self._scorer().covariances(self._stored(DESCRIPTION_FIELDS))

    @property
    def category_shares_(self) -> dict[str, tuple[list[Any], Floats]]:
        check_is_fitted(self)
        names = shown_names(self)
        return {names[at]: own for at, own in self._categories().items()}

    @property
    def alpha_(self) -> float:
        check_is_fitted(self)
        return self._alpha

    @property
    def strength_(self) -> str:
        check_is_fitted(self)
        return STRENGTHS[self._strength]

    @property
    def weights_(self) -> Floats:
        check_is_fitted(self)
        return np.asarray(self._masses / self._masses.sum())

    @property
    def candidates_(self) -> list[Candidate]:
        check_is_fitted(self)
        return [Candidate(model.n_clusters_, model.alpha_, model._evidence, model) for model in (self, *self._others)]

    @property
    def column_roles_(self) -> list[str]:
        check_is_fitted(self)
        roles = list(ROLES.values())
        return [roles[role] for role in self._roles]

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        """Return each row's most probable cluster; with ``trim``, -1 where it is more likely an outlier.

        With ``lazy``, a Dask array or frame gives a Dask array.
        """
        work = MixtureScorer.predict if trim else lambda it, rows: it.assess(rows)[0].argmax(axis=1)
        return in_batches(self, X, work, lazy=np.int64 if lazy else None)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each row's probability of each cluster, given that it is no outlier."""
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[0])

    def outlier_probability(self, X: ArrayLike) -> Floats:
        """Return each row's probability of being an outlier."""
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[1])

    def outlier_score(self, X: ArrayLike) -> Floats:
        """Return how unusual each row is; higher is more so. Only the order of the scores has a meaning.

        The rows of a small, far group rank high, even where they have a cluster of their own.
        """
        return in_batches(self, X, MixtureScorer.outlier_scores)

    def score_samples(self, X: ArrayLike, *, lazy: bool = False) -> Floats:
        """Return each row's log density under clusters and outliers together, in the columns that count."""
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[2], lazy=np.float64 if lazy else None)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean log density of the rows of ``X``."""
        scores, weights = self._weighted_scores(X, sample_weight)
        return float(np.average(scores, weights=weights))

    def _is_costly(self, name: str) -> bool:
        if name == "covariances_" and "sizes_" in vars(self):
            return len(self._described) < self.n_features_in_
        return super()._is_costly(name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "covariances_"}

    def _adopt(self, fit: Mapping[str, Any], named: "RobustMixture", reading: Mapping[str, Any]) -> "RobustMixture":
        """Become one of the extension's candidates, for the columns that ``named`` has learnt."""
        names = ("n_features_in_", "feature_names_in_", "_column_keys")
        self.__dict__.update({name: value for name, value in vars(named).items() if name in names})
        self.__dict__.pop("covariances_", None)
        self._settings, self._reading, self._others = self._settings_of(self.get_params(deep=False)), reading, []
        take_fit(self, {**fit, "strength": STRENGTHS.index(fit["strength"])})
        return self

    def _stored(self, fields: Mapping[str, Field]) -> dict[str, Any]:
        return {key: getattr(self, stored.attribute) for key, stored in fields.items()}

    def _scorer(self) -> MixtureScorer:
        return MixtureScorer(self.n_features_in_, self._stored(SCORER_FIELDS))

    def _explainer(self) -> Explainer:
        return self._scorer().explainer(self.sizes_.tolist(), self._stored(DESCRIPTION_FIELDS))

    def _moments(self) -> tuple[Floats, Floats]:
        return self.means_, self._variances

    def _shares(self, clusters: Ints, rows: Floats) -> Floats | None:
        shares = np.full(rows.shape, np.nan)
        for own in (categories := categories_of(self)):
            shares[:, own.column] = own.of_cells(clusters, rows[:, own.column])
        return shares if categories else None

    def _present(self) -> Floats:
        return self._shares_present

    def _categories(self) -> dict[int, tuple[list[Any], Floats]]:
        reading = reading_of(self)
        return {own.column: (own.names(reading), own.shares) for own in categories_of(self)}

    def _counted(self) -> list[int]:
        counted = [at for at, role in enumerate(self.column_roles_) if role in ("used", "noise", "category")]
        return counted or vars(self)["_columns"].tolist()

    def _needed(self) -> list[bool]:
        return [role not in ("describes", "identifier", "excluded") for role in self.column_roles_]

    def _work_a_row(self) -> int:
        return self.n_clusters_ * self.n_features_in_ * max(len(vars(self)["_columns"]), 1)

    def _remoteness(self, rows: Floats) -> Floats:
        return self._scorer().outlier_scores(rows)

    def _migrate(self, version: int) -> None:
        if version < 2:
            covariances = self.__dict__.pop("covariances_") if "covariances_" in vars(self) else self._covariances
            self.__dict__.update(added_in_version_2(covariances, self._settings["n_clusters"] == "auto"))

    def _fill_in(self) -> None:
        super()._fill_in()
        self.__dict__.setdefault("_alpha", (self._n_rows - int(self.sizes_.sum())) / max(self._n_rows, 1))

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        return self.means_, self.covariances_

    def _check_restored(self) -> None:
        super()._check_restored()
        if not set(self._roles) <= set(range(len(ROLES))) or vars(self)["_clusters"].max() + 1 != self.n_clusters_:
            raise ValueError('"roles" or "clusters" hold an unknown value')
        if self._strength not in range(len(STRENGTHS)):
            raise ValueError('"strength" holds an unknown value')
        counted = self._projection_columns if len(self._projection_columns) else vars(self)["_columns"]
        among = np.isin(self._described, counted)
        if not all(
            np.isfinite(own).all() for own in (self.means_[:, counted], self._covariances[:, among][:, :, among])
        ):
            raise ValueError('"cluster_means" and "covariances" must be finite')
        check_categories(categories_of(self), reading_of(self), self.n_features_in_)
        self._explainer()

    def _notes(self) -> Iterator[Warning]:
        if (wanted := self._settings["n_clusters"]) not in ("auto", self.n_clusters_):
            yield EmptyClusterWarning(f"The rows fill only {self.n_clusters_} of the {wanted} clusters asked for.")

    def _account(self) -> str:
        (n, outliers), p = count_rows(self), self.n_features_in_
        found = f"{plural(self.n_clusters_, 'cluster')} and {plural(outliers, 'outlier')}"
        share = f"{self.alpha_:.1%}{' of the weight' * is_weighted(self)}"
        lead = [
            f"{found} ({share}) in {plural(n, 'row')} and {plural(p, 'column')}",
            *unused_note(self),
            *column_notes(self),
            *fit_notes(self),
        ]
        parts = ["\n".join(lead), _means_table(self, self.weights_ if is_weighted(self) else None)]
        if self.n_clusters_ > 1:
            parts.append("\n".join(["Names:", *(f"{j:>7}  {name}" for j, name in enumerate(self.cluster_names_))]))
        if self._others:
            parts.append(f"How each number of clusters fares:\n{table(*evidence_table(self))}")
        parts.append(verdict(self))
        if split := best_split(self):
            parts.append(_means_table(split.model, title="The best split, a cut through one group"))
        return "\n\n".join(parts)


def _is_finite(fit: Mapping[str, Any], plan: Plan) -> bool:
    """Whether the clusters' variances are finite in the columns of amounts."""
    has_amounts = fit["roles"] != list(ROLES).index("Empty")
    has_amounts[plan.without_amounts] = False
    return bool(np.isfinite(fit["variances"][:, has_amounts]).all())


def categories_of(model: RobustMixture) -> list[Category]:
    """Return every category, whether it took part or not."""
    return unpack_categories(model._stored(DESCRIPTION_FIELDS))


def fitted_categories(model: RobustMixture) -> list[int]:
    """Return the columns of the categories that the clusters were fitted to."""
    return list(model._fitted_columns.tolist())


def features_for(model: RobustMixture, rows: Floats) -> Features:
    """Return the columns of encoded rows that the clusters were fitted to, as a picture needs them."""
    fitted, names, reading = fitted_categories(model), shown_names(model), reading_of(model)
    counted = [at for at, role in enumerate(model.column_roles_) if role == "used" or at in fitted] or [0]
    named = (own for own in categories_of(model) if own.column in fitted)
    values = {
        counted.index(own.column): dict(zip(own.codes.tolist(), own.names(reading), strict=True)) for own in named
    }
    return features_of(rows[:, counted], [names[at] for at in counted], values)


def is_projected(model: RobustMixture) -> bool:
    return len(model._projection_columns) > 0


def _means_table(model: RobustMixture, weights: Floats | None = None, title: str = "Sizes and means") -> str:
    """Return the table of means, in which a column of names has each cluster's commonest value."""
    reading = reading_of(model)
    words: dict[int, list[str] | None] = dict.fromkeys([*reading.unread, *reading.named])
    words |= {
        own.column: own.commonest(reading) for own in categories_of(model) if np.isnan(model.means_[0, own.column])
    }
    return means_table(model, model.means_, weights, title, words)


def is_weighted(model: RobustMixture) -> bool:
    """Whether the shares of the weight differ from those of the rows."""
    counted, outliers = count_rows(model)
    return not np.allclose([model.alpha_, *model.weights_], [outliers / counted, *model.sizes_ / model.sizes_.sum()])


def column_notes(model: RobustMixture) -> list[str]:
    """Return a line for each kind of column that took no part in finding the clusters."""
    pairs = list(zip(names_of(model), model.column_roles_, strict=True))
    groups = {words: [name for name, own in pairs if own == role] for role, words in _EXPLAINED.items()}
    idle = [
        pairs[at][0]
        for at in sorted(set(range(len(pairs))) - set(fitted_categories(model)))
        if pairs[at][1] == "category"
    ]
    groups["Of those, these go with no other column and so moved no row"] = idle
    notes = [f"{words}: {listing(names)}." for words, names in groups.items() if names]
    if is_projected(model):
        axes = len(vars(model)["_projection_variances"])
        notes.append(
            f"{len(model._projection_columns):,} columns were reduced to {plural(axes, 'principal component')}."
        )
    return notes


def fit_notes(model: RobustMixture) -> list[str]:
    """Return a line for each pile of identical rows, and one if EM did not converge."""
    piles = [f"{share:.1%} of the rows are identical, and are kept in one cluster." for share in model._pile_shares]
    return piles + ["The EM steps ended before they had converged."] * (not model.converged_)


def close_rival(model: RobustMixture) -> Candidate | None:
    """Return the second best candidate if it is nearly as good as the best."""
    return next((other for other in model.candidates_[1:] if other.evidence > -CLOSE), None)


def best_split(model: RobustMixture) -> Candidate | None:
    """Return the best cut through the rows, if the fit has found them to be one group."""
    return next(iter(model.candidates_[1:]), None) if model.n_clusters_ == 1 else None


def evidence_table(model: RobustMixture) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that compare the candidates."""

    def cells(other: Candidate) -> list[str]:
        agreement = "-" if other.n_clusters == 1 or np.isnan(other.agreement) else f"{other.agreement:.2f}"
        mark = "best" if other.model is model else ""
        return [str(other.n_clusters), f"{other.evidence:.3f}", agreement, f"{other.alpha:.1%}", mark]

    by_size = sorted(model.candidates_, key=lambda other: other.n_clusters)
    return ["clusters", "score", "agreement", "outliers", ""], list(map(cells, by_size))


def verdict(model: RobustMixture) -> str:
    """Return in words how far the clusters can be trusted, and which other answers there are."""
    k = model.n_clusters_
    sentences = [_STRENGTH_WORDS[model.strength_]] * (k > 1)
    if model._settings["n_clusters"] != "auto":
        return " ".join(["The number of clusters was given.", *sentences])
    if k == model._settings["max_clusters"]:
        sentences.append(f"There may be more clusters than max_clusters={k} allows.")
    elif k == 1:
        sentences.append("The rows show no separate groups.")
    if split := best_split(model):
        sentences.append(f"The best split is only a cut through one group; n_clusters={split.n_clusters} applies it.")
        return " ".join(sentences)
    if rival := close_rival(model):
        sentences.append(f"An answer with {plural(rival.n_clusters, 'cluster')} is nearly as good.")
    counts = [other.n_clusters for other in model.candidates_]
    sentences += [f"For a {word} answer, use n_clusters={own}." for word, own in coarser_and_finer(counts, k)]
    return " ".join(sentences)


def coarser_and_finer(counts: list[int], k: int) -> list[tuple[str, int]]:
    """Return the first of the ``counts`` between 1 and ``k`` and the first above it, each with its word."""
    found = {"coarser": [own for own in counts if 1 < own < k], "finer": [own for own in counts if own > k]}
    return [(word, own[0]) for word, own in found.items() if own]
