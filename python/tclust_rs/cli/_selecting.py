"""The two ways in which ``tclust select`` lists solutions."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._estimators.tclust import TClust
from .._input import check
from .._models.saving import plain
from .._report.selection_sections import criteria_sections, selection_sections
from .._selection.auto import ADVICE, AutoTClust
from .._selection.criteria import tclust_ic
from .._support.errors import invalid
from .._support.notices import notice, recorded_notices
from .._tables.pieces import Piece
from .._tables.rows import Rows
from ._advice import advise
from ._answering import answer_of, write_report
from ._arguments import CRITERIA, FLAGS
from ._inputs import Input, read_input
from ._messages import as_flags, speaking_of_flags
from ._results import explained, fit_facts, options_of, print_result, resampled, write_files

_MOST_CLUSTERS = 5


def select(arguments: Namespace) -> None:
    options, by_criteria = options_of(arguments), arguments.method == "ic"
    known = set(AutoTClust().get_params())
    if by_criteria:
        known = {"max_clusters", *CRITERIA, *TClust().get_params()} - {"restr_factor", "likelihood"}
    if foreign := [FLAGS[name] for name in options if name not in known]:
        raise ValueError(f"{foreign[0]} {'does not go' if by_criteria else 'goes only'} with --method ic")
    if not by_criteria and (options.get("restriction") == "all" or isinstance(options.get("restriction"), list)):
        raise ValueError("only --method ic compares several restrictions")
    with recorded_notices() as notes:
        given = read_input(arguments, keep_missing=options.get("missing") == "keep")
        assert isinstance(given, Input), "select refuses a table in parts"
        (_rank if by_criteria else _test)(arguments, options, given.pieces, given.rows, notes)


def _test(arguments: Namespace, options: dict[str, Any], source: list[Piece], rows: Rows, notes: list[str]) -> None:
    with speaking_of_flags():
        auto = AutoTClust(**options).fit(rows, sample_weight=rows.weights)
    names = ("n_clusters", "alpha", "p_value", "borderline", "support")
    solutions = [
        fit_facts(solution.model)
        | {name: getattr(solution, name) for name in names}
        | {"recommended": solution is auto.recommended_}
        for solution in auto.solutions_
    ]
    p_values = np.where(np.isnan(auto.p_values_), np.array(None), auto.p_values_).tolist()
    facts = {"solutions": solutions, "alphas": auto.alphas_.tolist(), "p_values": p_values}
    by_size = {solution.n_clusters: solution for solution in auto.solutions_}
    chosen = auto.recommended_ if arguments.solution is None else by_size.get(arguments.solution)
    sure = resampled(arguments, model := chosen.model if chosen else None, rows)
    print_result(arguments, as_flags(auto.summary()), rows, facts, sure)
    if arguments.solution is not None and not chosen:
        raise ValueError(f"--solution {arguments.solution}: no sensible solution has this k")
    if model:
        advise(rows, model)
        write_files(arguments, source, rows, model, sure)
    if arguments.report:
        ending = "the recommended solution" if chosen is auto.recommended_ else "one of the sensible solutions"
        answer = answer_of(arguments, model, rows, model.labels_, ending) if model else None
        write_report(arguments, answer, notes, sure, selection_sections(auto, rows, rows.weights, as_flags(ADVICE)))
    if arguments.output or arguments.save:
        if not chosen:
            raise ValueError("there is no solution, so --output and --save wrote nothing")
        notice(f"wrote the solution with k={chosen.n_clusters} at alpha {chosen.alpha:g}; --solution chooses another")


def _rank(arguments: Namespace, options: dict[str, Any], source: list[Piece], rows: Rows, notes: list[str]) -> None:
    with speaking_of_flags():
        most = check.count("max_clusters", options.pop("max_clusters", _MOST_CLUSTERS))
        if most > len(rows.values):
            raise invalid("max_clusters", most, "at most the number of rows")
        found = tclust_ic(rows, range(1, most + 1), sample_weight=rows.weights, **options)
    names = ("n_clusters", "restr_factor", "value", "best", "stable", "spurious")
    facts = {
        "criterion": found.criterion,
        "n_clusters": found.n_clusters.tolist(),
        "restr_factors": plain(found.restr_factors),
        "values": np.where(np.isnan(found.values), np.array(None), found.values).tolist(),
        "solutions": [
            fit_facts(each.model)
            | {name: plain(getattr(each, name)) for name in names}
            | {"restriction": each.model.restriction}
            for each in found.solutions
        ],
        "restrictions": {name: own.solutions[0].value for name, own in found.by_restriction.items()},
    }
    if not (chosen := next((each for each in found.solutions if arguments.solution in (None, each.n_clusters)), None)):
        raise ValueError(f"--solution {arguments.solution}: no ranked solution has this k")
    model, sure = chosen.model, resampled(arguments, chosen.model, rows)
    print_result(arguments, explained(arguments, as_flags(repr(found)), model, rows, model.labels_), rows, facts, sure)
    advise(rows, model)
    if found.solutions[0].n_clusters == most > 1:
        notice("the best solution has the most clusters that were tried; --max-clusters tries more")
    write_files(arguments, source, rows, model, sure)
    if arguments.report:
        ending = "the best solution" if chosen is found.solutions[0] else "one of the ranked solutions"
        write_report(
            arguments, answer_of(arguments, model, rows, model.labels_, ending), notes, sure, criteria_sections(found)
        )
    if arguments.output or arguments.save:
        which = f"k={chosen.n_clusters} at factor {chosen.restr_factor:g}"
        notice(f"wrote the solution with {which}; --solution chooses another")
