"""What each command does."""

from argparse import Namespace

from .._estimators.estimator import account_of, notes_of
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.robust import RobustMixture, column_notes, fit_notes
from .._estimators.tclust import TClust
from .._report.answer_page import as_page
from .._report.notebook import Report
from .._report.terminal import as_text
from .._storage import load
from .._support.notices import recorded_notices
from .._support.text import plural
from ._advice import advise, advise_on_codes
from ._answering import answer_of, command_for
from ._arguments import FLAGS, source_name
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
    lines = [f"{plural(dropped, 'row')} left out and unlabelled."] if dropped else []
    names = ("n_clusters", "alpha", "evidence", "agreement")
    facts = facts_of(model, "n_clusters", "alpha", "sizes", "means", "column_roles", "strength", "agreement")
    facts["cluster_names"] = model.cluster_names_
    facts["candidates"] = [
        {name: getattr(other, name) for name in names} | {"sizes": other.model.sizes_.tolist()}
        for other in model.candidates_
    ]
    answer = answer_of(arguments, model, rows) if arguments.report or not arguments.json else None
    command = command_for(arguments)
    print_result(
        arguments, as_text(answer, "-k {}", command, lines) if answer and not arguments.json else "", rows, facts
    )
    write_files(arguments, source, rows, model)
    if answer and arguments.report:
        notes += [*lines, *column_notes(model), *fit_notes(model), "Rows count from 1, below the header."]
        Report(as_page(answer, f"Clusters in {source_name(arguments)}", command, notes), "").save(arguments.report)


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
