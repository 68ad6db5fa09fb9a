"""A column as a file had it, in the terms of the format that is written. No value may change on the way."""

import re
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from .._input.columns import arrow_values, cell_text
from .._tables import pa, pc, pl
from .._tables.pieces import TextColumn

# A column of a text file, a Polars series, an Arrow column, or a list of a sheet's cells.
Cells: TypeAlias = Any

_PLAIN = ("int", "uint", "float", "double", "bool", "string", "large_string", "null")
# Arrow formats dates and times correctly only between these days. With a time zone the range is narrower: earlier
# offsets can have seconds, and later times can overflow.
_YEARS, _YEARS_IN_ZONES = ("0001-01-02", "9999-12-31"), ("1972-02-01", "2262-01-01")


def as_series(cells: Cells) -> "pl.Series":
    """Return numbers and truth values as they are, and all else as text."""
    if isinstance(cells, pl.Series):
        return cells
    if isinstance(cells, TextColumn):
        # Handing over the bytes is much faster than making a Python string of each cell. An empty cell is null.
        text, ends = cells.cells.buffers()
        offsets = np.concatenate([[0], ends])
        is_filled = np.packbits(np.diff(offsets) > 0, bitorder="little")
        buffers = list(map(pa.py_buffer, (is_filled, offsets, text)))
        return pl.Series(pa.Array.from_buffers(pa.large_string(), len(ends), buffers))
    if isinstance(cells, list):
        return pl.Series([None if cell is None else cell_text(cell) for cell in cells], dtype=pl.String)
    cells = decoded(cells)
    return pl.Series(cells if str(cells.type).startswith(_PLAIN) else _as_text(cells))


def as_values(cells: Cells) -> list[Any]:
    """Return the cells as Python's numbers, dates and times where a sheet has those, and else as text."""
    if isinstance(cells, list | pl.Series | TextColumn):
        return list(as_series(cells) if isinstance(cells, TextColumn) else cells)
    texts, kind = as_series(cells).to_list(), decoded(cells).type
    if pa.types.is_decimal(kind):
        return list(cells.to_pylist())
    if not str(kind).startswith(("date", "time")) or getattr(kind, "tz", None):
        return texts
    return list(map(_moment, decoded(cells), texts))


def as_arrow(cells: Cells) -> Any:
    """Return the cells as an Arrow column. A sheet's column is text if its cells are of several types."""
    if isinstance(cells, list) and len({float if type(c) is int else type(c) for c in cells if c is not None}) <= 1:
        with suppress(TypeError, OverflowError, pl.exceptions.PolarsError):
            is_real = any(isinstance(cell, float) for cell in cells)
            if all(abs(cell) <= 2**53 for cell in cells if type(cell) is int):
                return pl.Series(cells, dtype=pl.Float64 if is_real else None).to_arrow()
    return as_series(cells).alias("").to_arrow() if isinstance(cells, list | pl.Series | TextColumn) else cells


def common_types(types: list[Any]) -> list[Any]:
    """Return the types that may hold all values of columns of these types, the best first. Text always does."""
    known = list(dict.fromkeys(kind for kind in types if kind != pa.null())) or [pa.null()]
    if len(known) == 1:
        return known
    if all(map(pa.types.is_timestamp, known)) and len({kind.tz is None for kind in known}) == 1:
        zone = known[0].tz if len({kind.tz for kind in known}) == 1 else "UTC"
        units = [unit for unit in ("ns", "us", "ms") if any(kind.unit == unit for kind in known)]
        return [*(pa.timestamp(unit, zone) for unit in units), pa.large_string()]
    # Arrow would unify decimals and floats as floats, and so silently round the decimals.
    if not (any("decimal" in str(kind) for kind in known) and any(re.search("float|double", str(k)) for k in known)):
        with suppress(pa.ArrowException):
            schemas = [pa.schema([("cells", kind)]) for kind in known]
            return [pa.unify_schemas(schemas, promote_options="permissive").types[0], pa.large_string()]
    return [pa.large_string()]


