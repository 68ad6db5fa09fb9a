"""What a fitted `RobustMixture` holds, and the functions through which the rest of the package reads it.

`robust` makes the fit and predicts with it, and `summary` puts it into words.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import Explainer, MixtureScorer
from .._describing.view import Features, features_of
from .._models.base import Model
from .._models.features import check_fitted, plan_of, shown_names
from .._models.saving import Field
from .._support.types import Bools, Floats, Ints
from .categories import Category, check_categories, unpack_categories
from .fields import DESCRIPTION_FIELDS, ROLES, SCORER_FIELDS, STRENGTHS

_Mixture = TypeVar("_Mixture", bound="FittedMixture")


class FittedMixture(Model):
    """The parameters and the description of an automatic fit. `fields` lists how they are saved."""

    _FIELDS: ClassVar[dict[str, Field]]
    _settings: dict[str, Any]
    means_: Floats
    agreement_: Floats
    separated_groups_: Ints
    converged_: bool
    # For each cluster and column: the variance, and the share of the rows that have a value.
    _variances: Floats
    _shares_present: Floats
    # The clusters' covariances among the columns `_described`, which for a wide table are not all columns.
    _covariances: Floats
    _described: Ints
    # The columns of the categories that the clusters were fitted to.
    _fitted_columns: Ints
    # The columns that were reduced to principal components. It is empty unless the table is wide.
    _projection_columns: Ints
    # A position in `STRENGTHS`, and for each column a position in `ROLES`.
    _strength: int
    _roles: Ints
    # For each large set of identical rows, its share of the table.
    _pile_shares: Floats
    # What the clusters are called, as `fields` explains.
    _given_names: NDArray[np.str_]
    _titles: NDArray[np.str_]
    # Whether the user has joined some clusters.
    _is_merged: bool
    # The positions of the rows whose classes were given.
    _known: Ints
    mislabelled_: Ints
    _alpha: float
    _evidence: float
    # The best fits with other numbers of clusters, which are models of the same class.
    _others: list[Any]

    @cached_property
    def covariances_(self) -> Floats:
        """The covariance matrix of each cluster's rows, of shape (k, p, p). It is computed on first use."""
        if "sizes_" not in vars(self):
            raise AttributeError("this RobustMixture has no covariances_: it is not fitted")
        is_whole = len(self._described) == self.n_features_in_
        return self._covariances if is_whole else self._scorer().covariances(self._stored(DESCRIPTION_FIELDS))

    @property
    def category_shares_(self) -> dict[str, tuple[list[Any], Floats]]:
        """For each category's name, its values and an array of their shares with one row a cluster."""
        check_fitted(self)
        names = shown_names(self)
        return {names[at]: own for at, own in self._categories().items()}

    @property
    def alpha_(self) -> float:
        """The share of the rows, or of their weight, that are outliers."""
        check_fitted(self)
        return self._alpha

    @property
    def strength_(self) -> str:
        """``"clear"`` if another sample would show these clusters, ``"none"`` for one group, and else ``"weak"``."""
        check_fitted(self)
        return STRENGTHS[self._strength]

    @property
    def unusual_(self) -> Bools:
        """For each cluster, whether it is small and far from the others, as a bad batch is."""
        check_fitted(self)
        return np.array(self._scorer().unusual())

    @property
    def weights_(self) -> Floats:
        """Each cluster's share of the rows, or of the weight, that are not outliers."""
        check_fitted(self)
        return np.asarray(self._masses / self._masses.sum())

    @property
    def column_roles_(self) -> list[str]:
        """What the fit made of each column, such as ``"used"``, ``"noise"`` or ``"constant"``."""
        check_fitted(self)
        roles = list(ROLES.values())
        return [roles[role] for role in self._roles]

    def _is_costly(self, name: str) -> bool:
        if name == "covariances_" and "sizes_" in vars(self):
            return len(self._described) < self.n_features_in_
        return super()._is_costly(name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "covariances_"}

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
        plan = plan_of(self)
        return {own.column: (own.names(plan), own.shares) for own in categories_of(self)}

    def _names_and_titles(self) -> tuple[list[str], list[str]]:
        none = [""] * self.n_clusters_
        return self._given_names.tolist() or none, self._titles.tolist() or none

    def _labels(self, X: ArrayLike) -> Ints:
        """Known rows keep their classes, if ``X`` seems to be the fitted table."""
        labels, known = self.predict(X), known_rows(self)
        if len(known) and len(labels) == len(self.labels_):
            return self.labels_ if np.isin(np.flatnonzero(labels != self.labels_), known).all() else labels
        return labels

    def _counted(self) -> list[int]:
        counted = [at for at, role in enumerate(self.column_roles_) if role in ("used", "noise", "category")]
        return counted or vars(self)["_columns"].tolist()

    def _needed(self) -> list[bool]:
        return [role not in ("describes", "identifier", "excluded") for role in self.column_roles_]

    def _work_a_row(self) -> int:
        return self.n_clusters_ * self.n_features_in_ * max(len(vars(self)["_columns"]), 1)

    def _remoteness(self, rows: Floats) -> Floats:
        return self._scorer().outlier_scores(rows)

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        return self.means_, self.covariances_

    def _check_restored(self) -> None:
        super()._check_restored()
        if not set(self._roles) <= set(range(len(ROLES))) or vars(self)["_clusters"].max() + 1 != self.n_clusters_:
            raise ValueError('"roles" or "clusters" hold an unknown value')
        if {len(self._given_names), len(self._titles)} - {0, self.n_clusters_}:
            raise ValueError('"given_names" and "titles" must have one name a cluster')
        if not all(0 <= row < self._n_rows for row in (*known_rows(self), *vars(self).get("mislabelled_", ()))):
            raise ValueError('"known" or "mislabelled" hold a row that the fit did not have')
        if self._strength not in range(len(STRENGTHS)):
            raise ValueError('"strength" holds an unknown value')
        counted = self._projection_columns if len(self._projection_columns) else vars(self)["_columns"]
        among = np.isin(self._described, counted)
        if not all(
            np.isfinite(own).all() for own in (self.means_[:, counted], self._covariances[:, among][:, :, among])
        ):
            raise ValueError('"cluster_means" and "covariances" must be finite')
        check_categories(categories_of(self), plan_of(self))
        self._explainer()


