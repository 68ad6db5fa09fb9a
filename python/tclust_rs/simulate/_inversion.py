"""The chance that a quadratic in normal variables is positive, by inverting its generating function.

With ``K`` the cumulant generating function, the chance is the integral of ``exp(K(t)) / (2 pi i t)``
along an upward path that crosses the real axis between 0 and the first singularity. On a vertical
path the integrand can oscillate for ever. Ours starts at the saddle point and leans, segment by
segment, to the side where the integrand dies fastest, so a few hundred nodes give ten digits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DIRECTIONS = 1j * np.exp(1j * np.radians([0, -35, 35]))
# Each segment of the path is this many times as long as the last.
_GROWTH = 1.5
_MOST_SEGMENTS = 200
# The path need only start near the saddle point.
_BISECTIONS = 30
_NEGLIGIBLE = 1e-12
# This many deviations from 0, as for a constant, the sign decides.
_CERTAIN = 1e3


@dataclass
class _Quadratics:
    a: Floats
    b: Floats
    c: Floats

    def exponent(self, t: NDArray[Any]) -> NDArray[Any]:
        """Return ``K(t) - log t``. The last axis of ``t`` runs over the quadratics."""
        room = 1 - 2 * self.a * t[..., None]
        terms = (self.b * t[..., None]) ** 2 / room - np.log(room)
        return np.asarray(self.c * t + terms.sum(axis=-1) / 2 - np.log(t))

    def saddle(self) -> tuple[Floats, Floats]:
        """Return where the exponent is least on the real axis, and the width of that minimum."""
        low, high = np.full(len(self.c), _NEGLIGIBLE), 1 / np.maximum(2 * self.a.max(axis=1), _NEGLIGIBLE)
        for _ in range(_BISECTIONS):
            t = np.sqrt(low * high)
            room = 1 - 2 * self.a * t[:, None]
            slope = self.c + (self.a / room + self.b**2 * t[:, None] * (1 + room) / (2 * room**2)).sum(axis=1) - 1 / t
            low, high = np.where(slope < 0, (t, high), (low, t))
        return t, ((2 * (self.a / room) ** 2 + self.b**2 / room**3).sum(axis=1) + t**-2) ** -0.5


def chance_positive(a: Floats, b: Floats, c: Floats) -> Floats:
    """Return ``P(c + sum(a z**2 + b z) > 0)`` for standard normal ``z``, for each row of ``a`` and ``b``."""
    spread = np.sqrt((2 * a**2 + b**2).sum(axis=1))
    chances = np.where(abs(c) < _NEGLIGIBLE, 0.5, (c > 0) * 1.0)
    if (uncertain := (spread > _NEGLIGIBLE) & (abs(c) < _CERTAIN * spread)).any():
        unit = spread[uncertain]
        scaled = _Quadratics(a[uncertain] / unit[:, None], b[uncertain] / unit[:, None], c[uncertain] / unit)
        chances[uncertain] = _integrate(scaled)
    return np.clip(chances, 0, 1)


def _integrate(quadratics: _Quadratics) -> Floats:
    saddle, length = quadratics.saddle()
    t, total, open_ = saddle.astype(complex), np.zeros(len(saddle)), np.arange(len(saddle))
    for _ in range(_MOST_SEGMENTS):
        steps = _DIRECTIONS[:, None] * length
        heights = quadratics.exponent(t + steps).real
        step = steps[heights.argmin(axis=0), np.arange(len(t))]
        values = np.exp(quadratics.exponent(t + step * (_NODES[:, None] + 1) / 2))
        total[open_] += (_WEIGHTS @ values * step / 2).imag / np.pi
        t, length = t + step, length * _GROWTH
        if not (more := heights.min(axis=0) + np.log(abs(t)) > np.log(_NEGLIGIBLE)).any():
            break
        t, length, open_ = t[more], length[more], open_[more]
        quadratics = _Quadratics(quadratics.a[more], quadratics.b[more], quadratics.c[more])
    return total
