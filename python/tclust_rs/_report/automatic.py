"""The sections of a page about the automatic fit."""

from collections.abc import Iterable

import numpy as np

from .. import plot
from .._estimators.robust import RobustMixture, close_rival, evidence_table
from .._support.text import plural
from .._tables.columns import Rows
from .page import heading, image, table, text
from .parts import cluster_table

_MOST_OUTLIERS = 20
_MOST_PAIRED = 6


def automatic_sections(rows: Rows, model: RobustMixture, verdict: str) -> Iterable[str]:
    yield heading(plural(model.n_clusters_, "cluster"))
    yield text("The table gives each cluster's size and means.")
    yield from _clusters(rows, model)
    used = [name for name, role in zip(rows.columns, model.column_roles_, strict=True) if role == "used"]
    if len(used) > 2:
        yield text("The same rows in pairs of columns.")
        yield image("Pairs of columns", 10, 9, lambda fig: plot.pairs(model, rows, used[:_MOST_PAIRED], fig=fig))
    yield from _outliers(rows, model)
    yield heading("How many clusters?")
    yield text(verdict)
    if len(model.candidates_) > 1:
        yield text(
            "The evidence is the log of how probable the table is with that many clusters, beside the best number. "
            "Above -3 the table leaves the choice open, and below -10 it is firm."
        )
        yield image("The evidence for each number", 7, 3.5, lambda fig: plot.evidence(model, ax=fig.add_subplot()))
        yield table(*evidence_table(model))
    if rival := close_rival(model):
        yield heading(f"Nearly as good: {plural(rival.n_clusters, 'cluster')}")
        yield from _clusters(rows, rival.model)


def _clusters(rows: Rows, model: RobustMixture) -> Iterable[str]:
    yield cluster_table(rows, model.sizes_, model.means_)
    projected = " The axes are the combinations of columns that best show the clusters." * (len(rows.columns) > 2)
    yield text(f"Open circles are outliers. An outline would hold 95% of its cluster if that were normal.{projected}")
    yield image("The rows by cluster", 8, 5.5, lambda fig: plot.clusters(model, rows, ax=fig.add_subplot()))


def _outliers(rows: Rows, model: RobustMixture) -> Iterable[str]:
    outliers = np.flatnonzero(model.labels_ < 0)
    yield heading(plural(len(outliers), "outlier") if len(outliers) else "No outliers")
    if not len(outliers):
        yield text("Every row fits a cluster.")
        return
    worst = outliers[np.argsort(model.score_samples(rows)[outliers], kind="stable")[:_MOST_OUTLIERS]]
    some = Rows(rows.values[worst], rows.columns, np.ones(len(worst), bool))
    shown = f" These are the {len(worst)} oddest; --output marks all." if len(worst) < len(outliers) else ""
    yield text(f"{model.alpha_:.1%} of the rows fit no cluster.{shown} Rows count from 1, below the header.")
    cells = zip(np.flatnonzero(rows.complete)[worst] + 1, model.predict(some, trim=False), some.values, strict=True)
    lines = [[row, cluster, *(f"{x:.6g}" for x in values)] for row, cluster, values in cells]
    yield table(["row", "nearest cluster", *rows.columns], lines)
