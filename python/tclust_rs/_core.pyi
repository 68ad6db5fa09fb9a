from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "LARGEST_FACTOR",
    "VERSION",
    "MixtureScorer",
    "NotFinite",
    "Scorer",
    "available_simd",
    "bootstrap_gains",
    "check_tclust",
    "ensemble_affinity",
    "fit_kmeans",
    "fit_robust",
    "fit_tclust",
    "simd",
    "trimmed_rows",
]

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]
_Progress = Callable[[str, int, int], object]

LARGEST_FACTOR: float
VERSION: str

class NotFinite(ValueError): ...

@final
class Scorer:
    def __new__(
        cls, likelihood: str, means: _Floats, whitening: _Floats, offsets: _Floats, threshold: float
    ) -> Scorer: ...
    @staticmethod
    def spherical(means: _Floats, threshold: float) -> Scorer: ...
    def assign(self, x: _Floats) -> tuple[_Ints, _Floats]: ...
    def cluster_scores(self, x: _Floats) -> _Floats: ...
    def squared_distances(self, x: _Floats) -> _Floats: ...

@final
class MixtureScorer:
    def __new__(cls, n_features: int, parts: dict[str, Any]) -> MixtureScorer: ...
    def predict(self, x: _Floats) -> _Ints: ...
    def assess(self, x: _Floats) -> tuple[_Floats, _Floats, _Floats]: ...

def fit_robust(x: _Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def fit_tclust(x: _Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def fit_kmeans(x: _Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def ensemble_affinity(x: _Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def bootstrap_gains(
    x: _Floats,
    options: dict[str, Any],
    fit: tuple[Scorer, _Ints],
    outlier_distance: float | None,
    replicates: tuple[int, int],
    progress: _Progress,
) -> _Floats: ...
def check_tclust(options: dict[str, Any]) -> None: ...
def trimmed_rows(n: int, alpha: float) -> int: ...
def simd() -> str: ...
def available_simd() -> list[str]: ...
