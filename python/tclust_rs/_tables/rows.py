"""Choosing the rows to work on."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._support.notices import notice
from .._support.text import plural
from .._support.types import Bools, Floats
from .columns import Numbers
from .numbers import bare, is_missing
from .suspects import gap_code
from .table import Table

# What becomes of a row with a gap or a stray word.
Policy = Literal["refuse", "drop", "keep"]


@dataclass(frozen=True)
class Rows:
    """The numbers to work on, with NaN in gaps. It passes for a frame, so that models learn the columns' names."""

    values: Floats
    columns: list[str]
    # Which of the table's rows these are.
    used: Bools
    decimal: str = "."
    weights: Floats | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.values


def read_weights(table: Table, numbers: Numbers, drop_missing: bool) -> Floats:
    """Return the weights in a table's one parsed column, with 0 for the rows to leave out."""
    name, weights = numbers.names[0], numbers.values[:, 0]
    refused = (weights < 0) | (np.isinf(weights) if drop_missing else ~np.isfinite(weights))
    if refused.any():
        row = int(np.argmax(refused))
        hint = "; --drop-missing leaves out rows without one" * bool(np.isnan(weights[row]))
        raise ValueError(f"{_cell(table, row, name)}, but a weight must be a finite number of at least 0{hint}")
    if not (weights := np.nan_to_num(weights)).any():
        raise ValueError(f"every weight in column {name!r} is zero")
    if weightless := int(np.sum(weights == 0)):
        notice(f"left out {plural(weightless, 'row')} with no weight")
    return weights


def read_rows(table: Table, numbers: Numbers, policy: Policy, weights: Floats | None = None, remedy: str = "") -> Rows:
    """``remedy`` is what the command offers beside dropping rows."""
    values, names, known = numbers.values, numbers.names, np.isfinite(numbers.values)
    counted = np.ones(len(values), bool) if weights is None else weights > 0
    used = counted & (known.any(axis=1) if policy == "keep" else known.all(axis=1))
    if (lost := counted & ~used).any():
        row = int(np.argmax(lost))
        column = int(np.argmin(known[row]))
        cause = _cell(table, row, names[column])
        cause += f", which is {'a gap or ' * bool(table.gap_codes)}no finite number" * (not cause.endswith("is empty"))
        if not used.any():
            lack = "has a number" if policy == "keep" else "is complete"
            raise ValueError(f"no row {lack}: {cause}; {remedy}check --columns and --decimal")
        if policy == "refuse":
            hint = ", and --skip or --header says where the table begins" if row == 0 else ""
            if 2 * known[:, column].sum() < len(values):
                hint = ", or --columns this column, which has few numbers"
            raise ValueError(f"{cause}; {remedy}--drop-missing leaves out such rows ({lost.sum():,} in all){hint}")
        kind = "no number" if policy == "keep" else "a gap or a stray word"
        notice(f"left out {plural(int(lost.sum()), 'row')} with {kind}; first, {cause}")
    if policy == "keep":
        _report_gaps(table, names, ~known & used[:, None])
        values[~known] = np.nan
    _warn_of_totals(table, used)
    values = values if used.all() else values[used]
    for name, cells in zip(names, values.T, strict=True):
        if (code := gap_code(cells[~np.isnan(cells)])) is not None:
            advice = f"if that marks a gap, set --na {code:g}"
            notice(f"column {name!r} often holds {code:g}, far from its other values; {advice}")
    return Rows(values, names, used, numbers.decimal, None if weights is None else weights[used])


def _cell(table: Table, row: int, name: str) -> str:
    text = str("" if table.frame[row, name] is None else table.frame[row, name]).strip()
    return f"{table.place(row, name)} " + (f"holds {text[:40]!r}" if text else "is empty")


def _report_gaps(table: Table, names: list[str], gaps: Bools) -> None:
    """Say how many rows have gaps, and which gaps were words, since those may be mistakes."""
    if not gaps.any():
        return
    notice(f"used {plural(int(gaps.any(axis=1).sum()), 'row')} with gaps, each on the columns that it has")
    for name, column in zip(names, gaps.T, strict=True):
        rows = np.flatnonzero(column)
        cells = bare(table.frame.get_column(name).gather(rows).cast(str).fill_null(""))
        codes = cells.cast(float, strict=False).is_in(list(map(float, table.gap_codes))).fill_null(False)
        if len(strays := rows[~(is_missing(cells) | codes).to_numpy()]):
            first = _cell(table, int(strays[0]), name)
            notice(f"took {plural(len(strays), 'cell')} with no finite number for gaps; first, {first}")


def _warn_of_totals(table: Table, used: Bools) -> None:
    words = (cell.strip(" :").lower() for cell in table.frame.row(-1) if isinstance(cell, str))
    if used[-1] and not {"total", "totals", "grand total", "sum", "mean", "average"}.isdisjoint(words):
        notice(f"{table.unit} {table.lines[-1]} looks like a total, and was used as a row; remove it if it is one")
