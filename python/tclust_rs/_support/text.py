"""Plain-text tables for the summaries."""

import math
from collections.abc import Iterable, Sequence

_MOST_LISTED = 20


class Text(str):
    """A string that shows its lines, and not its quotes, at a prompt or in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return right-aligned columns."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, spread: float = 0) -> str:
    """Return the value in plain digits, rounded to what a measurement with this ``spread`` can tell."""
    if 0 < spread < math.inf and math.isfinite(value):
        value = round(float(value), -math.floor(math.log10(spread / 2))) + 0.0
    return f"{value:.12g}"


def listing(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_LISTED])) + (", ..." if len(names) > _MOST_LISTED else "")


def percent(share: float) -> str:
    """Return a share in whole percent, but never as 0% or 100% unless it is exactly that."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
