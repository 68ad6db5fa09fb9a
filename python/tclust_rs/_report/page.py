"""The page of `tclust fit` and `tclust select`, with its pictures."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from .._core import VERSION
from .._support.files import whole_file
from .._support.html import text
from .._support.text import plural
from .._tables.rows import Rows

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { overflow-wrap: anywhere } h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc } img { max-width: 100% }
p, div { margin: 1rem 0 }
div { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
.prose tr > :last-child { text-align: left }
aside { background: #fff6e0; padding: .5rem 1rem; margin: .5rem 0 } footer { margin-top: 3rem; color: #555 }
"""


def write_page(path: Path, source: str, rows: Rows, notes: Iterable[str], sections: Iterable[str]) -> None:
    parts = [
        f"<h1>Clusters in {escape(source)}</h1>",
        text(_lead(rows)),
        *(f"<aside>{escape(note)}</aside>" for note in notes),
        *sections,
        f"<footer>Made by tclust {VERSION}.</footer>",
    ]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>Clusters in {escape(source)}</title><style>{_STYLE}</style>"
    page = "\n".join([f'<!doctype html>\n<html lang="en"><head>{head}</head><body>', *parts, "</body></html>\n"])
    with whole_file(path) as stream:
        stream.write(page.encode(errors="replace"))


def _lead(rows: Rows) -> str:
    used, dropped = rows.counts
    left_out = f" {plural(dropped, 'more row')} left out." if dropped else ""
    drawn = f" The pictures show a sample of {len(rows.values):,}." * (len(rows.values) < used)
    return f"{plural(used, 'row')} of {', '.join(rows.columns)}.{left_out}{drawn}"


def image(description: str, width: float, height: float, draw: Callable[[Figure], object]) -> str:
    fig, png = Figure((width, height), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(fig)
        fig.savefig(png, format="png", dpi=110, metadata={"Software": None})
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
