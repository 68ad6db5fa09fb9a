"""The kinds of option. An estimator's signature says which kind each of its options is."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache
from inspect import get_annotations
from typing import Annotated, Any, TypeAlias

import numpy as np

from .._support.errors import invalid
from .._support.types import Seed
from . import check


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _count_or_auto(least: int) -> Callable[[str, Any], int | None]:
    return lambda name, value: None if _is_auto(value) else check.count(name, value, least, ' or "auto"')


def _rows(name: str, value: Any) -> int | str | None:
    return None if _is_auto(value) else "none" if value is None else check.count(name, value, 2, ', "auto" or None')


def _counts(name: str, value: Any) -> list[int]:
    return [] if value is None else [check.count(name, k, also=", or several") for k in as_list(value)]


def _dimensions(name: str, value: Any) -> list[int]:
    if not (dimensions := [check.count(name, each, 0, " for each group") for each in as_list(value)]):
        raise invalid(name, value, "one integer for each group, as in (1, 1) for two lines")
    return dimensions


def _size(name: str, value: Any) -> int | float | None:
    if value is None or 0 < (size := check.number(name, value)) < 1:
        return None if value is None else size
    if not (size >= 0 and size.is_integer()):
        raise invalid(name, value, "a number of rows, or a share below 1")
    return min(int(size), 2**62)


def _columns(name: str, value: Any) -> list[Any]:
    columns = [] if value is None else as_list(value)
    if any(isinstance(column, bool | np.bool_) or not isinstance(column, Hashable) for column in columns):
        raise invalid(name, value, "a list of columns, by name or position")
    return columns


def _categories(name: str, value: Any) -> str | list[Any]:
    if isinstance(value, str) and value in ("auto", "all", "none"):
        return value
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise invalid(name, value, '"auto", "all", "none" or a list of columns')
    return _columns(name, value)


def as_list(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


# The annotations for an estimator's options. Each carries a function that checks a value and converts it for the
# extension, to which None means "choose automatically".
Count: TypeAlias = Annotated[int, check.count]
CountOrAuto: TypeAlias = Annotated[int | str, _count_or_auto(1)]
AmountOrAuto: TypeAlias = Annotated[int | str, _count_or_auto(0)]
Counts: TypeAlias = Annotated[int | Sequence[int] | None, _counts]
Dimensions: TypeAlias = Annotated[int | Sequence[int], _dimensions]
RowsOrAuto: TypeAlias = Annotated[int | str | None, _rows]
Number: TypeAlias = Annotated[float, check.number]
NumberOrAuto: TypeAlias = Annotated[float | str, lambda name, x: None if _is_auto(x) else check.number(name, x)]
Factor: TypeAlias = Annotated[float | str, lambda name, x: x if _is_auto(x) else check.number(name, x)]
FactorOrNone: TypeAlias = Annotated[
    float | str | None, lambda name, x: x if x is None or _is_auto(x) else check.number(name, x)
]
RowsOrShare: TypeAlias = Annotated[float | None, _size]
Flag: TypeAlias = Annotated[bool, check.flag]
Choice: TypeAlias = Annotated[str, lambda _, value: str(value)]
ChoiceOrNone: TypeAlias = Annotated[str | None, lambda _, value: None if value is None else str(value)]
Columns: TypeAlias = Annotated[str | int | Sequence[str | int] | None, _columns]
Categories: TypeAlias = Annotated[str | Sequence[str | int], _categories]
Threads: TypeAlias = Annotated[int | None, lambda _, value: check.threads(value)]
RandomState: TypeAlias = Annotated[Seed, lambda _, value: check.seed(value)]

# Marks an option that says what the model is, and not how it was searched for. A fit remembers these.
SETTING = object()
# The settings that users' subclasses and stored models may lack, with the values that they then have.
LATER_SETTINGS = {
    "alpha": "auto",
    "min_size": None,
    "scale": None,
    "missing": "error",
    "categories": "auto",
    "exclude": None,
    "between_factor": 1e10,
}


@cache
def marked_options(estimator: type) -> dict[str, tuple[Any, ...]]:
    """Return the marks of each option, also where a subclass has spelled its signature without them."""
    own = [cls for cls in estimator.__mro__[::-1] if cls.__module__.partition(".")[0] == "tclust_rs"]
    # On Python 3.10, `get_type_hints` would hide the marks of an option whose default is None.
    hints = (get_annotations(vars(cls)["__init__"]) for cls in own if "__init__" in vars(cls))
    return {name: hint.__metadata__ for each in hints for name, hint in each.items() if hasattr(hint, "__metadata__")}


def for_core(estimator: type, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of ``params`` that the estimator hands to the extension, as the extension takes them."""
    kinds = marked_options(estimator)
    return {name: kinds[name][0](name, value) for name, value in params.items() if name in kinds}


def settings(estimator: type, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of ``params`` that are marked as settings."""
    params = LATER_SETTINGS | dict(params)
    return {name: params[name] for name, marks in marked_options(estimator).items() if SETTING in marks}
