"""A table of named columns, wherever it came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._support.extras import require
from .._support.types import Floats, Ints
from .columns import ArrowColumn, Column, PandasColumn, PolarsColumn, Stacked, empty_column
from .numerals import shown_mark
from .rows import as_numbers, column_keys, column_names, library_of

# What the columns are is learnt from at most about this many rows.
SURVEYED_ROWS = 50_000
# The decimal mark is looked for in this many.
_FIRST_ROWS = 2000
_FIRST_PARTS = 3

_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Table:
    # The columns, or a matrix if all are numbers of one type.
    cells: Sequence[Column] | Any
    names: Sequence[str]
    # Whether the names are the table's own, and so can tell what a column is.
    is_named: bool = True
    # What the user or the file has said: the decimal mark, whether a point may part thousands, the numbers and words
    # that mark a missing value, and the columns that are no measurements, each with the reason.
    decimal: str | None = None
    groups_by_points: bool = False
    na: Sequence[float | str] = ()
    aside: Mapping[str, str] = field(default_factory=dict)
    # Where each row stands in its file; and for each run of rows its first, and the words before such a number.
    lines: Ints | None = None
    sources: Sequence[tuple[int, str]] = ()

    def __len__(self) -> int:
        return len(self.cells) if self.is_matrix else len(self.cells[0]) if self.cells else 0

    @property
    def is_matrix(self) -> bool:
        return isinstance(self.cells, np.ndarray)

    def column(self, at: int) -> Column:
        return Column(self.cells[:, at]) if isinstance(self.cells, np.ndarray) else self.cells[at]

    def numbers(self, at: int) -> Floats:
        """Return a column that holds numbers or truth values."""
        try:
            return self.column(at).numbers()
        except (TypeError, OverflowError) as error:
            raise TypeError(f"X holds no usable number in column {self.names[at]!r}: {error}") from None

    def take(self, rows: Ints) -> "Table":
        """Return some rows, which are given in rising order."""
        if len(rows) == len(self) and np.array_equal(rows, np.arange(len(self))):
            return self
        cells = self.cells[rows] if isinstance(self.cells, np.ndarray) else [own.take(rows) for own in self.cells]
        sources = [(int(np.searchsorted(rows, first)), words) for first, words in self.sources]
        return replace(self, cells=cells, lines=None if self.lines is None else self.lines[rows], sources=sources)

    def sample(self, most: int = SURVEYED_ROWS) -> "Table":
        if len(self) <= most:
            return self
        return self.take(np.sort(np.random.default_rng(0).choice(len(self), most, replace=False)))

    def only(self, places: Sequence[int]) -> "Table":
        cells = self.cells[:, places] if isinstance(self.cells, np.ndarray) else [self.cells[at] for at in places]
        return replace(self, cells=cells, names=[self.names[at] for at in places])

    def select(self, names: Sequence[str]) -> "Table":
        """Return the columns of these names. One that the table lacks has no values."""
        own = {name: at for at, name in enumerate(self.names)}
        cells = [self.column(own[name]) if name in own else empty_column(len(self)) for name in names]
        return replace(self, cells=cells, names=names)

    def with_numbers(self, name: str, values: Floats) -> "Table":
        """Return the table with one more column."""
        return replace(
            self, cells=[*map(self.column, range(len(self.names))), Column(values)], names=[*self.names, name]
        )

    def place(self, row: int, at: int) -> str:
        """Return where a cell stands."""
        if self.lines is None:
            return f"column {self.names[at]!r}"
        source = [words for first, words in self.sources if first <= row][-1]
        return f"{source} {self.lines[row]}, column {self.names[at]!r}"

    def cell(self, row: int, at: int) -> str:
        """Return where a cell stands and what it holds."""
        values, (place,) = self.column(at).take(np.array([row])).distinct()
        text = str(values[place]).strip() if place >= 0 else ""
        return f"{self.place(row, at)} " + (f"holds {text[:40]!r}" if text else "is empty")

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that was given, or else the only one that the columns show."""
        first = (self.column(at).take(np.arange(min(len(self), _FIRST_ROWS))) for at in range(len(self.names)))
        marks = {self.decimal} if self.decimal else set(map(shown_mark, first)) - {None}
        return marks.pop() if len(marks) == 1 else None


def spread_out(parts: Sequence[_Part]) -> list[_Part]:
    """Return the few parts of a large table that are looked at first."""
    return [parts[at] for at in np.unique(np.linspace(0, len(parts) - 1, _FIRST_PARTS).round().astype(int))]


def stacked(tables: Sequence[Table]) -> Table:
    """Return one table of several whose columns stand alike."""
    if len(tables) == 1:
        return tables[0]
    first, starts = tables[0], np.cumsum([0, *map(len, tables)]).tolist()
    return replace(
        first,
        cells=[Stacked([table.column(at) for table in tables]) for at in range(len(first.names))],
        aside={name: reason for table in tables for name, reason in table.aside.items()},
        lines=None if first.lines is None else np.concatenate([np.asarray(table.lines) for table in tables]),
        sources=[
            (start + row, own) for table, start in zip(tables, starts, strict=False) for row, own in table.sources
        ],
    )


def as_table(X: Any) -> Table:
    """Return an array, a list of rows or a frame of any library as a table. No cell is read yet."""
    if isinstance(X, Table):
        return X
    keys, library = column_keys(X), library_of(X)
    cells: Sequence[Column] | None = None
    if library == "pandas" and (len(set(X.dtypes)) > 1 or not _is_numeric(X.dtypes)):
        cells = [PandasColumn(own) for _, own in X.items()]
    elif library == "polars" and (len(set(X.dtypes)) > 1 or not X.dtypes[0].is_float()):
        cells = [PolarsColumn(own) for own in X.get_columns()]
    elif library == "arrow":
        X = require("pyarrow", "tables").table(X)
        keys, cells = X.column_names, [ArrowColumn(own) for own in X.columns]
    elif (objects := _objects(X)) is not None:
        cells = [Column(own) for own in objects.T]
    if cells is None:
        matrix = np.empty((0, len(keys))) if keys and not np.shape(X)[0] else as_numbers(X)
        return Table(matrix, _names(keys, matrix.shape[1]), bool(column_names(X)))
    return Table(cells, _names(keys, len(cells)), bool(column_names(X)))


def as_array(X: Any) -> Any:
    """Return a list of rows, or anything else that has no shape, as an array."""
    return as_numbers(X) if (objects := _objects(X)) is None else objects


def _names(keys: list[Any], width: int) -> list[str]:
    return list(map(str, keys)) or [f"x{at}" for at in range(width)]


def _is_numeric(dtypes: Iterable[Any]) -> bool:
    return all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in dtypes)


def _objects(X: Any) -> Any:
    """Return an array or a list of rows as an array if it may hold more than numbers, and otherwise None."""
    if isinstance(X, np.ndarray):
        return X if X.ndim == 2 and X.size and X.dtype.kind in "OUST" else None
    is_rows = isinstance(X, list | tuple) and all(isinstance(row, list | tuple) for row in X)
    has_text = is_rows and len({len(row) for row in X}) == 1 and any(isinstance(own, str) for row in X for own in row)
    return np.array(X, dtype=object) if has_text else None
