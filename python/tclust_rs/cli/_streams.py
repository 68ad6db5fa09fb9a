"""Going through a table a part at a time, in memory that does not grow with it."""

from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._output.tables import Result, write_output
from .._support.progress import Progress
from .._support.types import Floats, Ints
from .._tables.files import Part
from .._tables.rows import Recipe, Remarks, Rows
from .._tables.table import stacked
from ._reasons import Fitted, worst_rows
from ._results import added_columns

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
    # All their columns, as a Polars frame.
    cells: Any

    def at(self, rows: Ints | list[int]) -> "_Some":
        return _Some(self.values[rows], self.labels[rows], self.numbers[rows], self.cells[np.asarray(rows, np.int64)])


def _joined(*all: _Some) -> _Some:
    values, labels, numbers, cells = zip(*all, strict=True)
    frames = [frame for frame in cells if frame is not None]
    return _Some(np.concatenate(values), np.concatenate(labels), np.concatenate(numbers), stacked(frames))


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
        names = self.stream.recipe.numbers.names
        self._worst = _Some(np.empty((0, len(names))), np.empty(0, np.int64), np.empty(0, np.int64), None)
        self._drawn: list[_Some] = []
        self._seen = self._used = 0
        with Progress("auto") as progress:
            results = self._results(progress)
            write_output(self.arguments.output, results) if self.arguments.output else deque(results, 0)
        self._remarks.tell()
        shown = _joined(self._worst, *self._drawn)
        values, labels, numbers, cells = shown.at(np.unique(shown.numbers, return_index=True)[1])
        counts = numbers, self._used, self._seen - self._used
        return Rows(
            values,
            names,
            np.ones(len(values), bool),
            stand_for=counts,
            decimal=self.stream.recipe.numbers.decimal,
            reading=self.stream.recipe.numbers.reading,
            table=replace(self._last, frame=cells, originals=()),
        ), labels

    def _results(self, progress: Progress) -> Iterator[Result]:
        arguments, (parts, recipe), rng = self.arguments, self.stream, np.random.default_rng(0)
        for index, part in enumerate(parts):
            progress("labelling", index, len(parts))
            rows = recipe.rows_of_part(table := part.read(), self._remarks)
            labels = self.label(index, rows)
            # Only the automatic fit's answer describes the clusters by the other columns.
            cells = table.frame if arguments.command == "cluster" else table.frame[:, :1]
            own, self._last = _Some(rows.values, labels, rows.numbers + self._seen, cells.filter(rows.used)), table
            self._seen, self._used = self._seen + len(rows.used), self._used + len(labels)
            self._drawn.append(own.at(rng.choice(len(labels), min(len(labels), -(-self.sample // len(parts))), False)))
            if arguments.explain and (labels < 0).any():
                worst = _joined(self._worst, own.at(np.flatnonzero(labels < 0)))
                self._worst = worst.at(worst_rows(self.model, worst.values, worst.labels, _WORST))
            yield Result(
                table, rows, labels, added_columns(arguments, self.model, rows, labels) if arguments.output else {}
            )
        if not self._used:
            raise ValueError("no row has the numbers that are needed; check --columns and --decimal")
