"""Choosing the rows to work on."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._input.numerals import BOUNDED
from .._input.reading import Reading
from .._input.suspects import missing_value_code
from .._support.notices import notice
from .._support.text import plural
from .._support.types import Bools, Floats, Ints
from .columns import Numbers, parse_columns
from .numbers import bare, is_missing
from .table import Table

# What becomes of a row with a missing value, or with a word where a number should be.
Policy = Literal["refuse", "drop", "keep"]


@dataclass(frozen=True)
class Rows:
    """The numbers to work on, with NaN for missing values.

    It has a frame's ``columns`` and converts to an array, so that a model fitted on it learns the columns' names.
    """

    values: Floats
    columns: list[str]
    # Which of the table's rows these are.
    used: Bools
    decimal: str = "."
    weights: Floats | None = None
    plain: Collection[str] = ()
    # Set if these rows are only a sample of a larger table. It has their row numbers there, and how many of that
    # table's rows were used and left out.
    stand_for: tuple[Ints, int, int] | None = None
    # Which of the columns hold the codes of names.
    reading: Reading = field(default_factory=Reading)
    # `table` is the file's table with all its columns, and has one row for each entry of `used`. A built-in example has
    # no such table. It has `written` instead: the cells of the used rows, and the columns' names.
    table: Table | None = None
    written: tuple[Any, list[str]] | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values

    @property
    def numbers(self) -> Ints:
        """Each row's number in the table, from 1."""
        return self.stand_for[0] if self.stand_for else np.flatnonzero(self.used) + 1

    @property
    def counts(self) -> tuple[int, int]:
        """The table's rows that are used, and those that are left out."""
        return self.stand_for[1:] if self.stand_for else (len(self.values), len(self.used) - len(self.values))


@dataclass
class Remarks:
    """Notices about rows, which add up over the parts of a table."""

    # For each kind: the count, and the first example.
    _kinds: dict[tuple[str, ...], tuple[int, str]] = field(default_factory=dict)

    def add(self, words: str, kind: str) -> None:
        self._kinds.setdefault((kind,), (0, words))

    def count(self, verb: str, count: int, noun: str, words: str, example: str = "", column: str = "") -> None:
        before, example = self._kinds.get(kind := (verb, noun, words, column), (0, example))
        self._kinds[kind] = before + count, example

    def tell(self) -> None:
        for kind, (count, example) in self._kinds.items():
            first = f"; first, {example}" * bool(example)
            notice(f"{kind[0]} {plural(count, kind[1])} {kind[2]}{first}" if count else example)


