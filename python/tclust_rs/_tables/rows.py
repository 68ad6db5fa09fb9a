"""Choosing the rows to work on."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._input.numerals import Spelling
from .._input.plan import UNUSABLE, Encoded, Plan, Taken
from .._input.table import Table
from .._support.notices import notice
from .._support.text import plural
from .._support.types import Bools, Floats, Ints

# What becomes of a row with a missing value, or with a word where a number should be.
Policy = Literal["refuse", "drop", "keep"]


@dataclass(frozen=True)
class Rows(Encoded):
    """The numbers to work on, with NaN for missing values."""

    # The file's table with all its columns, and which of its rows these are.
    table: Table
    used: Bools
    weights: Floats | None = None
    # Set if these rows are only a sample of a larger table. It has their row numbers there, and how many of that
    # table's rows were used and left out.
    stand_for: tuple[Ints, int, int] | None = None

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

    # By the words around the count: the count, and the first example.
    _kinds: dict[tuple[str, ...], tuple[int, str]] = field(default_factory=dict)

    def count(self, verb: str, count: int, noun: str, words: str, example: str = "", column: str = "") -> None:
        before, example = self._kinds.get(kind := (verb, noun, words, column), (0, example))
        self._kinds[kind] = before + count, example

    def tell(self) -> None:
        for kind, (count, example) in self._kinds.items():
            notice(f"{kind[0]} {plural(count, kind[1])} {kind[2]}{f'; first, {example}' * bool(example)}")


@dataclass(frozen=True)
class Recipe:
    """How a table, or each of its parts, becomes rows."""

    # The columns, their plan, and the column of the weights.
    names: list[str]
    plan: Plan
    weights: str | None
    policy: Policy
    # What the command offers beside dropping rows.
    remedy: str = ""
    # The option `categories` of the automatic fit that goes with these columns.
    categories: str | list[str] = "auto"

    def rows(self, table: Table, remarks: Remarks, whole: bool) -> Rows:
        """Return the rows of the ``whole`` table, or of one of its parts."""
        weights = None if self.weights is None else self._weights(table.select([self.weights]), remarks, whole)
        values = self.plan.encode(own := table.select(self.names), taken := list[Taken]())
        read = np.array([at not in self.plan.unread for at in range(len(self.names))])
        known, counted = np.isfinite(values) & read, np.ones(len(values), bool) if weights is None else weights > 0
        used = counted & (known.any(axis=1) if self.policy == "keep" else (known == read).all(axis=1))
        if (lost := counted & ~used).any():
            row = int(np.argmax(lost))
            column = int(np.argmax(known[row] != read))
            cause = own.cell(row, column)
            if not cause.endswith("is empty"):
                is_coded = bool(table.na or self.plan.na or column in self.plan.codes)
                cause += f", which is {'a missing value or ' * is_coded}no finite number"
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
        if self.policy == "keep" and (incomplete := int(np.sum(used & (known != read).any(axis=1)))):
            remarks.count("used", incomplete, "row", "with missing values, each on the columns that it has")
            for at in np.flatnonzero((is_infinite := np.isinf(values)).any(axis=0)).tolist():
                taken.append(
                    Taken(at, int(is_infinite[:, at].sum()), UNUSABLE, own.cell(int(is_infinite[:, at].argmax()), at))
                )
            values[is_infinite] = np.nan
        for each in (each for each in taken if self.policy == "keep" or each.words != UNUSABLE):
            remarks.count("took", each.cells, "cell", each.words, each.first, self.names[each.column])
        values = values if used.all() else values[used]
        return Rows(values, self.names, self.plan, table, used, None if weights is None else weights[used])

    def _weights(self, table: Table, remarks: Remarks, whole: bool) -> Floats:
        """Return the weights in a table's one column, with 0 for the rows to leave out."""
        usual = next((own.decimal for own in self.plan.spellings.values()), None)
        weights = Plan(spellings={0: Spelling(usual)} if usual else {}).encode(table)[:, 0]
        refused = (weights < 0) | (np.isinf(weights) if self.policy == "drop" else ~np.isfinite(weights))
        if refused.any():
            row = int(np.argmax(refused))
            hint = "; --drop-missing leaves out rows without one" * bool(np.isnan(weights[row]))
            raise ValueError(f"{table.cell(row, 0)}, but a weight must be a finite number of at least 0{hint}")
        if not (weights := np.nan_to_num(weights)).any() and whole:
            raise ValueError(f"every weight in column {self.weights!r} is zero")
        if weightless := int(np.sum(weights == 0)):
            remarks.count("left out", weightless, "row", "with no weight")
        return weights
