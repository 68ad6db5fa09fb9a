"""Robust clustering by trimming (TCLUST).

>>> from tclust_rs import TClust, datasets
>>> TClust(3, alpha=0.03, random_state=0).fit(datasets.load_geyser().data).sizes_
array([89, 87, 86])
"""

import sys

import lazy_loader

from ._core import VERSION as __version__  # noqa: F401
from ._support.moved import MovedModules

# The public names stand in __init__.pyi. They load on first use, so that the command line starts without
# scikit-learn and Matplotlib.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted([*__all__, "__version__"])

sys.meta_path.append(MovedModules())


def __dir__() -> list[str]:
    return __all__
