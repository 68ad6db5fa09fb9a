"""The values of a category, matched by name, and the codes by which the extension knows them."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._support.types import Floats
from .cells import Distinct, is_missing

# What a saved model can hold of a value.
Value: TypeAlias = str | int | float | bool

# The code of a value that is not in the vocabulary, and what it is called.
OTHER, OTHER_NAME = -1.0, "(other)"
BOOLEANS: list[Value] = [False, True]
# With `OTHER`, these are as many values as the extension keeps.
_MOST_VALUES = 999
# Of each part of a table, only this many of the commonest values are counted, so that free text does not fill the
# memory.
_MOST_TALLIED = 20_000
# What programs write for a missing value. "none" and "-" are often answers, and so are not among them.
_MISSING_WORDS = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "?"}


def plain_value(value: Any) -> Value | None:
    """Return the value without surrounding spaces and as a type that JSON has, or None if it is missing."""
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_ | np.bytes_) else value
    if is_missing(value):
        return None
    if isinstance(value, bool | int) or (isinstance(value, Real) and np.isfinite(float(value))):
        return value if isinstance(value, int) else float(value)
    text = (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
    return None if text in _MISSING_WORDS else text


def key_of(value: Value) -> str:
    """Return what two spellings of one value share. So 101, 101.0 and "101" are one value, as are "Yes" and "yes"."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


@dataclass
class Tally:
    """How often each spelling occurs in a column. Those of a table's parts add up."""

    counts: Counter[Value] = field(default_factory=Counter)
    # The rows whose values were too rare to be reported.
    rare: int = 0
    # Whether a missing value was written as a word or as blanks.
    has_missing_words: bool = False

    @classmethod
    def of(cls, column: Distinct) -> "Tally":
        counts = np.bincount(column.places + 1, minlength=len(column.values) + 1)[1:]
        order, tally = np.argsort(-counts, kind="stable"), cls()
        for at in order[:_MOST_TALLIED].tolist():
            written = column.values[at]
            if (value := plain_value(written)) is None:
                tally.has_missing_words |= isinstance(written, str)
            elif counts[at]:
                tally.counts[str(written) if isinstance(written, str) else value] += int(counts[at])
        tally.rare = int(counts[order[_MOST_TALLIED:]].sum())
        return tally

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.counts + other.counts, self.rare + other.rare, self.has_missing_words or other.has_missing_words
        )

    def spellings(self) -> list[list[Value]]:
        """Return each value's spellings. The commonest value comes first, as does each one's commonest spelling."""
        groups: dict[str, list[Value]] = {}
        for value in sorted(self.counts, key=lambda value: (-self.counts[value], str(value))):
            groups.setdefault(key_of(value), []).append(value)
        return sorted(groups.values(), key=lambda own: (-self.rows_with(own), key_of(own[0])))

    def rows_with(self, spellings: Iterable[Value]) -> int:
        return sum(self.counts[value] for value in spellings)

    def is_identifier(self) -> bool:
        """Whether most rows have a value of their own, as with names and free text."""
        counts = list(map(self.rows_with, self.spellings()))
        return len(counts) > 2 and 2 * (counts.count(1) + self.rare) > sum(counts) + self.rare

    def vocabulary(self) -> list[Value]:
        """Return the commonest values, each in its commonest spelling: numbers by size, and then text by name."""
        values = [own[0].strip() if isinstance(own[0], str) else own[0] for own in self.spellings()[:_MOST_VALUES]]
        return sorted(values, key=lambda value: (1, 0, key_of(value)) if isinstance(value, str) else (0, value, ""))


def codes_of(column: Distinct, vocabulary: Sequence[Value]) -> Floats:
    """Return each row's place in the vocabulary; `OTHER` if its value is not there, and NaN if it is missing."""
    known = {key_of(value): code for code, value in enumerate(vocabulary)}
    if vocabulary and all(isinstance(value, bool) for value in vocabulary):
        known |= {str(int(value)): code for code, value in enumerate(vocabulary)}
    values = map(plain_value, column.values)
    codes = [np.nan if value is None else known.get(key_of(value), OTHER) for value in values]
    return np.array([*codes, np.nan])[column.places]


def names_of_codes(codes: Floats, vocabulary: Sequence[Value]) -> Any:
    """Return an array of the values that have these codes, with None for NaN.

    What is expected of a truth value that takes no part is a regression's estimate, and goes to the nearer of the two.
    """
    codes = np.where(codes == OTHER, OTHER, codes.round().clip(0, max(len(vocabulary) - 1, 0)))
    names = np.array([*vocabulary, None, OTHER_NAME], dtype=object)
    return names[np.nan_to_num(codes, nan=len(vocabulary)).astype(np.int64)]
