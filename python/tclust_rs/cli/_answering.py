"""A fit's answer and its page, as the command gives them."""

import os
import re
import shlex
from argparse import Namespace
from collections.abc import Iterable
from itertools import takewhile

import numpy as np

from .._judging.fitted import Fitted
from .._judging.resampling import Resampling
from .._models.estimator import count_rows
from .._report.answer import Answer
from .._report.cautions import Command
from .._report.notebook import Report
from .._report.page import as_page
from .._report.sections import Section, resampling_section
from .._report.source import Source
from .._report.subject import subject_of
from .._support.types import Ints
from .._tables.rows import Rows
from ._arguments import source_name
from ._choosing import describing_columns, one_column

# A command for another answer repeats none of these flags, each of which has a value.
_NOT_REPEATED = ("-o", "--output", "--save", "--report")
# The flags of the options that it may change.
_FLAGS = {"n_clusters": ("-k", "--n-clusters"), "alpha": ("--alpha",)}


def answer_of(
    arguments: Namespace, model: Fitted, rows: Rows, labels: Ints, *ending: str, totals: Ints | None = None
) -> Answer:
    """The ``totals`` of new rows are their counts in each cluster and among the outliers."""

    def fallback(places: Ints) -> list[str]:
        return [f"Row {number}" for number in (rows.numbers[places] if rows.stand_for else places + 1).tolist()]

    naming = one_column(rows.table, arguments.names, "--names")
    source = Source(
        rows.table.only(describing_columns(arguments, rows)),
        np.flatnonzero(rows.used),
        fallback,
        naming=rows.table.select([naming]) if naming else None,
        totals=(np.append(model.sizes_, count_rows(model)[1]) if totals is None else totals)
        if rows.stand_for
        else None,
        is_new=totals is not None,
        keeps_codes=arguments.keep_codes,
    )
    return Answer(subject_of(model, rows.values, labels, rows.columns), source, *ending)


def write_report(
    arguments: Namespace, answer: Answer | None, notes: list[str], sure: Resampling | None, more: Iterable[Section] = ()
) -> None:
    more = [*([resampling_section(sure)] if sure else []), *more]
    notes = [*notes, "Rows count from 1, below the header."]
    page = as_page(answer, f"Clusters in {source_name(arguments)}", command_for(arguments), notes, more)
    Report(page, "").save(arguments.report)


def command_for(arguments: Namespace) -> Command:
    """Return what gives the command that was typed, with an option's new value and without its output files."""

    def command(option: str, value: float) -> str:
        kept, words, dropped = [], iter(arguments.typed), _NOT_REPEATED + _FLAGS[option]
        # What follows `--` are files, even if they begin with a dash.
        for word in takewhile(lambda word: word != "--", words):
            if word in dropped:
                next(words, None)
            elif word.partition("=")[0] not in dropped and word[:2] not in dropped and word != "--json":
                kept.append(word)
        files = ["--", *rest] if (rest := list(words)) else []
        typed = ["tclust", *kept[kept[:1] == ["cluster"] :], _FLAGS[option][0], f"{value:.12g}", *files]
        return " ".join(map(quoted_for_windows if os.name == "nt" else shlex.quote, typed))

    return command


def quoted_for_windows(word: str) -> str:
    """Return a word as both cmd and PowerShell take it.

    A few signs act in one of them even within quotation marks. A word that has one is left for the user to type.
    """
    if re.search(r'["%$`!\u201c-\u201e]|\\$', word) or not word.isprintable():
        return "..."
    return word if re.fullmatch(r"[\w.:/\\=+-]+", word) else f'"{word}"'
