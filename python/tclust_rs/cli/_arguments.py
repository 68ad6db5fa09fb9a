"""The command line's grammar. It imports nothing heavy, so that ``--help`` answers at once."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._core import VERSION
from .._input.models import RESTRICTIONS
from .._support.text import plural

_MOST_LEVELS = 1000
# So that 0:0.3:0.1 reaches its last level.
_ROUNDING = 1e-9


def count(text: str) -> int | str | None:
    return "auto" if text == "auto" else None if text == "none" else int(text)


def integers(text: str) -> list[int]:
    return [int(item) for item in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def factor(text: str) -> float | str | None:
    return None if text == "none" else text if text == "auto" else float(text)


def scale(text: str) -> str | None:
    if text not in ("auto", "mad", "std", "none"):
        raise argparse.ArgumentTypeError(f"invalid choice: {text!r} (choose from auto, mad, std, none)")
    return None if text == "none" else text


def mark(text: str) -> float | str:
    return float(text) if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]{1,2})?", text) else text


def restrictions(text: str) -> str | list[str]:
    return [name.strip() for name in text.split(",")] if "," in text else text


def clusters(text: str) -> list[int | str]:
    return [int(item) if item.strip().isdecimal() else item.strip() for item in text.split(",")]


def new_name(text: str) -> tuple[int | str, str]:
    cluster, sign, name = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} must be a cluster and its name, as in 0=loyal")
    return int(cluster) if cluster.strip().isdecimal() else cluster.strip(), name


def levels(text: str) -> list[float]:
    if ":" not in text:
        return numbers(text)
    first, last, step = map(float, text.split(":"))
    if not (step > 0 and 0 <= (last - first) / step <= _MOST_LEVELS):
        raise ValueError(text)
    return [first + index * step for index in range(int((last - first) / step + _ROUNDING) + 1)]


# For each option of the estimators: its type or choices, and its help.
_Options = dict[str, tuple[Any, str]]
_FIT: _Options = {
    "n_clusters": (int, "the number of clusters (3; with --response 2)"),
    "alpha": (float, "the share of rows to trim (0.05)"),
    "ensemble_clusters": (integers, "the starts' numbers of clusters for the ensemble, as in 4,6"),
    "linkage": (["ward", "average", "complete", "single", "weighted"], "how the ensemble merges rows (ward)"),
    "init": (Path, "a saved model to start from, in place of a search"),
}
_CELLWISE: _Options = {
    "level": (float, "flag a cell if a normal cluster has at most this chance of one as far out (0.01)"),
    "max_share": (float, "the largest share of a column that may be flagged (0.25)"),
}
_REGRESSION: _Options = {
    "x_factor": (factor, "give the predictors a density with this ratio of eigenvalues; none drops the leverage guard"),
}
_SELECT: _Options = {
    "max_clusters": (int, "the largest k to try (7; for ic 5)"),
    "alphas": (levels, "the trimming levels, as in 0,0.05,0.1 or first:last:step (0:0.2:0.025)"),
    "n_boot": (int, "the bootstrap replicates of each test (100)"),
    "crit": (float, "a pair passes if its p-value is above this (0.1)"),
    "outliers": (["keep", "uniform"], "what replicates have in place of the trimmed rows (keep)"),
    "full_grid": (bool, "compute every p-value"),
    "max_solutions": (int, "stop at this many solutions"),
    "n_repeats": (int, "repeat on fresh seeds, to show each solution's support (1)"),
}
CRITERIA: _Options = {
    "alpha": _FIT["alpha"],
    "restr_factors": (numbers, "the restriction factors, as in 1,10,100 (1,2,4,...,128)"),
    "criterion": (["cla-cla", "mix-mix", "mix-cla"], "the likelihoods that are fitted and penalised (cla-cla)"),
}
_CLUSTER: _Options = {
    "n_clusters": (int, "the number of clusters, if it is known; 1 finds the outliers of one population"),
    "max_clusters": (int, "the most clusters to choose (100)"),
    "min_size": (float, "the fewest rows of a cluster, or below 1 their least share"),
    "alpha": (float, "the share of the rows that are outliers, if it is known"),
}
_RUN: _Options = {
    "n_jobs": (int, "the number of threads (all)"),
    "random_state": (int, "the seed that fixes the result (0)"),
}
_MODEL: _Options = {
    "restr_factor": (
        float,
        "the largest ratio between the clusters' scatters (12; for select 50; loose where volumes vary)",
    ),
    "restriction": (
        restrictions,
        f"how the scatters may differ: {', '.join(RESTRICTIONS)} (eigen); "
        "select --method ic compares a list of them, or all 14 models",
    ),
    "shape_factor": (float, "under deter and the 14 models, the largest ratio of one cluster's eigenvalues (1e10)"),
    "between_factor": (float, "under the models whose shapes vary, the largest ratio of two clusters' shapes (1e10)"),
    "missing": (["error", "keep"], "refuse rows with missing values, or fit them on the columns they have (error)"),
    "equal_weights": (bool, "leave the clusters' weights out of the objective"),
    "likelihood": (["classification", "mixture"], "what is maximised (classification)"),
    "scale": (scale, "divide the columns by this spread: mad, std, none, or auto if their units differ much (auto)"),
}
_SEARCH: _Options = {
    "search": (["thorough", "ensemble", "multistart"], "how to look for the optimum (thorough)"),
    "n_init": (count, "the number of random starts (auto)"),
    "init_steps": (int, "the assignments of each start (3)"),
    "n_keep": (int, "the best starts that run to convergence (5)"),
    "max_iter": (int, "the most steps of one run (100)"),
    "tol": (float, "the gain a row at which a mixture has converged (1e-8)"),
    "n_moves": (count, "the most relocation moves (auto)"),
    "subsample": (count, "the rows to search on: a number, auto or none (auto)"),
} | _RUN
FLAGS = {
    name: "--" + name.replace("_", "-")
    for name in _CLUSTER | _FIT | _CELLWISE | _REGRESSION | _SELECT | CRITERIA | _MODEL | _SEARCH
} | {"random_state": "--seed"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tclust: error: {message}; see {self.prog} --help\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the arguments, which are those of ``cluster`` unless they begin with a command."""
    named = not argv or argv[0] in ("cluster", "fit", "select", "predict", "-h", "--help", "--version")
    arguments = _parser().parse_args(argv if named else ["cluster", *argv])
    arguments.typed = list(argv)
    return arguments


