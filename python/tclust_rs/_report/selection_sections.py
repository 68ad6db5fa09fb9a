"""The sections of a page that show how a selection chose its solutions."""

from typing import Any

import numpy as np

from .. import plot
from .._selection.auto import AutoTClust, fit_options, solutions_table
from .._selection.criteria import Criteria, ranking_table, restrictions_table
from .._selection.curves import ctl_curves
from .sections import Grid, Image, Section, image


def selection_sections(auto: AutoTClust, X: Any, weights: Any, advice: str) -> list[Section]:
    """``advice`` is shown if there is no solution."""
    tested = int(np.flatnonzero(~np.isnan(auto.p_values_).all(axis=1))[-1]) + 1
    curves = ctl_curves(X, range(1, tested + 2), auto.alphas_, sample_weight=weights, **fit_options(auto))
    solutions: list[str | Grid | Image] = [advice]
    if auto.solutions_:
        across, down = min(len(auto.solutions_), 3), -(-len(auto.solutions_) // 3)
        solutions = [
            "A solution is sensible if one more cluster would improve the fit no more than it does by chance, and no "
            "smaller share of trimmed rows (alpha) does with as few clusters (k). A small group can count as a cluster "
            "in one solution and as outliers in the next: which is right depends on your purpose. A borderline "
            "solution may change with the seed.",
            Grid(*solutions_table(auto)),
            image("The solutions side by side", 5 * across, 4 * down, lambda fig: plot.solutions(auto, X, fig=fig)),
        ]
    tests: list[str | Image] = [
        f"Each cell tests k clusters against k + 1. A p-value above {auto.crit:g} means that k is enough. "
        "The solutions are framed, and blank cells needed no test.",
        image("The p-values by k and alpha", 8, 4, lambda fig: plot.p_values(auto, ax=fig.add_subplot())),
        "The best fit for each k and alpha. Where a curve nearly meets the next, one more cluster adds little.",
        image("The likelihood curves", 8, 4.5, lambda fig: plot.curves(curves, auto.solutions_, ax=fig.add_subplot())),
    ]
    return [Section("Sensible solutions", solutions), Section("How they were chosen", tests)]


def criteria_sections(found: Criteria) -> list[Section]:
    parts: list[str | Grid | Image] = [
        f"Each number of clusters (k) was fitted under each restriction factor, which bounds how much the clusters' "
        f"scatters may differ. The criterion, {found.criterion.upper()}, weighs the fit against its number of "
        "parameters, and lower is better. A solution is a partition that holds over neighbouring factors. It is "
        "spurious if it nearly repeats a better one.",
        Grid(*ranking_table(found)),
    ]
    if len(found.by_restriction) > 1:
        parts.append("Several restrictions were compared, and each cell has the best. These are their own best fits.")
        parts.append(Grid(*restrictions_table(found)))
    parts += [
        "A box covers the factors at which a solution beats the next one with another k, and a line those that give "
        "the same partition. A wide box is a solid finding, and a bare circle a local one.",
        image("The car-bike plot", 8, 4.2, lambda fig: plot.car_bike(found, ax=fig.add_subplot())),
        "How far each fit's criterion lies above the best. A difference above 10 is firm.",
        image("The criterion by k and factor", 8, 4.2, lambda fig: plot.criteria(found, ax=fig.add_subplot())),
    ]
    return [Section("Ranked solutions", parts)]
