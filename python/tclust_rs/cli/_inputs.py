"""From the arguments to the rows to work on."""

import os
from argparse import Namespace
from dataclasses import fields
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np

from .. import datasets
from .._estimators.base import Model
from .._support.extras import require
from .._support.files import check_writable
from .._support.text import listing, plural
from .._tables.columns import Numbers, find_column, named_columns, numeric_columns, parse_columns
from .._tables.output import check_output
from .._tables.reading import Hints
from .._tables.rows import Policy, Rows, read_rows, read_weights
from .._tables.table import Table, read_bytes, read_table


def read_input(
    arguments: Namespace, model: Model | None = None, automatic: bool = False, gaps: bool = False
) -> tuple[Table | None, Rows]:
    """Check the paths and read the input; with ``model``, the columns that it was fitted on.

    An ``automatic`` fit leaves out, with a notice, the columns that it cannot use. With ``gaps``, rows may have them.
    """
    if (arguments.file is None) == (arguments.example is None):
        raise ValueError("give either a FILE or --example")
    _check_paths(arguments)
    weighing = getattr(arguments, "weights", None)
    if arguments.example and not (arguments.output or arguments.columns or model or weighing):
        # So the examples work without the table readers.
        example = getattr(datasets, f"load_{arguments.example}")()
        return None, Rows(example.data, example.feature_names, np.ones(len(example.data), bool))
    data = (
        (files(datasets) / f"{arguments.example}.csv").read_bytes() if arguments.example else read_bytes(arguments.file)
    )
    try:
        source = read_table(data, Hints(**{hint.name: getattr(arguments, hint.name) for hint in fields(Hints)}))
        del data
        weights = None
        if weighing is not None:
            if not (found := find_column(source, weighing)):
                raise ValueError(f"--weights: there is no column {weighing!r} among {listing(source.frame.columns)}")
            weighing, weights = found, read_weights(source, parse_columns(source, [found]), arguments.drop_missing)
        numbers = _columns(source, arguments.columns, model, automatic, weighing)
        policy: Policy = "drop" if arguments.drop_missing else "keep" if gaps else "refuse"
        remedy = "--missing keep fits rows with gaps, or " * (arguments.command == "fit" and not gaps)
        rows = read_rows(source, numbers, policy, weights, remedy)
    except ValueError as error:
        raise ValueError(f"{source_name(arguments)}: {error}") from None
    if arguments.output:
        check_output(arguments.output, source)
    return source, rows


def source_name(arguments: Namespace) -> str:
    return str(arguments.example or ("standard input" if str(arguments.file) == "-" else arguments.file.name))


def _columns(source: Table, listed: str | None, model: Model | None, automatic: bool, weights: str | None) -> Numbers:
    known = list(getattr(model, "feature_names_in_", ()))
    if listed is not None:
        names = [name for name in named_columns(source, listed) if name != weights]
        if not names:
            raise ValueError("--columns lists only the weights")
        numbers = parse_columns(source, known if set(names) == set(known) else names)
    elif known:
        found = [find_column(source, name) for name in known]
        if missing := [name for name, column in zip(known, found, strict=True) if not column]:
            raise ValueError(f"the model needs {listing(missing)}; --columns lists what to use for {listing(known)}")
        numbers = parse_columns(source, [name for name in found if name])
    else:
        numbers = numeric_columns(source, automatic, weights)
    if model and len(numbers.names) != model.n_features_in_:
        raise ValueError(
            f"the model needs {plural(model.n_features_in_, 'column')}, not {listing(numbers.names)}; set --columns"
        )
    return numbers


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
        check_writable(path)
        if path.is_dir() or not (path.exists() or os.access(path.resolve().parent, os.W_OK)):
            raise ValueError(f"{path} cannot be written: it must name a file in a writable folder that exists")
    if any(same(a, b) for a, b in combinations(outputs, 2)):
        raise ValueError("--output, --save and --report must name different files")
    if given("report"):
        require("matplotlib", "plot")
