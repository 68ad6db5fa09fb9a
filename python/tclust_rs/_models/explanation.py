"""Why rows lie where they do."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support import html
from .._support.extras import require
from .._support.text import one_line, plural, spoken, table
from .._support.types import Floats, Ints

_MOST_DISPLAYED = 20


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Each cell's share in how far out its row lies, and what was expected there.

    Attributes
    ----------
    clusters : ndarray of shape (n,)
        Each row's best cluster, outlier or not.
    contributions : ndarray of shape (n, p)
        Shapley values: a row sums to its squared Mahalanobis distance from that cluster, in the cells
        that it has. Missing values, and columns that the fit left out, have 0. A category has twice the log of how
        much commoner the cluster's commonest value is. `CellwiseTClust` has instead each cell's squared
        difference from what was expected, in conditional standard deviations.
    expected : ndarray of shape (n, p)
        Each cell's mean given the rest of its row, in that cluster. A wild cell can itself pick the
        cluster. So if the rest of the row fits only another one, the cell with the largest
        contribution has its mean there. Of a category it is the commonest value.
    values : ndarray of shape (n, p)
        The rows that were explained. If they have text, this and ``expected`` are arrays of objects.
    columns : list of str
        The names of the columns.
    shares : ndarray of shape (n, p), or None if there are no categories
        For a category, the share of the row's cluster that has the row's value. Other cells have NaN.
    index : ndarray of shape (n,), or None
        The index of a pandas frame.
    """

    clusters: Ints
    contributions: Floats
    expected: NDArray[Any]
    values: NDArray[Any]
    columns: list[str]
    shares: Floats | None = None
    index: NDArray[Any] | None = None

    def to_frame(self) -> Any:
        """Return a pandas frame with one row a cell, the largest contribution of each ``row`` first.

        ``row`` has the labels of a pandas frame's index, and otherwise positions.

        Returns
        -------
        pandas.DataFrame
            It has the columns ``row``, ``cluster``, ``column``, ``value``, ``expected`` and ``contribution``, and with
            categories ``share``.
        """
        order = np.argsort(-self.contributions, axis=1, kind="stable")
        rows, columns = np.repeat(np.arange(len(order)), len(self.columns)), order.ravel()
        cells = {"value": self.values, "expected": self.expected, "contribution": self.contributions}
        cells |= {} if self.shares is None else {"share": self.shares}
        places = {
            "row": rows if self.index is None else self.index[rows],
            "cluster": self.clusters[rows],
            "column": np.array(self.columns, object)[columns],
        }
        return require("pandas", "pandas").DataFrame(places | {name: of[rows, columns] for name, of in cells.items()})

    def _displayed(self) -> tuple[list[str], list[list[str]], str]:
        """Return the header and the rows of a table with the first rows' worst cells, and a line on the rest."""
        lines = []
        for row in range(min(len(self.clusters), _MOST_DISPLAYED)):
            at = int(self.contributions[row].argmax())
            cells = (
                spoken(own) if isinstance(own, float) else one_line(own)
                for own in (self.values[row, at], self.expected[row, at])
            )
            name = one_line(row if self.index is None else self.index[row])
            lines.append(
                [name, str(self.clusters[row]), spoken(self.contributions[row].sum()), self.columns[at], *cells]
            )
        header = ["row", "cluster", "squared distance", "most unusual column", "value", "expected"]
        return header, lines, f"{len(lines)} of {plural(len(self.clusters), 'row')}; to_frame() has every cell."

    def __repr__(self) -> str:
        header, lines, rest = self._displayed()
        return f"{table(header, lines)}\n{rest}"

    def _repr_html_(self) -> str:
        header, lines, rest = self._displayed()
        return html.table(header, lines) + html.text(rest)
