"""Finding the columns that an option names."""

from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from .._support.text import listing


def positions_of(wanted: Sequence[Any], keys: Sequence[Any], width: int, option: str) -> list[int]:
    """Return the places of the ``wanted`` columns among ``width`` whose names are ``keys``, or none for an array.

    A number that is no column's name is a position.
    """
    found = []
    for item in wanted:
        if matches := [at for at, key in enumerate(keys) if key == item]:
            found += matches
        elif isinstance(item, Integral) and -width <= int(item) < width:
            found.append(int(item) % width)
        elif isinstance(item, Integral) or not keys:
            raise ValueError(f"{option} has {item!r}, and X has {width} columns{' with no names' * (not keys)}")
        else:
            raise ValueError(f"{option}: {unknown_column(str(item), list(map(str, keys)))}")
    return list(dict.fromkeys(found))


def unknown_column(name: str, names: Sequence[str]) -> str:
    """Return the words for a name that no column has, with the nearest that one does."""
    folded = {own.casefold(): own for own in names}
    nearest = [folded[own] for own in get_close_matches(name.casefold(), folded, 1, 0.5)]
    return f"there is no column {name!r} among {listing(list(names))}" + "".join(
        f"; did you mean {own!r}?" for own in nearest
    )
