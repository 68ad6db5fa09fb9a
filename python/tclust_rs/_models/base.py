"""What every clustering offers: imputing, explaining, and describing its clusters.

A model's underscored methods are for its subclasses to fill in. The rest of the package reaches them through the
functions below the class, which keeps them out of what users see.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._blocks.source import as_blocks
from .._core import Explainer, profile
from .._describing.columns import describe_columns
from .._describing.names import Facts, Name, cluster_names
from .._input.rows import (
    checked_weights,
    column_keys,
    is_dask,
    row_index,
)
from .._input.table import Table, as_table
from .._support.extras import require
from .._support.types import Floats, Ints
from .batches import in_batches
from .estimator import Estimator
from .explanation import Explanation
from .features import check_fitted, own_columns, plan_of, shown_names
from .filling import decode, fill_describing, filled
from .profile import Profile, profile_of_table, with_categories

_Model = TypeVar("_Model", bound="Model")


class Model(Estimator):
    """An estimator that clusters the rows of one table, and can describe its clusters and explain its outliers."""

    def fit(self: _Model, X: Any, y: Any = None, sample_weight: Any = None) -> _Model:
        raise NotImplementedError

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        raise NotImplementedError

    def score_samples(self, X: Any, *, lazy: bool = False) -> Floats:
        raise NotImplementedError

    def impute(self, X: ArrayLike) -> Any:
        """Return the rows with their missing values filled in.

        A missing number gets its conditional mean given the rest of its row, in the row's best cluster. A missing
        category gets that cluster's commonest value; if the category took no part, its commonest among these rows.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray or frame of shape (n, p)
            A copy of the rows. A table with categories comes back as the kind of frame that it was, or as an array of
            objects.
        """
        X = own_columns(self, X)
        plan, rows = plan_of(self), in_batches(self, X, Explainer.impute, explainer_of)
        if plan.unread and not is_dask(X):
            plan = fill_describing(plan, as_table(X), rows, lambda: self.predict(X, trim=False))
        return filled(plan, X, rows)

    def explain(self, X: ArrayLike) -> Explanation:
        """Split each row's squared distance from its best cluster among its cells, and tell what was expected in each.

        Rows may have missing values.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        Explanation
            Each cell's contribution and expected value.
        """
        X = own_columns(self, X)
        found = in_batches(self, X, lambda it, rows: np.column_stack([*it.explain(rows), rows]), explainer_of)
        contributions, expected, values = np.hsplit(found[:, 1:], 3)
        clusters, plan = found[:, 0].astype(np.int64), plan_of(self)
        shares = self._shares(clusters, values)
        expected, values = decode(plan, expected), decode(plan, values, X)
        return Explanation(clusters, contributions, expected, values, shown_names(self), shares, row_index(X))

    def profile(self, X: ArrayLike | None = None) -> Profile:
        """Return which columns set each cluster apart from the others, and in which direction.

        Parameters
        ----------
        X : array-like or frame, default=None
            Without it, the clusters are described by their fitted means and variances. With it, they are described by
            all its columns, also those that took no part in the fit: numbers by their medians, categories by their
            shares and dates by their range. Only differences beyond chance are then named.

        Returns
        -------
        Profile
            It prints as one sentence a cluster.
        """
        check_fitted(self)
        if X is not None:
            if is_dask(X):
                raise TypeError("profile needs rows in memory; pass X.sample(frac=...).compute(), or no table")
            columns = describe_columns(describing_table(self, X), coded_columns(self)).columns
            return profile_of_table(columns, self._labels(X), self.n_clusters_)
        means, variances = self._moments()
        separations, directions, others = profile(means, variances, self._masses.tolist())
        separations[self._present() <= 0.5] = 0
        numbers = separations, directions.astype(np.int64), means.copy(), np.sqrt(variances.clip(0)), others
        return with_categories(Profile(*numbers, shown_names(self)), self._categories(), self._masses, self._present())

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cluster.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``name``, ``size`` and ``weight``, and for each column of numbers its mean and standard
            deviation, as in ``mean_income`` and ``sd_income``.
        """
        check_fitted(self)
        (means, variances), names = self._moments(), shown_names(self)
        columns = {"name": self.cluster_names_, "size": self.sizes_, "weight": self._masses / self._masses.sum()}
        for kind, values in (("mean", means), ("sd", np.sqrt(variances.clip(0)))):
            columns |= {f"{kind}_{names[at]}": values[:, at] for at in np.flatnonzero(np.isfinite(means).any(axis=0))}
        return require("pandas", "pandas").DataFrame(columns).rename_axis("cluster")

    @property
    def cluster_names_(self) -> list[str]:
        """A short, distinct name for each cluster, from what sets it apart."""
        if "sizes_" not in vars(self):
            raise AttributeError(f"this {type(self).__name__} has no cluster_names_: it is not fitted")
        return [name.text for name in names_with_claims(self)]

    def _names_and_titles(self) -> tuple[list[str], list[str]]:
        """Return for each cluster the name that it was given and the words that open its name, or empty text."""
        return [""] * self.n_clusters_, [""] * self.n_clusters_

    def _explainer(self) -> Explainer:
        raise NotImplementedError

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        """Return the clusters' means and covariances."""
        raise NotImplementedError

    def _moments(self) -> tuple[Floats, Floats]:
        """Return the clusters' means and each column's variance."""
        means, covariances = self._ellipsoids()
        return means, np.diagonal(covariances, axis1=1, axis2=2)

    def _unit(self) -> float:
        """Return the squared distance that one deviation in one cell makes. It is 1 except in k-means."""
        return 1.0

    def _shares(self, clusters: Ints, rows: Floats) -> Floats | None:
        """Return for each cell of a category the share of the row's cluster that has its value, if there are any."""
        return None

    def _present(self) -> Floats:
        """Return for each cluster and column the share of the rows that have a value, as far as it is known."""
        return np.ones((self.n_clusters_, self.n_features_in_))

    def _categories(self) -> dict[int, tuple[list[Any], Floats]]:
        """Return for each category's column its values, and each cluster's shares of them."""
        return {}

    def _counted(self) -> list[int]:
        """Return the columns that took part in finding the clusters or the outliers."""
        return list(range(self.n_features_in_))

    def _labels(self, X: ArrayLike) -> Ints:
        """Return the labels to show for these rows."""
        return self.predict(X)

    def _remoteness(self, rows: Floats) -> Floats:
        """Return how far out each row lies, by which outliers are ranked. Higher is worse."""
        return np.asarray(self._explainer().explain(rows)[1].sum(axis=1))

    def _completed(self, rows: Floats) -> Floats:
        """Return the rows as they are drawn: with what their clusters expect in place of missing values."""
        return np.nan_to_num(self._explainer().impute(rows)) if np.isnan(rows).any() else rows

    def _weighted_scores(self, X: ArrayLike, sample_weight: Any) -> tuple[Floats, Floats]:
        """Return the scores and weights of the rows whose weight is not zero."""
        if sample_weight is None:
            blocks = as_blocks(X := own_columns(self, X), plan=plan_of(self))
            # A sum does not depend on the order of the rows.
            scores = self.score_samples(replace(blocks, shuffled=False) if blocks else X)
            return scores, np.ones(len(scores))
        scores = self.score_samples(X)
        weights = checked_weights(sample_weight, len(scores))
        return scores[weights > 0], weights[weights > 0]


