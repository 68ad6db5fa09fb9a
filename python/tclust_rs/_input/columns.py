"""One column of a table. Each library that can hold one has a class here, and no other module tells them apart."""

import re
from collections.abc import Hashable, Sequence
from datetime import datetime
from functools import cached_property
from numbers import Number
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._core import Texts
from .._support.extras import require
from .._support.types import Floats, Ints

# "coded" is a categorical type, and "other" anything that is neither a number nor a name, such as a date or a list.
Kind: TypeAlias = Literal["number", "boolean", "text", "coded", "other"]


class Distinct(NamedTuple):
    """A column as its distinct values and each row's place among them, which is -1 for a missing one."""

    values: list[Any]
    places: Ints

    @property
    def counts(self) -> Ints:
        return np.bincount(self.places + 1, minlength=len(self.values) + 1)[1:]


class Numerals(NamedTuple):
    """A column as the forms of its cells, such as "$0" for every price, and the numbers in them."""

    forms: list[str]
    places: Ints
    # Each cell's number if that is the decimal mark, or NaN.
    with_point: Floats
    with_comma: Floats


class Column:
    """A column of a NumPy array, and what the other libraries' columns have in common."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Ints) -> "Column":
        """Return some rows, which are given in rising order."""
        return type(self)(self.cells[rows])

    @cached_property
    def kind(self) -> Kind:
        letter = self.cells.dtype.kind
        if letter != "O":
            return (
                "number" if letter in "fiu" else "boolean" if letter == "b" else "text" if letter in "UST" else "other"
            )
        found = {type(cell) for cell in self.cells if not is_missing(cell)}
        if any(issubclass(own, str | bytes) for own in found):
            return "text"
        if found and found <= {bool, np.bool_}:
            return "boolean"
        if not found or any(issubclass(own, Number) and own.__name__ != "timedelta64" for own in found):
            return "number"
        is_name = (
            issubclass(own, Hashable) and not re.search("date|time|period|tuple", own.__name__, re.I) for own in found
        )
        return "text" if all(is_name) else "other"

    def numbers(self) -> Floats:
        """Return a column of numbers or truth values, with NaN for missing ones."""
        if self.cells.dtype.kind in "fiub":
            return np.asarray(self.cells, np.float64)
        return np.array([np.nan if is_missing(cell) else float(cell) for cell in self.cells])

    def distinct(self) -> Distinct:
        return _distinct(self.cells)

    def numerals(self) -> Numerals:
        if self.kind in ("number", "boolean"):
            return Numerals(["0", ""], np.isnan(numbers := self.numbers()).astype(np.int64), numbers, numbers)
        values, places = self.distinct()
        forms, own, with_point, with_comma = Texts([*map(unambiguous_text, values), ""]).numerals()
        return Numerals(forms, own[places], with_point[places], with_comma[places])


class PandasColumn(Column):
    def take(self, rows: Ints) -> Column:
        return PandasColumn(self.cells.iloc[rows])

    @cached_property
    def kind(self) -> Kind:
        dtype = self.cells.dtype
        if isinstance(dtype, np.dtype):
            return Column(self.cells.to_numpy()).kind
        if hasattr(dtype, "pyarrow_dtype"):
            return _arrow_kind(dtype.pyarrow_dtype)
        named: dict[str, Kind] = {"CategoricalDtype": "coded", "StringDtype": "text", "BooleanDtype": "boolean"}
        return named.get(type(dtype).__name__, "number" if dtype.kind in "fiu" else "other")

    def numbers(self) -> Floats:
        if self.cells.dtype == object:
            return Column(self.cells.to_numpy()).numbers()
        return np.asarray(self.cells.to_numpy(np.float64, na_value=np.nan))

    def distinct(self) -> Distinct:
        if hasattr(self.cells.dtype, "categories"):
            return Distinct(self.cells.cat.categories.tolist(), self.cells.cat.codes.to_numpy(np.int64))
        if self.cells.dtype == object or self.kind == "other":
            return _distinct(self.cells)
        places, values = self.cells.factorize()
        return Distinct(values.tolist(), places.astype(np.int64))


class PolarsColumn(Column):
    @cached_property
    def kind(self) -> Kind:
        name = type(self.cells.dtype).__name__
        if name == "Object":
            return Column(self.cells.to_numpy()).kind
        named: dict[str, Kind] = {"Categorical": "coded", "Enum": "coded", "String": "text", "Boolean": "boolean"}
        return named.get(name, "number" if self.cells.dtype.is_numeric() or name == "Null" else "other")

    def numbers(self) -> Floats:
        if str(self.cells.dtype) == "Object":
            return Column(self.cells.to_numpy()).numbers()
        return np.asarray(self.cells.cast(float).to_numpy())

    def distinct(self) -> Distinct:
        if str(self.cells.dtype) == "Object" or self.kind not in ("text", "coded"):
            return _distinct(self.cells.to_list())
        cells = self.cells.cast(str)
        places = cells.rank("dense").cast(int).fill_null(0).to_numpy() - 1
        return Distinct(cells.drop_nulls().unique().sort().to_list(), places)


class ArrowColumn(Column):
    """It reads Arrow's buffers itself, since Arrow's own conversions import pandas, which takes long."""

    def take(self, rows: Ints) -> Column:
        pa = require("pyarrow", "tables")
        places = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])
        return ArrowColumn((self.cells if self.kind == "coded" else self._plain()).take(places))

    @cached_property
    def kind(self) -> Kind:
        return _arrow_kind(self.cells.type)

    def numbers(self) -> Floats:
        cells = self.cells.cast("string") if "decimal" in str(self.cells.type) else self.cells
        return np.asarray(arrow_values(cells.cast("float64", safe=False), np.float64, np.nan))

    def distinct(self) -> Distinct:
        cells = self._plain()
        if self.kind == "other" and not str(cells.type).startswith(("date", "timestamp")):
            return Distinct([str(cells.type)], arrow_values(cells.is_valid().cast("int64"), np.int64, 0) - 1)
        is_text = self.kind == "other" or str(cells.type).startswith(("decimal", "halffloat", "null"))
        coded = (cells.cast("string") if is_text else cells).dictionary_encode().combine_chunks()
        return Distinct(coded.dictionary.to_pylist(), arrow_values(coded.indices.cast("int64"), np.int64, -1))

    def _plain(self) -> Any:
        """Return the cells in a type that all of Arrow's functions take."""
        name = str(kind := self.cells.type)
        kind = kind.value_type if name.startswith("dictionary") else getattr(kind, "storage_type", kind)
        return self.cells.cast({"string_view": "large_string", "binary_view": "large_binary"}.get(str(kind), kind))


