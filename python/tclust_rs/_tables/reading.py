"""What is known about how a table was written."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file. None leaves it to be worked out."""

    header: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Sequence[float] = ()


@dataclass(frozen=True)
class Dialect:
    """What was found out about it."""

    delimiter: str | None = None
    decimal: str | None = None
    plain_utf8: bool = True
    # The columns in use, which only a sheet knows.
    width: int = 0
