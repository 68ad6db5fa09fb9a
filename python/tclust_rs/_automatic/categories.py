"""How often each of the automatic fit's clusters has each value of a category."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.plan import Plan
from .._input.vocabulary import OTHER, names_of_codes
from .._support.text import percent
from .._support.types import Floats, Ints


class Category(NamedTuple):
    column: int
    # The codes of its values, in rising order, and for each cluster their shares.
    codes: Floats
    shares: Floats

    def names(self, plan: Plan) -> list[Any]:
        """Return the values. Those of a column of numbers are its codes."""
        if self.column in plan.vocabularies:
            return list(names_of_codes(self.codes, plan.vocabularies[self.column]))
        return [int(code) if code.is_integer() else code for code in self.codes.tolist()]

    def of_cells(self, clusters: Ints, cells: Floats) -> Floats:
        """Return the share of each cell's value in its cluster: 0 for a new one, and NaN for a missing one."""
        at = np.searchsorted(self.codes, cells).clip(max=len(self.codes) - 1)
        return np.where(self.codes[at] == cells, self.shares[clusters, at], 0 * cells + 0.0)

    def commonest(self, plan: Plan) -> list[str]:
        """Return in words each cluster's commonest value and its share."""
        names, pairs = self.names(plan), zip(self.shares, np.nan_to_num(self.shares).argmax(axis=1), strict=True)
        return ["-" if np.isnan(shares[at]) else f"{names[at]} {percent(shares[at])}" for shares, at in pairs]


def unpack_categories(stored: Mapping[str, Any]) -> list[Category]:
    """Return the categories of a fit's description, in which their values and shares stand one after another."""
    k, sizes = len(stored["cluster_means"]), stored["category_sizes"]
    codes = np.split(stored["category_values"], np.cumsum(sizes))
    shares = np.split(stored["category_shares"], np.cumsum(sizes * k))
    each = zip(stored["category_columns"].tolist(), codes, shares, strict=False)
    return [Category(column, own, table.reshape(k, len(own))) for column, own, table in each]


def check_categories(categories: Sequence[Category], plan: Plan) -> None:
    """Refuse a saved plan that cannot belong to these categories."""
    named = (own for own in categories if own.column in plan.vocabularies)
    if not (all(set(own.codes) <= {OTHER, *range(len(plan.vocabularies[own.column]))} for own in named)):
        raise ValueError('"reading" does not go with the columns and their categories')
