"""The few rows from which a table in parts has its columns and decimal marks chosen."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from . import pl
from .files import Part
from .numbers import is_missing
from .table import Table, joined

_FIRST_ROWS = 20_000
# A column with fewer values than this in the first rows is looked for in at most so many more parts.
_FEW_VALUES, _MOST_PARTS = 30, 32


def glance(parts: Sequence[Part], thorough: bool) -> Table:
    """Return the first rows. If ``thorough``, a column that begins later gets the first values that are found."""
    tables: list[Table] = []
    for part in takewhile(lambda _: sum(len(table.frame) for table in tables) < _FIRST_ROWS, parts):
        tables.append(part.read())
    table, later = joined(tables), parts[len(tables) :]
    columns = {cells.name: cells for cells in table.frame}
    lacking = {name for name, cells in columns.items() if thorough and len(_values(cells)) < _FEW_VALUES}
    for at in np.linspace(len(later) - 1, 0, min(len(later), _MOST_PARTS)).round().astype(int):
        for cells in later[at].read().frame if lacking else ():
            if cells.name in lacking and len(found := _values(cells).head(len(table.frame))) >= _FEW_VALUES:
                columns[cells.name] = found.extend_constant(None, len(table.frame) - len(found))
                lacking.remove(cells.name)
    return replace(table, frame=pl.DataFrame(list(columns.values())))


def _values(cells: "pl.Series") -> "pl.Series":
    cells = (cells.fill_nan(None) if cells.dtype.is_float() else cells).drop_nulls()
    return cells.filter(~is_missing(cells.str.strip_chars())) if str(cells.dtype) == "String" else cells
