"""What is known about how a table was written."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """It begins as what the user has said, and the reader fills in what it works out. None is not known."""

    header: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    # The numbers that mark a missing value.
    na: Sequence[float] = ()
