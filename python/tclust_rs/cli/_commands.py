"""What each command does."""

import json
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._estimators.base import Model, account_of, names_of, notes_of
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture, column_notes, verdict
from .._estimators.tclust import TClust
from .._selection.auto import ADVICE, AutoTClust, fit_options
from .._selection.curves import Curves, ctl_curves
from .._storage import load
from .._support.notices import notice, recorded_notices
from .._support.text import listing, plural, table
from .._support.types import Floats, Ints
from .._tables.output import write_output
from .._tables.rows import Rows
from .._tables.table import Table
from ._advice import advise, advise_on_codes
from ._arguments import FLAGS
from ._inputs import read_input, source_name
from ._messages import as_flags, speaking_of_flags
from ._reasons import explanations, reasons


def cluster(arguments: Namespace) -> None:
    with recorded_notices() as notes:
        source, rows = read_input(arguments, automatic=True, gaps=True)
        with speaking_of_flags():
            model = RobustMixture(**_options(arguments)).fit(rows, sample_weight=rows.weights)
        advise_on_codes(rows, model)
    dropped = int(np.sum(~rows.used))
    used = [name for name, role in zip(rows.columns, model.column_roles_, strict=True) if role in ("used", "noise")]
    lines = [f"Columns used: {listing(used)}."]
    lines += [f"{plural(dropped, 'row')} left out and unlabelled."] if dropped else []
    names = ("n_clusters", "alpha", "evidence")
    facts = _describe(model, "n_clusters", "alpha", "sizes", "means", "column_roles")
    facts["candidates"] = [
        {name: getattr(other, name) for name in names} | {"sizes": other.model.sizes_.tolist()}
        for other in model.candidates_
    ]
    head, rest = account_of(model).split("\n", 1)
    summary = "\n".join([head, *lines, rest.replace("max_clusters=", "--max-clusters ")])
    _print(arguments, _explained(arguments, summary, model, rows, model.labels_), rows, facts)
    _write(arguments, source, rows, model)
    if arguments.report:
        from .._report.automatic import automatic_sections

        sections = automatic_sections(rows, model, as_flags(verdict(model)))
        _write_report(arguments, rows, [*notes, *column_notes(model)], sections)


def fit(arguments: Namespace) -> None:
    options = _options(arguments)
    kind = TrimmedKMeans if arguments.k_means else TClust
    if foreign := [FLAGS[name] for name in options if name not in kind().get_params()]:
        raise ValueError(f"{foreign[0]} does not go with --k-means")
    if "init" in options:
        options["init"] = load(options["init"])
    source, rows = read_input(arguments, options.get("init"), gaps=options.get("missing") == "keep")
    with speaking_of_flags():
        model = kind(**options).fit(rows, sample_weight=rows.weights)
    notes = advise(rows, model)
    _print(arguments, _explained(arguments, account_of(model), model, rows, model.labels_), rows, _describe_fit(model))
    _write(arguments, source, rows, model)
    if arguments.report:
        from .._report.trimmed import fit_sections

        _write_report(
            arguments, rows, [*map(as_flags, notes_of(model)), *notes], fit_sections(rows, model, arguments.explain)
        )


def select(arguments: Namespace) -> None:
    source, rows = read_input(arguments)
    with speaking_of_flags():
        auto = AutoTClust(**_options(arguments)).fit(rows)
    names = ("n_clusters", "alpha", "p_value", "borderline", "support")
    solutions = [
        _describe_fit(solution.model)
        | {name: getattr(solution, name) for name in names}
        | {"recommended": solution is auto.recommended_}
        for solution in auto.solutions_
    ]
    p_values = np.where(np.isnan(auto.p_values_), np.array(None), auto.p_values_).tolist()
    facts = {"solutions": solutions, "alphas": auto.alphas_.tolist(), "p_values": p_values}
    _print(arguments, as_flags(auto.summary()), rows, facts)

    chosen = auto.recommended_
    if arguments.solution is not None:
        chosen = {solution.n_clusters: solution for solution in auto.solutions_}.get(arguments.solution)
        if not chosen:
            raise ValueError(f"--solution {arguments.solution}: no sensible solution has this k")
    model = chosen.model if chosen else None
    notes = advise(rows, model) if model else []
    if model:
        _write(arguments, source, rows, model)
    if arguments.report:
        from .._report.trimmed import fit_sections, selection_sections

        sections = [*selection_sections(rows, auto, _curves(auto, rows), as_flags(ADVICE))]
        _write_report(
            arguments, rows, notes, sections + list(fit_sections(rows, model, arguments.explain) if model else ())
        )
    if arguments.output or arguments.save:
        if not chosen:
            raise ValueError("there is no solution, so --output and --save wrote nothing")
        notice(f"wrote the solution with k={chosen.n_clusters} at alpha {chosen.alpha:g}; --solution chooses another")


