"""The table behind an answer: the columns that describe its rows, and what those are called."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from .._describing.columns import Described, names_in
from .._input.table import Table
from .._support.text import one_line
from .._support.types import Ints


@dataclass(frozen=True)
class Source:
    # The columns that may describe the rows, and the place in them of each row that the fit has labelled.
    table: Table
    places: Ints
    # Given some places, it returns what to call those rows if no column names them.
    fallback: Callable[[Ints], list[str]]
    # Whether `fallback` gives names that the user chose, such as a frame's index. They are then preferred to a column
    # of numeric identifiers.
    has_own_names: bool = False
    # The column that names the rows, if the user has chosen one.
    naming: Table | None = None
    # If the rows only stand for a larger table: how many of its rows are in each cluster, and last its outliers.
    totals: Ints | None = None
    # Whether the model was fitted on other rows, so that no other answer can be had for these.
    is_new: bool = False
    keeps_codes: bool = False

    def names(self, places: Ints, described: Described) -> list[str]:
        """Return the names of the table's rows at some rising places. One that recurs is followed by its fallback."""
        fallback, (_, at, is_text) = self.fallback(places), described
        if self.naming is not None:
            named = names_in(self.naming.take(places), 0)
        elif at is None or (self.has_own_names and not is_text):
            return fallback
        else:
            prefix = "" if is_text else f"{one_line(self.table.names[at])} "
            named = names_in(self.table.only([at]).take(places), 0, prefix)
        counts = Counter(named)
        pairs = zip(named, fallback, strict=True)
        return [other if not name else name if counts[name] == 1 else f"{name} ({other})" for name, other in pairs]
