"""A table's parts as the blocks of a Dask array."""

from collections.abc import Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np

from .._blocks.source import Blocks
from .._support.extras import require
from .._support.types import Floats
from .files import Part
from .rows import Recipe, Remarks, Rows


def blocks_of(parts: Sequence[Part], recipe: Recipe) -> Blocks:
    """Return blocks that each worker reads for itself."""
    array, names = require("dask.array", "dask"), recipe.numbers.names
    places = np.empty(len(parts), object)
    places[:] = parts
    chunks = (np.nan,) * len(parts), (len(names) + bool(recipe.weighing),)
    layout = {"chunks": chunks, "new_axis": 1, "meta": np.empty((0, 0)), "name": f"read-{uuid4().hex}"}
    both = array.from_array(places, 1, name=False).map_blocks(partial(_read, recipe), **layout)
    header = Rows(np.empty((0, len(names))), names, np.empty(0, bool), reading=recipe.numbers.reading)
    return Blocks(both[:, : len(names)], header, both[:, -1] if recipe.weighing else None)


def _read(recipe: Recipe, place: Any) -> Floats:
    rows = recipe.rows_of_part(place[0].read(), Remarks())
    return rows.values if rows.weights is None else np.column_stack([rows.values, rows.weights])