def special_flag(arguments: argparse.Namespace) -> str | None:
    """Return the flag that asks for a regression or a cellwise fit, if there is one."""
    if getattr(arguments, "response", None) is not None:
        return "--response"
    return "--cellwise" if getattr(arguments, "cellwise", False) else None


def source_name(arguments: argparse.Namespace) -> str:
    if arguments.example:
        return str(arguments.example)
    first, *others = arguments.files
    name = "standard input" if str(first) == "-" else first.name or first.resolve().name
    return f"{name} and {plural(len(others), 'other file')}" if others else str(name)


def _parser() -> argparse.ArgumentParser:
    main = _Parser(
        prog="tclust",
        description="Robust clustering, from a table to an answer. tclust FILE is short for tclust cluster FILE.",
    )
    main.add_argument("--version", action="version", version=f"tclust {VERSION}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, own, search, text in (
        ("cluster", _CLUSTER, _RUN, "find the clusters and the outliers, with no options needed"),
        ("fit", _FIT | _MODEL, _SEARCH, "fit k clusters, trimming the share alpha of the rows"),
        ("select", _SELECT | _MODEL, _SEARCH, "list the sensible numbers of clusters and trimming levels"),
    ):
        command = commands.add_parser(name, help=text, description=f"{text.capitalize()}. Defaults are in brackets.")
        _add_options(command.add_argument_group("model"), own)
        given, output = _add_input(command), _add_output(command, name)
        text = "the column that has each row's weight; whole numbers mean repeated rows"
        given.add_argument("--weights", metavar="COLUMN", help=text)
        if name != "select":
            text = "fit in blocks on this Dask scheduler, whose workers must see the files at the same paths"
            given.add_argument("--scheduler", metavar="ADDRESS", help=text)
        output.add_argument("--save", type=Path, metavar="FILE", help="write the model as JSON")
        text = "refit 200 bootstrap samples, for each cluster's stability and for 95%% intervals"
        output.add_argument("--resample", action="store_true", help=text)
        if name == "cluster":
            _add_steering(command.add_argument_group("steering"))
            given.add_argument("--exclude", metavar="LIST", help="columns to leave out, by name or number")
            text = "the categories that take part: auto (all, if they are half of the columns), all, none or a list"
            given.add_argument("--categories", metavar="WHICH", help=text)
        if name == "fit":
            kinds = command.add_mutually_exclusive_group()
            kinds.add_argument("--k-means", action="store_true", help="fit trimmed k-means: equal spheres")
            text = "fit regression lines of this column on the other columns"
            kinds.add_argument("--response", metavar="COLUMN", help=text)
            text = "trim single cells in place of rows; --output gets the cleaned columns"
            kinds.add_argument("--cellwise", action="store_true", help=text)
            _add_options(command.add_argument_group("with --response"), _REGRESSION)
            _add_options(command.add_argument_group("with --cellwise"), _CELLWISE)
        if name == "select":
            text = "test k and alpha by the bootstrap, or rank k and the factor by a criterion (bootstrap)"
            command.add_argument("--method", choices=["bootstrap", "ic"], default="bootstrap", help=text)
            _add_options(command.add_argument_group("with --method ic"), CRITERIA)
            text = "write out the solution with this k (the recommended or best one)"
            output.add_argument("--solution", type=int, metavar="K", help=text)
        _add_options(command.add_argument_group("search"), search)
        command.set_defaults(random_state=0)
    text = "assign rows to the clusters of a saved model, and tell what has changed"
    predict = commands.add_parser(
        "predict", help=text, description=f"{text.capitalize()}. Columns are matched by name."
    )
    predict.add_argument("model", type=Path, metavar="MODEL", help="a file written by --save")
    _add_input(predict)
    predict.set_defaults(weights=None)
    _add_output(predict, "predict").add_argument("--no-trim", action="store_true", help="give every row a cluster")
    return main


