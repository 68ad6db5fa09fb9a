"""Finding the values that the columns of text have in all partitions of a Dask frame."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._input.cells import Kind
from .._input.reading import tallies_of
from .._input.vocabulary import Tally
from .._support.extras import require
from .source import by_name


def tallies_in_blocks(X: Any, skipped: Collection[int]) -> tuple[list[Kind], dict[int, Tally]]:
    """Return what `tallies_of` would for a whole Dask collection. It takes a pass only if there may be names."""
    if not hasattr(X, "map_partitions"):
        return ["number"] * X.shape[1], {}
    header = require("dask.dataframe.utils", "dask").make_meta(X)
    kinds, tallies = tallies_of(header, skipped)
    if not tallies and not any(dtype == np.dtype(object) for dtype in header.dtypes):
        return kinds, tallies
    dask = require("dask", "dask")
    parts = (dask.delayed(by_name)(list(X.columns), part) for part in X.to_delayed())
    for own_kinds, own in dask.compute(*(dask.delayed(tallies_of)(part, list(skipped)) for part in parts)):
        # A partition's column of objects passes for numbers if it is empty.
        kinds = [new if old == "number" else old for old, new in zip(kinds, own_kinds, strict=True)]
        tallies |= {at: tallies.get(at, Tally()) + tally for at, tally in own.items()}
    return kinds, tallies
