"""What the command line tells the user beside its result."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_records: list[list[str]] = []


def notice(text: str) -> None:
    """Print a notice on standard error.

    While notices are recorded, each is printed only once, so that a folder of many files does not repeat it.
    """
    if any(text in record for record in _records):
        return
    print(f"tclust: {text}", file=sys.stderr)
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
