"""The automatic fit's answer, as the command gives it."""

import shlex
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from .._input.table import Table
from .._models.base import Model
from .._report.answer import Answer, Source
from .._report.cautions import Command
from .._support.types import Ints
from .._tables.rows import Rows
from ._choosing import excluded_columns, one_column

# A command for another answer repeats none of these flags, each of which has a value.
_NOT_REPEATED = ("-o", "--output", "--save", "--report")
# The flags of the options that it may change.
_FLAGS = {"n_clusters": ("-k", "--n-clusters"), "alpha": ("--alpha",)}


def answer_of(arguments: Namespace, model: Model, rows: Rows) -> Answer:
    table = rows.table
    hidden = {*excluded_columns(arguments, table), one_column(table, arguments.weights, "--weights")}
    naming = one_column(table, arguments.names, "--names")

    def cells(names: list[str]) -> Callable[[Ints], Table]:
        return lambda places: table.select(names).take(np.flatnonzero(rows.used)[places])

    def fallback(places: Ints) -> list[str]:
        return [f"Row {number}" for number in rows.numbers[places].tolist()]

    shown = cells([name for name in table.names if name not in hidden and (name != naming or name in rows.columns)])
    facts = {"is_sample": bool(rows.stand_for), "keeps_codes": arguments.keep_codes}
    return Answer(
        model, Source(rows.values, model.labels_, shown, fallback, naming=cells([naming]) if naming else None, **facts)
    )


def command_for(arguments: Namespace) -> Command:
    """Return what gives the command that was typed, with an option's new value and without its output files."""

    def command(option: str, value: float) -> str:
        kept, words, dropped = [], iter(arguments.typed), _NOT_REPEATED + _FLAGS[option]
        for word in words:
            if word in dropped:
                next(words, None)
            elif word.partition("=")[0] not in dropped and word[:2] not in dropped and word != "--json":
                kept.append(word)
        return shlex.join(["tclust", *kept[kept[:1] == ["cluster"] :], _FLAGS[option][0], f"{value:.12g}"])

    return command
