"""The automatic fit: its options, `fit`, and its predictions."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._blocks.fitting import fit_automatic
from .._blocks.source import Blocks, as_blocks
from .._blocks.survey import survey
from .._core import MixtureScorer, fit_robust
from .._input.known import read_known
from .._input.options import (
    SETTING,
    Categories,
    Columns,
    Count,
    CountOrAuto,
    NumberOrAuto,
    RandomState,
    RowsOrShare,
    Threads,
    for_core,
)
from .._input.plan import Encoded
from .._input.rows import as_weights, column_names, naming_missing_values
from .._models.base import describing_table
from .._models.batches import in_batches
from .._models.estimator import SHARED_FIELDS, take_fit
from .._models.features import check_fitted, learn_columns, names_of, options_of
from .._support.notes import EmptyClusterWarning
from .._support.progress import Progress
from .._support.text import listing
from .._support.types import Floats, Ints
from .columns import column_options, final_roles, read_columns
from .fields import DESCRIPTION_FIELDS, FIT_FIELDS, ROLES, SCORER_FIELDS, STRENGTHS
from .state import FittedMixture, evidence_of, mean_agreement
from .steering import merged, name_known, renamed, take_titles
from .summary import ROLE_NOTES, account

# The options that the other candidates have in common with the best.
_SHARED_OPTIONS = ("max_clusters", "min_size", "alpha", "n_jobs", "categories", "exclude")


@dataclass(frozen=True, eq=False)
class Candidate:
    """The best fit with one number of clusters.

    Attributes
    ----------
    n_clusters : int
        The number of clusters.
    alpha : float
        The share of the rows that are outliers.
    evidence : float
        The score by which the candidates are ranked: 0 for the best, and negative for the others.
        It is about how much adjusted Rand index this one is expected to lose, and is no probability.
    model : RobustMixture
        The fit itself, which predicts and can be saved like any other.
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
        """From 0 to 1, how well other models find these clusters again, on average over the rows."""
        return mean_agreement(self.model)


