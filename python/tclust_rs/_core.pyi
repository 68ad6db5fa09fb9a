from collections.abc import Callable
from typing import Any, final

from ._types import Floats, Ints

__all__ = [
    "VERSION",
    "NotFinite",
    "Scorer",
    "affinity",
    "available_simd",
    "bootstrap_gains",
    "check_tclust",
    "fit_kmeans",
    "fit_tclust",
    "simd",
    "trimmed_rows",
]

_Progress = Callable[[str, int, int], object]

VERSION: str

class NotFinite(ValueError): ...

@final
class Scorer:
    def __new__(
        cls, likelihood: str, means: Floats, whitening: Floats, offsets: Floats, threshold: float
    ) -> Scorer: ...
    @staticmethod
    def spherical(means: Floats, threshold: float) -> Scorer: ...
    def assign(self, x: Floats) -> tuple[Ints, Floats]: ...
    def cluster_scores(self, x: Floats) -> Floats: ...
    def squared_distances(self, x: Floats) -> Floats: ...

def fit_tclust(x: Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def fit_kmeans(x: Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def affinity(x: Floats, options: dict[str, Any], progress: _Progress) -> dict[str, Any]: ...
def bootstrap_gains(
    x: Floats,
    options: dict[str, Any],
    fit: tuple[Scorer, Ints],
    outlier_distance: float | None,
    replicates: tuple[int, int],
    progress: _Progress,
) -> Floats: ...
def check_tclust(options: dict[str, Any]) -> None: ...
def trimmed_rows(n: int, alpha: float) -> int: ...
def simd() -> str: ...
def available_simd() -> list[str]: ...
