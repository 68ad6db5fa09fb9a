"""Some consecutive rows of a file, with all that it takes to read them and to write them back."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np

from .._core import Texts
from .._input.columns import Column, Distinct, Kind, Numerals
from .._input.table import Table, stacked
from .._support.types import Floats, Ints


@dataclass(frozen=True)
class Dialect:
    """It begins as what the user has said, and the reader fills in what it works out. None is not known."""

    header: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    # The numbers and words that mark a missing value.
    na: Sequence[float | str] = ()
    # Whether the encoding is a code page that the reader had to guess.
    is_guessed: bool = False


class TextColumn(Column):
    """A column of a file without types. It holds numbers if every cell is one as a program would write it."""

    def __init__(self, cells: Texts, dialect: Dialect) -> None:
        self.cells, self.dialect = cells, dialect

    def take(self, rows: Ints) -> Column:
        some = TextColumn(self.cells.take(rows), self.dialect)
        if vars(self).get("kind") == "number":
            some.kind, some._values = "number", self._values[rows]
        return some

    @cached_property
    def kind(self) -> Kind:
        if not (plain := self.cells.plain()):
            return "text"
        # Outside a file of commas, 1.234 may be a whole number, which only the other columns can tell.
        self._values, is_doubtful = plain
        return "text" if is_doubtful and (self.dialect.delimiter != "," or self.dialect.decimal == ",") else "number"

    def numbers(self) -> Floats:
        return self._values if self.kind == "number" else self.numerals().with_point

    def distinct(self) -> Distinct:
        values, places = self.cells.distinct()
        return Distinct([without_guard(own) if own[:1] == "'" else own for own in values], places)

    def numerals(self) -> Numerals:
        return Numerals(*self.cells.numerals())


@dataclass(frozen=True)
class Piece:
    columns: Mapping[str, Column]
    # Where each row stands in the file, and the words before such a number.
    lines: Ints
    source: str
    dialect: Dialect
    # The columns that the file itself shows to be no measurements, each with the reason.
    aside: Mapping[str, str] = field(default_factory=dict)
    # What the output passes on in place of `columns`: lists of a sheet's cells, or Arrow's columns and their schema.
    originals: Mapping[str, Any] = field(default_factory=dict)
    schema: Any = None
    # Units, totals and notes take no part, and are written back without a label.
    is_skipped: bool = False

    def read(self) -> "Piece":
        return self

    @property
    def table(self) -> Table:
        dialect, columns = self.dialect, self.columns
        return Table(
            list(columns.values()),
            list(columns),
            decimal=dialect.decimal,
            groups_by_points=dialect.delimiter == ";",
            na=dialect.na,
            aside=self.aside,
            lines=self.lines,
            sources=[(0, self.source)],
        )


def table_of(pieces: Sequence[Piece]) -> Table:
    """Return the rows that take part as one table."""
    tables = [piece.table for piece in pieces if not piece.is_skipped]
    return stacked(tables) if tables else pieces[0].table.take(np.arange(0))


def without_guard(text: str) -> str:
    """Take away the apostrophe that keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^'(?=\s*[-=+@]|[\t\r])", "", text)


def unique(names: Iterable[str]) -> list[str]:
    """Return the names, with a number after each that repeats an earlier one."""
    seen: dict[str, None] = {}
    for name in names:
        seen[next(new for new in chain([name], (f"{name}_{n}" for n in count(2))) if new not in seen)] = None
    return list(seen)
