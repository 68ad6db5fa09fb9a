"""The normal distribution. SciPy has all this, but takes longer to import than a small fit takes to run."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from .types import Floats

# The papers call a row outlying beyond the ellipsoid that holds all but this share of a cluster.
_TAIL = 0.025


def ndtr(x: Any) -> Any:
    """Return the standard normal distribution function."""
    return np.vectorize(math.erfc, [float])(-np.asarray(x) / math.sqrt(2)) / 2


def ndtri(share: Any) -> Any:
    """Return the standard normal quantile."""
    return np.vectorize(NormalDist().inv_cdf, [float])(share)


def softmax(scores: Floats) -> Floats:
    """Return the probabilities that go with each row of log densities."""
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def outlying_distance(p: int) -> float:
    """Return the squared Mahalanobis distance of that ellipsoid in ``p`` columns."""
    from scipy.special import chdtri

    return float(chdtri(p, _TAIL))
