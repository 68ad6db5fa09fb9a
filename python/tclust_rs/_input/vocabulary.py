"""The values of a category, matched by name, and the codes by which the extension knows them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._support.types import Floats
from .columns import Distinct, cell_text, is_missing

# What a saved model can hold of a value.
Value: TypeAlias = str | int | float | bool

# The code of a value that is not in the vocabulary, and what it is called.
OTHER, OTHER_NAME = -1.0, "(other)"
BOOLEANS: list[Value] = [False, True]
# With `OTHER`, these are as many values as the extension keeps.
MOST_VALUES = 999
# What programs write for a missing value. "none" and "-" are often answers, and so are not among them.
_MISSING_WORDS = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "?"}
_ANSWERS = dict.fromkeys(["true", "t", "yes", "y"], "1") | dict.fromkeys(["false", "f", "no", "n"], "0")


def plain_value(value: Any) -> Value:
    """Return the value without surrounding spaces, and as a type that JSON has. A missing one is empty text."""
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_ | np.bytes_) else value
    if isinstance(value, bool | int) or (isinstance(value, Real) and np.isfinite(float(value))):
        return value if isinstance(value, int) else float(value)
    return "" if is_missing(value) else cell_text(value).strip()


def key_of(value: Value) -> str:
    """Return what two spellings of one value share. So 101, 101.0 and "101" are one value, as are "Yes" and "yes"."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


def _loose_key(value: Value) -> str:
    """Return what survives another program: "001" is 1, True is "yes", and "full time" is "full_time"."""
    text = "".join(own for own in unicodedata.normalize("NFD", key_of(value)) if not unicodedata.combining(own))
    text = re.sub(r"(?<=\D)[\s_.-]+(?=\w)|[\s_.-]+(?=[^\W\d])|^0+(?=\d)", "", text) if text[:1] != "-" else text
    return _ANSWERS.get(text, text)


def spellings_of(column: Distinct, missing: Collection[float | str] = ()) -> list[Counter[Value]]:
    """Return for each value how often each of its spellings occurs. The commonest value comes first."""
    groups, skipped = dict[str, Counter[Value]](), set(map(key_of, missing))
    values = [(plain_value(own), count) for own, count in zip(column.values, column.counts.tolist(), strict=True)]
    # Among abbreviations such as EU and AS, NA is one more.
    others = {str(value) for value, count in values if count} - _MISSING_WORDS
    has_abbreviations = others and all(re.fullmatch("(?!YES$|NO$|MALE$|TRUE$|FALSE$)[A-Z]{2,5}", own) for own in others)
    for value, count in values:
        if (
            count
            and key_of(value) not in skipped
            and (value not in _MISSING_WORDS or (has_abbreviations and value == "NA"))
        ):
            groups.setdefault(key_of(value), Counter())[value] += count
    return [groups[key] for key in sorted(groups, key=lambda key: (-groups[key].total(), key))]


def is_identifier(column: Distinct) -> bool:
    """Whether most rows that have a value have one of their own, as with names and free text."""
    counts = column.counts * np.array(
        [not (isinstance(own, str) and own.strip() in _MISSING_WORDS) for own in column.values]
    )
    return bool(np.count_nonzero(counts) > 2 and 2 * np.sum(counts == 1) > counts.sum())


def vocabulary_of(spellings: Sequence[Counter[Value]]) -> list[Value]:
    """Return the commonest values, each in its commonest spelling: numbers by size, and then text by name."""
    values = [min(own, key=lambda value: (-own[value], str(value))) for own in spellings[:MOST_VALUES]]
    if values and set(map(key_of, values)) <= {"true", "false"}:
        return BOOLEANS
    return sorted(values, key=lambda value: (1, 0, key_of(value)) if isinstance(value, str) else (0, value, ""))


def is_boolean(values: Sequence[Value]) -> bool:
    return list(values) == BOOLEANS and all(isinstance(value, bool) for value in values)


def codes_of(column: Distinct, vocabulary: Sequence[Value], missing: Collection[float | str] = ()) -> Floats:
    """Return each row's place in the vocabulary; `OTHER` if its value is not there, and NaN if it is missing."""
    known: dict[str, float] = dict.fromkeys(map(key_of, missing), np.nan)
    known |= {key_of(value): code for code, value in enumerate(vocabulary)}
    loose = dict[str, float]()
    for at, value in enumerate(vocabulary):
        loose[_loose_key(value)] = OTHER if _loose_key(value) in loose else at

    def code(value: Value) -> float:
        if value in _MISSING_WORDS and value not in vocabulary:
            return np.nan
        return known[key] if (key := key_of(value)) in known else loose.get(_loose_key(value), OTHER)

    return np.array([*map(code, map(plain_value, column.values)), np.nan])[column.places]


def names_of_codes(codes: Floats, vocabulary: Sequence[Value]) -> Any:
    """Return an array of the values that have these codes, with None for NaN.

    What is expected of a truth value that takes no part is a regression's estimate, and goes to the nearer of the two.
    """
    codes = np.where(codes == OTHER, OTHER, codes.round().clip(0, max(len(vocabulary) - 1, 0)))
    names = np.array([*vocabulary, None, OTHER_NAME], dtype=object)
    return names[np.nan_to_num(codes, nan=len(vocabulary)).astype(np.int64)]
