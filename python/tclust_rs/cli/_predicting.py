"""``tclust predict``."""

import json
from argparse import Namespace
from tempfile import SpooledTemporaryFile

import numpy as np

from .._models.estimator import takes_missing
from .._output.tables import Result, write_output
from .._support.notices import say
from .._support.text import table
from .._support.types import Ints
from .._tables.contents import PIECE
from .._tables.rows import Rows
from .._trimmed.lines import label_by_lines
from .._trimmed.regression import TrimmedRegression
from ._inputs import naming_source, read_input
from ._loading import load
from ._naming import as_fitted
from ._reasons import Fitted
from ._results import added_columns, explained, shape_facts, summary_of
from ._streams import Stream, Walk


def predict(arguments: Namespace) -> None:
    model = load(arguments.model)
    given = read_input(arguments, model, takes_missing(model))
    counts = np.zeros(model.n_clusters_ + 1, np.int64)
    with SpooledTemporaryFile(PIECE // 16, "w+") as listed:

        def label(index: int, rows: Rows) -> Ints:
            labels = _labels(model, rows, not arguments.no_trim) if rows.used.any() else counts[:0]
            counts[:] += np.bincount(labels + 1, minlength=len(counts))
            if arguments.json and len(rows.used):
                every = np.full(len(rows.used), None)
                every[rows.used] = labels.tolist()
                listed.write(", " * bool(listed.tell()) + json.dumps(every.tolist())[1:-1])
            return labels

        if isinstance(given, Stream):
            with naming_source(arguments):
                source, (rows, labels) = [], Walk(arguments, given, model, label).run()
        else:
            source, rows, labels = given.pieces, given.rows, label(0, given.rows)
        trimmed, *sizes = counts.tolist()
        if arguments.json:
            # The labels may not fit in memory, so they were collected in a temporary file. The JSON object is printed
            # without its closing brace, and they are copied after it.
            say(json.dumps(shape_facts(rows) | {"sizes": sizes, "n_trimmed": trimmed})[:-1], end=', "labels": [')
            listed.seek(0)
            for chunk in iter(lambda: listed.read(PIECE), ""):
                say(chunk, end="")
            say("]}")
        else:
            lines = [*([str(j), str(size)] for j, size in enumerate(sizes)), ["trimmed", str(trimmed)]]
            say(explained(arguments, table(["cluster", "rows"], lines), model, rows, labels))
    if arguments.output and source:
        result = Result(source, rows, labels, added_columns(arguments, model, rows, labels))
        write_output(arguments.output, [result], summary_of(model))


def _labels(model: Fitted, rows: Rows, trim: bool) -> Ints:
    if isinstance(model, TrimmedRegression):
        return label_by_lines(model, rows.values, trim)
    return np.asarray(model.predict(as_fitted(model, rows), trim))
