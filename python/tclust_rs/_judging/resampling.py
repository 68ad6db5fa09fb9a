"""How sure a fit is, by the bootstrap."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._automatic.columns import column_options
from .._automatic.robust import RobustMixture
from .._automatic.state import fields_of, known_rows
from .._core import refit_samples
from .._input import check
from .._input.options import for_core
from .._input.rows import as_floats, checked_weights, is_dask
from .._models.base import moments_of
from .._models.estimator import masses_of, settings_of
from .._models.features import options_of, plan_of, shown_names
from .._support.errors import invalid
from .._support.extras import require
from .._support.progress import Progress
from .._support.text import Text, one_line, plural, spoken, table
from .._support.types import Floats, Ints, Seed
from .._support.workers import Watcher, in_batches_of_replicates
from .._trimmed.regression import TrimmedRegression
from .._trimmed.trimmed import Trimmed, settings_in_force
from .fitted import Fitted, cluster_names, final_step, labelled_rows

# Hennig (2008) calls a cluster highly stable from 0.85 on, and would not trust one below 0.6.
STABLE, _UNCERTAIN = 0.85, 0.7
_DOUBTFUL = 0.8
_MOST_SHOWN = 6
_DRAWN = ("jaccards", "weights", "parameters")


@dataclass(frozen=True, eq=False, repr=False)
class Resampling:
    """What the refits of bootstrap samples tell of a fit. It prints as its summary.

    Attributes
    ----------
    stability : ndarray of shape (k,)
        For each cluster, its mean Jaccard index with its match in the refits. From 0.85 on another sample would show
        the cluster again, and below 0.7 it may be only one of many ways to cut the rows.
    certainty : ndarray of shape (n,)
        For each row, the share of the refits that keep it in its cluster, or among the outliers.
    intervals : dict
        The lower and upper ends of the percentile intervals of ``"means"`` and ``"weights"``, or for a regression of
        ``"coef"``, ``"intercept"`` and ``"weights"``. Each end has the shape of the model's attribute.
    estimates : dict
        The model's own values, under the same keys.
    level : float
        The intervals' confidence level.
    n_boot : int
        The number of samples that could be fitted.
    cluster_names, columns : list of str
        What the clusters and the columns are called.
    """

    stability: Floats
    certainty: Floats
    intervals: Mapping[str, tuple[Floats, Floats]]
    estimates: Mapping[str, Floats]
    level: float
    n_boot: int
    cluster_names: list[str]
    columns: list[str]

    def summary(self) -> str:
        """Return the clusters' stability and the first intervals.

        Returns
        -------
        str
            Several lines of text.
        """
        clusters, intervals = (table(*own) for own in summary_tables(self))
        return Text(f"{verdict(self)}\n\n{clusters}\n\n{self.level:.0%} intervals:\n{intervals}")

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each cluster and parameter.

        Returns
        -------
        pandas.DataFrame
            It has ``cluster``, ``stability``, ``parameter``, ``column``, ``estimate``, ``low`` and ``high``.
        """
        rows = [
            (cluster, self.stability[cluster], parameter, column, *values[:, cluster])
            for cluster in range(len(self.stability))
            for parameter, column, values in parameters(self)
        ]
        names = ["cluster", "stability", "parameter", "column", "estimate", "low", "high"]
        return require("pandas", "pandas").DataFrame(rows, columns=names)

    def __repr__(self) -> str:
        return self.summary()


def resample(
    model: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    n_boot: int = 200,
    level: float = 0.95,
    random_state: Seed = None,
    sample_weight: ArrayLike | None = None,
) -> Resampling:
    """Refit bootstrap samples of the rows, and tell how stable the clusters are and how precise their parameters.

    Each refit starts from the model's partition and also searches afresh, so it shows when another partition wins. The
    refits use the model's ``n_jobs``, or the joblib backend that is configured.

    Parameters
    ----------
    model : estimator
        Any fitted model of this package, or a pipeline that ends in one. Only that last step is refitted.
    X : array-like or frame of shape (n, p)
        The rows that it was fitted on.
    y : array-like of shape (n,), default=None
        A regression's response.
    n_boot : int, default=200
        The number of samples.
    level : float, default=0.95
        The intervals' confidence level.
    random_state : int, Generator or RandomState, default=None
        Fixes the result, on any number of threads or workers.
    sample_weight : array-like of shape (n,), default=None
        The weights that the rows had in the fit.

    Returns
    -------
    Resampling
        Each cluster's stability, each row's certainty, and the intervals.

    Examples
    --------
    >>> from tclust_rs import TClust, datasets, resample
    >>> X = datasets.load_geyser().data
    >>> bool(resample(TClust(3, alpha=0.03, random_state=0).fit(X), X, random_state=0).stability.min() > 0.9)
    True
    """
    model, steps = final_step(model, "resample")
    if is_dask(X):
        raise TypeError("resample needs rows in memory; fit and resample X.sample(frac=...).compute()")
    rows, labels = labelled_rows(model, steps, X, y)
    return resample_rows(model, rows, labels, n_boot, level, random_state, sample_weight)


