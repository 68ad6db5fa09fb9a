"""Other programs that choose the number of clusters themselves. Each returns its seconds and its labels.

A peer that passes its time limit returns the limit and None.
"""

from __future__ import annotations

import subprocess
import warnings

import numpy as np
import pandas as pd
from harness import run_r, timed
from scipy.stats import chi2
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.covariance import MinCovDet
from sklearn.decomposition import PCA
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


def with_indicators(frame: pd.DataFrame) -> np.ndarray:
    """Return standardised numbers, and an indicator for each value of a column of text."""
    numbers, text = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    blocks = [prepared(numbers.to_numpy(float))] if numbers.shape[1] else []
    return np.hstack([*blocks, *(pd.get_dummies(text[name]).to_numpy(float) for name in text)])


def latent_classes(frame: pd.DataFrame) -> Outcome:
    """StepMix's latent classes with independent normal numbers, for k = 1 to 9. BIC chooses."""
    from stepmix.stepmix import StepMix
    from stepmix.utils import get_mixed_descriptor

    numbers, text = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    codes = text.apply(lambda cells: pd.Series(pd.factorize(cells)[0], cells.index).replace(-1, np.nan))
    table = pd.concat([(numbers - numbers.mean()) / numbers.std(), codes], axis=1)
    kinds = {"continuous_nan": list(numbers), "categorical_nan": list(text)}
    rows, described = get_mixed_descriptor(table, **{kind: own for kind, own in kinds.items() if own})

    def by_bic(rows: pd.DataFrame) -> np.ndarray:
        options = {"measurement": described, "n_init": 1, "abs_tol": 1e-4, "random_state": 0, "progress_bar": 0}
        fits = (StepMix(k, **options).fit(rows) for k in range(1, MOST_CLUSTERS + 1))
        return min(fits, key=lambda model: np.nan_to_num(model.bic(rows), nan=np.inf)).predict(rows)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return timed(by_bic, rows)


def pca_and_k_means(X: np.ndarray) -> Outcome:
    """Randomised PCA to 50 columns, and then the k-means search."""
    return timed(lambda X: k_means_search(PCA(50, svd_solver="randomized", random_state=0).fit_transform(X))[1], X)


def k_means_search(X: np.ndarray) -> Outcome:
    """K-means for k = 2 to 10 with four starts each. The best silhouette, on 2,000 rows, chooses."""

    def search(X: np.ndarray) -> np.ndarray:
        partitions = (KMeans(k, n_init=4, random_state=0).fit_predict(X) for k in range(2, min(11, len(X))))
        return max(partitions, key=lambda own: silhouette_score(X, own, sample_size=min(len(X), 2000), random_state=0))

    return timed(search, X)


def isolation_forest_flags(X: np.ndarray) -> np.ndarray:
    return IsolationForest(random_state=0).fit_predict(X) < 0


def mcd_flags(X: np.ndarray) -> np.ndarray:
    """Return the rows beyond the 97.5% ellipsoid of the reweighted MCD. A wide table is reduced to ten axes."""
    X = prepared(X)
    X = PCA(10, random_state=0).fit_transform(X) if 2 * X.shape[1] > len(X) else X
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return MinCovDet(random_state=0).fit(X).dist_ > chi2.ppf(0.975, X.shape[1])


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
