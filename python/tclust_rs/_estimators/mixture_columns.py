"""How the automatic fit reads a table's columns, and the role that each has had in the fit."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._blocks.source import Blocks, is_in_blocks
from .._blocks.tallies import tallies_in_blocks
from .._input.cells import as_table
from .._input.naming import positions_of
from .._input.reading import Reading, learn_reading, tallies_of, without_doubted
from .._input.rows import as_numbers, column_keys, column_names
from .._support.types import Floats
from .mixture_fields import ROLES


class Plan:
    """How the automatic fit reads the columns of ``X``, and its options with columns given by position, not by name."""

    def __init__(self, X: Any, options: Mapping[str, Any]) -> None:
        header = X.header if isinstance(X, Blocks) else X
        self.reading, self._listed = _learn(X, options)
        self._options = options
        # A column of numbers is suspected of being a year, a code or an identifier only in a frame with names. An array
        # is used whole, and the command line has made that choice already.
        self._names = [] if hasattr(header, "reading") else column_names(header) or []

    def options_for(self, rows: Floats, total: int) -> dict[str, Any]:
        """Look at the encoded ``rows``, which may be a sample of a ``total``, and return the extension's options."""
        if self._names:
            self.reading = without_doubted(self.reading, self._names, rows, total, self._listed)
        categories = self._options.get("categories", "auto")
        columns = {"category_columns": self.reading.named, "exclude": list(self.reading.unread)}
        return {**self._options, **columns, "categories": categories if isinstance(categories, str) else self._listed}

    @property
    def without_amounts(self) -> list[int]:
        """The columns that have no mean."""
        return [*self.reading.named, *self.reading.unread, *self._listed]


def _learn(X: Any, options: Mapping[str, Any]) -> tuple[Reading, list[int]]:
    """Return how the columns that are not plain numbers are read, and those that are listed as categories."""
    header = X.header if isinstance(X, Blocks) else X
    keys, table = column_keys(header), as_table(header)
    wanted = {"exclude": options.get("exclude", []), "categories": _listed_categories(options)}
    width = len(keys) or (_width(header) if any(wanted.values()) else 0)
    excluded, listed = (positions_of(columns, keys, width, name) for name, columns in wanted.items())
    if both := [keys[at] if keys else at for at in excluded if at in listed]:
        raise ValueError(f"column {both[0]!r} is both in exclude and in categories")
    if hasattr(header, "reading"):
        reading = header.reading
    elif is_in_blocks(X) or (table is not None and len(table)):
        kinds, tallies = tallies_in_blocks(X, excluded) if table is None else tallies_of(table, excluded)
        names = list(map(str, keys)) or [f"x{at}" for at in range(len(kinds))]
        reading = learn_reading(names, kinds, tallies, excluded, listed)
    else:
        reading = Reading(unread=dict.fromkeys(excluded, "excluded"))
    return reading, listed


def _width(X: Any) -> int:
    """Return the number of columns of a table without names, if possible without converting it."""
    if len(getattr(X, "shape", ())) == 2:
        return int(X.shape[1])
    return len(X[0]) if isinstance(X, list) and X else int(as_numbers(X).shape[1])


def _listed_categories(options: Mapping[str, Any]) -> list[Any]:
    return [] if isinstance(categories := options.get("categories", "auto"), str) else list(categories)


def final_roles(found: Sequence[str], reading: Reading) -> list[str]:
    """Return each column's role as users see it, given the roles that the extension ``found``.

    The extension knows less than the reading does: it sees a Boolean column as two-valued numbers, and takes every
    column that was not read for excluded, whatever the reason was.
    """
    roles = [ROLES[role] for role in found]
    describing = {at: "describes" for at in reading.vocabularies if roles[at] == "two-valued"}
    return [reading.unread.get(at) or describing.get(at, role) for at, role in enumerate(roles)]