def resample_rows(
    model: Fitted, rows: Floats, labels: Ints, n_boot: int, level: float, seed: Seed, sample_weight: Any
) -> Resampling:
    """Resample rows that are as the model sees them."""
    if not 0 < (level := check.number("level", level)) < 1:
        raise invalid("level", level, "above 0 and below 1")
    if len(lacking := np.setdiff1d(np.arange(model.n_clusters_), labels)):
        raise ValueError(f"X has no row in cluster {lacking[0]}; pass the rows that the model was fitted on")
    weights = None if sample_weight is None else np.ascontiguousarray(checked_weights(sample_weight, len(rows)))
    options = _options(model, labels)
    options.update(random_state=check.seed(seed), sample_weight=weights)
    kind = next(own for own in type(model).__mro__ if own.__module__.startswith("tclust_rs.")).__name__
    job = partial(_refits, kind, as_floats(rows), labels.astype(np.int64), options)
    with Progress(model.verbose) as progress:
        batches = in_batches_of_replicates(job, (0, check.count("n_boot", n_boot)), options["n_jobs"], progress)
    jaccards, shares, values = (np.concatenate([own[key] for own in batches]) for key in _DRAWN)

    estimates = {"weights": getattr(model, "weights_", masses_of(model) / masses_of(model).sum())}
    if isinstance(model, TrimmedRegression):
        estimates |= {"intercept": model.intercept_, "coef": model.coef_}
        draws = {"weights": shares, "intercept": values[:, :, -1], "coef": values[:, :, :-1]}
    else:
        estimates["means"], draws = moments_of(model)[0], {"weights": shares, "means": values}
    intervals = {name: _interval(estimates[name], own, level) for name, own in draws.items()}
    certainty = np.sum([own["kept"] for own in batches], axis=0) / len(jaccards)
    names = cluster_names(model), shown_names(model)
    return Resampling(jaccards.mean(axis=0), certainty, intervals, estimates, level, len(jaccards), *names)


def _options(model: Fitted, labels: Ints) -> dict[str, Any]:
    """Return the options of the fit as the extension takes them, with what it chose in place of each "auto"."""
    options = for_core(type(model), options_of(model))
    if not isinstance(model, RobustMixture):
        return options | (settings_in_force(model) if isinstance(model, Trimmed) else settings_of(model))
    options |= for_core(type(model), settings_of(model))
    taking_part = [at for at, role in enumerate(model.column_roles_) if role == "category"]
    options |= column_options(plan_of(model), own if isinstance(own := options["categories"], str) else taking_part)
    if len(known := known_rows(model)) and np.array_equal(labels, model.labels_):
        options["known"] = np.where(np.isin(np.arange(len(labels)), known), labels, -1)
    return options | ({"joins": True} if fields_of(model)["merged"] else {})


def _refits(
    kind: str,
    rows: Floats,
    labels: Ints,
    options: dict[str, Any],
    batch: tuple[int, int],
    n_jobs: int | None,
    watcher: Watcher,
) -> dict[str, NDArray[Any]]:
    return refit_samples(kind, rows, labels, options | {"n_jobs": n_jobs}, batch, watcher)


def _interval(estimate: Floats, draws: Floats, level: float) -> tuple[Floats, Floats]:
    """Return a percentile interval. The samples had half the rows, and so twice the variance."""
    quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
    with warnings.catch_warnings():
        # A column of text has no mean in any refit.
        warnings.simplefilter("ignore", RuntimeWarning)
        ends = quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    low, high = estimate + (ends - estimate) / np.sqrt(2)
    return low, high


def parameters(found: Resampling) -> Iterator[tuple[str, str, Floats]]:
    """Yield each parameter's kind and column, and for each cluster its estimate and the ends of its interval."""
    for kind, estimates in found.estimates.items():
        values = np.array([estimates, *found.intervals[kind]])
        if values.ndim == 2:
            yield kind, "", values
            continue
        own = zip(found.columns, values.transpose(2, 0, 1), strict=True)
        yield from ((kind, name, each) for name, each in own if np.isfinite(each[0]).any())


def verdict(found: Resampling) -> str:
    """Return in words how many clusters are stable, and how many rows are in doubt."""
    stable, k = int(np.sum(found.stability >= STABLE)), len(found.stability)
    clusters = (
        "every cluster comes" if stable == k else f"{stable} of the {plural(k, 'cluster')} come{'s' * (stable == 1)}"
    )
    doubtful = plural(int(np.sum(found.certainty < _DOUBTFUL)), "row")
    return (
        f"In {plural(found.n_boot, 'bootstrap sample')}, {clusters} back reliably. "
        f"More than one refit in five moves {doubtful}."
    )


def summary_tables(found: Resampling, most: int = _MOST_SHOWN) -> list[tuple[list[str], list[list[str]]]]:
    """Return the header and the rows of the clusters' stability, and of the intervals of the first columns."""

    def interval(estimate: float, low: float, high: float) -> str:
        own, first, last = (spoken(value, (high - low) / 2 or np.inf) for value in (estimate, low, high))
        return f"{own} ({first} to {last})"

    words = np.array(["unstable", "uncertain", "stable"])[np.digitize(found.stability, [_UNCERTAIN, STABLE])]
    each = zip(found.cluster_names, found.stability, words.tolist(), strict=True)
    clusters = [[str(j), one_line(name, 48), f"{own:.2f}", word] for j, (name, own, word) in enumerate(each)]
    called = {"weights": "weight", "intercept": "intercept", "means": "mean of {}", "coef": "slope of {}"}
    rows = [
        [called[kind].format(one_line(column, 30)), *(interval(*own) for own in values.T)]
        for kind, column, values in list(parameters(found))[: most + 1]
    ]
    return [(["cluster", "name", "stability", ""], clusters), (["cluster", *(own[0] for own in clusters)], rows)]
