"""Checked parameters of a normal mixture."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Floats

_ROUNDING = 1e-8


class Normals(NamedTuple):
    weights: Floats
    means: Floats
    # The lower Cholesky factors of the covariances.
    roots: Floats

    def squared_distances(self, X: Floats) -> Floats:
        """Return each row's squared Mahalanobis distance to each component."""
        whitened = (X - self.means[:, None]) @ np.linalg.inv(self.roots).transpose(0, 2, 1)
        return np.asarray((whitened**2).sum(axis=2).T)

    def scores(self, X: Floats) -> Floats:
        """Return the log weighted densities, up to a shared constant."""
        log_volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(np.log(self.weights) - log_volumes - self.squared_distances(X) / 2)


def checked_weights(weights: ArrayLike) -> Floats:
    """Return the weights scaled to sum 1."""
    values = np.asarray(weights, dtype=float)
    if values.ndim != 1 or not values.size or not np.all((values > 0) & (values < np.inf)):
        raise ValueError(f"weights={weights!r} must be positive numbers, one a cluster")
    return np.asarray(values / values.sum())


def normals(weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> Normals:
    """Check a mixture. With one column, means and variances may be flat lists."""
    shares, centres, scatters = checked_weights(weights), np.asarray(means, float), np.asarray(covariances, float)
    centres = centres[:, None] if centres.ndim == 1 else centres
    scatters = scatters[:, None, None] if scatters.ndim == 1 else scatters
    if centres.ndim != 2 or len(centres) != len(shares) or scatters.shape != (*centres.shape, centres.shape[1]):
        raise ValueError(
            f"{len(shares)} weights need means of shape (k, p) and covariances of shape (k, p, p) with "
            f"k={len(shares)}, not {centres.shape} and {scatters.shape}"
        )
    if not (centres.size and np.isfinite(centres).all() and np.isfinite(scatters).all()):
        raise ValueError("means and covariances must hold finite numbers")
    roots = np.empty_like(scatters)
    for cluster, scatter in enumerate(scatters):
        if abs(scatter - scatter.T).max() > _ROUNDING * abs(scatter).max():
            raise ValueError(f"covariances[{cluster}] is not symmetric")
        try:
            roots[cluster] = np.linalg.cholesky(scatter)
        except np.linalg.LinAlgError:
            raise ValueError(f"covariances[{cluster}] is not positive definite") from None
    return Normals(shares, centres, roots)
