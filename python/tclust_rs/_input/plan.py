"""The plan of a table's columns: the only code that turns cells into numbers and codes. A model saves its plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._support.text import listing, plural
from .._support.types import Floats
from .columns import Numerals
from .numerals import Spelling, are_blank, are_bounds, are_numbers, learn_spelling, proven_mark, units_of
from .rows import as_floats, as_numbers, is_frame, row_slice
from .suspects import is_code
from .table import Table, as_table
from .vocabulary import MOST_VALUES, OTHER, Value, codes_of, is_boolean

# A category whose values are mostly new is refused from this many values on. Fewer may be new by chance.
_LEAST_UNSEEN = 20
_LEAST_GROUPED = 5
UNUSABLE = "with no usable number for missing values"


class Taken(NamedTuple):
    """Some cells of a column that were not read as they stand, what was made of them, and the first of them."""

    column: int
    cells: int
    words: str
    first: str

    def __str__(self) -> str:
        return f"took {plural(self.cells, 'cell')} {self.words}; first, {self.first}"


@dataclass(frozen=True)
class Plan:
    """What is made of each column that is not plain numbers. Columns go by their positions."""

    # The distinct values of each category. A cell is encoded as the position of its value in this list.
    vocabularies: Mapping[int, Sequence[Value]] = field(default_factory=dict)
    # The columns that the fit does not look at, each with its role.
    unread: Mapping[int, str] = field(default_factory=dict)
    # How the numbers that came as text were written.
    spellings: Mapping[int, Spelling] = field(default_factory=dict)
    # What marks a missing value: numbers in single columns, and numbers or words in all.
    codes: Mapping[int, Sequence[float]] = field(default_factory=dict)
    na: Sequence[float | str] = ()

    def __bool__(self) -> bool:
        return bool(self.columns or self.na)

    @property
    def columns(self) -> set[int]:
        """The columns that the plan says something about."""
        return {*self.vocabularies, *self.unread, *self.spellings, *self.codes}

    @property
    def named(self) -> list[int]:
        """The columns whose codes mean no amounts. Truth values are 0 and 1, and so have a mean."""
        return [at for at, values in self.vocabularies.items() if not is_boolean(values)]

    def only(self, places: Sequence[int]) -> "Plan":
        """Return the plan of a table that has just these columns."""
        parts: list[Any] = [self.vocabularies, self.unread, self.spellings, self.codes]
        vocabularies, unread, spellings, codes = [
            {new: own[at] for new, at in enumerate(places) if at in own} for own in parts
        ]
        return Plan(vocabularies, unread, spellings, codes, self.na)

    def without(self, roles: Mapping[int, str]) -> "Plan":
        """Return the plan in which these columns are not read, and which holds nothing of their values."""
        parts: list[Any] = [self.vocabularies, self.spellings, self.codes]
        vocabularies, spellings, codes = ({at: own[at] for at in own if at not in roles} for own in parts)
        return Plan(vocabularies, {**self.unread, **roles}, spellings, codes, self.na)

    def encode(self, X: Any, remarks: list[Taken] | None = None) -> Floats:
        """Return the rows as numbers and codes, with 0 in the columns that are not read.

        The ``remarks`` get what the user should know about cells that were not read as they stand.
        """
        if isinstance(X, Encoded):
            return X.values
        table = as_table(X)
        if table.is_matrix and not self and not table.na:
            return as_floats(np.asarray(table.cells))
        if max(self.columns, default=0) >= len(table.names):
            raise ValueError(f"X has {len(table.names)} columns, fewer than the model was fitted on")
        rows, na = np.zeros((len(table), len(table.names)), order="F"), [*self.na, *table.na]
        for at in (at for at in range(len(table.names)) if at not in self.unread):
            if at in self.vocabularies:
                rows[:, at] = codes_of(table.column(at).distinct(), self.vocabularies[at], [*na, table.names[at]])
                continue
            rows[:, at] = self._numbers(table, at, remarks)
            for code in (own for own in (*self.codes.get(at, ()), *na) if not isinstance(own, str)):
                rows[is_code(rows[:, at], code), at] = np.nan
        return rows

    def _numbers(self, table: Table, at: int, remarks: list[Taken] | None) -> Floats:
        column, name = table.column(at), table.names[at]
        if column.kind == "other":
            raise ValueError(f"column {name!r} holds dates or other things that are no numbers")
        if column.kind in ("number", "boolean"):
            return table.numbers(at)
        cells, known = column.numerals(), self.spellings.get(at)
        decimal = decimal_mark(table, at, cells, known.decimal if known else None)
        spelling = known._replace(decimal=decimal) if known else learn_spelling(cells, decimal, [*self.na, *table.na])
        if spelling.unit not in (None, *(units := units_of(cells))) and units:
            # Numbers that have lost their unit, or gained one, are taken to be in that of the fit.
            if spelling.unit and ("" not in units or spelling.unit == "%"):
                raise ValueError(f"column {name!r} is in {listing(list(units))}, and was fitted in {spelling.unit!r}")
            spelling = spelling._replace(unit=units.most_common(1)[0][0])
        values, is_filled = spelling.read(cells), ~are_blank(cells)
        if np.isnan(values).all() and is_filled.sum() >= _LEAST_UNSEEN:
            raise ValueError(f"{table.cell(int(is_filled.argmax()), at)}, and no numbers")
        if remarks is not None:
            remarks += _remarks(table, at, cells, values, [*self.na, *table.na])
        return values

    def batches(self, X: Any, size: int, reads_text: bool) -> Iterator[Floats]:
        """Yield the encoded rows, so many at a time. Converting a frame of mixed types at once would copy all of it."""
        if not (self or (reads_text and not _is_numbers(X))) or isinstance(X, Encoded):
            X = X if is_frame(X) and len(X) else as_numbers(X)
            yield from (as_floats(as_numbers(row_slice(X, at, size), at)) for at in range(0, len(X), size))
            return
        self.check(table := as_table(X))
        if not len(table):
            raise ValueError("X has no rows")
        for first in range(0, len(table), size):
            yield self.encode(
                table.take(np.arange(first, min(first + size, len(table)))) if size < len(table) else table
            )

    def check(self, table: Table) -> None:
        """Refuse a table in which most values of a category are new, since they would all be judged alike."""
        for at, known in self.vocabularies.items():
            if at >= len(table.names) or len(known) >= MOST_VALUES:
                continue
            values, places = found = table.only([at]).sample().column(0).distinct()
            codes = codes_of(found, known, [*self.na, *table.na, table.names[at]])
            if (new := codes == OTHER).sum() >= _LEAST_UNSEEN and 2 * new.sum() > np.sum(~np.isnan(codes)):
                shown = [str(values[own]) for own in np.unique(places[new])[:3]]
                raise ValueError(
                    f"most values of column {table.names[at]!r} are new to the model, such as {listing(shown)}; "
                    f"spell them as in the fit, which had {listing(list(map(str, known[:5])))}, or leave them empty"
                )

    def as_stored(self) -> dict[str, Any]:
        """Return it in JSON's terms."""
        return {
            "vocabularies": [[at, list(values)] for at, values in self.vocabularies.items()],
            "unread": [[at, role] for at, role in self.unread.items()],
            "spellings": [[at, list(spelling)] for at, spelling in self.spellings.items()],
            "codes": [[at, list(codes)] for at, codes in self.codes.items()],
            "na": list(self.na),
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Plan":
        if not stored:
            return cls()
        spellings = {at: Spelling(*own) for at, own in stored["spellings"]}
        return cls(dict(stored["vocabularies"]), dict(stored["unread"]), spellings, dict(stored["codes"]), stored["na"])

    def is_valid(self, width: int) -> bool:
        """Whether a stored plan can be that of a table with so many columns."""
        lists = [*self.vocabularies.values(), *self.codes.values(), self.na]
        spelt = self.spellings.values()
        return (
            all(type(at) is int and 0 <= at < width for at in self.columns)
            and all(
                isinstance(own, list | tuple) and all(isinstance(x, str | int | float) for x in own) for own in lists
            )
            and all(isinstance(own.unit, str | None) and isinstance(x, float | None) for own in spelt for x in own[2:])
        )


@dataclass(frozen=True)
class Encoded:
    """Rows that a ``plan`` has encoded. A model that is fitted on them keeps the plan, and the names of the columns."""

    values: Floats
    columns: list[str]
    plan: Plan

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values

    def __len__(self) -> int:
        return len(self.values)

    def first(self, count: int) -> "Encoded":
        """Return the first so many columns."""
        return replace(
            self, values=self.values[:, :count], columns=self.columns[:count], plan=self.plan.only(range(count))
        )


def _is_numbers(X: Any) -> bool:
    return isinstance(X, np.ndarray) and X.dtype.kind in "fiub"


def decimal_mark(table: Table, at: int, cells: Numerals, usual: str | None) -> str:
    """Return a column's decimal mark. One that proves none follows the other columns, or else the ``usual`` mark."""
    if mark := table.decimal or proven_mark(cells):
        return mark
    is_number = are_numbers(cells)
    if not len(rows := np.flatnonzero(is_number & (abs(cells.with_point - cells.with_comma) > 0))):
        return usual or "."
    # Many whole numbers beside many with just three decimals look like thousands, whatever the other columns have.
    is_grouped = min(len(rows), is_number.sum() - len(rows)) >= _LEAST_GROUPED and np.all(
        cells.with_comma[rows] > cells.with_point[rows]
    )
    if mark := (None if is_grouped and table.mark == "." else table.mark) or usual:
        return mark
    # 1.234 is plainly a fraction, unless semicolons or whole numbers beside it hint at thousands.
    if table.groups_by_points or len(rows) < is_number.sum() or np.any(cells.with_comma[rows] < cells.with_point[rows]):
        raise ValueError(
            f"{table.cell(int(rows[0]), at)}, which may have a decimal mark or a thousands separator; "
            "convert the column to numbers, or at the command line set --decimal . or --decimal ,"
        )
    return "."


def _remarks(table: Table, at: int, cells: Numerals, values: Floats, na: Sequence[float | str]) -> Iterator[Taken]:
    is_named = np.array([form in na for form in cells.forms])[cells.places]
    for is_own, words in (
        (np.isnan(values) & ~are_blank(cells) & ~is_named, UNUSABLE),
        (are_bounds(cells) & ~np.isnan(values), "with a bound at that bound"),
        (~are_numbers(cells) & ~np.isnan(values), "for values below the limit of detection, at half the least value"),
    ):
        if count := int(is_own.sum()):
            yield Taken(at, count, words, table.cell(int(is_own.argmax()), at))
