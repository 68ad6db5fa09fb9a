"""The automatic fit: its options, `fit`, and its predictions."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._blocks.fitting import fit_automatic
from .._blocks.source import as_blocks
from .._core import MixtureScorer, fit_robust
from .._input.options import (
    SETTING,
    Categories,
    Columns,
    Count,
    CountOrAuto,
    NumberOrAuto,
    RandomState,
    Threads,
    for_core,
)
from .._input.rows import as_weights, column_names, naming_missing_values
from .._support.progress import Progress
from .._support.text import listing
from .._support.types import Floats, Ints
from .._support.warnings import EmptyClusterWarning
from .batches import in_batches
from .estimator import SHARED_FIELDS, take_fit
from .features import learn_columns, names_of
from .mixture_columns import Plan, final_roles
from .mixture_fields import DESCRIPTION_FIELDS, FIT_FIELDS, ROLES, SCORER_FIELDS, STRENGTHS
from .mixture_state import FittedMixture, evidence_of, mean_agreement
from .mixture_summary import ROLE_NOTES, account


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
    """The clusters and the outliers of a table, found with no options.

    It finds the groups that empty space parts, whatever their shape, and divides them where different
    models agree on groups inside. Neither the columns' units nor the order of the rows matter, a skewed
    or heavy-tailed group is one cluster, and data with no groups give one cluster. NaN is a missing value:
    a row is judged on the cells that it has. A row with no value in the columns that count is labelled -1,
    and counts for nothing.

    Text, Boolean, categorical and two-valued columns are categories, whose values are matched by name.
    The indicator columns of one category, as `pandas.get_dummies` makes them, count as that category.
    A table of more than 50 measurements is projected on its leading principal components.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, if it is known. With 1 the rows are one population, and whatever does not
        belong to it is an outlier, in a clump or not.
    max_clusters : int, default=100
        The most clusters that ``"auto"`` may choose.
    alpha : float or "auto", default="auto"
        The share of the rows, or of their weight, that are outliers: those with the highest `outlier_score`.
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
        The number of clusters that were found.
    cluster_names_ : list of str
        A short, distinct name for each cluster, such as "high income, low spending".
    strength_ : str
        ``"clear"`` if another sample would show the same clusters: empty space parts them, or each half
        of the rows shows them too. ``"weak"`` if the rows are several groups, but they overlap and another
        sample might be cut otherwise. ``"none"`` if they are one group, which several clusters only cut.
    separated_groups_ : ndarray of shape (k,)
        For each cluster, a number that it shares with those from which no empty space parts it.
    unusual_ : ndarray of shape (k,)
        For each cluster, whether it is small and far from the others, as a bad batch is.
    agreement_ : ndarray of shape (k,)
        For each cluster, from 0 to 1, how well other models find it again.
    alpha_ : float
        The share of the rows, or of their weight, that are outliers.
    sizes_, weights_ : ndarray of shape (k,)
        The rows of each cluster, and their share of the rows, or of the weight, that are no outliers.
    means_ : ndarray of shape (k, p)
        The clusters' centres.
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

    _others: list["RobustMixture"]

    def __init__(
        self,
        n_clusters: Annotated[CountOrAuto, SETTING] = "auto",
        *,
        max_clusters: Annotated[Count, SETTING] = 100,
        alpha: Annotated[NumberOrAuto, SETTING] = "auto",
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
        categories: Annotated[Categories, SETTING] = "auto",
        exclude: Annotated[Columns, SETTING] = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.alpha = alpha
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
            with Progress(self.verbose) as progress, naming_missing_values(column_names(X)):
                fit, X = fit_automatic(blocks, options["random_state"], plan.options_for, progress), blocks.header
        else:
            rows = plan.reading.encode(X)
            own = plan.options_for(rows, len(rows)) | {"sample_weight": as_weights(sample_weight, len(rows))}
            with Progress(self.verbose) as progress, naming_missing_values(column_names(X), can_keep=False):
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
        shared = {name: getattr(self, name) for name in ("max_clusters", "alpha", "n_jobs", "categories", "exclude")}
        shared["random_state"] = options["random_state"]
        self._others = [
            RobustMixture(len(other["sizes"]), **shared)._adopt(other, self, self._reading)
            for other in others
            if _is_finite(other, plan)
        ]
        self._warn()
        if empty := [name for name, role in zip(names_of(self), self.column_roles_, strict=True) if role == "empty"]:
            warnings.warn(f"{ROLE_NOTES['empty']}: {listing(empty)}.", stacklevel=2)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @property
    def candidates_(self) -> list[Candidate]:
        """The best fit for each number of clusters that was tried, as a list of `Candidate`. This fit is the first."""
        check_is_fitted(self)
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

    def _adopt(self, fit: Mapping[str, Any], named: "RobustMixture", reading: Mapping[str, Any]) -> "RobustMixture":
        """Become one of the extension's candidates, for the columns that ``named`` has learnt."""
        names = ("n_features_in_", "feature_names_in_", "_column_keys")
        self.__dict__.update({name: value for name, value in vars(named).items() if name in names})
        self.__dict__.pop("covariances_", None)
        self._settings, self._reading, self._others = self._settings_of(self.get_params(deep=False)), reading, []
        take_fit(self, {**fit, "strength": STRENGTHS.index(fit["strength"])})
        return self

    def _account(self) -> str:
        return account(self)

    def _notes(self) -> Iterator[Warning]:
        if (wanted := self._settings["n_clusters"]) not in ("auto", self.n_clusters_):
            yield EmptyClusterWarning(f"The rows fill only {self.n_clusters_} of the {wanted} clusters asked for.")


def _is_finite(fit: Mapping[str, Any], plan: Plan) -> bool:
    """Whether the clusters' variances are finite in the columns of amounts."""
    has_amounts = fit["roles"] != list(ROLES).index("Empty")
    has_amounts[plan.without_amounts] = False
    return bool(np.isfinite(fit["variances"][:, has_amounts]).all())
