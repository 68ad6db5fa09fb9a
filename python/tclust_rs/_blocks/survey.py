"""The rows from which the columns of a Dask collection are learnt."""

from typing import Any

import numpy as np

from .._input.table import SURVEYED_ROWS, Table, as_table, spread_out, stacked
from .._support.extras import require
from .source import by_name


def survey(X: Any, thorough: bool = False) -> tuple[Table, int]:
    """Return a sample of some partitions, or if ``thorough`` of all, and about how many rows the collection has."""
    if not hasattr(X, "map_partitions"):
        return Table(np.empty((0, X.shape[1])), [f"x{at}" for at in range(X.shape[1])], is_named=False), 0
    dask, parts = require("dask", "dask"), X.to_delayed()
    chosen = parts if thorough else spread_out(parts)
    most = -(-SURVEYED_ROWS // len(chosen))
    tables, lengths = zip(
        *dask.compute(*(dask.delayed(_sample)(own, list(X.columns), most) for own in chosen)), strict=True
    )
    return stacked(tables), sum(lengths) * len(parts) // len(chosen)


def _sample(partition: Any, columns: list[Any], most: int) -> tuple[Table, int]:
    table = as_table(by_name(columns, partition))
    return table.sample(most), len(table)
