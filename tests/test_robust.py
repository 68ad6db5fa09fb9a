"""The automatic fit."""

import json
import pickle

import battery
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_clusters, blobs, same_partition
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_t
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from tclust_rs import EmptyClusterWarning, RobustMixture, TClust, datasets, load

PENGUINS = datasets.load_penguins(as_frame=True)


def fit(X, **options):
    return RobustMixture(random_state=0, **options).fit(X)


@pytest.fixture(scope="module")
def model():
    return fit(PENGUINS.data)


@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning")
@parametrize_with_checks([RobustMixture()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_penguins_are_three_species(model, every_simd):
    assert adjusted_rand_score(PENGUINS.target, fit(PENGUINS.data).labels_) > 0.9
    assert "3 clusters and 1 outlier (0.3%) in 342 rows" in model.summary()
    assert "body_mass_g" in model.summary()


@pytest.mark.parametrize("family", battery.FAMILIES)
def test_each_kind_of_trouble(family):
    problems = [battery.problem(family, seed) for seed in range(500, 504)]
    assert np.median([adjusted_rand_score(truth, fit(X).labels_) for X, truth in problems]) > 0.93


def test_the_attributes_describe_the_labelled_rows(model):
    X, labels = PENGUINS.data.to_numpy(), model.labels_
    assert_array_equal(model.predict(PENGUINS.data.iloc[:, ::-1]), labels)
    assert model.sizes_.tolist() == sorted(np.bincount(labels[labels >= 0]), reverse=True)
    assert model.alpha_ == np.mean(labels < 0)
    assert_allclose(model.weights_, model.sizes_ / np.sum(labels >= 0))
    assert_allclose(model.means_, [X[labels == j].mean(axis=0) for j in range(3)])
    assert_allclose(model.covariances_, [np.cov(X[labels == j].T, bias=True) for j in range(3)])
    assert_array_equal(model.outlier_probability(PENGUINS.data) > 0.5, labels < 0)
    assert_array_equal(model.predict(PENGUINS.data, trim=False)[labels >= 0], labels[labels >= 0])


def test_probabilities_follow_the_saved_parts(model, tmp_path):
    model.save(tmp_path / "model.json")
    saved = json.loads((tmp_path / "model.json").read_text())["fit"]
    z, expected = (PENGUINS.data.to_numpy() - saved["centres"]) / saved["spreads"], np.zeros((342, 3))
    parts = np.reshape(saved["means"], (-1, 4)), np.reshape(saved["whitening"], (-1, 10))
    for cluster, offset, mean, packed in zip(saved["clusters"], saved["offsets"], *parts, strict=True):
        whitening = np.zeros((4, 4))
        whitening[np.tril_indices(4)] = packed
        part = multivariate_t(mean, np.linalg.inv(whitening.T @ whitening), saved["freedom"])
        expected[:, cluster] += np.exp(offset + part.logpdf(z) - part.logpdf(mean))
    assert_allclose(model.predict_proba(PENGUINS.data), expected / expected.sum(axis=1, keepdims=True), atol=1e-12)


def test_the_density_integrates_to_one():
    rng = np.random.default_rng(0)
    model = fit(np.r_[rng.normal(0, 30, 400), rng.normal(400, 30, 200), rng.normal(0, 3e3, 30)][:, None])
    grid = 20 * np.sinh(np.linspace(-16, 16, 200_001))
    density = np.exp(model.score_samples(grid[:, None]))
    assert (density[1:] + density[:-1]) @ np.diff(grid) / 2 == pytest.approx(1, abs=0.01)


def test_units_signs_and_order_change_no_label(model):
    X = PENGUINS.data.to_numpy() * [1e-90, -3, 1e90, -0.01] + [0, 1e6, 0, 7]
    assert_array_equal(fit(X[:, [2, 0, 3, 1]]).labels_, model.labels_)


def test_columns_that_add_nothing_change_no_label(model):
    X, rng = PENGUINS.data.to_numpy(), np.random.default_rng(0)
    more = fit(np.c_[X, np.full(342, 7), -2 * X[:, 1], X[:, 0] + X[:, 2], rng.integers(0, 2, 342)])
    assert more.column_roles_ == ["used"] * 4 + ["constant", "redundant", "redundant", "two-valued"]
    assert_array_equal(more.labels_, model.labels_)
    assert "Left out as constant: 'x4'." in more.summary()


def with_ties(name, X, rng):
    return {
        "noise": lambda: np.c_[X, rng.standard_normal((len(X), 6)), rng.random((len(X), 3))],
        "rating": lambda: np.c_[X, rng.integers(1, 6, len(X))],
        "rounded": lambda: np.round(X),
        "floor": lambda: np.c_[np.maximum(X[:, 0], np.quantile(X[:, 0], 0.2)), X[:, 1:]],
        "repeated": lambda: np.r_[X, X, X, np.repeat(X[:1], 500, axis=0)],
    }[name]()


@pytest.mark.parametrize("name", ["noise", "rating", "rounded", "floor", "repeated"])
def test_noise_and_ties_make_no_clusters(name):
    X, labels = blobs(600, outliers=12)
    assert_same_clusters(fit(with_ties(name, X, np.random.default_rng(0))).labels_[:600], labels)


SHAPES = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "flat": lambda rng, size: rng.uniform(0, 3, size),
    "skewed": lambda rng, size: rng.gamma(2, 0.7, size),
    "lognormal": lambda rng, size: rng.lognormal(0, 0.6, size),
    "heavy": lambda rng, size: rng.standard_normal(size) / np.sqrt(rng.chisquare(4, (size[0], 1)) / 4),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [300, 100_000])
def test_a_group_of_any_shape_is_one_cluster(shape, n):
    model = fit(SHAPES[shape](np.random.default_rng(0), (n, 3)))
    assert model.n_clusters_ == 1
    assert model.alpha_ < 0.06
    assert "no separate groups" in model.summary()


@pytest.mark.parametrize("shape", SHAPES)
def test_two_groups_of_any_shape_are_two(shape):
    labels = np.arange(900) % 3 // 2
    assert_same_clusters(fit(SHAPES[shape](np.random.default_rng(1), (900, 3)) + 9 * labels[:, None]).labels_, labels)


def test_a_rare_cluster_of_a_large_table_is_found_on_any_number_of_threads():
    X, labels = blobs(120_000, 4, outliers=100)
    X[:60], labels[:60] = np.random.default_rng(0).standard_normal((60, 4)) + np.array([-20, 20, 0, 0]), 3
    one, two = (fit(X, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert_same_clusters(one.labels_, labels)
    assert_array_equal(one.score_samples(X), two.score_samples(X))
    assert_array_equal(one.covariances_, two.covariances_)
    assert_array_equal(one.predict(X), one.labels_)


def test_candidates_are_models_of_their_own(model):
    candidates = model.candidates_
    assert (candidates[0].model, candidates[0].evidence) == (model, 0)
    assert np.all(np.diff([other.evidence for other in candidates]) < 0)
    assert {1, 2, 3, 4} <= {other.n_clusters for other in candidates}
    for other in candidates:
        assert_array_equal(other.model.predict(PENGUINS.data), other.model.labels_)
        assert other.model.labels_.max() + 1 == other.n_clusters


def test_a_close_call_shows_both():
    tables = (
        np.random.default_rng(seed).standard_normal((200, 1)) + 2.6 * (np.arange(200) % 2)[:, None]
        for seed in range(20)
    )
    model = next(model for model in map(fit, tables) if model.candidates_[1].evidence > -3)
    assert f"close call: the odds against {model.candidates_[1].n_clusters} cluster" in model.summary()
    assert model.summary().count("Sizes and means") == 2


@pytest.mark.parametrize("k", [1, 2, 5, 9])
def test_a_given_number_of_clusters(k):
    assert fit(PENGUINS.data, n_clusters=k).n_clusters_ == k


def test_too_few_clusters_allowed_or_found_is_said():
    assert "more clusters than max_clusters=2" in fit(PENGUINS.data, max_clusters=2).summary()
    with pytest.warns(EmptyClusterWarning, match="of the 8 clusters"):
        fit(blobs(9)[0], n_clusters=8)


@pytest.mark.parametrize("X", [np.ones((50, 3)), np.eye(3), np.random.default_rng(0).standard_normal((20, 60))])
def test_degenerate_tables_are_one_cluster(X):
    assert fit(X).n_clusters_ == 1


def test_remote_rows_are_outliers():
    X, labels = blobs(300)
    X[:3, 0], labels[:3] = [1e30, -1e200, 1.7e308], -1
    model = fit(X)
    assert same_partition(model.labels_, labels)
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert np.isfinite(model.score_samples(X)).all()


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (pd.DataFrame({"a": [1, 2, np.inf, 4]}), {}, "infinity at row 2, column 0 'a'"),
        ([[1], [2]], {}, "n_samples=2 rows are too few"),
        (np.eye(9), {"n_clusters": "many"}, "n_clusters='many' is out of range"),
        (np.eye(9), {"max_clusters": 0}, "max_clusters=0 is out of range"),
        (blobs()[0] * 1e200, {}, "too large to square"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        fit(X, **options)


def test_it_returns_whole_from_a_file_and_a_pickle(model, tmp_path):
    model.save(tmp_path / "model.json")
    for loaded in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert loaded.summary() == model.summary()
        for before, after in zip(model.candidates_, loaded.candidates_, strict=True):
            assert_array_equal(before.model.score_samples(PENGUINS.data), after.model.score_samples(PENGUINS.data))
    text = (tmp_path / "model.json").read_text()
    for old, new in [
        ('"columns": [0', '"columns": [9'),
        ('"means": [', '"means": [1, '),
        ('"roles": [0', '"roles": [9'),
    ]:
        (tmp_path / "model.json").write_text(text.replace(old, new))
        with pytest.raises(ValueError, match="damaged"):
            load(tmp_path / "model.json")


def test_it_can_start_a_trimmed_fit(model):
    assert_same_clusters(
        TClust(3, alpha=0.003, scale="std", restr_factor=99, init=model).fit(PENGUINS.data).labels_, model.labels_
    )
