"""What each command does."""

from argparse import Namespace
from typing import Any

from .._automatic.robust import RobustMixture
from .._automatic.state import known_rows
from .._automatic.summary import column_notes, fit_notes
from .._input.options import marked_options
from .._models.estimator import account_of
from .._report.terminal import as_text
from .._support.notices import recorded_notices
from .._support.text import plural
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.regression import TrimmedRegression
from .._trimmed.tclust import TClust
from ._advice import advise, advise_on_codes
from ._answering import answer_of, command_for, write_report
from ._arguments import FLAGS, special_flag
from ._fitting import fitted
from ._inputs import Input, read_input
from ._loading import load
from ._predicting import predict
from ._results import (
    explained,
    facts_of,
    fit_facts,
    options_of,
    print_result,
    resampled,
    write_files,
)

# The estimator that each flag of `tclust fit` asks for.
_KINDS: dict[str | None, Any] = {
    None: TClust,
    "--k-means": TrimmedKMeans,
    "--cellwise": CellwiseTClust,
    "--response": TrimmedRegression,
}


def cluster(arguments: Namespace) -> None:
    with recorded_notices() as notes:
        given = read_input(arguments, keep_missing=True)
        categories = given.categories if isinstance(given, Input) else given.recipe.categories
        model, (source, rows, _) = fitted(
            arguments, RobustMixture(**options_of(arguments), categories=categories), given
        )
        advise_on_codes(rows, model)
    lines, sure = _left_out(rows), resampled(arguments, model, rows)
    names = ("n_clusters", "alpha", "evidence", "agreement")
    facts = facts_of(
        model, "n_clusters", "alpha", "sizes", "means", "column_roles", "strength", "agreement", "separated_groups"
    )
    facts["unusual"] = model.unusual_.tolist()
    facts["cluster_names"] = model.cluster_names_
    if len(known_rows(model)):
        facts["mislabelled"] = rows.numbers[model.mislabelled_].tolist()
    facts["candidates"] = [
        {name: getattr(other, name) for name in names} | {"sizes": other.model.sizes_.tolist()}
        for other in model.candidates_
    ]
    answer = answer_of(arguments, model, rows, model.labels_) if arguments.report or not arguments.json else None
    command = command_for(arguments)
    print_result(
        arguments, as_text(answer, "-k {}", command, lines) if answer and not arguments.json else "", rows, facts, sure
    )
    write_files(arguments, source, rows, model, sure)
    if answer and arguments.report:
        write_report(arguments, answer, [*notes, *lines, *column_notes(model), *fit_notes(model)], sure)


def fit(arguments: Namespace) -> None:
    options, flag = options_of(arguments), "--k-means" if arguments.k_means else special_flag(arguments)
    kind = _KINDS[flag]
    for name in [name for name in options if name not in marked_options(kind)][:1]:
        home = next(other for other, its_kind in _KINDS.items() if name in marked_options(its_kind))
        raise ValueError(f"{FLAGS[name]} does not go with {flag}" if flag else f"{FLAGS[name]} goes only with {home}")
    if isinstance(options.get("restriction"), list):
        raise ValueError("only select --method ic compares several restrictions")
    if kind is TrimmedRegression and "init" in options:
        raise ValueError("--init does not go with --response")
    if "init" in options:
        options["init"] = load(options["init"])
        if isinstance(options["init"], TrimmedRegression):
            raise ValueError(f"--init {arguments.init} is a regression, which cannot start a clustering")
    with recorded_notices() as notes:
        keep_missing = arguments.cellwise or options.get("missing") == "keep"
        given = read_input(arguments, options.get("init"), keep_missing)
        model, (source, rows, _) = fitted(arguments, kind(**options), given)
        advise(rows, model)
    summary, sure = (
        explained(arguments, account_of(model), model, rows, model.labels_),
        resampled(arguments, model, rows),
    )
    print_result(arguments, summary, rows, fit_facts(model), sure)
    write_files(arguments, source, rows, model, sure)
    if arguments.report:
        write_report(arguments, answer_of(arguments, model, rows, model.labels_), [*notes, *_left_out(rows)], sure)


def _left_out(rows: Rows) -> list[str]:
    return [f"{plural(dropped, 'row')} left out and unlabelled."] if (dropped := rows.counts[1]) else []


def _select(arguments: Namespace) -> None:
    # Only this command needs scikit-learn.
    from ._selecting import select

    select(arguments)


COMMANDS = {"cluster": cluster, "fit": fit, "select": _select, "predict": predict}
