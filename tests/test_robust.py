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
from sklearn.datasets import load_wine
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
    problems = [battery.problem(family, seed) for seed in range(500, 507)]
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


def test_probabilities_follow_the_saved_components(model, tmp_path):
    model.save(tmp_path / "model.json")
    saved = json.loads((tmp_path / "model.json").read_text())["fit"]
    z, expected = (PENGUINS.data.to_numpy() - saved["centres"]) / saved["spreads"], np.zeros((342, 3))
    components = np.reshape(saved["means"], (-1, 4)), np.reshape(saved["whitening"], (-1, 10))
    for cluster, offset, mean, packed in zip(saved["clusters"], saved["offsets"], *components, strict=True):
        whitening = np.zeros((4, 4))
        whitening[np.tril_indices(4)] = packed
        component = multivariate_t(mean, np.linalg.inv(whitening.T @ whitening), saved["freedom"])
        expected[:, cluster] += np.exp(offset + component.logpdf(z) - component.logpdf(mean))
    assert_allclose(model.predict_proba(PENGUINS.data), expected / expected.sum(axis=1, keepdims=True), atol=1e-12)


@pytest.mark.parametrize("skewed", [False, True])
def test_the_density_integrates_to_one(skewed):
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 30, 400), rng.normal(400, 30, 200), rng.normal(0, 3e3, 30)]
    model = fit((20 * rng.lognormal(0, 1, 600) if skewed else values)[:, None])
    assert model._transforms.any() == skewed
    grid = 20 * np.sinh(np.linspace(-25, 25, 200_001))
    for candidate in model.candidates_:
        density = np.exp(candidate.model.score_samples(grid[:, None]))
        assert (density[1:] + density[:-1]) @ np.diff(grid) / 2 == pytest.approx(1, abs=1e-4)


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
    # Heavy tails are what one population's outliers look like.
    assert model.alpha_ < (0.08 if shape == "heavy" else 0.06)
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
    assert_array_equal(one.labels_ == 3, labels == 3)
    assert_array_equal(one.labels_ < 0, labels < 0)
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


def test_the_first_three_candidates_are_the_best_a_coarser_and_a_finer_one(model):
    coarser, finer = sorted(other.n_clusters for other in model.candidates_[1:3])
    assert 1 < coarser < 3 < finer
    assert f"coarser answer, use n_clusters={coarser}. For a finer answer, use n_clusters={finer}" in model.summary()
    for other in model.candidates_[1:3]:
        assert_array_equal(fit(PENGUINS.data, n_clusters=other.n_clusters).labels_, other.model.labels_)


def test_the_coarser_answer_joins_the_two_similar_species():
    labels = fit(PENGUINS.data, n_clusters=2).labels_
    assert adjusted_rand_score(PENGUINS.target == PENGUINS.target[200], labels) > 0.95


def test_a_close_call_is_reported():
    tables = (blobs(300, 2, 6, seed, gap=3.5)[0] for seed in range(100))
    model = next(model for model in map(fit, tables) if model.candidates_[1].evidence > -0.02)
    assert f"with {model.candidates_[1].n_clusters} clusters is nearly as good" in model.summary()


@pytest.mark.parametrize(("distance", "strength"), [(0, "none"), (3, "weak"), (8, "clear")])
def test_the_strength_and_the_agreement_grow_with_the_distance(distance, strength):
    model = fit(blobs(800, 4, 2, gap=distance)[0])
    assert (model.strength_, model.n_clusters_) == (strength, 1 + (distance > 0))
    two = next(other for other in model.candidates_ if other.n_clusters == 2)
    assert np.digitize(two.agreement, [0.75, 0.98]) == ["none", "weak", "clear"].index(strength)
    assert two.model.strength_ == strength


def test_one_group_comes_with_its_best_split():
    model = fit(blobs(300, k=1)[0])
    split = model.candidates_[1]
    assert f"only a cut through one group; n_clusters={split.n_clusters} applies it" in model.summary()
    assert "These clusters are only a cut through one group." in split.model.summary()


def test_a_small_far_group_has_the_highest_outlier_scores():
    X = blobs(600)[0]
    X[:25] = np.random.default_rng(0).standard_normal((25, 3)) + np.array([30, -30, 0])
    model = fit(X)
    assert (model.labels_[:25] == 3).all()
    assert model.outlier_score(X)[:25].min() > model.outlier_score(X)[25:].max()


def test_the_outliers_of_a_skewed_column_are_not_just_its_largest_values():
    rng = np.random.default_rng(0)
    X = np.c_[blobs(300, 2, 2)[0], rng.lognormal(16, 1.5, 300)]
    model = fit(X)
    assert model.alpha_ < 0.02
    assert model.explain(X).expected[:, 2].min() > np.quantile(X[:, 2], 0.1)


