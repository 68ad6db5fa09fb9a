"""Handing a table's rows to a model that may know their columns by other names."""

from dataclasses import replace
from typing import Any

from .._models.base import Model
from .._models.features import names_of
from .._tables.rows import Rows


def as_fitted(model: Model, rows: Rows) -> Any:
    """Return the rows under the model's own names, in whose order they stand."""
    return replace(rows, columns=names_of(model)) if hasattr(model, "feature_names_in_") else rows.values
