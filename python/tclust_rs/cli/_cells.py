"""What the command line says about the cells of a cellwise fit."""

from typing import Any

import numpy as np

from .._support.types import Bools
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust, cell_in_words, worst_cells
from ._messages import MOST_PRINTED, worst_paragraphs
from ._naming import as_fitted


def flags_of(model: CellwiseTClust, rows: Rows, were_fitted: bool) -> Bools:
    """Return the rows' flags. Those of the fit itself are within ``max_share``, and those of new rows need not be."""
    if were_fitted:
        return model.flagged_
    return model.flag(as_fitted(model, rows)) if len(rows.values) else np.zeros(rows.values.shape, bool)


def cleaned_columns(model: CellwiseTClust, rows: Rows, flagged: Bools) -> dict[str, Any]:
    """Return the names of each row's flagged columns, and each column with its flagged and missing cells filled in."""
    filled = model.impute(as_fitted(model, rows)) if len(rows.values) else rows.values
    cleaned = np.where(flagged | np.isnan(rows.values), filled, rows.values)
    names = [", ".join(rows.columns[at] for at in np.flatnonzero(own)) or None for own in flagged]
    return {"flagged": names} | {f"{name}_clean": own for name, own in zip(rows.columns, cleaned.T, strict=True)}


def cell_reasons(model: CellwiseTClust, rows: Rows, flagged: Bools) -> list[str | None]:
    """Return what is wrong with each row's flagged cells, the worst first, and None for a row that has none."""
    if not len(rows.values):
        return []
    why = model.explain(as_fitted(model, rows))
    order = np.argsort(-why.contributions, axis=1, kind="stable")
    return [
        ". ".join(cell_in_words(why, row, at, rows.columns) for at in own[flagged[row, own]]) or None
        for row, own in enumerate(order)
    ]


def cell_explanations(model: CellwiseTClust, rows: Rows) -> list[str]:
    """Return a paragraph on the worst flagged cells, if there are any."""
    worst = worst_cells(model, as_fitted(model, rows), rows.columns, MOST_PRINTED) if len(rows.values) else []
    return worst_paragraphs("cells", ((rows.numbers[row], words) for row, words in worst))