@pytest.mark.parametrize("column", range(0, 13, 3))
def test_the_order_of_the_rows_changes_no_label(column):
    X = load_wine().data
    order = np.argsort(X[:, column], kind="stable")
    assert same_partition(fit(X[order]).labels_, fit(X).labels_[order])


@pytest.mark.parametrize("place", [0, -40])
def test_a_pile_of_identical_rows_is_a_cluster(place):
    X, labels = blobs(300, k=2)
    model = fit(np.r_[X + 20, np.full((400, 3), place)])
    assert_same_clusters(model.labels_, np.r_[labels, [2] * 400])
    assert "57.1% of the rows are identical" in model.summary()


def test_two_piles_are_two_clusters():
    model = fit(np.repeat([[0, 0], [5, 1]], 100, axis=0))
    assert same_partition(model.labels_, np.arange(200) // 100)


@pytest.mark.parametrize(
    ("added", "wrong"),
    [
        (lambda X: 0 * X[:, 0], 1e6),
        (lambda X: X.sum(axis=1), 1e4),
        (lambda X: 2.54 * X[:, 1], -70),
        (lambda X: np.arange(len(X)) % 2, 99),
    ],
    ids=["constant", "total", "copy", "two-valued"],
)
def test_a_new_row_that_breaks_a_relation_is_an_outlier(added, wrong):
    X = blobs(300)[0]
    X = np.c_[X, added(X)]
    model, spoilt = fit(X), np.c_[X[:5, :3], [wrong] * 5]
    assert (model.predict(X[:5]) >= 0).all()
    assert (model.predict(spoilt) == -1).all()
    assert model.outlier_score(spoilt).min() > model.outlier_score(X).max()


@pytest.mark.parametrize("column", range(3))
def test_a_missing_share_follows_from_the_others(column):
    X = np.exp(blobs(300, gap=0)[0] / 10 + np.eye(3)[np.arange(300) % 3])
    X = 100 * X / X.sum(axis=1, keepdims=True)
    model, partial = fit(X), np.where(np.arange(3) == column, np.nan, X)
    assert model.n_clusters_ == 3
    assert_array_equal(model.predict(partial), model.labels_)
    assert_allclose(model.impute(partial), X)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_heavy_rows_make_no_clusters(seed):
    X, labels = blobs(2000, seed=seed)
    weights = np.ceil(np.random.default_rng(seed).lognormal(1, 1.5, 2000))
    assert_same_clusters(RobustMixture(random_state=0).fit(X, sample_weight=weights).labels_, labels)


@pytest.mark.parametrize("seed", range(3))
def test_whole_weights_count_in_finding_the_clusters(seed):
    X, labels = blobs(306, outliers=6)
    X[-6:] = 40 + np.random.default_rng(seed).standard_normal((6, 3))
    # A cluster in this table needs nine rows, so six are outliers and twelve are enough.
    weights = np.where(labels < 0, 2, 1)
    assert (fit(X).labels_[-6:] == -1).all()
    weighted = RobustMixture().fit(X, sample_weight=weights)
    assert (weighted.labels_[-6:] == 3).all()
    assert_array_equal(fit(np.repeat(X, weights, axis=0)).predict(X), weighted.labels_)


def test_wild_values_in_a_noise_column_leave_the_clusters_alone():
    (X, labels), noise = blobs(400), np.random.default_rng(1).standard_normal(400)
    noise[:16], labels[:16] = 300, -1
    found = fit(np.column_stack([X, noise + np.arange(400) / 400]))
    assert adjusted_rand_score(labels[16:], found.labels_[16:]) > 0.97
    assert not set(found.labels_[:16]) & set(found.labels_[16:]) - {-1}


@pytest.mark.parametrize("k", [1, 2, 5, 9])
def test_a_given_number_of_clusters(k):
    assert fit(PENGUINS.data, n_clusters=k).n_clusters_ == k


def test_too_few_clusters_allowed_or_found_is_reported():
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
        ('"roles": [0', '"roles": [99'),
    ]:
        (tmp_path / "model.json").write_text(text.replace(old, new))
        with pytest.raises(ValueError, match="damaged"):
            load(tmp_path / "model.json")


def test_it_can_start_a_trimmed_fit(model):
    started = TClust(3, alpha=0.003, scale="std", restr_factor=99, init=model).fit(PENGUINS.data)
    assert_same_clusters(started.labels_, model.labels_)
    # A search would find these clusters too, so check that there was none.
    assert started.start_objectives_.size == 0
