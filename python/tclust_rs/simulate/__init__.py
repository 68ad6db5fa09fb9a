"""Contaminated clusters with a known truth, and measures of overlap and error.

Generators return ``(X, labels)``, where -1 labels an outlier.
"""

from ._accuracy import misclassification_rate
from ._mixture import Mixture, mixture
from ._overlap import Overlap, overlap, overlap_index
from ._scenarios import m5, scenario, structured_noise, three_components

__all__ = [
    "Mixture",
    "Overlap",
    "m5",
    "misclassification_rate",
    "mixture",
    "overlap",
    "overlap_index",
    "scenario",
    "structured_noise",
    "three_components",
]
