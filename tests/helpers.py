"""Data and plain NumPy computations that the tests compare against."""

import json
import subprocess
import sys
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from unittest import SkipTest

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm
from sklearn.metrics import adjusted_rand_score

GEYSER_CSV = (files("tclust_rs.datasets") / "geyser.csv").read_text()
RESTRICTIONS = ["eigen", "deter", "sigma"]
SEARCHES = ["thorough", "ensemble", "multistart"]
LIKELIHOODS = ["classification", "mixture"]


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def blobs(n=150, p=3, k=3, seed=0, outliers=0, gap=12):
    """Return rows and labels: tilted clusters along a diagonal, then remote rows."""
    rng = np.random.default_rng(seed)
    labels = np.r_[np.arange(n - outliers) % k, np.full(outliers, -1)]
    tilts = np.eye(p) + 0.3 * rng.uniform(-1, 1, (k, p, p)) / np.sqrt(p)
    X = np.einsum("nij,nj->ni", tilts[labels], rng.standard_normal((n, p))) + gap * labels[:, None] / np.sqrt(p)
    X[labels < 0] = rng.choice([-1, 1], (outliers, p)) * rng.uniform(60, 200, (outliers, p))
    return X, labels


def with_gaps(X, share=0.2, seed=0):
    """Return a copy with this share of the cells missing at random."""
    return np.where(np.random.default_rng([seed, 1]).random(np.shape(X)) < share, np.nan, X)


def conditional(mean, covariance, row):
    """Return a row completed by its conditional means, and the covariance of its missing values."""
    seen = ~np.isnan(row)
    slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    return mean + slopes @ (row - mean)[seen], covariance - slopes @ covariance[seen]


def skip_weight_equivalence(check, reason="weighted and repeated rows get other starts, and so other local optima"):
    """Leave out scikit-learn's comparison of whole weights with repeated rows, if ``check`` is that one.

    It fits 15 rows of noise in 30 columns twice, in different orders, so it holds only if both searches end in the same
    optimum. Where that depends on the seed or on rounding, it is neither sure to pass nor sure to fail. Each such
    estimator has instead a test that fits weighted and repeated rows from the same partition.
    """
    if check.func.__name__ == "check_sample_weight_equivalence_on_dense_data":
        raise SkipTest(reason)


def one_ball():
    """Return a lattice of normal quantiles, which a second sphere of the same size cannot improve on."""
    side = norm.ppf((np.arange(20) + 0.5) / 20)
    return np.array([[x, y] for x in side for y in side])


def same_partition(a, b):
    """Whether the labels agree up to a renaming of the clusters."""
    a, b = np.asarray(a), np.asarray(b)
    return np.array_equal(a < 0, b < 0) and len(set(zip(a, b, strict=True))) == len(set(a)) == len(set(b))


def assert_same_clusters(found, truth):
    """Check that there are as many clusters, and that nearly every row is in the right one."""
    assert found.max() == truth.max()
    assert adjusted_rand_score(truth, found) > 0.9
    # The index hardly notices a small cluster, so most rows of each true cluster must share a label of their own.
    shares = [np.bincount(found[truth == j] + 1, minlength=2)[1:] / np.sum(truth == j) for j in range(truth.max() + 1)]
    assert min(own.max() for own in shares) > 0.8
    assert len({own.argmax() for own in shares}) == len(shares)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def log_densities(model, X):
    """Return the log of each cluster's weighted density at each row."""
    weights = np.ones_like(model.weights_) if model.equal_weights else model.weights_
    clusters = zip(weights, model.means_, model.covariances_, strict=True)
    return np.column_stack([np.log(w) + multivariate_normal(mean, cov).logpdf(X) for w, mean, cov in clusters])


def assert_consistent(model, X):
    """Check that labels and objective are those of the returned parameters."""
    table = log_densities(model, X)
    scores = logsumexp(table, axis=1) if model.likelihood == "mixture" else table.max(axis=1)
    kept = model.labels_ >= 0
    np.testing.assert_array_equal(model.labels_[kept], table.argmax(axis=1)[kept])
    np.testing.assert_allclose(model.objective_, scores[kept].sum(), rtol=1e-9)
    np.testing.assert_allclose(model.threshold_, scores[kept].min(), rtol=1e-8)
    assert np.all(scores[~kept] <= model.threshold_ + 1e-8)
    np.testing.assert_array_equal(model.sizes_, np.bincount(model.labels_[kept]))
    assert np.all(np.diff(model.sizes_) <= 0)
    assert model.sizes_[-1] > 0
    np.testing.assert_allclose(model.weights_.sum(), 1)


def assert_identical(a, b):
    """Check that two fits agree in every bit."""
    names = [name for name in vars(a) if name.endswith("_")]
    assert "labels_" in names
    for name in names:
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), err_msg=name)


def python(code, **options):
    """Run code in a new interpreter and return what it printed."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def shops():
    """Return a table as people bring them, of three kinds of shop and one typing error, and each row's kind."""
    rng, kinds = np.random.default_rng(0), np.repeat([0, 1, 2], [150, 100, 50])
    columns = {
        "ShopID": 1000 + np.arange(300),
        "shop": [f"Shop {row}" for row in range(300)],
        "turnover": (np.array([2e6, 5e6, 9e6])[kinds] + 3e5 * rng.standard_normal(300)).round(),
        "staff": (np.array([12, 60, 30])[kinds] + 3 * rng.standard_normal(300)).round(1),
        "area": (np.array([300, 500, 450])[kinds] + 40 * rng.standard_normal(300)).round(1),
        "region": np.where(rng.random(300) < np.where(kinds == 2, 0.9, 0.1), "coast", "inland"),
        "opened": np.datetime64("2001-01-01") + rng.integers(1000, size=300) + 3000 * (kinds == 2),
    }
    columns["turnover"][7] = 1318683096
    return pd.DataFrame(columns), kinds
