"""The parts of a page that only some fits have."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._judging import comparison, resampling
from .._models.estimator import scorer_of
from .._support.extras import require
from .._support.text import plural
from .._trimmed.cellwise import CellwiseTClust, flag_counts, flagged_in_words, flags_in
from .._trimmed.discriminant import decisions
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.regression import lines_table
from .._trimmed.tclust import TClust
from .answer import MOST_OUTLIERS, Answer
from .subject import Lines, Piped

_MOST_INTERVALS = 40


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    # Whether its last column holds sentences. The reader can then search and sort it.
    is_prose: bool = False


class Image(NamedTuple):
    description: str
    # A PNG file in Base64.
    png: str


class Section(NamedTuple):
    heading: str
    parts: Sequence[str | Grid | Image]
    # Whether it stands before the clusters, and not after them.
    is_first: bool = False


def image(description: str, width: float, height: float, draw: Callable[[Any], object]) -> Image:
    """Return what ``draw`` puts on a Matplotlib figure of this size in inches."""
    fig, png = require("matplotlib.figure", "plot").Figure((width, height), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(fig)
        fig.savefig(png, format="png", dpi=110, metadata={"Software": None})
    return Image(description, base64.b64encode(png.getvalue()).decode())


def fit_sections(answer: Answer) -> Iterator[Section]:
    """Yield what the kind of model adds to the page. A pipeline's last step knows none of the table's columns."""
    model, subject = answer.model, answer.subject
    if isinstance(subject, Piped) or (answer.source.is_new and isinstance(model, TClust | TrimmedKMeans)):
        return
    if isinstance(subject, Lines):
        words = "Each line's rows, the standard deviation of their residuals, its intercept, and its slopes."
        yield Section(f"The lines for {model.response_name_}", [words, Grid(*lines_table(model))])
    elif isinstance(model, CellwiseTClust):
        yield _flagged_cells(answer, model)
    elif isinstance(model, TrimmedKMeans):
        words = f"The inertia, the kept rows' summed squared distances to their centres, is {model.inertia_:.6g}."
        yield Section("How well it fits", [words])
    elif isinstance(model, TClust):
        share = np.mean(
            decisions(model.threshold_, scorer_of(model), answer.rows[answer.is_drawn])[:, 0] >= np.log(0.1)
        )
        words = (
            f"The objective, the log likelihood of the kept rows, is {model.objective_:.3f}. For {share:.1%} of the "
            "rows another decision is at least a tenth as likely as the one that was taken. Many such doubtful rows "
            "suggest overlapping clusters, or a poor k or alpha."
        )
        yield Section("How well it fits", [words])


def resampling_section(found: resampling.Resampling) -> Section:
    clusters, intervals = resampling.summary_tables(found, _MOST_INTERVALS)
    words = (
        "A cluster's stability tells, from 0 to 1, how much it overlaps with its match when the rows are drawn anew "
        f"and fitted again. Below it stand the estimates with their {found.level:.0%} intervals."
    )
    return Section("How sure the clusters are", [resampling.verdict(found), words, Grid(*clusters), Grid(*intervals)])


def comparison_section(found: comparison.Comparison) -> Section:
    words = [comparison.verdict(found), *comparison.findings(found, _MOST_INTERVALS)]
    return Section("What has changed", [*words, Grid(*comparison.shares_table(found))], is_first=True)


def _flagged_cells(answer: Answer, model: CellwiseTClust) -> Section:
    columns, rows = answer.subject.columns, answer.subject.rows
    counts = flags_in(model, rows).sum(axis=0) if answer.source.is_new else flag_counts(model)
    worst = flagged_in_words(model, rows, columns, MOST_OUTLIERS)
    parts: list[str | Grid] = [
        f"A cell is flagged if it does not fit the rest of its row, and the row is then judged by its other cells. "
        f"About {100 * model.level:g}% of the sound cells are flagged by chance."
    ]
    if worst:
        by_column = [[columns[at], f"{counts[at]:,}"] for at in np.argsort(-counts, kind="stable")[:10] if counts[at]]
        listed = list(zip(answer.names_of(list(worst)), worst.values(), strict=True))
        shown = (
            f"These are the {MOST_OUTLIERS} worst rows" if len(listed) == MOST_OUTLIERS else "The worst rows come first"
        )
        parts += [
            Grid(["column", "flagged cells"], by_column),
            f"{shown}.",
            Grid(["row", "flagged cells"], listed, True),
        ]
    return Section(plural(int(counts.sum()), "flagged cell"), parts)
