"""What the command line says about clusters and outliers."""

import numpy as np

from .._estimators.base import Model
from .._estimators.blame import blame, worst_outliers
from .._support.types import Ints
from .._tables.rows import Rows

_MOST_PRINTED = 5


def reasons(model: Model, rows: Rows, labels: Ints) -> list[str | None]:
    """Return what is wrong with each outlier, and None for the other rows."""
    found = np.full(len(labels), None)
    found[labels < 0] = [wrong.reason(rows.columns) for wrong in blame(model, rows.values[labels < 0])]
    return list(found.tolist())


def explanations(model: Model, rows: Rows, labels: Ints) -> list[str]:
    """Return a paragraph on what sets the clusters apart, and one on the worst outliers."""
    paragraphs = [f"What sets each cluster apart:\n{model.profile()}"] * (model.n_clusters_ > 1)
    if worst := worst_outliers(model, rows.values, labels, _MOST_PRINTED):
        found = zip(rows.numbers[worst], blame(model, rows.values[worst]), strict=True)
        lines = "\n".join(f"Row {row}: {wrong.reason(rows.columns)}." for row, wrong in found)
        paragraphs.append(f"The worst outliers (rows count from 1, below the header):\n{lines}")
    return paragraphs