def as_type(cells: Any, kind: Any) -> Any:
    """Return an Arrow column in one of `common_types`. Arrow raises an error if a value would change."""
    if cells.type == pa.null():
        return pa.nulls(len(cells), kind)
    if kind == pa.large_string():
        cells = as_series(cells).cast(str).to_arrow()
    return cells if cells.type == kind else cells.cast(kind)


def decoded(cells: Any) -> Any:
    """Return an Arrow column without a dictionary, and with half floats as the single ones that Polars reads."""
    cells = cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
    return cells.cast(pa.float32()) if pa.types.is_float16(cells.type) else cells


def _as_text(cells: Any) -> Any:
    kind = cells.type
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return _moments_as_text(cells)
    if pa.types.is_time(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        with suppress(pa.ArrowException):
            return cells.cast(pa.large_string())
    if pa.types.is_duration(kind):
        try:
            cells = cells.cast(pa.duration("us"))
        except pa.ArrowException:
            cells = [None if count is None else f"{count} {kind.unit}" for count in cells.cast(pa.int64()).to_pylist()]
    try:
        values = cells if isinstance(cells, list) else _with_moments_as_text(cells).to_pylist()
    except (pa.ArrowException, OverflowError, ValueError) as error:
        raise ValueError(f"a cell of the type {kind} cannot be written as text ({error}); use .parquet") from None
    form = "{:f}" if pa.types.is_decimal(kind) else "{}"
    return pl.Series([None if value is None else form.format(value) for value in values], dtype=pl.String).to_arrow()


def _with_moments_as_text(cells: Any) -> Any:
    """Return lists, maps and structs with their dates and times as text, since Python's own would round some."""

    def field(own: Any) -> Any:
        return own.with_type(textual(own.type))

    def textual(kind: Any) -> Any:
        if pa.types.is_struct(kind):
            return pa.struct(map(field, kind))
        if pa.types.is_map(kind):
            return pa.map_(field(kind.key_field), field(kind.item_field))
        if hasattr(kind, "value_field"):
            return pa.large_list(field(kind.value_field))
        return pa.string() if str(kind).startswith(("date", "time")) else kind

    return cells.cast(textual(cells.type)) if re.search("date|time", str(cells.type)) else cells


def _moments_as_text(cells: Any) -> Any:
    """Return dates and timestamps as ISO 8601 has them. A far one in a zone is given in UTC."""
    zone, is_days = getattr(cells.type, "tz", None), pa.types.is_date32(cells.type)
    whole = (cells.cast(pa.int32()) if is_days else cells).cast(pa.int64())
    moments = arrow_values(whole, np.int64, -(2**63)).view(
        f"M8[{'D' if is_days else getattr(cells.type, 'unit', 'ms')}]"
    )
    # Whole numbers, since NumPy's conversion to days overflows at the end of its range.
    counts, a_day = moments.view(np.int64), np.array(1, "M8[D]").astype(moments.dtype).astype(np.int64)
    days, (first, last) = (counts // a_day).view("M8[D]"), np.array(_YEARS_IN_ZONES if zone else _YEARS, "M8[D]")
    is_far = ~np.isnat(moments) & ((days < first) | (days > last))
    try:
        texts = (pc.if_else(is_far, None, cells) if is_far.any() else cells).cast(pa.string())
        texts = pc.replace_substring_regex(texts, r"([-+]\d\d)(\d\d)$", r"\1:\2") if zone else texts
    except pa.ArrowException:  # This machine does not know the zone.
        texts, is_far = pa.nulls(len(cells), pa.string()), ~np.isnat(moments)
    if not is_far.any():
        return texts
    far = np.datetime_as_string(days if pa.types.is_date(cells.type) else moments, timezone="UTC" if zone else "naive")
    return pc.if_else(is_far, pa.array(np.char.replace(far, "T", " ").tolist()), texts)


def _moment(cell: Any, text: str | None) -> Any:
    """Return a date or time itself, unless it is beyond Python's years or finer than a sheet's milliseconds."""
    with suppress(OverflowError, ValueError):
        return text if re.search(r"\.\d{3}\d*[1-9]", text or "") else cell.as_py()
    return text
