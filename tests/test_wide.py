"""The automatic fit of tables with many columns."""

import json
import pickle

import dask.array as da
import numpy as np
import pytest
from helpers import assert_same_clusters
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score
from tclust_rs import RobustMixture, load, plot
from workloads import planted


def fit(X, **options):
    return RobustMixture(random_state=0, **options).fit(X)


@pytest.fixture(scope="module")
def table():
    """Return 150 rows to fit and 150 new ones, of three groups in 1,500 columns."""
    X, labels = planted(300, 1500, 3, np.float64, 0)
    return X[:150], labels[:150], X[150:], labels[150:]


@pytest.fixture(scope="module")
def model(table):
    return fit(table[0])


def test_the_groups_are_found_and_new_rows_join_them(table, model):
    _, labels, new, new_labels = table
    assert_same_clusters(model.labels_, labels)
    assert adjusted_rand_score(new_labels, model.predict(new)) > 0.95
    assert model.strength_ == "clear"
    assert "1,500 columns were reduced to" in model.summary()


def test_the_labels_are_the_prediction(table, model):
    assert_array_equal(model.predict(table[0]), model.labels_)


@pytest.mark.parametrize("shape", [(100, 2000), (1000, 100)])
def test_independent_noise_is_one_group(shape):
    found = fit(np.random.default_rng(1).standard_normal(shape))
    assert (found.n_clusters_, found.strength_) == (1, "none")
    assert found.alpha_ < 0.03


def test_units_signs_orders_constants_and_copies_change_nothing(table, model):
    X, rng = table[0], np.random.default_rng(0)
    rows, factors = rng.permutation(150), rng.choice([-1e6, 1e-6, 3], 1500)
    changed = np.column_stack(
        [(X * factors + 7 * factors)[:, rng.permutation(1500)], -2 * X[:, :40], np.ones((150, 5))]
    )
    found = fit(changed[rows])
    assert_same_clusters(found.labels_, model.labels_[rows])
    assert found.column_roles_[1500:] == ["redundant"] * 40 + ["constant"] * 5


@pytest.mark.parametrize("kind", ["scattered", "together", "one cell"])
def test_wild_rows_are_outliers_and_leave_the_groups_alone(kind):
    (X, labels), rng = planted(200, 600, 4, np.float64, 2), np.random.default_rng(0)
    if kind == "one cell":
        X[np.arange(10), rng.integers(600, size=10)] = 1e4
    else:
        X[:10] += 30 * rng.standard_normal((10 if kind == "scattered" else 1, 600))
    found = fit(X)
    assert adjusted_rand_score(labels[10:], found.labels_[10:]) > 0.95
    assert not set(found.labels_[:10]) & set(found.labels_[10:]) - {-1}
    assert set(np.argsort(-found.outlier_score(X))[:10]) == set(range(10))


@pytest.mark.parametrize("columns", [30, 100])
@pytest.mark.parametrize("fill", [1e12, 9.97e36, -1e300])
def test_a_fill_value_in_many_cells_of_a_row_makes_no_column_redundant(columns, fill):
    rng, labels = np.random.default_rng(0), np.arange(300) % 3
    X = rng.standard_normal((300, columns))
    X[:, :20] += 3 * rng.standard_normal((3, 20))[labels]
    X[0, :20] = fill
    found = fit(X)
    assert "redundant" not in found.column_roles_
    assert found.labels_[0] == -1
    assert adjusted_rand_score(labels[1:], found.labels_[1:]) > 0.95


def test_means_deviations_and_explanations_are_in_the_table_s_own_columns(table, model):
    X = table[0]
    assert_allclose(model.means_, [X[model.labels_ == j].mean(axis=0) for j in range(3)], atol=1e-12)
    assert_allclose(model.profile().deviations, [X[model.labels_ == j].std(axis=0) for j in range(3)])
    row = X[:1].copy()
    row[0, 777] = 500
    found = model.explain(row)
    assert (model.predict(row)[0], found.contributions[0].argmax()) == (-1, 777)
    assert abs(found.expected[0, 777] - model.means_[model.labels_[0], 777]) < 2


def test_covariances_are_made_only_when_read_and_are_those_of_correlated_columns():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 2)) @ rng.standard_normal((2, 60)) + rng.standard_normal((2000, 60))
    found = fit(X * np.arange(1, 61))
    assert "covariances_" not in vars(found)
    assert_allclose(found.covariances_[0] / np.outer(np.arange(1, 61), np.arange(1, 61)), np.cov(X.T), atol=0.45)
    assert len(pickle.dumps(found)) == len(pickle.dumps(fit(X * np.arange(1, 61))))


def test_missing_values_are_filled_from_the_other_columns():
    rng = np.random.default_rng(0)
    labels = np.arange(300) % 3
    loadings = rng.standard_normal((4, 200))
    X = loadings[labels] + 2 * rng.standard_normal((300, 1)) * loadings[3] + rng.standard_normal((300, 200))
    holed = np.where(lost := rng.random(X.shape) < 0.2, np.nan, X)
    holed[0] = np.nan
    found = fit(holed)
    assert found.labels_[0] == -1
    assert adjusted_rand_score(labels[1:], found.labels_[1:]) > 0.9
    assert np.sqrt(np.mean((found.impute(holed) - X)[1:][lost[1:]] ** 2)) < 1.15


def test_the_saved_model_grows_with_the_columns_and_returns_whole(table, model, tmp_path):
    fit(table[0][:, :750]).save(tmp_path / "half.json")
    model.save(tmp_path / "model.json")
    assert (tmp_path / "model.json").stat().st_size < 2.6 * (tmp_path / "half.json").stat().st_size
    for loaded in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        for before, after in zip(model.candidates_, loaded.candidates_, strict=True):
            assert_array_equal(before.model.score_samples(table[2]), after.model.score_samples(table[2]))
    document = json.loads((tmp_path / "model.json").read_text())
    document["fit"]["projection_axes"].pop()
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"damaged.*projection"):
        load(tmp_path / "model.json")


def test_weights_threads_float32_and_dask(table, model):
    X, weights = table[0], np.arange(150) % 3
    assert_array_equal(fit(X, n_jobs=1).score_samples(X), model.score_samples(X))
    assert_same_clusters(fit(X.astype(np.float32)).labels_, model.labels_)
    assert_array_equal(fit(da.from_array(X, (40, 500))).labels_, model.labels_)
    weighted = RobustMixture().fit(X, sample_weight=weights)
    assert_same_clusters(weighted.labels_, np.where(weights > 0, table[1], -1))


def test_a_wide_table_of_zeros_and_ones():
    rng, labels = np.random.default_rng(0), np.arange(120) % 3
    assert_same_clusters(fit(rng.random((120, 800)) < rng.beta(2, 2, (3, 800))[labels]).labels_, labels)


def test_the_plots_do_without_the_covariances(table):
    found = fit(table[0])
    assert "high x" in plot.clusters(found, table[0]).get_xlabel()
    assert len(plot.pairs(found, table[0]).axes) == 28
    assert "covariances_" not in vars(found)


def test_more_columns_than_the_limit_are_refused():
    with pytest.raises(ValueError, match="50001 columns exceed the limit of 50000"):
        fit(np.zeros((3, 50_001)))
