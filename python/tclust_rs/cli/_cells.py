"""What the command line says about the cells of a cellwise fit."""

from typing import Any

import numpy as np

from .._support.types import Bools
from .._tables.rows import Rows
from .._trimmed.cellwise import CellwiseTClust, cells_in_words, flagged_in_words, flags_in
from ._messages import MOST_PRINTED, worst_paragraphs
from ._naming import as_fitted


def flags_of(model: CellwiseTClust, rows: Rows, were_fitted: bool) -> Bools:
    """Return the rows' flags. Those of the fit itself are within ``max_share``, and those of new rows need not be."""
    return model.flagged_ if were_fitted else flags_in(model, rows.values)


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
    return [cells_in_words(why, row, own, rows.columns) or None for row, own in enumerate(flagged)]


def cell_explanations(model: CellwiseTClust, rows: Rows) -> list[str]:
    """Return a paragraph on the worst flagged cells, if there are any."""
    worst = flagged_in_words(model, rows.values, rows.columns, MOST_PRINTED)
    return worst_paragraphs("cells", ((rows.numbers[row], words) for row, words in worst.items()))
