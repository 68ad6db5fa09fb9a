"""What ``fit``, ``select`` and ``predict`` do."""

import json
from argparse import Namespace
from typing import Any

import numpy as np

from .._estimators.base import account_of, names_of, notes_of
from .._estimators.tclust import TClust
from .._selection.auto import ADVICE, AutoTClust, fit_options
from .._selection.curves import Curves, ctl_curves
from .._storage import load
from .._support.notices import notice
from .._support.text import plural, table
from .._tables.columns import Rows
from .._tables.output import write_output
from .._tables.table import Table
from ._advice import advise
from ._arguments import FLAGS
from ._inputs import read_input, source_name
from ._messages import as_flags, speaking_of_flags


def fit(arguments: Namespace) -> None:
    options = _options(arguments)
    if "init" in options:
        options["init"] = load(options["init"])
    source, rows = read_input(arguments, options.get("init"))
    with speaking_of_flags():
        model = TClust(**options).fit(rows)
    notes = advise(rows, model)
    _print(arguments, account_of(model), rows, _describe(model))
    _write(arguments, source, rows, model, None, [*map(as_flags, notes_of(model)), *notes])


def select(arguments: Namespace) -> None:
    source, rows = read_input(arguments)
    with speaking_of_flags():
        auto = AutoTClust(**_options(arguments)).fit(rows)
    names = ("n_clusters", "alpha", "p_value", "borderline", "support")
    solutions = [
        _describe(solution.model)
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
    _write(arguments, source, rows, model, (auto, _curves(auto, rows)) if arguments.report else None, notes)
    if arguments.output or arguments.save:
        if not chosen:
            raise ValueError("there is no solution, so --output and --save wrote nothing")
        notice(f"wrote the solution with k={chosen.n_clusters} at alpha {chosen.alpha:g}; --solution chooses another")


def predict(arguments: Namespace) -> None:
    model = load(arguments.model)
    source, rows = read_input(arguments, model)
    numbers = Rows(rows.values, names_of(model), rows.complete) if hasattr(model, "feature_names_in_") else rows.values
    labels = model.predict(numbers, trim=not arguments.no_trim)
    trimmed, *sizes = np.bincount(labels + 1, minlength=model.n_clusters_ + 1).tolist()
    text = table(
        ["cluster", "rows"], [*([str(j), str(size)] for j, size in enumerate(sizes)), ["trimmed", str(trimmed)]]
    )
    every = np.full(len(rows.complete), None)
    every[rows.complete] = labels.tolist()
    _print(arguments, text, rows, {"sizes": sizes, "n_trimmed": trimmed, "labels": every.tolist()})
    if arguments.output and source:
        factors = model.discriminant_factors(numbers).values if isinstance(model, TClust) else None
        write_output(arguments.output, source, rows, labels, factors)


COMMANDS = {"fit": fit, "select": select, "predict": predict}


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def _describe(model: TClust) -> dict[str, Any]:
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    facts = {name: np.asarray(getattr(model, f"{name}_")).tolist() for name in names}
    return facts | {"alpha": model.alpha, "n_trimmed": int(np.sum(model.labels_ < 0))}


def _print(arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any]) -> None:
    shape = {"n_rows": len(rows.values), "n_dropped": int(np.sum(~rows.complete)), "columns": rows.columns}
    print(json.dumps(shape | facts) if arguments.json else summary)


def _curves(auto: AutoTClust, rows: Rows) -> Curves:
    tested = int(np.flatnonzero(~np.isnan(auto.p_values_).all(axis=1))[-1]) + 1
    return ctl_curves(rows, range(1, tested + 2), auto.alphas_, **fit_options(auto))


def _write(
    arguments: Namespace,
    source: Table | None,
    rows: Rows,
    model: TClust | None,
    selection: tuple[AutoTClust, Curves] | None,
    notes: list[str],
) -> None:
    if model and arguments.save:
        model.save(arguments.save)
    if model and arguments.output and source:
        write_output(arguments.output, source, rows, model.labels_, model.discriminant_factors(rows).values)
    if arguments.report:
        from .._report.page import write_page
        from .._report.trimmed import fit_sections, selection_sections

        left_out = (
            f" {plural(int((~rows.complete).sum()), 'incomplete row')} left out." if not rows.complete.all() else ""
        )
        lead = f"{plural(len(rows.values), 'row')} of {', '.join(rows.columns)}.{left_out}"
        sections = [
            *(selection_sections(rows, *selection, as_flags(ADVICE)) if selection else ()),
            *(fit_sections(rows, model) if model else ()),
        ]
        write_page(arguments.report, source_name(arguments), lead, notes, sections)