def names_with_claims(model: Model) -> list[Name]:
    found, counted = model.profile(), counted_columns(model)
    categories = {at: own for at, own in model._categories().items() if at in counted}
    separations = found.separations * np.isin(np.arange(model.n_features_in_), list(set(counted) - set(categories)))
    numbers = separations, found.directions, found.means, found.deviations
    facts = Facts(found.columns, model._masses, *numbers, model._present(), categories)
    return cluster_names(facts, *model._names_and_titles())


def shares_of(model: Model, clusters: Ints, rows: Floats) -> Floats | None:
    return model._shares(clusters, rows)


def counted_columns(model: Model) -> list[int]:
    return model._counted()


def coded_columns(model: Model) -> list[str]:
    """Return the names of the columns that the model takes for categories."""
    names = shown_names(model)
    return [names[at] for at in model._categories()]


def describing_table(model: Estimator, X: Any) -> Table:
    """Return ``X`` as a table with the model's names, if it has none, and the model's marks for missing values."""
    table = as_table(X)
    return replace(table, na=plan_of(model).na, names=table.names if column_keys(X) else shown_names(model))


def explainer_of(model: Model) -> Explainer:
    return model._explainer()


def moments_of(model: Model) -> tuple[Floats, Floats]:
    return model._moments()


def unit_of(model: Model) -> float:
    return model._unit()


def ellipsoids_of(model: Model) -> tuple[Floats, Floats]:
    return model._ellipsoids()


def remoteness_of(model: Model, rows: Floats) -> Floats:
    return model._remoteness(rows)


def labels_of(model: Model, X: ArrayLike) -> Ints:
    return model._labels(X)


def completed_by(model: Model, rows: Floats) -> Floats:
    return model._completed(rows)
