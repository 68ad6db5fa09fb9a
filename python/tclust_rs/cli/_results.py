"""What every command prints and writes."""

import json
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.base import Model
from .._estimators.estimator import count_rows
from .._estimators.features import names_of
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture
from .._estimators.tclust import TClust
from .._output.tables import Result, write_output
from .._support.types import Ints
from .._tables.rows import Rows
from .._tables.table import Table
from ._arguments import FLAGS, source_name
from ._reasons import explanations, reasons


def options_of(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def facts_of(model: Model, *names: str) -> dict[str, Any]:
    # JSON has no NaN, which is the mean of a column with no value.
    values = {name: np.asarray(getattr(model, f"{name}_")) for name in names}
    facts = {name: np.where(value == value, value, np.array(None)).tolist() for name, value in values.items()}
    return facts | {"n_trimmed": count_rows(model)[1]}


def fit_facts(model: TClust | TrimmedKMeans) -> dict[str, Any]:
    if isinstance(model, TrimmedKMeans):
        own = {"alpha": model.alpha, "means": model.cluster_centers_.tolist()}
        return facts_of(model, "n_clusters", "sizes", "inertia", "converged") | own
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    return facts_of(model, *names) | {"alpha": model.alpha}


def shape_facts(rows: Rows) -> dict[str, Any]:
    return {"n_rows": rows.counts[0], "n_dropped": rows.counts[1], "columns": rows.columns}


def print_result(arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any]) -> None:
    print(json.dumps(shape_facts(rows) | facts) if arguments.json else summary)


def explained(arguments: Namespace, summary: str, model: Model, rows: Rows, labels: Ints) -> str:
    return "\n\n".join(
        [summary, *(explanations(model, rows, labels) if arguments.explain and not arguments.json else ())]
    )


def as_fitted(model: Model, rows: Rows) -> Any:
    """Return the rows under the model's own names, in whose order they stand."""
    return replace(rows, columns=names_of(model)) if hasattr(model, "feature_names_in_") else rows.values


def added_columns(arguments: Namespace, model: Model, rows: Rows, labels: Ints) -> dict[str, Any]:
    """Return the columns that say how sure each row's label is, if the model has any, and the reasons."""
    X, columns = as_fitted(model, rows), dict[str, Any]()
    if isinstance(model, RobustMixture):
        columns["outlier_probability"] = model.outlier_probability(X) if len(labels) else np.empty(0)
        columns["cluster_name"] = np.array([*model.cluster_names_, None], object)[labels].tolist()
        chances = model.predict_proba(X)[np.arange(len(labels)), labels] if len(labels) else np.empty(0)
        columns["probability"] = np.where(labels >= 0, chances, np.nan)
        columns["outlier_score"] = model.outlier_score(X) if len(labels) else np.empty(0)
    elif isinstance(model, TClust):
        columns["discriminant_factor"] = model.discriminant_factors(X).values if len(labels) else np.empty(0)
    return columns | ({"reason": reasons(model, rows, labels)} if arguments.explain else {})


def write_files(arguments: Namespace, source: Table | None, rows: Rows, model: Model) -> None:
    if arguments.save:
        model.save(arguments.save, labels=not rows.stand_for)
    if arguments.output and source:
        more = added_columns(arguments, model, rows, model.labels_)
        write_output(arguments.output, [Result(source, rows, model.labels_, more)])


def write_report(arguments: Namespace, rows: Rows, notes: list[str], sections: Iterable[str]) -> None:
    from .._report.page import write_page
    from .._report.parts import lead

    write_page(arguments.report, source_name(arguments), lead(rows), notes, sections)
