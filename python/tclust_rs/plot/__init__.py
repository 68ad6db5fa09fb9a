"""Plots of fits and selections. Each draws on ``ax`` or ``fig``, or on a new one, and returns it."""

from importlib import import_module
from typing import TYPE_CHECKING

from .._support.extras import require

if TYPE_CHECKING:
    from ._clusters import clusters, pairs, solutions
    from ._diagnostics import affinity, discriminant_factors, starts
    from ._explanations import outliers, profile
    from ._selection import curves, evidence, p_values

__all__ = [
    "affinity",
    "clusters",
    "curves",
    "discriminant_factors",
    "evidence",
    "outliers",
    "p_values",
    "pairs",
    "profile",
    "solutions",
    "starts",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Matplotlib is an extra, so it is needed to plot and not to import this module.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require("matplotlib", "plot")
        modules = (
            import_module(home, __name__) for home in ("._clusters", "._diagnostics", "._explanations", "._selection")
        )
        return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
