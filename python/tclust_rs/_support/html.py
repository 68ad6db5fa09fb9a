"""Pieces of HTML. Whatever they are given stays text."""

from collections.abc import Iterable, Sequence
from html import escape


def heading(words: str) -> str:
    return f"<h2>{escape(words)}</h2>"


def text(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], prose: bool = False) -> str:
    """With ``prose``, the last column holds sentences."""

    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    opening = '<div><table class="prose">' if prose else "<div><table>"
    return opening + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table></div>"