@dataclass(frozen=True)
class Recipe:
    """How a table, or each of its parts, becomes rows."""

    # The columns, and that of the weights, as they were read from the table or its first part.
    numbers: Numbers
    weighing: Numbers | None
    policy: Policy
    # What the command offers beside dropping rows.
    remedy: str = ""
    # The option `categories` of the automatic fit that goes with these columns.
    categories: str | list[str] = "auto"

    def for_parts(self) -> "Recipe":
        """Return the recipe without the first part's values."""
        numbers, weighing = (each and each._replace(values=np.empty(0)) for each in (self.numbers, self.weighing))
        return replace(self, numbers=numbers or self.numbers, weighing=weighing)

    def rows_of_part(self, table: Table, remarks: Remarks) -> Rows:
        weighing = self.weighing and parse_columns(table, self.weighing.names, self.weighing)
        return self._rows(table, parse_columns(table, self.numbers.names, self.numbers), weighing, remarks, whole=False)

    def rows_of_whole(self, table: Table) -> Rows:
        """Return the rows of the very table that ``numbers`` and ``weighing`` were read from."""
        rows = self._rows(table, self.numbers, self.weighing, remarks := Remarks(), whole=True)
        remarks.tell()
        return rows

    def _rows(self, table: Table, numbers: Numbers, weighing: Numbers | None, remarks: Remarks, whole: bool) -> Rows:
        weights = self._weights(table, weighing, remarks, whole) if weighing else None
        values, names, known = numbers.values, numbers.names, np.isfinite(numbers.values)
        counted = np.ones(len(values), bool) if weights is None else weights > 0
        used = counted & (known.any(axis=1) if self.policy == "keep" else known.all(axis=1))
        if (lost := counted & ~used).any():
            row = int(np.argmax(lost))
            column = int(np.argmin(known[row]))
            cause = _cell(table, row, names[column])
            if not cause.endswith("is empty"):
                cause += f", which is {'a missing value or ' * bool(table.dialect.na)}no finite number"
            if whole and not used.any():
                lack = "has a number" if self.policy == "keep" else "is complete"
                raise ValueError(f"no row {lack}: {cause}; {self.remedy}check --columns and --decimal")
            if self.policy == "refuse":
                hint = ", and --skip or --header says where the table begins" if whole and row == 0 else ""
                if 2 * known[:, column].sum() < len(values):
                    hint = ", or --columns this column, which has few numbers"
                count = f" ({lost.sum():,} in all)" * whole
                raise ValueError(f"{cause}; {self.remedy}--drop-missing leaves out such rows{count}{hint}")
            kind = "no number" if self.policy == "keep" else "a missing value or a stray word"
            remarks.count("left out", int(lost.sum()), "row", f"with {kind}", cause)
        if self.policy == "keep" and not known.all():
            is_read = [name in table.frame.columns and numbers.vocabularies.get(name) != () for name in names]
            _report_missing(table, names, ~known & used[:, None] & is_read, remarks)
            values[~known] = np.nan
        _report_bounds(table, sorted({*numbers.marks} & {*names} - numbers.plain), remarks)
        values = values if used.all() else values[used]
        for name, cells in zip(names, values.T, strict=True):
            if name not in numbers.vocabularies and (code := missing_value_code(cells[~np.isnan(cells)])) is not None:
                words = f"column {name!r} often holds {code:g}, far from its other values"
                remarks.add(f"{words}; if that marks a missing value, set --na {code:g}", f"code {name}")
        weights = None if weights is None else weights[used]
        return Rows(values, names, used, numbers.decimal, weights, numbers.plain, None, numbers.reading, table)

    def _weights(self, table: Table, numbers: Numbers, remarks: Remarks, whole: bool) -> Floats:
        """Return the weights in a table's one parsed column, with 0 for the rows to leave out."""
        name, weights = numbers.names[0], numbers.values[:, 0]
        refused = (weights < 0) | (np.isinf(weights) if self.policy == "drop" else ~np.isfinite(weights))
        if refused.any():
            row = int(np.argmax(refused))
            hint = "; --drop-missing leaves out rows without one" * bool(np.isnan(weights[row]))
            raise ValueError(f"{_cell(table, row, name)}, but a weight must be a finite number of at least 0{hint}")
        if not (weights := np.nan_to_num(weights)).any() and whole:
            raise ValueError(f"every weight in column {name!r} is zero")
        if weightless := int(np.sum(weights == 0)):
            remarks.count("left out", weightless, "row", "with no weight")
        return weights


def _cell(table: Table, row: int, name: str) -> str:
    text = str("" if table.frame[row, name] is None else table.frame[row, name]).strip()
    return f"{table.place(row, name)} " + (f"holds {text[:40]!r}" if text else "is empty")


def _report_missing(table: Table, names: list[str], missing: Bools, remarks: Remarks) -> None:
    """Give notice of how many rows have missing values, and of words that were taken for such: they may be mistakes."""
    if not missing.any():
        return
    remarks.count("used", int(missing.any(axis=1).sum()), "row", "with missing values, each on the columns that it has")
    for at in np.flatnonzero(missing.any(axis=0)):
        name, rows = names[at], np.flatnonzero(missing[:, at])
        cells = bare(table.frame.get_column(name).gather(rows).cast(str).fill_null(""))
        codes = cells.cast(float, strict=False).is_in(list(map(float, table.dialect.na))).fill_null(False)
        if len(strays := rows[~(is_missing(cells) | codes).to_numpy()]):
            first = _cell(table, int(strays[0]), name)
            remarks.count("took", len(strays), "cell", "with no finite number for missing values", first, name)


def _report_bounds(table: Table, names: list[str], remarks: Remarks) -> None:
    for name in names:
        if len(rows := table.frame[name].cast(str).str.strip_chars().str.contains(BOUNDED).arg_true()):
            remarks.count("read", len(rows), "cell", "with a bound at that bound", _cell(table, rows[0], name), name)
