"""One self-contained HTML page that explains a result."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from .. import plot
from .._auto import ADVICE, AutoTClust
from .._core import VERSION
from .._curves import Curves
from .._files import whole_file
from .._tclust import TClust
from .._text import plural
from ._columns import Rows
from ._messages import as_flags

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { overflow-wrap: anywhere } h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc } img { max-width: 100% }
p, div { margin: 1rem 0 }
div { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
aside { background: #fff6e0; padding: .5rem 1rem; margin: .5rem 0 } footer { margin-top: 3rem; color: #555 }
"""


def write_report(
    path: Path,
    source: str,
    rows: Rows,
    model: TClust | None,
    selection: tuple[AutoTClust, Curves] | None,
    notes: list[str],
) -> None:
    left_out = f" {plural(int((~rows.complete).sum()), 'incomplete row')} left out." if not rows.complete.all() else ""
    parts = [
        f"<h1>Clusters in {escape(source)}</h1>",
        _text(f"{plural(len(rows.values), 'row')} of {', '.join(rows.columns)}.{left_out}"),
        *(f"<aside>{escape(note)}</aside>" for note in notes),
        *(_selection(rows, *selection) if selection else ()),
        *(_fit(rows, model) if model else ()),
        f"<footer>Made by tclust {VERSION}.</footer>",
    ]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>Clusters in {escape(source)}</title><style>{_STYLE}</style>"
    page = "\n".join([f'<!doctype html>\n<html lang="en"><head>{head}</head><body>', *parts, "</body></html>\n"])
    with whole_file(path) as stream:
        stream.write(page.encode(errors="replace"))


def _selection(rows: Rows, auto: AutoTClust, curves: Curves) -> Iterable[str]:
    yield "<h2>Sensible solutions</h2>"
    if auto.solutions_:
        yield _text(
            "A solution is sensible if one more cluster would improve the fit no more than it does by chance, and no "
            "smaller share of trimmed rows (alpha) does with as few clusters (k). A small group can count as a cluster "
            "in one solution and as outliers in the next: which is right depends on your purpose. A borderline "
            "solution may change with the seed."
        )
        yield _table(*auto._solutions_table())
        across, down = min(len(auto.solutions_), 3), -(-len(auto.solutions_) // 3)
        yield _image(
            "The solutions side by side", 5 * across, 4 * down, lambda fig: plot.solutions(auto, rows, fig=fig)
        )
    else:
        yield _text(as_flags(ADVICE))
    yield "<h2>How they were chosen</h2>"
    yield _text(
        f"Each cell tests k clusters against k + 1. A p-value above {auto.crit:g} means that k is enough. "
        "The solutions are framed, and blank cells needed no test."
    )
    yield _image("The p-values by k and alpha", 8, 4, lambda fig: plot.p_values(auto, ax=fig.add_subplot()))
    yield _text("The best fit for each k and alpha. Where a curve nearly meets the next, one more cluster adds little.")
    yield _image(
        "The likelihood curves", 8, 4.5, lambda fig: plot.curves(curves, auto.solutions_, ax=fig.add_subplot())
    )


def _fit(rows: Rows, model: TClust) -> Iterable[str]:
    trimmed = len(model.labels_) - int(model.sizes_.sum())
    yield f"<h2>The fit with {plural(model.n_clusters_, 'cluster')} at alpha {model.alpha:g}</h2>"
    yield _text(
        f"Set aside as fitting worst: {plural(trimmed, 'row')}. The objective, the log likelihood of the others, is "
        f"{model.objective_:.3f}. The table gives each cluster's size and means."
    )
    cells = [
        [j, size, *(f"{x:.5g}" for x in mean)]
        for j, (size, mean) in enumerate(zip(model.sizes_, model.means_, strict=True))
    ]
    yield _table(["cluster", "size", *rows.columns], cells)
    projected = (
        " The axes are the combinations of columns that best show the clusters." if len(rows.columns) > 2 else ""
    )
    yield _text(f"Open circles are trimmed rows. Each outline holds 95% of a normal cluster.{projected}")
    yield _image("The rows by cluster", 8, 5.5, lambda fig: plot.clusters(model, rows, ax=fig.add_subplot()))
    if len(rows.columns) > 2:
        yield _text("The same rows in pairs of the first columns.")
        yield _image("Pairs of columns", 10, 9, lambda fig: plot.pairs(model, rows, fig=fig))
    yield "<h2>How sure each decision is</h2>"
    yield _text(
        "A row's discriminant factor is the log of how likely its second best decision is beside its best. Long bars "
        "are safe. A decision is doubtful if the other is at least a tenth as likely; many doubtful rows suggest "
        "overlapping clusters, or a poor k or alpha."
    )
    yield _image("The discriminant factors", 13, 4.2, lambda fig: plot.discriminant_factors(model, rows, fig=fig))


def _text(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<div><table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table></div>"


def _image(description: str, width: float, height: float, draw: Callable[[Figure], object]) -> str:
    fig, png = Figure((width, height), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(fig)
        fig.savefig(png, format="png", dpi=110, metadata={"Software": None})
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
