"""What the command line says about clusters and outliers."""

import numpy as np

from .._models.base import Model
from .._models.blame import blame, worst_outliers
from .._support.types import Floats, Ints
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.regression import TrimmedRegression
from ._cells import cell_explanations
from ._lines import line_explanations, line_reasons, worst_trimmed
from ._messages import MOST_PRINTED, worst_paragraphs

Fitted = Model | TrimmedRegression


def reasons(model: Fitted, rows: Rows, labels: Ints) -> list[str | None]:
    """Return what is wrong with each outlier, and None for the other rows."""
    if isinstance(model, TrimmedRegression):
        return line_reasons(model, rows, labels)
    found = np.full(len(labels), None)
    found[labels < 0] = [wrong.reason(rows.columns) for wrong in blame(model, rows.values, np.flatnonzero(labels < 0))]
    return list(found.tolist())


def worst_rows(model: Fitted, values: Floats, labels: Ints, most: int) -> list[int]:
    """Return the most unusual outliers, worst first."""
    if isinstance(model, TrimmedRegression):
        return worst_trimmed(model, values, labels, most)
    return worst_outliers(model, values, labels, most)


def explanations(model: Fitted, rows: Rows, labels: Ints) -> list[str]:
    """Return a paragraph on what sets the clusters apart, and one on the worst outliers."""
    if isinstance(model, TrimmedRegression):
        return line_explanations(model, rows, labels)
    paragraphs = [f"What sets each cluster apart:\n{model.profile()}"] * (model.n_clusters_ > 1)
    if isinstance(model, CellwiseTClust):
        return paragraphs + cell_explanations(model, rows)
    if worst := worst_outliers(model, rows.values, labels, MOST_PRINTED):
        found = zip(rows.numbers[worst], blame(model, rows.values, worst), strict=True)
        paragraphs += worst_paragraphs("outliers", ((number, wrong.reason(rows.columns)) for number, wrong in found))
    return paragraphs
