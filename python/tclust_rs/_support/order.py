"""Telling whether a Dask collection gives its rows in the same order each time that it is computed."""

import re
from typing import Any

from .extras import require

ADVICE = (
    "after a merge, a shuffle or a sort with ties, Dask gives the rows in another order each time; "
    "call frame = frame.persist() first"
)

# Dask's names for the steps, and for the tasks, that send rows from one partition to another.
_SHUFFLING_STEPS = re.compile("Shuffle|P2P")
_SHUFFLING_TASKS = re.compile("diskshuffle|shuffle-transfer|hash-join")
# These steps leave the rows of their first input in order.
_KEEPING = {"Blockwise", "Repartition", "DropDuplicates"}


def is_shuffled(X: Any) -> bool:
    """Whether the order of the rows of a Dask array, frame or column is left to chance."""
    if not hasattr(X, "map_partitions"):
        layers = (layer for layer in getattr(X.dask, "layers", {}).values() if layer.is_materialized())
        return any(_SHUFFLING_TASKS.search(str(key)) for layer in layers for key in layer)
    step = X.expr
    while _shuffles(step):
        kinds = {kind.__name__ for kind in type(step).__mro__}
        if kinds & {"SortValues", "SetIndex"}:
            return _has_ties(step)
        if not kinds & _KEEPING:
            return True
        step = step.dependencies()[0]
    return False


def check_order(shuffled: bool, matched: str) -> None:
    """Refuse to go on if what is ``matched`` to the rows by position would land on other rows."""
    if shuffled:
        raise ValueError(f"{matched} cannot be matched to the rows: {ADVICE}")


def _shuffles(step: Any) -> bool:
    return any(_SHUFFLING_STEPS.search(type(each).__name__) for each in step.lower_completely().walk())


def _has_ties(sort: Any) -> bool:
    """Whether two rows have one key. A sort puts such rows into one partition."""
    frame = require("dask.dataframe.dask_expr", "dask").new_collection(sort)
    keys = frame[sort.by] if type(sort).__name__ == "SortValues" else frame.index.to_series()
    return bool(keys.map_partitions(lambda own: own.duplicated(), meta=(None, bool)).any().compute())