def _add_options(group: Any, options: _Options) -> None:
    for name, (kind, text) in options.items():
        flags = ["-k", FLAGS[name]] if name == "n_clusters" else [FLAGS[name]]
        shown = {Path: "MODEL", float: "X", factor: "X", levels: "LIST", numbers: "LIST", restrictions: "NAME"}
        shown[scale] = "NAME"
        how: dict[str, Any] = {"type": kind, "metavar": shown.get(kind, "N")} if callable(kind) else {"choices": kind}
        how = {"action": "store_true"} if kind is bool else how
        group.add_argument(*flags, dest=name, default=argparse.SUPPRESS, help=text, **how)


def _add_steering(group: Any) -> None:
    text = "the column that has labels for some rows; those with one label share a cluster of that name"
    group.add_argument("--known", metavar="COLUMN", help=text)
    text = "join these clusters, as in 0,3, by their numbers in the answer without --merge; may be repeated"
    group.add_argument("--merge", type=clusters, action="append", default=[], metavar="LIST", help=text)
    text = "name a cluster, as in 0=loyal, by its number after any --merge; may be repeated"
    group.add_argument("--rename", type=new_name, action="append", default=[], metavar="K=NAME", help=text)


def _add_input(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("input")
    text = "CSV, TSV, whitespace-separated text, xlsx or Parquet; several, a folder or a pattern; - for standard input"
    group.add_argument("files", nargs="*", type=Path, metavar="FILE", help=text)
    group.add_argument(
        "--example", choices=["geyser", "banknotes", "olive", "penguins"], help="a built-in table in place of FILE"
    )
    group.add_argument("--columns", metavar="LIST", help="names or numbers from 1, as in a,b or 2-5 (all numeric ones)")
    group.add_argument("--names", metavar="COLUMN", help="the column that names the rows (one is looked for)")
    group.add_argument(
        "--drop-missing", action="store_true", help="leave out rows with a missing value or a stray word"
    )
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns"
    )
    text = "a number or a word that marks a missing value, as in --na -99; may be repeated"
    group.add_argument("--na", type=mark, action="append", default=[], metavar="X", help=text)
    text = "take numbers such as -999, far from a column's others, for values and not for missing ones"
    group.add_argument("--keep-codes", action="store_true", help=text)
    group.add_argument("--skip", type=int, default=0, metavar="N", help="ignore the first N lines")
    group.add_argument("--delimiter", metavar="CHAR", help="what separates the cells: a character, tab or space")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", metavar="NAME", help="the text's encoding, as in cp1251")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx file (the first visible one with a table)")
    return group


def _add_output(command: argparse.ArgumentParser, name: str) -> Any:
    group = command.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object in place of the summary")
    text = "write the rows with their cluster and how sure it is: .csv, .tsv, .xlsx or .parquet"
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help=text)
    group.add_argument("--report", type=Path, metavar="FILE", help="write the answer as one HTML page")
    if name == "cluster":
        command.set_defaults(explain=True)
    else:
        text = "say what is wrong with each outlier; --output gets the column reason"
        group.add_argument("--explain", action="store_true", help=text)
    return group
