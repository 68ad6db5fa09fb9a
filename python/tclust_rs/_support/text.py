"""Plain-text tables for the summaries."""

import math
import re
from collections.abc import Iterable, Sequence

_MOST_LISTED = 20
_LARGE = ((6, "million"), (9, "billion"), (12, "trillion"))


class Text(str):
    """A string that shows its lines, and not its quotes, at a prompt or in a notebook."""

    __slots__ = ()

    def __new__(cls, text: str) -> "Text":
        return super().__new__(cls, harmless(text))

    def __repr__(self) -> str:
        return str(self)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return right-aligned columns."""
    lines = [[harmless(cell).replace("\n", " ") for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


def harmless(text: str) -> str:
    """Return text without the control characters that could steer a terminal. Its lines stay."""
    return re.sub("[\0-\t\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", " ", text)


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


def spoken(value: float, detail: float = math.inf, whole: bool = False) -> str:
    """Return the value as a person would say it: in three digits, or in as many as show a difference of ``detail``.

    With ``whole``, a number below a million keeps all its digits before the point, as a cell of a table should.
    """
    if not math.isfinite(value) or value == 0:
        return f"{value + 0.0:g}"
    place = math.floor(math.log10(abs(value)))
    digits = min(max(3, place + 1 - math.floor(math.log10(detail))) if 0 < detail < math.inf else 3, 15)
    for power, word in _LARGE:
        if power <= place < power + 3 and digits <= 4:
            # Two digits are enough unless the detail asks for more.
            digits = 2 if detail >= 10.0 ** (place - 1) and place < power + 2 else digits
            said = float(f"{value / 10**power:.{digits}g}")
            return spoken(said * 10**power) if abs(said) == 1000 else f"{said:g} {word}"
    rounded = float(f"{value:.{max(digits, place + 1) if whole and place < 6 else digits}g}")
    return f"{rounded:,.15g}" if place >= 4 and not whole else f"{rounded:.15g}"


def about(value: float, spread: float) -> str:
    """Return an expected value as it is spoken, in no more digits than its ``spread`` can tell."""
    return spoken(float(number(value, spread)), spread / 2, whole=True)


def one_line(text: object, width: int = 10**6) -> str:
    """Return users' text without line breaks and control characters, and cut to the ``width``."""
    plain = " ".join("".join(character if character.isprintable() else " " for character in str(text)).split())
    return plain if len(plain) <= width else f"{plain[: width - 1]}…"
