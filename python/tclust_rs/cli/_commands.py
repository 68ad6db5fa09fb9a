"""What each command does."""

from argparse import Namespace

from .._estimators.base import account_of, notes_of
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture, column_notes, fit_notes, verdict
from .._estimators.tclust import TClust
from .._storage import load
from .._support.notices import recorded_notices
from .._support.text import listing, plural
from ._advice import advise, advise_on_codes
from ._arguments import FLAGS
from ._fitting import fitted
from ._inputs import read_input
from ._messages import as_flags
from ._predicting import predict
from ._results import (
    explained,
    facts_of,
    fit_facts,
    options_of,
    print_result,
    write_files,
    write_report,
)
from ._selecting import select


def cluster(arguments: Namespace) -> None:
    with recorded_notices() as notes:
        given = read_input(arguments, automatic=True, gaps=True)
        model, (source, rows) = fitted(
            arguments, RobustMixture(**options_of(arguments), categories=arguments.categories or "auto"), given
        )
        advise_on_codes(rows, model)
    dropped = rows.counts[1]
    used = [
        name
        for name, role in zip(rows.columns, model.column_roles_, strict=True)
        if role in ("used", "noise", "category")
    ]
    lines = [f"Columns used: {listing(used)}."]
    lines += [f"{plural(dropped, 'row')} left out and unlabelled."] if dropped else []
    names = ("n_clusters", "alpha", "evidence", "agreement")
    facts = facts_of(model, "n_clusters", "alpha", "sizes", "means", "column_roles", "strength", "agreement")
    facts["candidates"] = [
        {name: getattr(other, name) for name in names} | {"sizes": other.model.sizes_.tolist()}
        for other in model.candidates_
    ]
    head, rest = account_of(model).split("\n", 1)
    in_flags = as_flags(verdict(model)).replace(FLAGS["n_clusters"], "-k")
    summary = "\n".join([head, *lines, rest.replace(verdict(model), in_flags)])
    print_result(arguments, explained(arguments, summary, model, rows, model.labels_), rows, facts)
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.automatic import automatic_sections

        sections = automatic_sections(rows, model, in_flags)
        write_report(arguments, rows, [*notes, *column_notes(model), *fit_notes(model)], sections)


def fit(arguments: Namespace) -> None:
    options = options_of(arguments)
    kind: type[TClust | TrimmedKMeans] = TrimmedKMeans if arguments.k_means else TClust
    if foreign := [FLAGS[name] for name in options if name not in kind().get_params()]:
        raise ValueError(f"{foreign[0]} does not go with --k-means")
    if "init" in options:
        options["init"] = load(options["init"])
    given = read_input(arguments, options.get("init"), gaps=options.get("missing") == "keep")
    model, (source, rows) = fitted(arguments, kind(**options), given)
    notes = advise(rows, model)
    print_result(arguments, explained(arguments, account_of(model), model, rows, model.labels_), rows, fit_facts(model))
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.trimmed import fit_sections

        write_report(
            arguments, rows, [*map(as_flags, notes_of(model)), *notes], fit_sections(rows, model, arguments.explain)
        )


COMMANDS = {"cluster": cluster, "fit": fit, "select": select, "predict": predict}
