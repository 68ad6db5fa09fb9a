"""``tclust predict``."""

import json
from argparse import Namespace
from dataclasses import asdict
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from .._judging.comparing import compared
from .._judging.comparison import Comparison
from .._judging.fitted import Fitted, cluster_names
from .._judging.tally import Tally
from .._models.estimator import takes_missing
from .._output.tables import Result, write_output
from .._report.sections import comparison_section
from .._support.notices import recorded_notices, say
from .._support.text import one_line, table
from .._support.types import Ints
from .._tables.contents import PIECE
from .._tables.rows import Rows
from .._trimmed.lines import label_by_lines
from .._trimmed.regression import TrimmedRegression
from ._answering import answer_of, write_report
from ._inputs import naming_source, read_input
from ._loading import load
from ._naming import as_fitted
from ._results import added_columns, explained, shape_facts, summary_of
from ._streams import SHOWN, Stream, Walk


def predict(arguments: Namespace) -> None:
    model = load(arguments.model)
    tally, counts = Tally(model), np.zeros(model.n_clusters_ + 1, np.int64)
    with SpooledTemporaryFile(PIECE // 16, "w+") as listed, recorded_notices() as notes:
        given = read_input(arguments, model, takes_missing(model))
        width = len(given.recipe.names if isinstance(given, Stream) else given.rows.columns)
        # Without its response, a regression has nothing to compare or to report.
        is_whole = not isinstance(model, TrimmedRegression) or width > model.n_features_in_
        if arguments.report and not is_whole:
            raise ValueError(f"--report needs the regression's response, {model.response_name_!r}")

        def label(index: int, rows: Rows) -> Ints:
            labels = _labels(model, rows, trim=True)
            if is_whole:
                tally.add(rows.values, labels)
            labels = _labels(model, rows, trim=False) if arguments.no_trim else labels
            counts[:] += np.bincount(labels % len(counts), minlength=len(counts))
            if arguments.json and len(rows.used):
                every = np.full(len(rows.used), None)
                every[rows.used] = labels.tolist()
                listed.write(", " * bool(listed.tell()) + json.dumps(every.tolist())[1:-1])
            return labels

        if isinstance(given, Stream):
            with naming_source(arguments):
                source, (rows, labels) = [], Walk(arguments, given, model, label, SHOWN * bool(arguments.report)).run()
        else:
            source, rows, labels = given.pieces, given.rows, label(0, given.rows)
        found = compared(tally) if tally.sizes.any() else None
        if arguments.json:
            # The labels may not fit in memory, so they were collected in a temporary file. The JSON object is printed
            # without its closing brace, and they are copied after it.
            say(json.dumps(shape_facts(rows) | _facts(model, counts, found))[:-1], end=', "labels": [')
            listed.seek(0)
            for chunk in iter(lambda: listed.read(PIECE), ""):
                say(chunk, end="")
            say("]}")
        else:
            say(explained(arguments, _summary(model, counts, found, arguments.no_trim), model, rows, labels))
    if arguments.output and source:
        result = Result(source, rows, labels, added_columns(arguments, model, rows, labels))
        write_output(arguments.output, [result], summary_of(model))
    if arguments.report:
        answer = answer_of(arguments, model, rows, labels, totals=counts)
        write_report(arguments, answer, notes, None, [comparison_section(found)] if found else [])


def _labels(model: Fitted, rows: Rows, trim: bool) -> Ints:
    if not rows.used.any():
        return np.empty(0, np.int64)
    if isinstance(model, TrimmedRegression):
        return label_by_lines(model, rows.values, trim)
    return np.asarray(model.predict(as_fitted(model, rows), trim))


def _facts(model: Fitted, counts: Ints, found: Comparison | None) -> dict[str, Any]:
    *sizes, trimmed = counts.tolist()
    facts = {"sizes": sizes, "n_trimmed": trimmed, "cluster_names": cluster_names(model), "comparison": None}
    if found:
        changes = [asdict(own) for own in found.differences if own.changed]
        facts["comparison"] = {"changed": found.changed, "changes": changes, "new_group": found.new_group}
    return facts


def _summary(model: Fitted, counts: Ints, found: Comparison | None, keeps_all: bool) -> str:
    """Return the comparison, which has the clusters' sizes unless the outliers were given clusters too."""
    if found and not keeps_all:
        return found.summary()
    each = zip([*range(model.n_clusters_), "trimmed"], counts, [*cluster_names(model), "outliers"], strict=True)
    sizes = table(["cluster", "rows", "name"], ([str(j), str(size), one_line(name, 48)] for j, size, name in each))
    return f"{sizes}\n\nWith the outliers set apart:\n{found.summary()}" if found else sizes
