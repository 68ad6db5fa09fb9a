"""How much the components of a normal mixture overlap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from scipy.stats import qmc

from .._support.types import Floats
from ._inversion import chance_positive
from ._normals import Normals, normals

# Of the Sobol sequence; they give about three decimals.
_POINTS = 2**16


@dataclass(frozen=True, eq=False)
class Overlap:
    """The pairwise overlap of Maitra and Melnykov (2010).

    Attributes
    ----------
    misclassification : ndarray of shape (k, k)
        In row i and column j, the chance that a point of i has a higher weighted density in j.
    average, maximum : float
        Of the pairs' overlaps, each of which is the sum of the pair's two chances.
    """

    misclassification: Floats
    average: float
    maximum: float


def overlap(weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> Overlap:
    """Return the pairwise overlap of a normal mixture, by numerical inversion and without sampling.

    Parameters
    ----------
    weights : array-like of shape (k,)
        The components' weights. They are scaled to sum to 1.
    means : array-like of shape (k, p)
        The components' means. With one column, a flat list will do.
    covariances : array-like of shape (k, p, p)
        The components' covariance matrices. With one column, a flat list of variances will do.

    Returns
    -------
    Overlap
        The chances of misclassification, with their average and maximum over the pairs.

    Examples
    --------
    >>> from tclust_rs import simulate
    >>> round(simulate.overlap([0.5, 0.5], [-1, 1], [1, 1]).average, 6)
    0.317311
    """
    return pairwise(normals(weights, means, covariances))


def pairwise(mixture: Normals) -> Overlap:
    weights, means, roots = mixture
    chances = np.zeros((len(weights), len(weights)))
    i, j = np.nonzero(~np.eye(len(weights), dtype=bool))
    # For a point of i, the log of j's weighted density over i's is a quadratic in independent normals.
    axes, stretch, _ = np.linalg.svd(np.linalg.solve(roots[j], roots[i]))
    shift = (axes * np.linalg.solve(roots[j], (means[i] - means[j])[..., None])).sum(axis=1)
    constant = np.log(weights[j] / weights[i]) + (np.log(stretch) - shift**2 / 2).sum(axis=1)
    chances[i, j] = chance_positive((1 - stretch**2) / 2, stretch * shift, constant)
    pairs = (chances + chances.T)[i, j] if len(i) else np.zeros(1)
    return Overlap(chances, float(pairs.mean()), float(pairs.max()))


def overlap_index(weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> float:
    """Return eta of García-Escudero, Hennig and others: 1 over the chance that a point is classified rightly.

    It is 1 without overlap. For two clusters it is exact. For more it is an integral over a fixed
    Sobol sequence, good to about three decimals.

    Parameters
    ----------
    weights : array-like of shape (k,)
        The components' weights. They are scaled to sum to 1.
    means : array-like of shape (k, p)
        The components' means. With one column, a flat list will do.
    covariances : array-like of shape (k, p, p)
        The components' covariance matrices. With one column, a flat list of variances will do.

    Returns
    -------
    float
        At least 1. Higher is more overlap.
    """
    mixture = normals(weights, means, covariances)
    if len(mixture.weights) <= 2:
        return float(1 / (1 - mixture.weights @ pairwise(mixture).misclassification.sum(axis=1)))
    points = qmc.MultivariateNormalQMC(np.zeros(mixture.means.shape[1]), seed=0).random(_POINTS)
    right = [
        softmax(mixture.scores(mean + points @ root.T), axis=1).max(axis=1).mean()
        for _, mean, root in zip(*mixture, strict=True)
    ]
    return float(1 / (mixture.weights @ right))
