"""Any fitted estimator and its rows, in the one form in which they are judged and reported."""

from typing import Any, TypeAlias

from .._input.rows import as_response, is_dask
from .._input.table import as_table
from .._models.base import Model, labels_of
from .._models.features import check_fitted, encoded
from .._support.types import Floats, Ints
from .._trimmed.lines import equations
from .._trimmed.regression import TrimmedRegression, rows_with_response

Fitted: TypeAlias = Model | TrimmedRegression

# Of a Dask collection, about this many rows are brought together.
_MOST_POOLED = 100_000


def final_step(model: Any, purpose: str) -> tuple[Fitted, Any]:
    """Return the fit that labels the rows, and the steps of a pipeline that come before it, if there are any."""
    steps = model[:-1] if hasattr(model, "steps") and len(model.steps) > 1 else None
    model = model.steps[-1][1] if hasattr(model, "steps") else model
    if solutions := getattr(model, "solutions_", None):
        model = solutions[0].model
    if not isinstance(model, Model | TrimmedRegression):
        raise TypeError(
            f"{purpose} needs a fitted model such as RobustMixture or TClust, not this {type(model).__name__}"
        )
    check_fitted(model)
    return model, steps


def labelled_rows(model: Fitted, steps: Any, X: Any, y: Any) -> tuple[Floats, Ints]:
    """Return the rows as the model sees them, with a regression's response last, and their labels."""
    own = X if steps is None else steps.transform(X)
    if isinstance(model, Model):
        return encoded(model, own), labels_of(model, own)
    if y is None and model.response_name_ not in (table := as_table(X)).names:
        raise ValueError(f"a regression needs y, or the column {model.response_name_!r} in X")
    y = as_response(table.select([model.response_name_]).numbers(0) if y is None else y, len(X))
    return rows_with_response(model, own, y), model.assign(own, y)


def pooled(X: Any) -> tuple[Any, bool]:
    """Return a table in memory, and whether it is only a sample, as it is of a large Dask collection."""
    if not is_dask(X):
        return X, False
    rows = len(X) if hasattr(X, "map_partitions") else X.copy().compute_chunk_sizes().shape[0]
    if rows <= _MOST_POOLED:
        return X.compute(), False
    if hasattr(X, "map_partitions"):
        return X.sample(frac=_MOST_POOLED / rows, random_state=0).compute(), True
    return X.copy().compute_chunk_sizes()[:: rows // _MOST_POOLED + 1].compute(), True


def cluster_names(model: Fitted) -> list[str]:
    return model.cluster_names_ if isinstance(model, Model) else equations(model)
