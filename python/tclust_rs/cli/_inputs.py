"""From the arguments to the rows to work on."""

import csv
import os
import re
from argparse import Namespace
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import fields, replace
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import datasets
from .._core import check_memory
from .._estimators.estimator import Estimator
from .._estimators.features import needed_by, reading_of
from .._estimators.regression import TrimmedRegression
from .._estimators.robust import RobustMixture
from .._input.reading import Reading
from .._output.tables import check_output
from .._support.errors import naming
from .._support.extras import require
from .._support.files import check_writable
from .._support.notices import notice, recorded_notices
from .._support.progress import Progress
from .._support.text import listing, plural
from .._tables.columns import Numbers, find_column, named_columns, numeric_columns, parse_columns, reasons_to_leave_out
from .._tables.contents import Contents, contents_of
from .._tables.dialect import Dialect
from .._tables.files import Part, check_shared, memory_needed, open_parts, read_parts
from .._tables.finding import list_files, would_list
from .._tables.glance import glance
from .._tables.rows import Policy, Recipe, Rows
from .._tables.table import Table
from ._arguments import source_name, special_flag
from ._choosing import Wishes, choose_columns
from ._streams import Stream


class Input(NamedTuple):
    # The table, unless it is a built-in one.
    table: Table | None
    rows: Rows
    # The option `categories` of the automatic fit that goes with these rows.
    categories: str | list[str] = "auto"


def read_input(
    arguments: Namespace, model: Estimator | None = None, automatic: bool = False, keep_missing: bool = False
) -> Input | Stream:
    """Check the paths and read the input; with ``model``, the columns that it was fitted on.

    An ``automatic`` fit leaves out, with a notice, the columns that it cannot use. With ``keep_missing``, rows with
    missing values are kept.
    A table is left in its parts if it is too large for memory, goes to a scheduler, or is only to be predicted.
    """
    if bool(arguments.files) == bool(arguments.example):
        raise ValueError("give either a FILE or --example")
    paths = list_files(arguments.files)
    _check_paths(arguments, list(paths))
    weighing, scheduler = getattr(arguments, "weights", None), getattr(arguments, "scheduler", None)
    naming_flags = ("columns", "exclude", "categories", "names", "response")
    chosen = any(getattr(arguments, flag, None) is not None for flag in naming_flags)
    if arguments.example and not (arguments.output or chosen or model or weighing or scheduler):
        # So the examples work without the table readers.
        return Input(None, _example(arguments.example))
    sources = {str(path): (contents_of(path), partitions) for path, partitions in paths.items()}
    sources = sources or {"": (_example_text(arguments.example), {})}
    with naming_source(arguments), recorded_notices(), Progress("auto") as progress:
        streams = arguments.command == "predict"
        in_blocks = not streams and _needs_blocks(arguments, (contents for contents, _ in sources.values()))
        dialect = Dialect(**{known.name: getattr(arguments, known.name) for known in fields(Dialect)})
        parts = open_parts(sources, dialect, progress)
        whole = not in_blocks and not (streams and len(parts) > 1)
        table = read_parts(parts, progress) if whole else glance(parts, thorough=not streams)
    with naming_source(arguments):
        recipe = _recipe(arguments, table, [] if whole else parts, model, automatic, keep_missing)
        numeric = {*recipe.numbers.names} - {*recipe.numbers.vocabularies}
        check_shared(parts, [*numeric, *(recipe.weighing.names if recipe.weighing else ())])
        found = (
            Input(table, recipe.rows_of_whole(table), recipe.categories) if whole else Stream(parts, recipe.for_parts())
        )
    if arguments.output:
        check_output(arguments.output, table)
    return found


def naming_source(arguments: Namespace) -> AbstractContextManager[None]:
    return naming(source_name(arguments))


def _example_text(name: str) -> bytes:
    return (files(datasets) / f"{name}.csv").read_bytes()


def _example(name: str) -> Rows:
    """Return the measured rows of a built-in table, with the numbers that they have in its file."""
    header, *records = csv.reader(_example_text(name).decode().splitlines())
    example = getattr(datasets, f"load_{name}")()
    used = np.array(
        [all(record[header.index(column)] != "NA" for column in example.feature_names) for record in records]
    )
    cells = [
        [float(cell) if re.fullmatch(r"-?[0-9.]+", cell) else None if cell == "NA" else cell for cell in record]
        for record in records
    ]
    return Rows(example.data, example.feature_names, used, written=(np.array(cells, object)[used], header))


def _needs_blocks(arguments: Namespace, contents: Iterable[Contents]) -> bool:
    # These fits cannot be made in blocks.
    whole = "select" if arguments.command == "select" else special_flag(arguments)
    if getattr(arguments, "scheduler", None):
        if whole:
            raise ValueError(f"--scheduler does not go with {whole}, which needs the whole table at once")
        return bool(require("distributed", "dask"))
    try:
        check_memory(sum(map(memory_needed, contents)))
    except MemoryError as error:
        shortage = str(error).partition(";")[0]
        if whole:
            raise ValueError(f"{shortage}; {whole} needs it all at once, so give it a sample") from None
        try:
            require("dask.array", "dask")
        except ImportError as lack:
            raise ValueError(f"{shortage}; it can be fitted in blocks, but {lack}") from None
        notice(f"{shortage}, so it is fitted in blocks")
        return True
    return False


