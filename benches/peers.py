"""Other programs that choose the number of clusters themselves. Each returns its seconds and its labels.

A peer that passes its time limit returns the limit and None.
"""

from __future__ import annotations

import subprocess

import numpy as np
from harness import run_r, timed
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.ensemble import IsolationForest
from sklearn.metrics import silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

Outcome = tuple[float, np.ndarray | None]

# mclust's default range.
MOST_CLUSTERS = 9
# Starting R and reading the rows are neither timed nor counted against the limit.
R_START_SECONDS = 1

# The noise component starts from the tenth of the rows that are furthest from their fifth neighbour.
NOISE = """
reach <- apply(as.matrix(dist(x)), 1, function(d) sort(d, partial = 6)[6])
start <- list(noise = reach > quantile(reach, 0.9))
"""


def prepared(X: np.ndarray) -> np.ndarray:
    """Return standardised columns with medians for missing values, since the peers need both."""
    return scale(np.where(np.isnan(X), np.nanmedian(X, axis=0), X))


def k_means_search(X: np.ndarray) -> Outcome:
    """K-means for k = 2 to 10 with four starts each. The best silhouette, on 2,000 rows, chooses."""

    def search(X: np.ndarray) -> np.ndarray:
        partitions = (KMeans(k, n_init=4, random_state=0).fit_predict(X) for k in range(2, min(11, len(X))))
        return max(partitions, key=lambda own: silhouette_score(X, own, sample_size=min(len(X), 2000), random_state=0))

    return timed(search, X)


def isolation_forest(X: np.ndarray) -> np.ndarray:
    """Return how unusual each row is."""
    return -IsolationForest(random_state=0).fit(X).score_samples(X)


def mclust(X: np.ndarray, noise: bool, limit: float | None = None, most: int = MOST_CLUSTERS) -> Outcome:
    code = f"""
    set.seed(0)
    {NOISE if noise else "start <- NULL"}
    begun <- Sys.time()
    {f"setTimeLimit(elapsed = {limit})" if limit else ""}
    fit <- try(Mclust(x, G = 1:{most}, initialization = start, verbose = FALSE), silent = TRUE)
    setTimeLimit()
    cat(as.numeric(Sys.time() - begun, units = "secs"), if (is.list(fit)) fit$classification - 1, "\\n")
    """
    try:
        # R looks at its limit only between calls of Fortran, one of which can run for minutes.
        seconds, *labels = run_r("mclust", code, X, limit and 1.5 * limit + R_START_SECONDS)[0]
    except subprocess.TimeoutExpired:
        seconds, labels = np.inf, []
    return min(seconds, limit or np.inf), np.array(labels, int) if labels else None


def gaussian_mixture(X: np.ndarray) -> Outcome:
    def by_bic(X: np.ndarray) -> np.ndarray:
        fits = (GaussianMixture(k, random_state=0).fit(X) for k in range(1, MOST_CLUSTERS + 1))
        return min(fits, key=lambda model: model.bic(X)).predict(X)

    return timed(by_bic, X)


def hdbscan(X: np.ndarray) -> Outcome:
    # Its default of five rows shatters large tables.
    return timed(HDBSCAN(min_cluster_size=max(5, len(X) // 100), copy=True).fit_predict, X)
