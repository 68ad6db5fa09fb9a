"""What the command line tells the user beside its result."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .text import harmless, one_line

_records: list[list[str]] = []


def say(text: str, end: str = "\n") -> None:
    """Print a result on standard output. If nobody reads that any more, the files are still to be written."""
    try:
        print(harmless(text), end=end, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def notice(text: str) -> None:
    """Print a notice on standard error.

    While notices are recorded, each is printed only once, so that a folder of many files does not repeat it.
    """
    if any(text in record for record in _records):
        return
    print(f"tclust: {one_line(text)}", file=sys.stderr)
    for record in _records:
        record.append(text)


@contextmanager
def recorded_notices() -> Iterator[list[str]]:
    """Yield a list that gets each notice too, for a report to repeat."""
    _records.append([])
    try:
        yield _records[-1]
    finally:
        _records.pop()