def _recipe(
    arguments: Namespace, table: Table, parts: list[Part], model: Estimator | None, automatic: bool, keep_missing: bool
) -> Recipe:
    name, weighing = getattr(arguments, "weights", None), None
    if name is not None:
        if not (name := find_column(table, name)):
            raise ValueError(
                f"--weights: there is no column {arguments.weights!r} among {listing(table.frame.columns)}"
            )
        weighing = parse_columns(table, [name])
    policy: Policy = "drop" if arguments.drop_missing else "keep" if keep_missing else "refuse"
    remedy = "--missing keep fits rows with missing values, or " * (
        arguments.command in ("fit", "select") and not (keep_missing or special_flag(arguments))
    )
    if model is None and automatic:
        arguments.weighing = name
        if arguments.names is not None:
            arguments.names = find_column(table, arguments.names) or named_columns(table, arguments.names, "--names")[0]
        wishes = Wishes(
            arguments.columns, arguments.exclude, arguments.categories, arguments.names, arguments.random_state
        )
        numbers, categories = choose_columns(wishes, table, parts, name)
        return Recipe(numbers, weighing, policy, remedy, categories)
    if special_flag(arguments) == "--response":
        return Recipe(_with_response(table, arguments.columns, arguments.response, name), weighing, policy, remedy)
    numbers = _columns(table, arguments.columns, model, name, policy == "keep")
    response = find_column(table, model.response_name_) if isinstance(model, TrimmedRegression) else None
    if response and response not in numbers.names:
        if (
            reasons_to_leave_out(replace(table, frame=table.frame[[response]], has_row_names=False))[response]
            == "empty"
        ):
            notice(f"column {response!r} is empty, so it is predicted and no row is trimmed")
        else:
            numbers = parse_columns(table, [*numbers.names, response])
    return Recipe(numbers, weighing, policy, remedy)


def _with_response(table: Table, listed: str | None, given: str, weights: str | None) -> Numbers:
    """Return the predictors, and the response as the last column."""
    response, *more = [exact] if (exact := find_column(table, given)) else named_columns(table, given, "--response")
    if more or response == weights:
        raise ValueError(f"--response {given} must name one column, other than the weights")
    if not (predictors := [name for name in _columns(table, listed, None, weights, False).names if name != response]):
        raise ValueError(f"--response {given} leaves no column of numbers to predict it from")
    return parse_columns(table, [*predictors, response])


def _columns(
    source: Table, listed: str | None, model: Estimator | None, weights: str | None, keep_missing: bool
) -> Numbers:
    known = list(getattr(model, "feature_names_in_", ()))
    if listed is not None:
        if not (names := [name for name in named_columns(source, listed) if name != weights]):
            raise ValueError("--columns lists only the weights")
        names = known if set(names) == set(known) else names
    elif model and known:
        found = [find_column(source, name) for name in known]
        if missing := [
            name for name, own, need in zip(known, found, needed_by(model), strict=True) if need and not own
        ]:
            raise ValueError(f"the model needs {listing(missing)}; --columns lists what to use for {listing(known)}")
        names = [own or name for name, own in zip(known, found, strict=True)]
    elif isinstance(model, RobustMixture):
        names = choose_columns(Wishes(categories="none"), source, [], weights)[0].names
    elif not model:
        return numeric_columns(source, weights, keep_missing)
    else:
        names = numeric_columns(source, weights, keep_missing).names
    if model and len(names) != model.n_features_in_:
        raise ValueError(
            f"the model needs {plural(model.n_features_in_, 'column')}, not {listing(names)}; set --columns"
        )
    reading = reading_of(model) if model else Reading()
    # A column that the model does not read has no values that it knows.
    vocabularies = {names[at]: reading.vocabularies.get(at, ()) for at in (*reading.vocabularies, *reading.unread)}
    return parse_columns(source, names, Numbers(names, np.empty(0), "", {}, set(), vocabularies) if reading else None)


def _check_paths(arguments: Namespace, inputs: list[Path]) -> None:
    """Refuse, before any work, outputs that would replace an input or cannot be written."""

    def given(*names: str) -> list[Path]:
        return [path for name in names if (path := getattr(arguments, name, None))]

    def same(a: Path, b: Path) -> bool:
        return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()

    outputs = given("output", "save", "report")
    for path in outputs:
        if any(same(path, source) for source in [*inputs, *given("model", "init")]):
            raise ValueError(f"{path} is an input, and is not overwritten; choose another name")
        check_writable(path)
        if path.is_dir() or not (path.exists() or os.access(path.resolve().parent, os.W_OK)):
            raise ValueError(f"{path} cannot be written: it must name a file in a writable folder that exists")
        if source := _reader_of(path, [source for source in arguments.files if not source.is_file()]):
            raise ValueError(f"{path} would be read as part of {source} the next time; write it elsewhere")
    if any(same(a, b) for a, b in combinations(outputs, 2)):
        raise ValueError("--output, --save and --report must name different files")
    if given("report") and arguments.command != "cluster":
        require("matplotlib", "plot")


def _reader_of(output: Path, sources: list[Path]) -> Path | None:
    """Return the folder or pattern that would take in the output. For the trial, an empty file stands in its place."""
    if not sources or output.exists():
        return None
    (trial := output.resolve()).touch()
    try:
        return next((source for source in sources if would_list(source, trial)), None)
    finally:
        trial.unlink()
