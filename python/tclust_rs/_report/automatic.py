"""The sections of a page about the automatic fit."""

from collections.abc import Iterable

from .. import plot
from .._estimators.robust import RobustMixture, best_split, close_rival, evidence_table
from .._support.text import plural
from .._tables.rows import Rows
from .explanations import outlier_sections, profile_sections
from .page import heading, image, table, text
from .parts import cluster_table, gap_note

_MOST_PAIRED = 6


def automatic_sections(rows: Rows, model: RobustMixture, verdict: str) -> Iterable[str]:
    yield heading(plural(model.n_clusters_, "cluster"))
    yield text("The table gives each cluster's size and means.")
    yield from _clusters(rows, model)
    used = [name for name, role in zip(rows.columns, model.column_roles_, strict=True) if role == "used"]
    if len(used) > 2:
        yield text("The same rows in pairs of columns.")
        yield image("Pairs of columns", 10, 9, lambda fig: plot.pairs(model, rows, used[:_MOST_PAIRED], fig=fig))
    yield from profile_sections(rows, model)
    yield from outlier_sections(rows, model)
    yield heading("How many clusters?")
    yield text(verdict)
    if len(model.candidates_) > 1:
        yield text(
            "The score ranks the numbers of clusters, and is 0 for the best; it is no probability. "
            "The agreement tells, from 0 to 1, how well other models find the same clusters."
        )
        yield image("The score of each number", 7, 3.5, lambda fig: plot.evidence(model, ax=fig.add_subplot()))
        yield table(*evidence_table(model))
    if split := best_split(model):
        yield heading("The best split, a cut through one group")
        yield from _clusters(rows, split.model)
    elif rival := close_rival(model):
        yield heading(f"Nearly as good: {plural(rival.n_clusters, 'cluster')}")
        yield from _clusters(rows, rival.model)


def _clusters(rows: Rows, model: RobustMixture) -> Iterable[str]:
    yield cluster_table(rows, model.sizes_, model.means_)
    projected = " The axes are the combinations of columns that best show the clusters." * (len(rows.columns) > 2)
    legend = "Open circles are outliers. An outline would hold 95% of its cluster if that were normal."
    yield text(legend + projected + gap_note(rows))
    yield image("The rows by cluster", 8, 5.5, lambda fig: plot.clusters(model, rows, ax=fig.add_subplot()))
