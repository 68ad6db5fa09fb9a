"""The estimators' interface."""

import pickle
import warnings

import numpy as np
import pytest
from helpers import assert_identical, blobs, log_densities, skip_weight_equivalence
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from tclust_rs import (
    AutoTClust,
    ConstraintWarning,
    EmptyClusterWarning,
    NotConvergedWarning,
    TClust,
    TrimmedKMeans,
    datasets,
)

both = pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])


@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning")
@parametrize_with_checks(
    [TClust(), TClust(2, likelihood="mixture", restriction="deter"), TClust(2, missing="keep"), TrimmedKMeans()],
)
def test_scikit_learn_checks(estimator, check):
    # The other two find the same optimum of that check's table from any seed, and so must pass it.
    if isinstance(estimator, TClust) and estimator.missing == "error":
        skip_weight_equivalence(check)
    check(estimator)


@pytest.mark.filterwarnings("ignore::tclust_rs.NoSolutionWarning")
@parametrize_with_checks([AutoTClust(4, alphas=[0, 0.05], n_boot=10, n_init=10)])
def test_scikit_learn_checks_of_the_selection(estimator, check):
    skip_weight_equivalence(check, "the bootstrap draws a heavy row once, and repeated rows once each")
    check(estimator)


@both
def test_pipeline_clone_and_pickle(kind, geyser):
    pipeline = make_pipeline(StandardScaler(), kind(random_state=0))
    labels = clone(pipeline).fit_predict(geyser)
    assert_array_equal(pickle.loads(pickle.dumps(pipeline.fit(geyser))).predict(geyser), labels)


@both
def test_feature_names_are_kept_and_checked(kind):
    frame = datasets.load_geyser(as_frame=True).data
    model = kind(random_state=0).fit(frame)
    assert list(model.feature_names_in_) == ["eruption", "next_eruption"]
    assert "next_eruption" in model.summary()
    assert_array_equal(model.predict(frame.iloc[:, ::-1].assign(note="text")), model.labels_)
    with pytest.raises(ValueError, match="next_eruption"):
        model.predict(frame.rename(columns={"next_eruption": "other"}))


def test_methods_agree_with_scipy(banknotes):
    model = TClust(2, alpha=0.1, random_state=0).fit(banknotes)
    table = log_densities(model, banknotes)
    assert_allclose(model.score_samples(banknotes), table.max(axis=1))
    assert_allclose(model.predict_proba(banknotes), softmax(table, axis=1), atol=1e-12)
    assert_array_equal(model.predict(banknotes, trim=False), table.argmax(axis=1))
    assert model.score(banknotes) == pytest.approx(model.objective_ / 180)
    centred = banknotes[:, None] - model.means_
    distances = np.einsum("nki,kij,nkj->nk", centred, np.linalg.inv(model.covariances_), centred)
    assert_allclose(model.mahalanobis(banknotes), distances)


def test_samples_have_the_fitted_moments(geyser):
    model = TClust(random_state=0).fit(geyser)
    X, labels = model.sample(200_000, random_state=1)
    assert_allclose(np.bincount(labels) / len(X), model.weights_, atol=0.005)
    assert_allclose([X[labels == j].mean(axis=0) for j in range(3)], model.means_, atol=0.01)
    assert_allclose([np.cov(X[labels == j].T) for j in range(3)], model.covariances_, atol=0.005)


def test_summary(geyser):
    lines = TClust(alpha=0.03, random_state=0).fit(geyser).summary().splitlines()
    assert lines[:2] == ["TCLUST: 3 clusters in 271 rows and 2 columns", "alpha 0.03: 9 rows trimmed"]
    assert lines[3].startswith("objective -441.755 ")
    assert [line.split()[1] for line in lines[7:10]] == ["89", "87", "86"]


def test_changing_options_after_a_fit_changes_no_prediction(geyser):
    model = TClust(likelihood="mixture", random_state=0).fit(geyser)
    before = model.score(geyser), model.summary()
    model.set_params(likelihood="classification", alpha=0.4)
    assert (model.score(geyser), model.summary()) == before


@both
@pytest.mark.parametrize("source", [TClust, TrimmedKMeans])
def test_a_fitted_model_is_a_start_and_survives_clone(kind, source):
    X, labels = blobs(outliers=6)
    model = clone(kind(alpha=0.04, init=source(alpha=0.04, random_state=0).fit(X))).fit(X)
    assert_array_equal(model.labels_, labels)
    assert model.start_objectives_.size == 0


@pytest.mark.parametrize(
    ("init", "message"),
    [
        ([0, 1], "number of labels in init: expected 271, found 2"),
        (np.full(271, 3), "init uses cluster 3, but n_clusters=3"),
        (np.full(271, -1), "trims every row"),
        (np.full(271, 0.5), "one label a row"),
        ("k-means++", "init='k-means"),
        (TClust(), "not fitted"),
    ],
)
def test_a_bad_start_is_named(geyser, init, message):
    with pytest.raises(ValueError, match=message):
        TClust(init=init).fit(geyser)


def test_warnings(geyser, olive):
    with pytest.warns(NotConvergedWarning, match="after 1 step;"):
        assert not TClust(init=np.arange(572) % 3, max_iter=1).fit(olive).converged_
    with pytest.warns(EmptyClusterWarning, match="1 empty cluster of 3"):
        assert TClust(init=2 * (geyser[:, 0] > 3)).fit(geyser).means_.shape == (2, 2)
    with pytest.warns(ConstraintWarning, match="shape_factor=2;"):
        TClust(restriction="deter", restr_factor=1, shape_factor=2, random_state=0).fit(olive)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert TClust(restr_factor=1, random_state=0).fit(geyser).constrained_


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_a_seed_fixes_the_result(olive, make):
    first, again, other = (TClust(n_init=5, n_moves=0, random_state=make(seed)).fit(olive) for seed in (1, 1, 2))
    assert_identical(first, again)
    assert not np.array_equal(first.start_objectives_, other.start_objectives_)


def test_datasets():
    geyser, banknotes, olive = datasets.load_geyser(), datasets.load_banknotes(), datasets.load_olive()
    assert [bunch.data.shape for bunch in (geyser, banknotes, olive)] == [(271, 2), (200, 6), (572, 8)]
    assert geyser.target is None
    assert [len(set(labels)) for labels in (banknotes.target, olive.target, olive.region)] == [2, 9, 3]
    assert "Flury" in banknotes.DESCR
    penguins = datasets.load_penguins()
    assert (penguins.data.shape, len(set(penguins.target)), penguins.sex[0]) == ((342, 4), 3, "male")
    assert "Gorman" in penguins.DESCR


def test_a_start_matches_columns_by_name():
    frame = datasets.load_banknotes(as_frame=True).data
    model = TClust(2, random_state=0).fit(frame)
    assert_array_equal(TClust(2, init=model).fit(frame.iloc[:, ::-1]).labels_, model.labels_)


def test_a_flat_cluster_is_constrained_under_any_factor(geyser):
    with pytest.warns(ConstraintWarning, match=r"restr_factor=1e\+14; no factor"):
        assert TClust(restr_factor=np.inf, random_state=0).fit(np.c_[geyser, np.ones(271)]).constrained_
