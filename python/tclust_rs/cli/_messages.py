"""The wording that the commands share, and the estimators' messages in terms of flags."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .._support.text import one_line
from ._arguments import FLAGS

_OPTION = re.compile(rf"(?<![\w-])(?:({'|'.join(FLAGS)})=|({'|'.join(name for name in FLAGS if '_' in name)})\b)")

# How many of the worst rows or cells --explain prints.
MOST_PRINTED = 5


def worst_paragraphs(noun: str, reasons: Iterable[tuple[int, str | None]]) -> list[str]:
    """Return a paragraph with each row's number and reason, or no paragraph if there is no row."""
    lines = "\n".join(f"Row {number}: {one_line(reason)}." for number, reason in reasons)
    return [f"The worst {noun} (rows count from 1, below the header):\n{lines}"] if lines else []


def as_flags(text: str) -> str:
    """Turn ``restr_factor=40`` into ``--restr-factor 40``."""
    text = text.replace("n_samples=", "").replace("set scale", "set --scale").replace("sample_weight", "--weights")
    return _OPTION.sub(lambda match: f"{FLAGS[match[1]]} " if match[1] else FLAGS[match[2]], text)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Reword the estimators' errors."""
    try:
        yield
    except (ValueError, MemoryError) as error:
        raise ValueError(as_flags(str(error))) from None
