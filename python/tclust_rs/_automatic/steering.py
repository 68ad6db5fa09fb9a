"""Shaping an automatic fit's answer: joining its clusters, and naming them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._blocks.source import Task
from .._core import merge_descriptions
from .._describing.columns import describe_columns
from .._describing.sampling import sampled_rows
from .._describing.titles import titles_of
from .._input.known import Known
from .._input.suspects import bookkeeping
from .._input.table import Table
from .._models.estimator import pending_labels, scorer_of
from .._models.features import plan_of
from .._support.text import listing, one_line
from .._support.types import Ints
from .fields import STRENGTHS
from .state import FittedMixture, alone, alternatives, fields_of, given_names, set_fields

# Titles are told from about this many rows, and from the second many of even a small cluster.
_MOST_ROWS, _LEAST_OF_A_CLUSTER = 5000, 100

_Mixture = TypeVar("_Mixture", bound=FittedMixture)


def name_known(model: FittedMixture, known: Known) -> None:
    """Give the clusters of a new fit the labels of their known rows."""
    if known.codes is None:
        return
    rows = np.flatnonzero((known.codes >= 0) & (model.labels_ >= 0))
    classes = dict(zip(model.labels_[rows].tolist(), known.codes[rows].tolist(), strict=True))
    names = [known.names[classes[j]] if j in classes else "" for j in range(model.n_clusters_)]
    set_fields(model, known=rows, given_names=np.array(names))


def take_titles(model: FittedMixture, table: Table, places: Iterable[int], is_sample: bool = False) -> None:
    """Call the clusters of a fit and of its other candidates by a category at one of these places in its table.

    The table has the fitted rows, or is a sample of them with just the model's columns.
    """
    added = bookkeeping(table.names)
    if not (places := [at for at in places if table.names[at] not in added]):
        return
    models, encoded = [model, *alternatives(model)], plan_of(model).encode(table) if is_sample else None
    labels = [own.labels_ if encoded is None else scorer_of(own).predict(encoded) for own in models]
    rows = np.flatnonzero(sampled_rows(labels[0], _MOST_ROWS, _LEAST_OF_A_CLUSTER))
    columns = describe_columns(table.only(places).take(rows), total=len(table)).columns
    for own, found in zip(models, labels, strict=True):
        set_fields(own, titles=np.array(titles_of(columns, found[rows].astype(np.int64), own.n_clusters_)))


def renamed(model: _Mixture, names: Mapping[int | str, str]) -> _Mixture:
    twin, given = alone(model), given_names(model)
    for cluster, name in dict(names).items():
        if not isinstance(name, str) or not one_line(name):
            raise ValueError(f"the new name of cluster {cluster!r} must be some text, not {name!r}")
        given[_number_of(model, cluster)] = one_line(name)
    if twice := [name for name in given if name and given.count(name) > 1]:
        raise ValueError(f"two clusters would be called {twice[0]!r}; merge them, or choose another name")
    set_fields(twin, given_names=np.array(given))
    return twin


def merged(model: _Mixture, groups: Iterable[Sequence[int | str]]) -> _Mixture:
    """Return the model in which the clusters of each group are one."""
    twin, fit, homes = alone(model), fields_of(model), np.arange(model.n_clusters_)
    for group in groups:
        if len(clusters := list({_number_of(model, cluster) for cluster in group})) < 2:
            raise ValueError(f"two or more different clusters are needed to merge, and {list(group)} were given")
        homes[np.isin(homes, homes[clusters])] = homes[clusters].min()
    masses = np.bincount(homes, fit["masses"], len(homes))
    homes = np.argsort(np.lexsort([-masses, np.bincount(homes, minlength=len(homes)) == 0]))[homes]
    members = [np.flatnonzero(homes == home) for home in range(homes.max() + 1)]

    # What the user has joined to another cluster is no bad batch.
    is_alone = np.append(np.bincount(homes)[homes] == 1, True)
    given, titles = np.array(given_names(model)), np.array(fit["titles"].tolist() or [""] * len(homes))
    set_fields(
        twin,
        **merge_descriptions(fit, fit["masses"].tolist(), homes.tolist()),
        **({"labels": _moved(homes, fit["labels"])} if "labels" in fit else {}),
        sizes=np.array([fit["sizes"][own].sum() for own in members]),
        masses=np.array([fit["masses"][own].sum() for own in members]),
        agreement=np.array([np.average(fit["agreement"][own], weights=fit["masses"][own]) for own in members]),
        separated_groups=_joined_groups(fit["separated_groups"], members),
        strength=fit["strength"] if len(members) > 1 else STRENGTHS.index("none"),
        clusters=_moved(homes, fit["clusters"]),
        unusual=fit["unusual"][is_alone[fit["clusters"][fit["unusual"]]]],
        given_names=np.array([" + ".join(filter(None, given[own])) for own in members]),
        titles=np.array([" + ".join(dict.fromkeys(titles[own])) * all(titles[own]) for own in members]),
        merged=True,
    )
    if pending := pending_labels(model):
        vars(twin)["_pending"] = replace(pending, task=partial(_moved_in_block, homes, pending.task), sizes=twin.sizes_)
    return twin


def _number_of(model: FittedMixture, cluster: Any) -> int:
    if isinstance(cluster, Integral) and not isinstance(cluster, bool) and 0 <= int(cluster) < model.n_clusters_:
        return int(cluster)
    if isinstance(cluster, str) and cluster in model.cluster_names_:
        return model.cluster_names_.index(cluster)
    raise ValueError(
        f"there is no cluster {cluster!r}; the clusters are numbered from 0 to {model.n_clusters_ - 1}, "
        f"and called {listing(model.cluster_names_)}"
    )


def _joined_groups(groups: Ints, members: list[Ints]) -> Ints:
    """Return each merged cluster's separated group. One that has members in two groups joins them."""
    groups = groups.copy()
    for own in members:
        groups[np.isin(groups, groups[own])] = groups[own[0]]
    firsts = [int(groups[own[0]]) for own in members]
    return np.array([list(dict.fromkeys(firsts)).index(own) for own in firsts])


def _moved(homes: Ints, labels: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.append(homes, -1).astype(labels.dtype)[labels])


def _moved_in_block(homes: Ints, task: Task[NDArray[np.int16]], *block: Any) -> NDArray[np.int16]:
    return _moved(homes, task(*block))
