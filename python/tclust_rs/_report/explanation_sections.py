"""The sections that say what sets clusters and outliers apart."""

from collections.abc import Iterable

from .. import plot
from .._models.base import Model
from .._models.blame import blame, worst_outliers
from .._models.estimator import count_rows
from .._models.profile import sentence
from .._support.html import heading, table, text
from .._support.text import plural
from .._tables.rows import Rows
from ..plot._explanations import grid_size
from .page import image

_MOST_LISTED, _MOST_DRAWN = 20, 10


def profile_sections(rows: Rows, model: Model) -> Iterable[str]:
    if model.n_clusters_ == 1:
        return
    yield heading("What sets each cluster apart")
    profile = model.profile()
    for cluster, size in enumerate(model.sizes_.tolist()):
        yield text(f"Cluster {cluster} ({plural(size, 'row')}): {sentence(profile, cluster)}")
    yield text("The picture has each cluster's means: blue where low, orange where high, and bold where named above.")
    size = grid_size(model.n_clusters_, len(rows.columns))
    yield image("The clusters' means", *size, lambda fig: plot.profile(model, ax=fig.add_subplot()))


def outlier_sections(rows: Rows, model: Model) -> Iterable[str]:
    counted, count = count_rows(model)
    yield heading(plural(count, "outlier") if count else "No outliers")
    if not count:
        yield text("Every row fits a cluster.")
        return
    worst, numbers = worst_outliers(model, rows.values, model.labels_, _MOST_LISTED), rows.numbers
    shown = f" These are the {len(worst)} worst; --output has all." if len(worst) < count else ""
    yield text(
        f"{count / counted:.1%} of the rows fit no cluster.{shown} Rows count from 1, below the header. "
        "What was expected follows from the row's other cells, in the cluster that those fit best."
    )
    found = zip(numbers[worst], blame(model, rows.values, worst), strict=True)
    lines = [[row, wrong.cluster, wrong.reason(rows.columns)] for row, wrong in found]
    yield table(["row", "nearest cluster", "reason"], lines, prose=True)
    yield text("The picture has the cells of the worst ones: orange where too high, and blue where too low.")
    yield image(
        "The cells to blame",
        *grid_size(min(count, _MOST_DRAWN), len(rows.columns)),
        lambda fig: plot.outliers(model, rows, _MOST_DRAWN, names=numbers.tolist(), ax=fig.add_subplot()),
    )
