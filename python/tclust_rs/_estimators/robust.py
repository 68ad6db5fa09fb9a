"""The automatic fit."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._blocks.automatic import fit_automatic
from .._blocks.source import as_blocks
from .._core import Explainer, MixtureScorer, fit_robust
from .._input.options import SETTING, Count, CountOrAuto, RandomState, Threads, for_core
from .._input.rows import column_names, naming_gaps
from .._support.progress import Progress
from .._support.text import listing, plural, table
from .._support.types import Floats, Ints
from .._support.warnings import EmptyClusterWarning
from .base import (
    SHARED_FIELDS,
    Model,
    call_core,
    count_rows,
    learn_columns,
    means_table,
    names_of,
    take_fit,
    unused_note,
)
from .mixture_fields import FIT_FIELDS, ROLES, SCORER_FIELDS, STRENGTHS, added_in_version_2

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

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, if it is known.
    max_clusters : int, default=30
        The most clusters that ``"auto"`` may choose.
    n_jobs, verbose
        As for `TClust`.
    random_state : int, Generator or RandomState, default=None
        Picks the rows from which a table of more than 50,000 is learnt. A smaller one has one answer.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        Each row's cluster, or -1 for an outlier. Clusters are ordered by decreasing size.
    n_clusters_ : int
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
        Those of each cluster's rows, in all columns. A column with no value has NaN.
    candidates_ : list of Candidate
        The best fit for each number of clusters that was tried, best first. The best coarser and the
        best finer one follow it at once. If the rows are one group, the second is the best split.
    converged_ : bool
        Whether the EM steps of the mixture behind the candidates converged.
    column_roles_ : list of str
        For each column ``"used"``; ``"noise"`` if it only helps to find outliers; or why it was left
        out: ``"constant"``, ``"two-valued"``, ``"redundant"`` or ``"empty"``.

    Examples
    --------
    >>> from tclust_rs import RobustMixture, datasets
    >>> RobustMixture(random_state=0).fit(datasets.load_penguins().data).n_clusters_
    3
    """

    _FIELDS: ClassVar = {
        **FIT_FIELDS,
        **SCORER_FIELDS,
        **SHARED_FIELDS,
    }
    _NESTED: ClassVar = {"candidates": "_others"}

    means_: Floats
    covariances_: Floats
    agreement_: Floats
    converged_: bool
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
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> "RobustMixture":
        """Find the clusters and outliers among the rows of ``X``. ``y`` is ignored.

        Whole numbers in ``sample_weight`` mean repeated rows. Other weights leave finding the clusters to
        the rows, and weigh in ``alpha_``, ``weights_``, ``means_`` and ``covariances_``. A row of weight 0
        is left out, and labelled -1.
        """
        options = for_core(type(self), self.get_params(deep=False))
        if blocks := as_blocks(X, sample_weight):
            with Progress(self.verbose) as progress, naming_gaps(column_names(X)):
                fit, X = fit_automatic(blocks, options, progress), blocks.header
        else:
            fit, _ = call_core(fit_robust, X, options, self.verbose, sample_weight)
        roles = np.array([list(ROLES).index(role) for role in fit["roles"]])
        common = {"roles": roles, "pile_shares": fit["pile_shares"], "converged": fit["converged"]}
        best, *others = (candidate | common for candidate in fit["candidates"])
        if not _is_finite(best["covariances"], roles):
            raise ValueError("the clusters' values are too large to square; rescale the data")
        if isinstance(best["labels"], np.ndarray):
            best["labels"] = best["labels"].astype(np.int64)
        self._adopt(best, X)
        shared = {"max_clusters": self.max_clusters, "n_jobs": self.n_jobs, "random_state": options["random_state"]}
        self._others = [
            RobustMixture(len(other["sizes"]), **shared)._adopt(other, X)
            for other in others
            if _is_finite(other["covariances"], roles)
        ]
        self._warn()
        if empty := [name for name, role in zip(names_of(self), self.column_roles_, strict=True) if role == "empty"]:
            warnings.warn(f"{_EXPLAINED['empty']}: {listing(empty)}.", stacklevel=2)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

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
        return [list(ROLES.values())[role] for role in self._roles]

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        """Return each row's most probable cluster; with ``trim``, -1 where it is more likely an outlier.

        With ``lazy``, a Dask array or frame gives a Dask array.
        """
        work = MixtureScorer.predict if trim else lambda it, rows: it.assess(rows)[0].argmax(axis=1)
        return self._in_blocks(X, work, lazy=np.int64 if lazy else None)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each row's probability of each cluster, given that it is no outlier."""
        return self._in_blocks(X, lambda scorer, rows: scorer.assess(rows)[0])

    def outlier_probability(self, X: ArrayLike) -> Floats:
        """Return each row's probability of being an outlier."""
        return self._in_blocks(X, lambda scorer, rows: scorer.assess(rows)[1])

    def outlier_score(self, X: ArrayLike) -> Floats:
        """Return how unusual each row is; higher is more so. Only the order of the scores has a meaning.

        The rows of a small, far group rank high, even where they have a cluster of their own.
        """
        return self._in_blocks(X, MixtureScorer.outlier_scores)

    def score_samples(self, X: ArrayLike, *, lazy: bool = False) -> Floats:
        """Return each row's log density under clusters and outliers together, in the columns that count."""
        return self._in_blocks(X, lambda scorer, rows: scorer.assess(rows)[2], lazy=np.float64 if lazy else None)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Return the mean log density of the rows of ``X``."""
        return float(self.score_samples(X).mean())

    def _adopt(self, fit: Mapping[str, Any], X: ArrayLike) -> "RobustMixture":
        learn_columns(self, X)
        self._settings = self._settings_of(self.get_params(deep=False))
        take_fit(self, {**fit, **fit["parts"], "strength": STRENGTHS.index(fit["strength"])})
        self._others = []
        return self

    def _scorer(self) -> MixtureScorer:
        parameters = {key: getattr(self, stored.attribute) for key, stored in SCORER_FIELDS.items()}
        return MixtureScorer(self.n_features_in_, parameters)

    def _explainer(self) -> Explainer:
        return self._scorer().explainer(self.sizes_.tolist(), self.means_, self.covariances_)

    def _remoteness(self, rows: Floats) -> Floats:
        return self._scorer().outlier_scores(rows)

    def _migrate(self, version: int) -> None:
        if version < 2:
            self.__dict__.update(added_in_version_2(len(self.sizes_), self._settings["n_clusters"] == "auto"))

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
        if not (_is_finite(self.covariances_, self._roles) and _is_finite(self.means_, self._roles)):
            raise ValueError('"cluster_means" and "covariances" must be finite')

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
        parts = ["\n".join(lead), means_table(self, self.means_, self.weights_ if is_weighted(self) else None)]
        if self._others:
            parts.append(f"How each number of clusters fares:\n{table(*evidence_table(self))}")
        parts.append(verdict(self))
        if split := best_split(self):
            parts.append(means_table(split.model, split.model.means_, title="The best split, a cut through one group"))
        return "\n\n".join(parts)


def _is_finite(moments: Floats, roles: Ints) -> bool:
    """Whether the clusters' means or covariances are finite in the columns that have values."""
    for axis in range(1, moments.ndim):
        moments = moments.compress(roles != list(ROLES).index("Empty"), axis)
    return bool(np.isfinite(moments).all())


def is_weighted(model: RobustMixture) -> bool:
    """Whether the shares of the weight differ from those of the rows."""
    counted, outliers = count_rows(model)
    return not np.allclose([model.alpha_, *model.weights_], [outliers / counted, *model.sizes_ / model.sizes_.sum()])


def column_notes(model: RobustMixture) -> list[str]:
    """Return a line for each kind of column that took no part in finding the clusters."""
    pairs = list(zip(names_of(model), model.column_roles_, strict=True))
    groups = {words: [name for name, own in pairs if own == role] for role, words in _EXPLAINED.items()}
    return [f"{words}: {listing(names)}." for words, names in groups.items() if names]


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
    others = {"coarser": [own for own in counts if 1 < own < k], "finer": [own for own in counts if own > k]}
    sentences += [f"For a {word} answer, use n_clusters={found[0]}." for word, found in others.items() if found]
    return " ".join(sentences)
