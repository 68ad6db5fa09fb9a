"""A table's parts as the blocks of a Dask array."""

from collections.abc import Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np

from .._blocks.source import Blocks
from .._input.plan import Encoded
from .._support.extras import require
from .._support.types import Floats
from .files import Part
from .pieces import table_of
from .rows import Recipe, Remarks


def blocks_of(parts: Sequence[Part], recipe: Recipe) -> Blocks:
    """Return blocks that each worker reads for itself."""
    array, names = require("dask.array", "dask"), recipe.names
    places = np.empty(len(parts), object)
    places[:] = parts
    chunks = (np.nan,) * len(parts), (len(names) + (recipe.weights is not None),)
    layout = {"chunks": chunks, "new_axis": 1, "meta": np.empty((0, 0)), "name": f"read-{uuid4().hex}"}
    both = array.from_array(places, 1, name=False).map_blocks(partial(_read, recipe), **layout)
    header = Encoded(np.empty((0, len(names))), names, recipe.plan)
    return Blocks(both[:, : len(names)], header, None if recipe.weights is None else both[:, -1])


def _read(recipe: Recipe, place: Any) -> Floats:
    rows = recipe.rows(table_of([place[0].read()]), Remarks(), whole=False)
    return rows.values if rows.weights is None else np.column_stack([rows.values, rows.weights])