class RobustMixture(FittedMixture):
    """What the estimator of this name does, without scikit-learn. `_estimators/robust.py` describes it."""

    _FIELDS: ClassVar = {
        **DESCRIPTION_FIELDS,
        **FIT_FIELDS,
        **SCORER_FIELDS,
        **SHARED_FIELDS,
    }
    _NESTED: ClassVar = {"candidates": "_others"}
    _READS_TEXT: ClassVar = True

    _others: list["RobustMixture"]

    def __init__(
        self,
        n_clusters: Annotated[CountOrAuto, SETTING] = "auto",
        *,
        max_clusters: Annotated[Count, SETTING] = 100,
        min_size: Annotated[RowsOrShare, SETTING] = None,
        alpha: Annotated[NumberOrAuto, SETTING] = "auto",
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
        categories: Annotated[Categories, SETTING] = "auto",
        exclude: Annotated[Columns, SETTING] = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.min_size = min_size
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.categories = categories
        self.exclude = exclude

    def fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None, *, known: Any = None
    ) -> "RobustMixture":
        """Find the clusters and outliers among the rows of ``X``.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Whole numbers mean repeated rows. Other weights leave finding the clusters to the rows, and weigh in
            ``alpha_``, ``weights_``, ``means_`` and ``covariances_``. A row of weight 0 is left out, and labelled -1.
        known : array-like of shape (n,), dict or str, default=None
            A label for some rows, and None or NaN for the rest; or -1, if neither of those occurs. It may also be a
            dict from rows to their labels, or the name of such a column, which is then not fitted. Rows with one label
            share a cluster, which has that name. The other rows join those clusters or form new ones.

        Returns
        -------
        self
            The fitted estimator.
        """
        options, classes = for_core(type(self), options_of(self)), read_known(X, known)
        plan, categories, rows = read_columns(X, options | {"exclude": [*options["exclude"], *classes.columns]})
        own = options | column_options(plan, categories) | {"known": classes.codes}
        given, blocks = X, as_blocks(X, sample_weight, plan)
        with Progress(self.verbose) as progress, naming_missing_values(column_names(X), can_keep=False):
            if blocks:
                fit, X = fit_automatic(blocks, own, progress), blocks.header
            else:
                assert rows is not None
                fit = fit_robust(rows, own | {"sample_weight": as_weights(sample_weight, len(rows))}, progress)
        without_amounts = [*plan.named, *plan.unread, *([] if isinstance(categories, str) else categories)]
        roles = np.array([list(ROLES.values()).index(role) for role in final_roles(fit["roles"], plan)])
        common = {"roles": roles, "pile_shares": fit["pile_shares"], "converged": fit["converged"]}
        common |= {"mislabelled": fit["mislabelled"], "known": np.empty(0, np.int64), "merged": False}
        common |= dict.fromkeys(("given_names", "titles"), np.empty(0, str))
        common["shuffled"] = bool(blocks and blocks.shuffled)
        first = fit["candidates"][0]["parts"]
        common |= {key: first[key] for key, stored in SCORER_FIELDS.items() if stored.shared}
        best, *others = (candidate | candidate["parts"] | common for candidate in fit["candidates"])
        if not _is_finite(best, without_amounts):
            raise ValueError("the clusters' values are too large to square; rescale the data")
        if isinstance(best["labels"], np.ndarray):
            best["labels"] = best["labels"].astype(np.int64)
        learn_columns(self, X)
        self._adopt(best, self, plan.as_stored() if plan else {})
        shared = {name: getattr(self, name) for name in _SHARED_OPTIONS}
        shared["random_state"] = options["random_state"]
        # A user's subclass may have another signature.
        kind: Any = next(own for own in type(self).__mro__ if own.__module__.startswith("tclust_rs."))
        self._others = [
            kind(len(other["sizes"]), **shared)._adopt(other, self, self._reading)
            for other in others
            if _is_finite(other, without_amounts)
        ]
        name_known(self, classes)
        describing = [at for at, role in enumerate(self.column_roles_) if role in ("describes", "two-valued")]
        if describing and not isinstance(given, Blocks | Encoded):
            take_titles(self, survey(given)[0] if blocks else describing_table(self, X), describing, bool(blocks))
        self._warn()
        if empty := [name for name, role in zip(names_of(self), self.column_roles_, strict=True) if role == "empty"]:
            warnings.warn(f"{ROLE_NOTES['empty']}: {listing(empty)}.", stacklevel=2)
        return self

    def merge(self, *clusters: int | str) -> "RobustMixture":
        """Return a new model in which these clusters are one. All clusters are numbered anew by their sizes.

        Parameters
        ----------
        *clusters : int or str
            Two or more clusters, by number or by name.

        Returns
        -------
        RobustMixture
            It judges rows as this model does, and has no other candidates.
        """
        return merged(self, [clusters])

    def rename(self, names: Mapping[int | str, str]) -> "RobustMixture":
        """Return a new model in which some clusters have other names.

        Parameters
        ----------
        names : dict
            The new name of each of those clusters, which go by number or by name.

        Returns
        -------
        RobustMixture
            The same fit, with these ``cluster_names_``.
        """
        return renamed(self, names)

    def _takes_missing(self) -> bool:
        return True

    @property
    def candidates_(self) -> list[Candidate]:
        """The best fit for each number of clusters that was tried, as a list of `Candidate`. This fit is the first."""
        check_fitted(self)
        return [
            Candidate(model.n_clusters_, model.alpha_, evidence_of(model), model) for model in (self, *self._others)
        ]

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        """Return each row's most probable cluster, or -1 if the row is more likely an outlier than not.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        trim : bool, default=True
            Whether outliers are labelled -1. Otherwise every row gets its best cluster.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, from 0, or -1 for an outlier.
        """
        work = MixtureScorer.predict if trim else lambda it, rows: it.assess(rows)[0].argmax(axis=1)
        return in_batches(self, X, work, lazy=np.int64 if lazy else None)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each row's probability of each cluster, given that it is no outlier.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, k)
            One column a cluster. Each row sums to 1.
        """
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[0])

    def outlier_probability(self, X: ArrayLike) -> Floats:
        """Return each row's probability of being an outlier.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n,)
            From 0 to 1. Above 0.5, `predict` labels the row -1.
        """
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[1])

    def outlier_score(self, X: ArrayLike) -> Floats:
        """Return how unusual each row is; higher is more so. Only the order of the scores has a meaning.

        The rows of a small, far group rank high, even where they have a cluster of their own.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n,)
            One score a row.
        """
        return in_batches(self, X, MixtureScorer.outlier_scores)

    def score_samples(self, X: ArrayLike, *, lazy: bool = False) -> Floats:
        """Return each row's log density under the mixture of clusters and outliers, in the columns that the fit used.


        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Higher is a better fit.
        """
        return in_batches(self, X, lambda scorer, rows: scorer.assess(rows)[2], lazy=np.float64 if lazy else None)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean log density of the rows of ``X``.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Each row's weight. A whole number counts as that many copies of the row.

        Returns
        -------
        float
            Higher is a better fit.
        """
        scores, weights = self._weighted_scores(X, sample_weight)
        return float(np.average(scores, weights=weights))

    def _adopt(self, fit: Mapping[str, Any], named: "RobustMixture", plan: Mapping[str, Any]) -> "RobustMixture":
        """Become one of the extension's candidates, for the columns that ``named`` has learnt."""
        names = ("n_features_in_", "feature_names_in_", "_column_keys")
        self.__dict__.update({name: value for name, value in vars(named).items() if name in names})
        self.__dict__.pop("covariances_", None)
        self._settings, self._reading, self._others = self._settings_of(options_of(self)), plan, []
        take_fit(self, {**fit, "strength": STRENGTHS.index(fit["strength"])})
        return self

    def _account(self) -> str:
        return account(self)

    def _notes(self) -> Iterator[Warning]:
        if (wanted := self._settings["n_clusters"]) not in ("auto", self.n_clusters_) and not self._is_merged:
            yield EmptyClusterWarning(f"The rows fill only {self.n_clusters_} of the {wanted} clusters asked for.")


def _is_finite(fit: Mapping[str, Any], without_amounts: list[int]) -> bool:
    """Whether the clusters' variances are finite in the columns of amounts."""
    has_amounts = fit["roles"] != list(ROLES).index("Empty")
    has_amounts[without_amounts] = False
    return bool(np.isfinite(fit["variances"][:, has_amounts]).all())
