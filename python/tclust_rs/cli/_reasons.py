"""What the command line says about clusters and outliers."""

import numpy as np

from .._judging.fitted import Fitted
from .._models.base import Model
from .._report.subject import subject_of
from .._support.types import Floats, Ints
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust
from ._cells import cell_explanations
from ._messages import MOST_PRINTED, worst_paragraphs


def reasons(model: Fitted, rows: Rows, labels: Ints) -> list[str | None]:
    """Return what is wrong with each outlier, and None for the other rows."""
    found, outliers = np.full(len(labels), None), np.flatnonzero(labels < 0)
    found[outliers] = [words for _, words in subject_of(model, rows.values, labels, rows.columns).reasons(outliers)]
    return list(found.tolist())


def worst_rows(model: Fitted, values: Floats, labels: Ints, most: int) -> list[int]:
    """Return the most unusual outliers, worst first."""
    if not len(outliers := np.flatnonzero(labels < 0)):
        return []
    return list(
        outliers[np.argsort(-subject_of(model, values, labels).scores(outliers), kind="stable")[:most]].tolist()
    )


def explanations(model: Fitted, rows: Rows, labels: Ints) -> list[str]:
    """Return a paragraph on what sets the clusters apart, and one on the worst outliers."""
    paragraphs = []
    if isinstance(model, Model) and model.n_clusters_ > 1:
        paragraphs.append(f"What sets each cluster apart:\n{model.profile()}")
    if isinstance(model, CellwiseTClust):
        return paragraphs + cell_explanations(model, rows)
    worst = worst_rows(model, rows.values, labels, MOST_PRINTED)
    found = zip(rows.numbers[worst], subject_of(model, rows.values, labels, rows.columns).reasons(worst), strict=True)
    return paragraphs + worst_paragraphs("outliers", ((number, words) for number, (_, words) in found))
