"""What each command does."""

from argparse import Namespace

import numpy as np

from .._estimators.base import account_of, names_of, notes_of
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture, column_notes, verdict
from .._estimators.tclust import TClust
from .._storage import load
from .._support.notices import recorded_notices
from .._support.text import listing, plural, table
from .._tables.output import write_output
from .._tables.rows import Rows
from ._advice import advise, advise_on_codes
from ._arguments import FLAGS
from ._inputs import read_input
from ._messages import as_flags, speaking_of_flags
from ._results import (
    explained,
    facts_of,
    fit_facts,
    options_of,
    print_result,
    reason_column,
    sureness,
    write_files,
    write_report,
)
from ._selecting import select


def cluster(arguments: Namespace) -> None:
    with recorded_notices() as notes:
        source, rows = read_input(arguments, automatic=True, gaps=True)
        with speaking_of_flags():
            model = RobustMixture(**options_of(arguments)).fit(rows, sample_weight=rows.weights)
        advise_on_codes(rows, model)
    dropped = int(np.sum(~rows.used))
    used = [name for name, role in zip(rows.columns, model.column_roles_, strict=True) if role in ("used", "noise")]
    lines = [f"Columns used: {listing(used)}."]
    lines += [f"{plural(dropped, 'row')} left out and unlabelled."] if dropped else []
    names = ("n_clusters", "alpha", "evidence")
    facts = facts_of(model, "n_clusters", "alpha", "sizes", "means", "column_roles")
    facts["candidates"] = [
        {name: getattr(other, name) for name in names} | {"sizes": other.model.sizes_.tolist()}
        for other in model.candidates_
    ]
    head, rest = account_of(model).split("\n", 1)
    summary = "\n".join([head, *lines, rest.replace("max_clusters=", "--max-clusters ")])
    print_result(arguments, explained(arguments, summary, model, rows, model.labels_), rows, facts)
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.automatic import automatic_sections

        sections = automatic_sections(rows, model, as_flags(verdict(model)))
        write_report(arguments, rows, [*notes, *column_notes(model)], sections)


def fit(arguments: Namespace) -> None:
    options = options_of(arguments)
    kind = TrimmedKMeans if arguments.k_means else TClust
    if foreign := [FLAGS[name] for name in options if name not in kind().get_params()]:
        raise ValueError(f"{foreign[0]} does not go with --k-means")
    if "init" in options:
        options["init"] = load(options["init"])
    source, rows = read_input(arguments, options.get("init"), gaps=options.get("missing") == "keep")
    with speaking_of_flags():
        model = kind(**options).fit(rows, sample_weight=rows.weights)
    notes = advise(rows, model)
    print_result(arguments, explained(arguments, account_of(model), model, rows, model.labels_), rows, fit_facts(model))
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.trimmed import fit_sections

        write_report(
            arguments, rows, [*map(as_flags, notes_of(model)), *notes], fit_sections(rows, model, arguments.explain)
        )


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
    text = explained(arguments, text, model, rows, labels)
    print_result(arguments, text, rows, {"sizes": sizes, "n_trimmed": trimmed, "labels": every.tolist()})
    if arguments.output and source:
        write_output(
            arguments.output,
            source,
            rows,
            labels,
            sureness(model, numbers) | reason_column(arguments, model, rows, labels),
        )


COMMANDS = {"cluster": cluster, "fit": fit, "select": select, "predict": predict}
