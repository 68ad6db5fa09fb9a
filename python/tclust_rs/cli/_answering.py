"""The automatic fit's answer, as the command gives it."""

import shlex
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.base import Model
from .._report.answer import Answer, Source
from .._report.cautions import Command
from .._support.extras import require
from .._support.types import Ints
from .._tables.columns import Numbers, parse_columns, reasons_to_leave_out
from .._tables.rows import Rows

# A command for another answer repeats none of these flags, each of which has a value.
_NOT_REPEATED = ("-o", "--output", "--save", "--report")
# The flags of the options that it may change.
_FLAGS = {"n_clusters": ("-k", "--n-clusters"), "alpha": ("--alpha",)}


def answer_of(arguments: Namespace, model: Model, rows: Rows) -> Answer:
    def cells(places: Ints) -> tuple[Any, list[str]]:
        if rows.written is not None:
            return rows.written[0][places], rows.written[1]
        frame = _typed(rows, places, arguments.names).drop(arguments.weighing or [], strict=False)
        return frame, frame.columns

    def fallback(places: Ints) -> list[str]:
        return [f"Row {number}" for number in rows.numbers[places].tolist()]

    source = Source(rows.values, model.labels_, cells, fallback, naming=arguments.names, is_sample=bool(rows.stand_for))
    return Answer(model, source)


def _typed(rows: Rows, places: Ints, naming: str | None) -> Any:
    """Return the columns of some rows, without empty ones, as a Polars frame, in which those of numbers are numbers."""
    pl, table = require("polars", "tables"), rows.table
    assert table is not None
    table = replace(table, frame=table.frame[np.flatnonzero(rows.used)[places]])
    fitted = {
        name: rows.values[places, at] for at, name in enumerate(rows.columns) if at not in rows.reading.vocabularies
    }
    reasons = (
        reasons_to_leave_out(replace(table, frame=table.frame.drop(list(fitted)), has_row_names=False))
        if table.frame.width > len(fitted)
        else {}
    )
    numeric = [name for name, reason in reasons.items() if not reason]
    others = parse_columns(table, numeric, Numbers([], np.empty(0), rows.decimal, {}, set()))
    numbers = fitted | dict(zip(numeric, others.values.T, strict=True))
    needed = {naming, *rows.columns}
    kept = (cells for cells in table.frame if reasons.get(cells.name) != "empty" or cells.name in needed)
    return pl.DataFrame([pl.Series(own.name, numbers[own.name]) if own.name in numbers else own for own in kept])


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
