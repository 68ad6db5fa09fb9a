"""What ``fit``, ``select`` and ``predict`` do."""

import json
import os
from argparse import Namespace
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from .. import datasets
from .._auto import AutoTClust
from .._base import Trimmed
from .._curves import Curves, ctl_curves
from .._extras import require
from .._storage import load
from .._tclust import TClust
from .._text import plural, table
from ._arguments import FLAGS
from ._columns import Rows, find_column, listing, named_columns, numeric_columns, read_rows
from ._messages import as_flags, notice, speaking_of_flags
from ._output import check_output, write_output
from ._table import Table, read_bytes, read_table


def fit(arguments: Namespace) -> None:
    options = _options(arguments)
    if "init" in options:
        options["init"] = load(options["init"])
    source, rows = _read(arguments, options.get("init"))
    with speaking_of_flags():
        model = TClust(**options).fit(rows)
    notes = _advise(rows, model)
    _print(arguments, model._account(), rows, _describe(model))
    _write(arguments, source, rows, model, None, [*(as_flags(str(note)) for note in model._notes()), *notes])


def select(arguments: Namespace) -> None:
    source, rows = _read(arguments)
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
    notes = _advise(rows, model) if model else []
    _write(arguments, source, rows, model, (auto, _curves(auto, rows)) if arguments.report else None, notes)
    if arguments.output or arguments.save:
        if not chosen:
            raise ValueError("there is no solution, so --output and --save wrote nothing")
        notice(f"wrote the solution with k={chosen.n_clusters} at alpha {chosen.alpha:g}; --solution chooses another")


def predict(arguments: Namespace) -> None:
    model = load(arguments.model)
    source, rows = _read(arguments, model)
    numbers = Rows(rows.values, model._names(), rows.complete) if hasattr(model, "feature_names_in_") else rows.values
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


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in FLAGS}


def _read(arguments: Namespace, model: Trimmed | None = None) -> tuple[Table | None, Rows]:
    """Check the paths and read the input; with ``model``, the columns that it was fitted on."""
    if (arguments.file is None) == (arguments.example is None):
        raise ValueError("give either a FILE or --example")
    _check_paths(arguments)
    if arguments.example and not (arguments.output or arguments.columns or model):
        # So the examples work without the table readers.
        example = getattr(datasets, f"load_{arguments.example}")()
        return None, Rows(example.data, example.feature_names, np.ones(len(example.data), bool))
    data = (
        (files(datasets) / f"{arguments.example}.csv").read_bytes() if arguments.example else read_bytes(arguments.file)
    )
    try:
        source = read_table(data, arguments)
        del data
        rows = read_rows(source, _columns(source, arguments.columns, model), arguments.drop_missing)
    except ValueError as error:
        raise ValueError(f"{_name(arguments)}: {error}") from None
    if arguments.output:
        check_output(arguments.output, source)
    return source, rows


def _name(arguments: Namespace) -> str:
    return str(arguments.example or ("standard input" if str(arguments.file) == "-" else arguments.file.name))


def _columns(source: Table, listed: str | None, model: Trimmed | None) -> list[str]:
    known = list(getattr(model, "feature_names_in_", ()))
    if listed is not None:
        names = named_columns(source, listed)
        names = known if set(names) == set(known) else names
    elif known:
        found = [find_column(source, name) for name in known]
        if missing := [name for name, column in zip(known, found, strict=True) if not column]:
            raise ValueError(f"the model needs {listing(missing)}; --columns lists what to use for {listing(known)}")
        names = [name for name in found if name]
    else:
        names = numeric_columns(source)
    if model and len(names) != model.n_features_in_:
        raise ValueError(
            f"the model needs {plural(model.n_features_in_, 'column')}, not {listing(names)}; set --columns"
        )
    return names


def _check_paths(arguments: Namespace) -> None:
    """Refuse, before any work, outputs that would replace an input or cannot be written."""

    def given(*names: str) -> list[Path]:
        return [path for name in names if (path := getattr(arguments, name, None))]

    def same(a: Path, b: Path) -> bool:
        return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()

    outputs = given("output", "save", "report")
    for path in outputs:
        if any(same(path, source) for source in given("file", "model", "init")):
            raise ValueError(f"{path} is an input, and is not overwritten; choose another name")
        if path.is_dir() or not (path.exists() or os.access(path.resolve().parent, os.W_OK)):
            raise ValueError(f"{path} cannot be written: it must name a file in a writable folder that exists")
    if any(same(a, b) for a, b in combinations(outputs, 2)):
        raise ValueError("--output, --save and --report must name different files")
    if given("report"):
        require("matplotlib", "plot")


def _advise(rows: Rows, model: TClust) -> list[str]:
    """Give notice of columns that may spoil the fit."""
    notes = []
    for name, values in zip(rows.columns, rows.values.T, strict=True):
        whole = len(values) >= 10 and np.all(values == np.round(values)) and np.ptp(values) < 1.2 * len(rows.complete)
        if whole and len(np.unique(values)) == len(values):
            notes.append(f"column {name!r} looks like a row number; --columns can leave it out")
    spreads = np.array([column[model.labels_ >= 0].std() for column in rows.values.T])
    narrow, wide = np.argmin(np.where(spreads > 0, spreads, np.inf)), np.argmax(spreads)
    free = model.scale or model.restriction != "eigen" or not model.constrained_
    if not free and spreads[wide] > 2 * np.sqrt(model.restr_factor) * spreads[narrow]:
        notes.append(
            f"column {rows.columns[wide]!r} spreads {spreads[wide] / spreads[narrow]:.3g} times as much as "
            f"{rows.columns[narrow]!r}, so the constraint decides the fit; if their units differ, try --scale mad"
        )
    for note in notes:
        notice(note)
    return notes


def _describe(model: TClust) -> dict[str, Any]:
    names = ("n_clusters", "sizes", "objective", "means", "covariances", "weights", "converged", "constrained")
    facts = {name: np.asarray(getattr(model, f"{name}_")).tolist() for name in names}
    return facts | {"alpha": model.alpha, "n_trimmed": int(np.sum(model.labels_ < 0))}


def _print(arguments: Namespace, summary: str, rows: Rows, facts: dict[str, Any]) -> None:
    shape = {"n_rows": len(rows.values), "n_dropped": int(np.sum(~rows.complete)), "columns": rows.columns}
    print(json.dumps(shape | facts) if arguments.json else summary)


def _curves(auto: AutoTClust, rows: Rows) -> Curves:
    tested = int(np.flatnonzero(~np.isnan(auto.p_values_).all(axis=1))[-1]) + 1
    return ctl_curves(rows, range(1, tested + 2), auto.alphas_, **auto._fit_options())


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
        from ._report import write_report

        write_report(arguments.report, _name(arguments), rows, model, selection, notes)
