"""What every command prints and writes."""

import json
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._estimators.base import Model
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture
from .._estimators.tclust import TClust
from .._support.types import Floats, Ints
from .._tables.output import write_output
from .._tables.rows import Rows
from .._tables.table import Table
from ._arguments import FLAGS
from ._inputs import source_name
from ._reasons import explanations, reasons


def options_of(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def facts_of(model: Model, *names: str) -> dict[str, Any]:
    # JSON has no NaN, which is the mean of a column with no value.
    values = {name: np.asarray(getattr(model, f"{name}_")) for name in names}
    facts = {name: np.where(value == value, value, np.array(None)).tolist() for name, value in values.items()}
    return facts | {"n_trimmed": int(np.sum(model.labels_ < 0))}


def fit_facts(model: TClust | TrimmedKMeans) -> dict[str, Any]:
    if isinstance(model, TrimmedKMeans):
        own = {"alpha": model.alpha, "means": model.cluster_centers_.tolist()}
        return facts_of(model, "n_clusters", "sizes", "inertia", "converged") | own
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    return facts_of(model, *names) | {"alpha": model.alpha}


def print_result(arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any]) -> None:
    shape = {"n_rows": len(rows.values), "n_dropped": int(np.sum(~rows.used)), "columns": rows.columns}
    print(json.dumps(shape | facts) if arguments.json else summary)


def explained(arguments: Namespace, summary: str, model: Model, rows: Rows, labels: Ints) -> str:
    return "\n\n".join(
        [summary, *(explanations(model, rows, labels) if arguments.explain and not arguments.json else ())]
    )


def reason_column(arguments: Namespace, model: Model, rows: Rows, labels: Ints) -> dict[str, Any]:
    return {"reason": reasons(model, rows, labels)} if arguments.explain else {}


def sureness(model: Model, X: Any) -> dict[str, Floats]:
    """Return the column that says how sure each row's label is, if the model has one."""
    if isinstance(model, RobustMixture):
        return {"outlier_probability": model.outlier_probability(X)}
    return {"discriminant_factor": model.discriminant_factors(X).values} if isinstance(model, TClust) else {}


def write_files(arguments: Namespace, source: Table | None, rows: Rows, model: Model) -> None:
    if arguments.save:
        model.save(arguments.save)
    if arguments.output and source:
        write_output(
            arguments.output,
            source,
            rows,
            model.labels_,
            sureness(model, rows) | reason_column(arguments, model, rows, model.labels_),
        )


def write_report(arguments: Namespace, rows: Rows, notes: list[str], sections: Iterable[str]) -> None:
    from .._report.page import write_page
    from .._report.parts import lead

    write_page(arguments.report, source_name(arguments), lead(rows), notes, sections)
