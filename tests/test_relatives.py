"""Linear grouping and reweighting."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_identical, blobs, same_partition, skip_weight_equivalence
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from sklearn.datasets import load_iris
from sklearn.utils.estimator_checks import parametrize_with_checks
from tclust_rs import LinearGrouping, ReweightedTClust, TClust, TrimmedKMeans, datasets, load

STORED = Path(__file__).parent / "stored"
MODELS = {"linear": LinearGrouping((1, 0), random_state=0), "reweighted": ReweightedTClust(random_state=0)}


def residuals(model, X):
    centred = X - model.centers_[:, None]
    pairs = zip(centred, model.bases_, strict=True)
    return np.column_stack([np.sum((rows - rows @ basis.T @ basis) ** 2, axis=1) for rows, basis in pairs])


def cannot_hold(estimator):
    lines = getattr(estimator, "dimensions", None) == (1, 1)
    return {"check_clustering": "three blobs are not two lines"} if lines else {}


@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning")
@parametrize_with_checks(
    [LinearGrouping(), LinearGrouping((0, 0, 0)), ReweightedTClust()], expected_failed_checks=cannot_hold
)
def test_scikit_learn_checks(estimator, check):
    # Linear grouping finds the same optimum of that check's table from any seed, and so must pass it.
    if isinstance(estimator, ReweightedTClust):
        skip_weight_equivalence(check)
    check(estimator)


@pytest.mark.parametrize(
    ("dimensions", "alpha", "r_best"), [([1], 0.1, 32.791582), ((0, 0), 0.1, 86.14818), ((1, 1, 1), 7 / 150, 13.41232)]
)
def test_linear_grouping_reaches_r_s_objective(dimensions, alpha, r_best):
    inertia = LinearGrouping(dimensions, alpha=alpha, random_state=0).fit(load_iris().data).inertia_
    assert (0.9 if len(dimensions) > 2 else 1) * r_best - 1e-5 < inertia < r_best + 1e-5


@given(st.lists(st.integers(0, 3), min_size=1, max_size=3), st.integers(0, 99), st.sampled_from([1e-50, 1, 1e50]))
@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning")
def test_a_linear_fit_is_a_fixed_point_of_the_plain_step(dimensions, seed, unit):
    X = blobs(90, 4, seed=seed, outliers=4)[0] * unit
    model = LinearGrouping(dimensions, n_init=5, n_moves=16, random_state=seed).fit(X)
    table, kept = residuals(model, X), model.labels_ >= 0
    assert model.n_clusters_ < len(dimensions) or model.dimensions_.tolist() == dimensions
    assert_allclose(model.inertia_, np.sort(table.min(axis=1))[:85].sum())
    assert_allclose(model.score_samples(X), -table.min(axis=1), atol=1e-12 * unit**2)
    assert_array_equal(model.labels_[kept], table.argmin(axis=1)[kept])
    least = 0
    for group, basis in enumerate(model.bases_):
        rows = X[model.labels_ == group]
        assert_allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-12)
        least += np.sum(np.linalg.svd(rows - rows.mean(axis=0))[1][len(basis) :] ** 2)
    assert_allclose(model.inertia_, least)


@pytest.mark.parametrize("n", [300, 30_000])
def test_a_line_and_a_plane_are_found_and_explain_a_wrong_cell(n):
    rng, truth = np.random.default_rng(0), np.arange(n) % 2
    X = np.where(truth[:, None], rng.uniform(-9, 9, (n, 3)) * [1, 1, 0], rng.uniform(2, 9, (n, 1)) * [1, 2, 2])
    X += rng.normal(0, 0.01, X.shape)
    X[1, 2], truth[1] = -3, -1
    model, other = (LinearGrouping((1, 2), alpha=1 / n, n_jobs=jobs, random_state=0).fit(X) for jobs in (1, 2))
    assert_identical(model, other)
    assert_array_equal(model.labels_, truth)
    assert_allclose(model.bases_[0], [[1 / 3, 2 / 3, 2 / 3]], atol=0.01)
    assert model.explain(X[1:2]).expected[0, 2] == pytest.approx(0, abs=0.02)
    assert_allclose(model.impute([[3, np.nan, 6]]), [[3, 6, 6]], atol=0.05)


def test_points_are_trimmed_k_means(geyser):
    points, means = (kind(k, random_state=0).fit(geyser) for kind, k in ((LinearGrouping, [0] * 3), (TrimmedKMeans, 3)))
    assert same_partition(points.labels_, means.labels_)
    assert points.inertia_ == pytest.approx(means.inertia_)


def plain_reweighting(X, first, level=0.01, steps=20):
    means, covariances, (n, p) = first.means_.copy(), first.covariances_.copy(), X.shape
    start = np.mean(first.labels_ < 0)
    for step in range(1, steps + 2):
        centred = X[:, None] - means
        table = np.einsum("nki,kij,nkj->nk", centred, np.linalg.inv(covariances), centred)
        distances, nearest = table.min(axis=1), table.argmin(axis=1)
        inside = distances <= chi2.isf(level, p)
        if step > steps:
            return np.where(inside, nearest, -1), covariances
        ranks = np.argsort(np.argsort(distances))
        kept = inside & (ranks < np.floor(n * (1 - start + step * (start - level) / steps) + 1e-9))
        share = (1 - level) * kept.sum() / inside.sum()
        for j in range(len(means)):
            rows = X[kept & (nearest == j)]
            means[j] = rows.mean(axis=0)
            covariances[j] = np.cov(rows.T, bias=True) * share / chi2.cdf(chi2.ppf(share, p), p + 2)


@pytest.mark.parametrize("seed", range(4))
def test_reweighting_matches_a_plain_loop(seed):
    X = blobs(400, 2 + seed, seed=seed, outliers=20, gap=8)[0]
    labels, covariances = plain_reweighting(X, TClust(alpha=0.33, random_state=0).fit(X))
    model = ReweightedTClust(random_state=0).fit(X)
    assert same_partition(model.labels_, labels)
    assert_allclose(np.sort(model.covariances_, axis=0), np.sort(covariances, axis=0), rtol=1e-8)
    assert_array_equal(model.predict(X), model.labels_)
    assert model.alpha_ == pytest.approx(np.mean(labels < 0))


def test_reweighting_trims_the_outliers_and_a_hundredth_of_the_rest():
    rng, far = np.random.default_rng(0), np.arange(40_000) < 2000
    X = rng.standard_normal((len(far), 3)) + 12 * (np.arange(len(far)) % 2)[:, None]
    X[far] = rng.choice([-1, 1], (2000, 3)) * rng.uniform(30, 90, (2000, 3))
    model = ReweightedTClust(2, random_state=0).fit(X)
    assert np.all(model.labels_[far] == -1)
    assert np.mean(model.labels_[~far] == -1) == pytest.approx(0.01, abs=0.002)
    assert_allclose(model.covariances_, [np.eye(3)] * 2, atol=0.03)


@pytest.mark.parametrize("kind", [LinearGrouping, ReweightedTClust])
def test_whole_weights_are_repeated_rows(kind):
    X, labels = blobs(k=2, outliers=6)
    weights, first = np.arange(150) % 3 + 1, (1, 1) if kind is LinearGrouping else 2
    weighted = kind(first, init=labels).fit(X, sample_weight=weights)
    repeated = kind(first, init=labels.repeat(weights)).fit(X.repeat(weights, axis=0))
    assert_allclose(weighted.score_samples(X), repeated.score_samples(X), rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LinearGrouping((1, 2)), "dimensions has 2, but each must be below n_features=2"),
        (LinearGrouping(()), "one integer for each group"),
        (LinearGrouping((1, -1)), "dimensions=-1"),
        (ReweightedTClust(initial_alpha=1), "initial_alpha=1"),
        (ReweightedTClust(level=0.5), "level=0.5"),
        (ReweightedTClust(n_steps=0), "n_steps=0"),
    ],
)
def test_bad_options_are_named(geyser, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(geyser)


@pytest.mark.parametrize("name", MODELS)
def test_they_are_saved_and_serve_the_command_line(name, tclust):
    X = datasets.load_geyser(as_frame=True).data
    model = MODELS[name].fit(X)
    model.save("model.json")
    assert_identical(model, load("model.json"))
    assert load("model.json").summary() == model.summary()
    printed = tclust("predict", "model.json", "--example", "geyser", "--explain", "--output", "rows.csv").out
    assert f"trimmed {np.sum(model.labels_ < 0)} " in " ".join(printed.split())
    for stored in (load(STORED / f"{name}-1.json"), pickle.loads((STORED / "relatives-1.pickle").read_bytes())[name]):
        assert_array_equal(stored.predict(X), stored.labels_)
        assert stored.score(X) == pytest.approx(model.score(X))
    with pytest.raises(ValueError, match=r"NaN at row 0, column 0 \(counting from 0\); remove"):
        type(model)().fit(np.r_[[[np.nan, 1]], X])
