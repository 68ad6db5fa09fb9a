"""Robust clustering by trimming (TCLUST).

>>> from tclust_rs import TClust, datasets
>>> TClust(3, alpha=0.03, random_state=0).fit(datasets.load_geyser().data).sizes_
array([89, 87, 86])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._core import VERSION as __version__
from ._core import available_simd, simd

if TYPE_CHECKING:
    from . import datasets, plot, simulate
    from ._affinity import Affinity, affinity
    from ._auto import AutoTClust
    from ._curves import Curves, ctl_curves
    from ._discriminant import DiscriminantFactors
    from ._kmeans import TrimmedKMeans
    from ._solution import Solution
    from ._storage import load
    from ._tclust import TClust
    from ._warnings import ConstraintWarning, EmptyClusterWarning, NoSolutionWarning, NotConvergedWarning

__all__ = [
    "Affinity",
    "AutoTClust",
    "ConstraintWarning",
    "Curves",
    "DiscriminantFactors",
    "EmptyClusterWarning",
    "NoSolutionWarning",
    "NotConvergedWarning",
    "Solution",
    "TClust",
    "TrimmedKMeans",
    "__version__",
    "affinity",
    "available_simd",
    "ctl_curves",
    "datasets",
    "load",
    "plot",
    "simd",
    "simulate",
]

# Names load on first use, so that the command line starts without scikit-learn and Matplotlib.
_SUBMODULES = ("datasets", "plot", "simulate")
_HOMES = {
    "Affinity": "_affinity",
    "AutoTClust": "_auto",
    "Solution": "_solution",
    "Curves": "_curves",
    "ctl_curves": "_curves",
    "DiscriminantFactors": "_discriminant",
    "NoSolutionWarning": "_warnings",
    "ConstraintWarning": "_warnings",
    "EmptyClusterWarning": "_warnings",
    "NotConvergedWarning": "_warnings",
    "TClust": "_tclust",
    "TrimmedKMeans": "_kmeans",
    "affinity": "_affinity",
    "load": "_storage",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f".{name}", __name__)
        if name in _HOMES:
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
