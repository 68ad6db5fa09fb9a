"""What has changed between the rows of a fit and new ones, as a result and in words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from .._support.extras import require
from .._support.text import Text, one_line, percent, plural, spoken, table
from .._support.types import Ints

_MOST_TOLD = 8


@dataclass(frozen=True)
class Difference:
    """One thing that was compared."""

    # "share" of a cluster, "outliers", a column's "mean", the share of a category's "value", or of "missing" cells.
    kind: str
    # None stands for all clusters together.
    cluster: int | None
    column: str | None
    value: str | None
    before: float
    after: float
    # In standard deviations for a mean, and as Cohen's h for a share.
    effect: float
    changed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How new rows differ from those that a model was fitted on. It prints as its summary.

    Attributes
    ----------
    changed : bool
        Whether any difference is both beyond chance, at the 5% level over all tests, and more than trifling.
    differences : list
        All that was compared. Each has the fields that `to_frame` gives as columns.
    sizes : ndarray of shape (k,)
        The new rows in each cluster.
    n_outliers : int
        The new rows that are outliers.
    new_group : int
        About how many of those lie together, as a group of their own. It is 0 if they do not.
    new_group_traits : str
        In words, what sets that group apart.
    cluster_names : list of str
        What the clusters are called.
    """

    changed: bool
    differences: list[Difference]
    sizes: Ints
    n_outliers: int
    new_group: int
    new_group_traits: str
    cluster_names: list[str]

    def summary(self) -> str:
        """Return the clusters' shares then and now, and what has changed.

        Returns
        -------
        str
            Several lines of text.
        """
        return Text("\n\n".join([table(*shares_table(self)), "\n".join([verdict(self), *findings(self)])]))

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each thing that was compared.

        Returns
        -------
        pandas.DataFrame
            Its ``kind`` is a cluster's ``"share"``, the share of ``"outliers"``, a column's ``"mean"``, or the share of
            a category's ``"value"`` or of ``"missing"`` cells. ``cluster``, ``column`` and ``value`` tell which; the
            cluster is missing for all together. ``before`` and ``after`` are the two figures, and ``effect`` is their
            difference in standard deviations, or for shares Cohen's h. ``changed`` tells whether it counts as a change.
        """
        return require("pandas", "pandas").DataFrame(map(asdict, self.differences)).astype({"cluster": "Int64"})

    def __repr__(self) -> str:
        return self.summary()


def shares_table(found: Comparison) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the clusters and the outliers."""
    clusters, sizes = [*map(str, range(len(found.sizes))), "trimmed"], [*found.sizes.tolist(), found.n_outliers]
    shares = (own for own in found.differences if own.kind in ("share", "outliers"))
    rows = [
        [cluster, str(size), f"{own.after:.1%}", f"{own.before:.1%}", one_line(name, 48)]
        for cluster, size, own, name in zip(clusters, sizes, shares, [*found.cluster_names, "outliers"], strict=True)
    ]
    return ["cluster", "rows", "share", "in the fit", "name"], rows


def verdict(found: Comparison) -> str:
    return (
        "These rows differ from the fitted ones:" if found.changed else "Nothing has changed beyond chance and trifles."
    )


def findings(found: Comparison, most: int = _MOST_TOLD) -> Iterator[str]:
    """Yield a sentence for each change: first the shares, and then the columns by how far they have moved."""
    changes = [own for own in found.differences if own.changed]
    # A column that has moved in all clusters together is told of once, with the cluster in which it has moved most.
    by_column: dict[tuple[str, str | None], list[Difference]] = {}
    for own in sorted((own for own in changes if own.column is not None), key=lambda own: -abs(own.effect)):
        by_column.setdefault((str(own.column), own.value), []).append(own)
    for own in (own for own in changes if own.column is None):
        what = "Outliers are" if own.cluster is None else f"Cluster {own.cluster} has"
        yield f"{what} {own.after:.1%} of the rows, against {own.before:.1%}."
    if found.new_group:
        yield f"About {found.new_group:,} of the outliers form a group of their own: {found.new_group_traits}."
    yield from map(_of_column, list(by_column.values())[:most])
    if len(by_column) > most:
        yield f"This leaves out {plural(len(by_column) - most, 'smaller change')}."


def _of_column(changes: list[Difference]) -> str:
    """Return the words on one column's changes, which are in falling order of their effects."""
    own, *others = [each for each in changes if each.cluster is not None] or changes
    where, column = (
        "over all clusters" if own.cluster is None else f"in cluster {own.cluster}",
        one_line(own.column, 40),
    )
    numbers = ", ".join(str(cluster) for cluster in sorted(each.cluster or 0 for each in others))
    also = f" It has also changed in cluster{'s' * (len(others) > 1)} {numbers}." * bool(others)
    if own.kind != "mean":
        value = "missing" if own.kind == "missing" else one_line(own.value, 40)
        return f"{column} is {value} for {percent(own.after)} {where}, against {percent(own.before)}.{also}"
    before, after = (spoken(value, abs(own.after - own.before) / 2) for value in (own.before, own.after))
    far = f", by {abs(own.effect):.1f} standard deviations" * (abs(own.effect) < 1e6)
    way = "risen" if own.effect > 0 else "fallen"
    return f"The mean of {column} has {way} from {before} to {after} {where}{far}.{also}"