def predict(arguments: Namespace) -> None:
    model = load(arguments.model)
    automatic = isinstance(model, RobustMixture)
    source, rows = read_input(arguments, model, automatic, automatic or getattr(model, "missing", None) == "keep")
    numbers = Rows(rows.values, names_of(model), rows.used) if hasattr(model, "feature_names_in_") else rows.values
    labels = model.predict(numbers, trim=not arguments.no_trim)
    trimmed, *sizes = np.bincount(labels + 1, minlength=model.n_clusters_ + 1).tolist()
    text = table(
        ["cluster", "rows"], [*([str(j), str(size)] for j, size in enumerate(sizes)), ["trimmed", str(trimmed)]]
    )
    every = np.full(len(rows.used), None)
    every[rows.used] = labels.tolist()
    text = _explained(arguments, text, model, rows, labels)
    _print(arguments, text, rows, {"sizes": sizes, "n_trimmed": trimmed, "labels": every.tolist()})
    if arguments.output and source:
        write_output(
            arguments.output, source, rows, labels, _sureness(model, numbers) | _reasons(arguments, model, rows, labels)
        )


COMMANDS = {"cluster": cluster, "fit": fit, "select": select, "predict": predict}


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def _describe(model: Model, *names: str) -> dict[str, Any]:
    # JSON has no NaN, which is the mean of a column with no value.
    values = {name: np.asarray(getattr(model, f"{name}_")) for name in names}
    facts = {name: np.where(value == value, value, np.array(None)).tolist() for name, value in values.items()}
    return facts | {"n_trimmed": int(np.sum(model.labels_ < 0))}


def _describe_fit(model: TClust | TrimmedKMeans) -> dict[str, Any]:
    if isinstance(model, TrimmedKMeans):
        own = {"alpha": model.alpha, "means": model.cluster_centers_.tolist()}
        return _describe(model, "n_clusters", "sizes", "inertia", "converged") | own
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    return _describe(model, *names) | {"alpha": model.alpha}


def _print(arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any]) -> None:
    shape = {"n_rows": len(rows.values), "n_dropped": int(np.sum(~rows.used)), "columns": rows.columns}
    print(json.dumps(shape | facts) if arguments.json else summary)


def _curves(auto: AutoTClust, rows: Rows) -> Curves:
    tested = int(np.flatnonzero(~np.isnan(auto.p_values_).all(axis=1))[-1]) + 1
    return ctl_curves(rows, range(1, tested + 2), auto.alphas_, **fit_options(auto))


def _explained(arguments: Namespace, summary: str, model: Model, rows: Rows, labels: Ints) -> str:
    return "\n\n".join(
        [summary, *(explanations(model, rows, labels) if arguments.explain and not arguments.json else ())]
    )


def _reasons(arguments: Namespace, model: Model, rows: Rows, labels: Ints) -> dict[str, Any]:
    return {"reason": reasons(model, rows, labels)} if arguments.explain else {}


def _sureness(model: Model, X: Any) -> dict[str, Floats]:
    """Return the column that says how sure each row's label is, if the model has one."""
    if isinstance(model, RobustMixture):
        return {"outlier_probability": model.outlier_probability(X)}
    return {"discriminant_factor": model.discriminant_factors(X).values} if isinstance(model, TClust) else {}


def _write(arguments: Namespace, source: Table | None, rows: Rows, model: Model) -> None:
    if arguments.save:
        model.save(arguments.save)
    if arguments.output and source:
        write_output(
            arguments.output,
            source,
            rows,
            model.labels_,
            _sureness(model, rows) | _reasons(arguments, model, rows, model.labels_),
        )


def _write_report(arguments: Namespace, rows: Rows, notes: list[str], sections: Iterable[str]) -> None:
    from .._report.page import write_page
    from .._report.parts import lead

    write_page(arguments.report, source_name(arguments), lead(rows), notes, sections)
