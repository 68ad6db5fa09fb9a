"""From the arguments to the rows to work on."""

import os
import stat
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import fields
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from .._core import MOST_WIDE_COLUMNS, check_memory
from .._input.learning import Wishes, learn_plan
from .._input.table import Table
from .._models.estimator import Estimator
from .._output.tables import check_output
from .._support.errors import naming
from .._support.extras import require
from .._support.files import check_writable, keep_private
from .._support.notices import notice, recorded_notices
from .._support.progress import Progress
from .._tables.contents import Contents, contents_of
from .._tables.files import check_shared, memory_needed, open_parts, read_parts, survey
from .._tables.finding import list_files, would_list
from .._tables.pieces import Dialect, Piece, table_of
from .._tables.rows import Remarks, Rows
from ._arguments import source_name, special_flag
from ._choosing import choose
from ._messages import speaking_of_flags
from ._streams import Stream


class Input(NamedTuple):
    # The file's rows as they are written back. There are none if the rows only stand for a table in parts.
    pieces: list[Piece]
    rows: Rows
    # The option `categories` of the automatic fit that goes with these rows.
    categories: str | list[str] = "auto"


def read_input(arguments: Namespace, model: Estimator | None = None, keep_missing: bool = False) -> Input | Stream:
    """Check the paths and read the input; with ``model``, the columns that it was fitted on.

    With ``keep_missing``, rows with missing values are kept. A table is left in its parts if it is too large for
    memory, goes to a scheduler, or is only to be predicted.
    """
    if bool(arguments.files) == bool(arguments.example):
        raise ValueError("give either a FILE or --example")
    paths = list_files(arguments.files)
    _check_paths(arguments, list(paths))
    keep_private(own.st_mode for own in map(_status, paths) if own and stat.S_ISREG(own.st_mode))
    sources = {str(path): (contents_of(path), partitions) for path, partitions in paths.items()}
    if arguments.example:
        sources = {"": ((files("tclust_rs") / "datasets" / f"{arguments.example}.csv").read_bytes(), {})}
        # Two of the penguins were not measured.
        arguments.drop_missing |= not keep_missing
    with naming_source(arguments), recorded_notices(), Progress("auto") as progress:
        streams = arguments.command == "predict"
        in_blocks = not streams and _needs_blocks(arguments, (contents for contents, _ in sources.values()))
        dialect = Dialect(
            **{own.name: getattr(arguments, own.name) for own in fields(Dialect) if own.name in arguments}
        )
        parts = open_parts(sources, dialect, progress)
        _check_width(arguments, len(parts[0].columns))
        whole = not in_blocks and not (streams and sum(not part.is_skipped for part in parts) > 1)
        pieces = list(read_parts(parts, progress)) if whole else []
        table, total = (table_of(pieces), 0) if whole else survey(parts, progress)
        if not (whole or streams) and not _is_plain(table, total):
            # A category may have values, and a column may begin, in any part.
            table, total = survey(parts, progress, thorough=True)
        with speaking_of_flags():
            recipe = choose(arguments, table, total, model, keep_missing)
        numeric = [
            name for at, name in enumerate(recipe.names) if at not in (*recipe.plan.vocabularies, *recipe.plan.unread)
        ]
        check_shared(parts, [*numeric, *filter(None, [recipe.weights])])
        rows = recipe.rows(table, remarks := Remarks(), whole=True) if whole else None
    if arguments.output:
        check_output(arguments.output, table)
    if rows is None:
        return Stream(parts, recipe)
    remarks.tell()
    return Input(pieces, rows, recipe.categories)


def _is_plain(table: Table, total: int) -> bool:
    """Whether every column of a sample shows well enough what it is."""
    plan, reasons, _ = learn_plan(table, Wishes(usual_mark="."), total)
    return not plan.named and not any(why.endswith("empty") for why in reasons.values())


def _check_width(arguments: Namespace, width: int) -> None:
    """Refuse at once a table that has more columns than the automatic fit takes, unless the flags choose some."""
    if arguments.command == "cluster" and width > MOST_WIDE_COLUMNS and not (arguments.columns or arguments.exclude):
        raise ValueError(f"it has {width:,} columns, and the limit is {MOST_WIDE_COLUMNS:,}; --columns chooses fewer")


def naming_source(arguments: Namespace) -> AbstractContextManager[None]:
    return naming(source_name(arguments))


def _needs_blocks(arguments: Namespace, contents: Iterable[Contents]) -> bool:
    # These fits cannot be made in blocks.
    whole = "select" if arguments.command == "select" else special_flag(arguments)
    whole = next((f"--{name}" for name in ("known", "resample") if getattr(arguments, name, None)), whole)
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


def _check_paths(arguments: Namespace, inputs: list[Path]) -> None:
    """Refuse, before any work, outputs that would replace an input or cannot be written."""

    def given(*names: str) -> list[Path]:
        return [path for name in names if (path := getattr(arguments, name, None))]

    def same(a: Path, b: Path) -> bool:
        first, second = a.stat() if a.is_file() else None, _status(b)
        return os.path.samestat(first, second) if first and second else a.resolve() == b.resolve()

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
    if given("report") and arguments.command == "select":
        require("matplotlib", "plot")


def _status(path: Path) -> os.stat_result | None:
    """Return what the system knows of a file, also of one that is given as standard input."""
    with suppress(OSError, ValueError):
        return os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat()
    return None


def _reader_of(output: Path, sources: list[Path]) -> Path | None:
    """Return the folder or pattern that would take in the output. For the trial, an empty file stands in its place."""
    if not sources or output.exists():
        return None
    (trial := output.resolve()).touch()
    try:
        return next((source for source in sources if would_list(source, trial)), None)
    finally:
        trial.unlink()
