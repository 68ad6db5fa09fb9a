"""What the command line tells the user beside its result."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_records: list[list[str]] = []


def notice(text: str) -> None:
    """Say something, unless it was said since the recording began, as it would be of each of many files."""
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