def known_rows(model: FittedMixture) -> Ints:
    """Return the positions of the fitted rows whose classes were given, unless the model has lost its labels."""
    return np.asarray(vars(model).get("_known", ()) if "labels_" in vars(model) else (), np.int64)


def fields_of(model: FittedMixture) -> dict[str, Any]:
    """Return what the model would save, by its keys there. Labels that are not yet computed are left out."""
    return {key: vars(model)[field.attribute] for key, field in model._FIELDS.items() if field.attribute in vars(model)}


def set_fields(model: FittedMixture, **values: Any) -> None:
    vars(model).update({model._FIELDS[key].attribute: value for key, value in values.items()})
    vars(model).pop("covariances_", None)
    model.n_clusters_ = len(model.sizes_)


def alone(model: _Mixture) -> _Mixture:
    """Return a shallow copy of the model, without the other candidates."""
    check_fitted(model)
    twin = object.__new__(type(model))
    vars(twin).update(vars(model), _others=[], _evidence=0.0)
    return twin


def is_steered(model: FittedMixture) -> bool:
    """Whether the user has merged or named some clusters. Another number of clusters is then no other answer."""
    return model._is_merged or any(given_names(model))


def given_names(model: FittedMixture) -> list[str]:
    """Return the name that the user gave each cluster, or empty text."""
    return model._names_and_titles()[0]


def categories_of(model: FittedMixture) -> list[Category]:
    """Return every category, whether it took part or not."""
    return unpack_categories(model._stored(DESCRIPTION_FIELDS))


def fitted_categories(model: FittedMixture) -> list[int]:
    """Return the columns of the categories that the clusters were fitted to."""
    return list(model._fitted_columns.tolist())


def features_for(model: FittedMixture, rows: Floats) -> Features:
    """Return the columns of encoded rows that the clusters were fitted to, as a picture needs them."""
    fitted, names, plan = fitted_categories(model), shown_names(model), plan_of(model)
    counted = [at for at, role in enumerate(model.column_roles_) if role == "used" or at in fitted] or [0]
    named = (own for own in categories_of(model) if own.column in fitted)
    values = {counted.index(own.column): dict(zip(own.codes.tolist(), own.names(plan), strict=True)) for own in named}
    return features_of(rows[:, counted], [names[at] for at in counted], values)


def is_projected(model: FittedMixture) -> bool:
    """Whether the table was so wide that the fit reduced it to principal components."""
    return len(model._projection_columns) > 0


def projection_size(model: FittedMixture) -> tuple[int, int]:
    """Return how many columns of a wide table were reduced, and to how many principal components."""
    return len(model._projection_columns), len(vars(model)["_projection_variances"])


def pile_shares(model: FittedMixture) -> Floats:
    """Return the share of the table that each large set of identical rows makes up."""
    return model._pile_shares


def asked_clusters(model: FittedMixture) -> tuple[int | str, int]:
    """Return ``n_clusters`` and ``max_clusters`` as they were at the time of the fit."""
    return model._settings["n_clusters"], model._settings["max_clusters"]


def alternatives(model: _Mixture) -> list[_Mixture]:
    """Return the best fits with other numbers of clusters, in the order of ``candidates_``."""
    return model._others


def evidence_of(model: FittedMixture) -> float:
    """Return the score by which the candidates are ranked: 0 for the best, and negative for the others."""
    return model._evidence


def mean_agreement(model: FittedMixture) -> float:
    """Return the mean of the clusters' ``agreement_``, weighted by their sizes."""
    return float(np.average(model.agreement_, weights=model.sizes_))