class Stacked(Column):
    """Several columns, one below another. If their kinds differ, it is text."""

    def __init__(self, cells: Sequence[Column]) -> None:
        parts = [part for own in cells for part in (own.cells if isinstance(own, Stacked) else [own])]
        self.cells = [part for part in parts if len(part)] or parts[:1]

    def __len__(self) -> int:
        return sum(map(len, self.cells))

    def take(self, rows: Ints) -> Column:
        starts = np.cumsum([0, *map(len, self.cells)])
        shares = zip(self.cells, starts, np.split(rows, np.searchsorted(rows, starts[1:-1])), strict=False)
        return Stacked([part.take(own - start) for part, start, own in shares])

    @cached_property
    def kind(self) -> Kind:
        if all(part.kind == "number" for part in self.cells):
            return "number"
        # A part without a value passes for numbers, whatever the others hold.
        kinds = {part.kind for part in self.cells if part.kind != "number" or not np.isnan(part.numbers()).all()}
        return "text" if len(kinds) > 1 else next(iter(kinds), "number")

    def numbers(self) -> Floats:
        return np.concatenate([part.numbers() for part in self.cells])

    def distinct(self) -> Distinct:
        return Distinct(*_merged([part.distinct() for part in self.cells]))

    def numerals(self) -> Numerals:
        parts = [part.numerals() for part in self.cells]
        points, commas = (np.concatenate(own) for own in zip(*(part[2:] for part in parts), strict=True))
        return Numerals(*_merged([Distinct(part.forms, part.places) for part in parts]), points, commas)


def empty_column(rows: int) -> Column:
    return Column(np.full(rows, np.nan))


def is_missing(cell: Any) -> bool:
    is_nan = isinstance(cell, float | np.floating) and np.isnan(cell)
    return bool(cell is None or is_nan or type(cell).__name__ in ("NAType", "NaTType"))


def cell_text(cell: object) -> str:
    """Return a value as text. A sheet holds a date as its midnight."""
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else "" if cell is None else str(cell)


def unambiguous_text(cell: object) -> str:
    """Return a value as text in which a number with three decimals cannot pass for one with a thousands separator."""
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", cell_text(cell)) if isinstance(cell, float) else cell_text(cell)


def arrow_values(cells: Any, dtype: type, missing: float) -> Any:
    """Return an Arrow column of a fixed width as an array of that ``dtype``, with ``missing`` for a null."""
    cells = cells.combine_chunks() if hasattr(cells, "chunks") else cells
    values: Any = np.frombuffer(cells.buffers()[1] or b"", dtype)[cells.offset :][: len(cells)]
    return (
        np.where(arrow_values(cells.is_null().cast("uint8"), np.uint8, 0), missing, values)
        if cells.null_count
        else values
    )


def _arrow_kind(kind: Any) -> Kind:
    name = re.split(r"[0-9<(\[]", str(kind))[0]
    if name in ("int", "uint", "halffloat", "float", "double", "decimal", "null"):
        return "number"
    named: dict[str, Kind] = {"bool": "boolean", "dictionary": "coded"}
    return named.get(name, "text" if "string" in name else "other")


def _distinct(cells: Any) -> Distinct:
    seen: dict[Any, int] = {}
    hashable = (str(cell) if isinstance(cell, list | dict | set | np.ndarray) else cell for cell in list(cells))
    found = np.fromiter((-1 if is_missing(cell) else seen.setdefault(cell, len(seen)) for cell in hashable), np.int64)
    return Distinct(list(seen), found)


def _merged(parts: Sequence[Distinct]) -> tuple[list[Any], Ints]:
    seen: dict[Any, int] = {}
    places = [np.array([*(seen.setdefault(own, len(seen)) for own in part.values), -1])[part.places] for part in parts]
    return list(seen), np.concatenate(places)
