"""The sections of a page that show one fit: of clusters, of regression lines, or of single cells."""

from collections.abc import Iterable, Mapping

import numpy as np

from .. import plot
from .._models.base import ellipsoids_of
from .._models.estimator import count_rows
from .._support.html import heading, table, text
from .._support.text import plural
from .._support.types import Floats, Ints
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust, flag_counts, worst_cells
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.regression import TrimmedRegression, lines_table
from .._trimmed.tclust import TClust
from ..plot._cells import map_size
from .explanation_sections import outlier_sections, profile_sections
from .page import image

_LISTED_CELLS, _MAPPED_ROWS = 20, 40


def fit_sections(rows: Rows, model: TClust | TrimmedKMeans, explain: bool) -> Iterable[str]:
    trimmed = count_rows(model)[1]
    yield heading(f"The fit with {plural(model.n_clusters_, 'cluster')} at alpha {model.alpha:g}")
    merit = (
        f"The objective, the log likelihood of the others, is {model.objective_:.3f}."
        if isinstance(model, TClust)
        else f"The inertia, the others' summed squared distances to their centres, is {model.inertia_:.6g}."
    )
    yield text(
        f"Set aside as fitting worst: {plural(trimmed, 'row')}. {merit} The table gives each cluster's size and means."
    )
    yield _cluster_table(rows, model.sizes_, ellipsoids_of(model)[0])
    projected = (
        " The axes are the combinations of columns that best show the clusters." if len(rows.columns) > 2 else ""
    )
    yield text(
        f"Open circles are trimmed rows. Each outline holds 95% of a normal cluster.{projected}{_missing_note(rows)}"
    )
    yield image("The rows by cluster", 8, 5.5, lambda fig: plot.clusters(model, rows, ax=fig.add_subplot()))
    if len(rows.columns) > 2:
        yield text("The same rows in pairs of the first columns.")
        yield image("Pairs of columns", 10, 9, lambda fig: plot.pairs(model, rows, fig=fig))
    if explain:
        yield from profile_sections(rows, model)
        yield from outlier_sections(rows, model)
    if isinstance(model, TrimmedKMeans):
        return
    yield heading("How sure each decision is")
    yield text(
        "A row's discriminant factor is the log of how likely its second best decision is beside its best. Long bars "
        "are safe. A decision is doubtful if the other is at least a tenth as likely; many doubtful rows suggest "
        "overlapping clusters, or a poor k or alpha."
    )
    yield image("The discriminant factors", 13, 4.2, lambda fig: plot.discriminant_factors(model, rows, fig=fig))


def regression_sections(rows: Rows, model: TrimmedRegression, worst: Mapping[int, str | None]) -> Iterable[str]:
    """``rows`` end with the response. ``worst`` has the reasons of the worst trimmed rows, by their numbers."""
    yield heading(f"{plural(model.n_clusters_, 'line')} for {model.response_name_} at alpha {model.alpha:g}")
    yield text(
        f"Set aside as fitting worst: {plural(count_rows(model)[1], 'row')}. The table gives each line's rows, the "
        "standard deviation of their residuals, its intercept, and its slope in each predictor."
    )
    yield table(*lines_table(model))
    yield text("Open circles are trimmed rows. Each band reaches two standard deviations to either side of its line.")
    X, y = rows.first(len(rows.columns) - 1), rows.values[:, -1]
    yield image("The rows and their lines", 8, 5.5, lambda fig: plot.lines(model, X, y, ax=fig.add_subplot()))
    if worst:
        yield heading("The worst trimmed rows")
        yield text("Rows count from 1, below the header. --output with --explain has the reasons of all.")
        yield table(["row", "reason"], [[row, reason] for row, reason in worst.items()], prose=True)


def cellwise_sections(rows: Rows, model: CellwiseTClust) -> Iterable[str]:
    yield heading(f"The cellwise fit with {plural(model.n_clusters_, 'cluster')}")
    yield text(
        f"Flagged as not fitting the rest of their row: {plural(int(flag_counts(model).sum()), 'cell')}. About "
        f"{100 * model.level:g}% of the sound cells are flagged by chance. The table gives the sizes and means."
    )
    yield _cluster_table(rows, model.sizes_, model.means_)
    yield text(
        "Each row is drawn with what was expected in place of its flagged and missing cells. Open circles are rows "
        "with most cells flagged. Each outline holds 95% of a normal cluster."
    )
    yield image("The rows by cluster", 8, 5.5, lambda fig: plot.clusters(model, rows, ax=fig.add_subplot()))
    yield from profile_sections(rows, model)
    if worst := worst_cells(model, rows, rows.columns, _LISTED_CELLS):
        yield heading("The flagged cells")
        yield text(
            "These are the worst cells of the worst rows; --output has all. Rows count from 1, below the header."
        )
        yield table(["row", "reason"], [[rows.numbers[row], words] for row, words in worst], prose=True)
        yield image(
            "The map of the flagged cells",
            *map_size(min(len(rows.values), _MAPPED_ROWS), len(rows.columns)),
            lambda fig: plot.cells(model, rows, _MAPPED_ROWS, names=rows.numbers.tolist(), ax=fig.add_subplot()),
        )


def _missing_note(rows: Rows) -> str:
    return " A row with missing values is drawn where its cluster expects it." * bool(np.isnan(rows.values).any())


def _cluster_table(rows: Rows, sizes: Ints, means: Floats) -> str:
    cells = [[j, size, *(f"{x:.5g}" for x in mean)] for j, (size, mean) in enumerate(zip(sizes, means, strict=True))]
    return table(["cluster", "size", *rows.columns], cells)
