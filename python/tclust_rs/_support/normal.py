"""Where a normal cluster ends."""

from scipy.special import chdtri

# The papers call a row outlying beyond the ellipsoid that holds all but this share of a cluster.
_TAIL = 0.025


def outlying_distance(p: int) -> float:
    """Return the squared Mahalanobis distance of that ellipsoid in ``p`` columns."""
    return float(chdtri(p, _TAIL))
