"""What every command prints and writes."""

import json
from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._automatic.robust import RobustMixture
from .._core import MixtureScorer
from .._judging.fitted import Fitted
from .._judging.resampling import Resampling, resample_rows
from .._models.batches import in_batches
from .._models.estimator import count_rows
from .._models.features import keep_plan
from .._output.tables import Result, write_output
from .._report.sheet import summary_sheet
from .._support.notices import say
from .._support.types import Floats, Ints
from .._tables.pieces import Piece
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust, flag_counts
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.lines import line_columns
from .._trimmed.regression import TrimmedRegression
from .._trimmed.tclust import TClust
from ._arguments import FLAGS
from ._cells import cell_reasons, cleaned_columns, flags_of
from ._messages import speaking_of_flags
from ._naming import as_fitted
from ._reasons import explanations, reasons

_N_BOOT, _LEVEL = 200, 0.95


def options_of(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def facts_of(model: Fitted, *names: str) -> dict[str, Any]:
    return {name: _as_lists(getattr(model, f"{name}_")) for name in names} | {"n_trimmed": count_rows(model)[1]}


def _as_lists(values: Any) -> Any:
    """JSON has no NaN, which is the mean of a column with no value."""
    values = np.asarray(values)
    return np.where(values == values, values, np.array(None)).tolist()


def fit_facts(model: TClust | TrimmedKMeans | CellwiseTClust | TrimmedRegression) -> dict[str, Any]:
    if isinstance(model, TrimmedRegression):
        lines = facts_of(
            model, "n_clusters", "sizes", "objective", "coef", "intercept", "scales", "weights", "converged"
        )
        return lines | {"alpha": model.alpha, "response": model.response_name_}
    if isinstance(model, TrimmedKMeans):
        own = {"alpha": model.alpha, "means": model.cluster_centers_.tolist()}
        return facts_of(model, "n_clusters", "sizes", "inertia", "converged") | own
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    if isinstance(model, CellwiseTClust):
        return facts_of(model, *names) | {"level": model.level, "n_flagged": flag_counts(model).tolist()}
    return facts_of(model, *names) | {"alpha": model.alpha}


def shape_facts(rows: Rows) -> dict[str, Any]:
    return {"n_rows": rows.counts[0], "n_dropped": rows.counts[1], "columns": rows.columns}


def resampled(arguments: Namespace, model: Fitted | None, rows: Rows) -> Resampling | None:
    """Return what ``--resample`` asks for, if it is given."""
    if not (model and arguments.resample):
        return None
    with speaking_of_flags():
        return resample_rows(model, rows.values, model.labels_, _N_BOOT, _LEVEL, arguments.random_state, rows.weights)


def print_result(
    arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any], sure: Resampling | None = None
) -> None:
    if sure:
        intervals = {name: _as_lists(own) for name, own in sure.intervals.items()}
        facts = facts | {"stability": sure.stability.tolist(), "intervals": intervals}
        summary = f"{summary}\n\n{sure.summary()}"
    say(json.dumps(shape_facts(rows) | facts) if arguments.json else summary)


def explained(arguments: Namespace, summary: str, model: Fitted, rows: Rows, labels: Ints) -> str:
    return "\n\n".join(
        [summary, *(explanations(model, rows, labels) if arguments.explain and not arguments.json else ())]
    )


def added_columns(arguments: Namespace, model: Fitted, rows: Rows, labels: Ints) -> dict[str, Any]:
    """Return the columns that say how sure each row's label is, if the model has any, and the reasons."""
    columns = dict[str, Any]()
    if isinstance(model, TrimmedRegression):
        columns = line_columns(model, rows.values)
    elif isinstance(model, CellwiseTClust):
        flagged = flags_of(model, rows, arguments.command == "fit")
        columns = cleaned_columns(model, rows, flagged)
        return columns | ({"reason": cell_reasons(model, rows, flagged)} if arguments.explain else {})
    elif isinstance(model, RobustMixture):
        return _scores(model, rows, labels) | {"reason": reasons(model, rows, labels)}
    elif isinstance(model, TClust):
        X = as_fitted(model, rows)
        columns["discriminant_factor"] = model.discriminant_factors(X).values if len(labels) else np.empty(0)
    return columns | ({"reason": reasons(model, rows, labels)} if arguments.explain else {})


def _scores(model: RobustMixture, rows: Rows, labels: Ints) -> dict[str, Any]:
    X = as_fitted(model, rows)
    chances = in_batches(model, X, _probabilities) if len(labels) else np.empty((0, 1))
    return {
        "outlier_probability": chances[:, -1],
        "cluster_name": np.array([*model.cluster_names_, None], object)[labels].tolist(),
        "probability": np.where(labels >= 0, chances[np.arange(len(labels)), labels], np.nan),
        "outlier_score": model.outlier_score(X) if len(labels) else np.empty(0),
    }


def _probabilities(scorer: MixtureScorer, rows: Floats) -> Floats:
    """Return each row's probability of each cluster, and last that of being an outlier."""
    return np.column_stack(scorer.assess(rows)[:2])


def write_files(
    arguments: Namespace, source: list[Piece], rows: Rows, model: Fitted, sure: Resampling | None = None
) -> None:
    if arguments.save:
        keep_plan(model, rows.plan.only(range(model.n_features_in_)))
        model.save(arguments.save, labels=not rows.stand_for)
    if arguments.output and source:
        more = added_columns(arguments, model, rows, model.labels_) | ({"certainty": sure.certainty} if sure else {})
        write_output(arguments.output, [Result(source, rows, model.labels_, more)], summary_of(model))


def summary_of(model: Fitted) -> Callable[[Mapping[int, int]], list[list[object]]]:
    return partial(summary_sheet, model)
