"""What each command does."""

from argparse import Namespace
from typing import Any

from .._automatic.robust import RobustMixture
from .._automatic.summary import column_notes, fit_notes
from .._input.options import marked_options
from .._models.estimator import account_of, notes_of
from .._report.answer_page import as_page
from .._report.notebook import Report
from .._report.terminal import as_text
from .._support.notices import recorded_notices
from .._support.text import plural
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.regression import TrimmedRegression
from .._trimmed.tclust import TClust
from ._advice import advise, advise_on_codes, advise_on_identifiers
from ._answering import answer_of, command_for
from ._arguments import FLAGS, source_name, special_flag
from ._fitting import fitted
from ._inputs import Input, read_input
from ._lines import fit_lines, line_reasons, worst_trimmed
from ._loading import load
from ._messages import as_flags, speaking_of_flags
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

# The estimator that each flag of `tclust fit` asks for.
_KINDS: dict[str | None, Any] = {
    None: TClust,
    "--k-means": TrimmedKMeans,
    "--cellwise": CellwiseTClust,
    "--response": TrimmedRegression,
}
# The trimmed rows that a regression's report lists.
_LISTED = 20


def cluster(arguments: Namespace) -> None:
    with recorded_notices() as notes:
        given = read_input(arguments, keep_missing=True)
        categories = given.categories if isinstance(given, Input) else given.recipe.categories
        model, (source, rows, _) = fitted(
            arguments, RobustMixture(**options_of(arguments), categories=categories), given
        )
        advise_on_codes(rows, model)
    dropped = rows.counts[1]
    lines = [f"{plural(dropped, 'row')} left out and unlabelled."] if dropped else []
    names = ("n_clusters", "alpha", "evidence", "agreement")
    facts = facts_of(
        model, "n_clusters", "alpha", "sizes", "means", "column_roles", "strength", "agreement", "separated_groups"
    )
    facts["unusual"] = model.unusual_.tolist()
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
    options, flag = options_of(arguments), "--k-means" if arguments.k_means else special_flag(arguments)
    kind = _KINDS[flag]
    for name in [name for name in options if name not in marked_options(kind)][:1]:
        home = next(other for other, its_kind in _KINDS.items() if name in marked_options(its_kind))
        raise ValueError(f"{FLAGS[name]} does not go with {flag}" if flag else f"{FLAGS[name]} goes only with {home}")
    if isinstance(options.get("restriction"), list):
        raise ValueError("only select --method ic compares several restrictions")
    if kind is TrimmedRegression:
        return _regress(arguments, options)
    if "init" in options:
        options["init"] = load(options["init"])
        if isinstance(options["init"], TrimmedRegression):
            raise ValueError(f"--init {arguments.init} is a regression, which cannot start a clustering")
    given = read_input(
        arguments, options.get("init"), keep_missing=arguments.cellwise or options.get("missing") == "keep"
    )
    model, (source, rows, _) = fitted(arguments, kind(**options), given)
    notes = advise(rows, model)
    print_result(arguments, explained(arguments, account_of(model), model, rows, model.labels_), rows, fit_facts(model))
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.fit_sections import cellwise_sections, fit_sections

        sections = (
            cellwise_sections(rows, model) if arguments.cellwise else fit_sections(rows, model, arguments.explain)
        )
        write_report(arguments, rows, [*map(as_flags, notes_of(model)), *notes], sections)


def _regress(arguments: Namespace, options: dict[str, Any]) -> None:
    if "init" in options:
        raise ValueError("--init does not go with --response")
    given = read_input(arguments)
    assert isinstance(given, Input), "a regression refuses a table in parts"
    source, rows = given.pieces, given.rows
    with speaking_of_flags():
        model = fit_lines(TrimmedRegression(**options), rows)
    notes = advise_on_identifiers(rows)
    print_result(arguments, explained(arguments, account_of(model), model, rows, model.labels_), rows, fit_facts(model))
    write_files(arguments, source, rows, model)
    if arguments.report:
        from .._report.fit_sections import regression_sections

        reasons = line_reasons(model, rows, model.labels_)
        worst = {rows.numbers[row]: reasons[row] for row in worst_trimmed(model, rows.values, model.labels_, _LISTED)}
        write_report(
            arguments, rows, [*map(as_flags, notes_of(model)), *notes], regression_sections(rows, model, worst)
        )


def _select(arguments: Namespace) -> None:
    # Only this command needs scikit-learn.
    from ._selecting import select

    select(arguments)


COMMANDS = {"cluster": cluster, "fit": fit, "select": _select, "predict": predict}
