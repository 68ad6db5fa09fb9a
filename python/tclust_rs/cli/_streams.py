"""Going through a table a part at a time, in memory that does not grow with it."""

from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._input.table import Table, stacked
from .._judging.fitted import Fitted
from .._output.tables import Result, write_output
from .._support.progress import Progress
from .._support.types import Floats, Ints
from .._tables.files import Part, read_parts
from .._tables.pieces import table_of
from .._tables.rows import Recipe, Remarks, Rows
from ._reasons import worst_rows
from ._results import added_columns, summary_of

# The rows of a table in parts that the report draws and the advice looks at.
SHOWN = 30_000
# The outliers that are kept for the summary and the report.
_WORST = 20

# It gets a part's number and rows.
Labeller = Callable[[int, Rows], Ints]


class Stream(NamedTuple):
    parts: list[Part]
    recipe: Recipe


class _Some(NamedTuple):
    """Some rows, with their numbers in the table."""

    values: Floats
    labels: Ints
    numbers: Ints
    # All their columns.
    cells: Table

    def at(self, rows: Ints | list[int]) -> "_Some":
        rows = np.sort(np.asarray(rows, np.int64))
        return _Some(self.values[rows], self.labels[rows], self.numbers[rows], self.cells.take(rows))


def _joined(parts: list[_Some]) -> _Some:
    values, labels, numbers, cells = zip(*parts, strict=True)
    return _Some(np.concatenate(values), np.concatenate(labels), np.concatenate(numbers), stacked(cells))


@dataclass
class Walk:
    """One pass that labels the rows, writes them out, and keeps a few to show: a ``sample`` and the worst outliers."""

    arguments: Namespace
    stream: Stream
    model: Fitted
    label: Labeller
    sample: int = 0
    _remarks: Remarks = field(default_factory=Remarks)

    def run(self) -> tuple[Rows, Ints]:
        """Return the rows that stand for the table, and their labels."""
        self._drawn: list[_Some] = []
        self._worst: list[_Some] = []
        self._seen = self._used = 0
        with Progress("auto") as progress:
            results = self._results(progress)
            write_output(self.arguments.output, results, summary_of(self.model)) if self.arguments.output else deque(
                results, 0
            )
        self._remarks.tell()
        worst = [own.at(np.flatnonzero(~np.isin(own.numbers, _joined(self._drawn).numbers))) for own in self._worst]
        (values, labels, numbers, cells), recipe = _joined([*self._drawn, *worst]), self.stream.recipe
        counts = numbers, self._used, self._seen - self._used
        return Rows(values, recipe.names, recipe.plan, cells, np.ones(len(values), bool), stand_for=counts), labels

    def _results(self, progress: Progress) -> Iterator[Result]:
        arguments, (parts, recipe), rng = self.arguments, self.stream, np.random.default_rng(0)
        for index, piece in enumerate(read_parts(parts, lambda _, *counts: progress("labelling", *counts))):
            rows = recipe.rows(table := table_of([piece]), self._remarks, whole=False)
            labels = self.label(index, rows)
            # Only an answer describes the clusters by the other columns.
            cells = table if arguments.command == "cluster" or arguments.report else table.only([0])
            own = _Some(rows.values, labels, rows.numbers + self._seen, cells.take(np.flatnonzero(rows.used)))
            self._seen, self._used = self._seen + len(rows.used), self._used + len(labels)
            self._drawn.append(own.at(rng.choice(len(labels), min(len(labels), -(-self.sample // len(parts))), False)))
            if (arguments.explain or arguments.report) and (labels < 0).any():
                worst = _joined([*self._worst, own.at(np.flatnonzero(labels < 0))])
                self._worst = [worst.at(worst_rows(self.model, worst.values, worst.labels, _WORST))]
            yield Result(
                [piece], rows, labels, added_columns(arguments, self.model, rows, labels) if arguments.output else {}
            )
        if not self._used:
            raise ValueError("no row has the numbers that are needed; check --columns and --decimal")
