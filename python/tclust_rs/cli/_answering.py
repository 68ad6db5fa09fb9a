"""The automatic fit's answer, as the command gives it."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.base import Model
from .._report.answer import Answer, Source
from .._support.extras import require
from .._support.types import Ints
from .._tables.columns import Numbers, parse_columns, reasons_to_leave_out
from .._tables.rows import Rows

# A command for another number of clusters repeats none of these flags, each of which has a value.
_NOT_REPEATED = ("-k", "--n-clusters", "-o", "--output", "--save", "--report")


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


def command_for(arguments: Namespace) -> Callable[[int], str]:
    """Return what gives the command that was typed, with another number of clusters and without its output files."""
    kept, words = [], iter(arguments.typed)
    for word in words:
        if word in _NOT_REPEATED:
            next(words, None)
        elif word.partition("=")[0] not in _NOT_REPEATED and word[:2] not in _NOT_REPEATED and word != "--json":
            kept.append(word)
    return lambda k: shlex.join(["tclust", *kept[kept[:1] == ["cluster"] :], "-k", str(k)])
