"""Plots of fits and selections. Each draws on ``ax`` or ``fig``, or on a new one, and returns it."""

from importlib import import_module
from typing import TYPE_CHECKING

from .._support.extras import require

if TYPE_CHECKING:
    from ._cells import cells
    from ._clusters import clusters, pairs
    from ._criteria import car_bike, criteria
    from ._diagnostics import affinity, discriminant_factors, starts
    from ._explanations import outliers, profile
    from ._judging import comparison, resampling
    from ._regression import lines
    from ._selection import curves, evidence, monitoring, p_values, solutions
    from ._subspaces import subspaces

__all__ = [
    "affinity",
    "car_bike",
    "cells",
    "clusters",
    "comparison",
    "criteria",
    "curves",
    "discriminant_factors",
    "evidence",
    "lines",
    "monitoring",
    "outliers",
    "p_values",
    "pairs",
    "profile",
    "resampling",
    "solutions",
    "starts",
    "subspaces",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Matplotlib is an extra, so it is needed to plot and not to import this module.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require("matplotlib", "plot")
        homes = (
            "._cells",
            "._regression",
            "._clusters",
            "._diagnostics",
            "._explanations",
            "._subspaces",
            "._judging",
            # These two import scikit-learn, and so are tried last.
            "._criteria",
            "._selection",
        )
        modules = (import_module(home, __name__) for home in homes)
        return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
