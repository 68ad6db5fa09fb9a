"""The sections of the page of `tclust select`, which show how the solutions were chosen."""

from collections.abc import Iterable

from .. import plot
from .._selection.auto import AutoTClust, solutions_table
from .._selection.criteria import Criteria, ranking_table, restrictions_table
from .._selection.curves import Curves
from .._support.html import heading, table, text
from .._tables.rows import Rows
from .page import image


def selection_sections(rows: Rows, auto: AutoTClust, curves: Curves, advice: str) -> Iterable[str]:
    yield heading("Sensible solutions")
    if auto.solutions_:
        yield text(
            "A solution is sensible if one more cluster would improve the fit no more than it does by chance, and no "
            "smaller share of trimmed rows (alpha) does with as few clusters (k). A small group can count as a cluster "
            "in one solution and as outliers in the next: which is right depends on your purpose. A borderline "
            "solution may change with the seed."
        )
        yield table(*solutions_table(auto))
        across, down = min(len(auto.solutions_), 3), -(-len(auto.solutions_) // 3)
        yield image("The solutions side by side", 5 * across, 4 * down, lambda fig: plot.solutions(auto, rows, fig=fig))
    else:
        yield text(advice)
    yield heading("How they were chosen")
    yield text(
        f"Each cell tests k clusters against k + 1. A p-value above {auto.crit:g} means that k is enough. "
        "The solutions are framed, and blank cells needed no test."
    )
    yield image("The p-values by k and alpha", 8, 4, lambda fig: plot.p_values(auto, ax=fig.add_subplot()))
    yield text("The best fit for each k and alpha. Where a curve nearly meets the next, one more cluster adds little.")
    yield image("The likelihood curves", 8, 4.5, lambda fig: plot.curves(curves, auto.solutions_, ax=fig.add_subplot()))


def criteria_sections(found: Criteria) -> Iterable[str]:
    yield heading("Ranked solutions")
    yield text(
        f"Each number of clusters (k) was fitted under each restriction factor, which bounds how much the clusters' "
        f"scatters may differ. The criterion, {found.criterion.upper()}, weighs the fit against its number of "
        "parameters, and lower is better. A solution is a partition that holds over neighbouring factors. It is "
        "spurious if it nearly repeats a better one."
    )
    yield table(*ranking_table(found))
    if len(found.by_restriction) > 1:
        yield text("Several restrictions were compared, and each cell has the best. These are their own best fits.")
        yield table(*restrictions_table(found))
    yield text(
        "A box covers the factors at which a solution beats the next one with another k, and a line those that give "
        "the same partition. A wide box is a solid finding, and a bare circle a local one."
    )
    yield image("The car-bike plot", 8, 4.2, lambda fig: plot.car_bike(found, ax=fig.add_subplot()))
    yield text("How far each fit's criterion lies above the best. A difference above 10 is firm.")
    yield image("The criterion by k and factor", 8, 4.2, lambda fig: plot.criteria(found, ax=fig.add_subplot()))
