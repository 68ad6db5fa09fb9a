"""What the pages about all kinds of fit share."""

import numpy as np

from .._support.html import table
from .._support.text import plural
from .._support.types import Floats, Ints
from .._tables.rows import Rows


def lead(rows: Rows) -> str:
    used, dropped = rows.counts
    left_out = f" {plural(dropped, 'more row')} left out." if dropped else ""
    drawn = f" The pictures show a sample of {len(rows.values):,}." * (len(rows.values) < used)
    return f"{plural(used, 'row')} of {', '.join(rows.columns)}.{left_out}{drawn}"


def missing_note(rows: Rows) -> str:
    return " A row with missing values is drawn where its cluster expects it." * bool(np.isnan(rows.values).any())


def cluster_table(rows: Rows, sizes: Ints, means: Floats) -> str:
    cells = [[j, size, *(f"{x:.5g}" for x in mean)] for j, (size, mean) in enumerate(zip(sizes, means, strict=True))]
    return table(["cluster", "size", *rows.columns], cells)
