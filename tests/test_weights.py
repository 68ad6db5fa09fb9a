"""Row weights."""

import json

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import LIKELIHOODS, RESTRICTIONS, assert_identical, assert_same_clusters, blobs, with_gaps
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.model_selection import cross_val_score
from tclust_rs import (
    AutoTClust,
    LinearGrouping,
    ReweightedTClust,
    RobustMixture,
    TClust,
    TrimmedKMeans,
    ctl_curves,
    datasets,
    load,
    monitor,
    tclust_ic,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning"
)
each_kind = pytest.mark.parametrize("kind", [TClust, TrimmedKMeans, RobustMixture])
problems = {
    "seed": st.integers(0, 1000),
    "p": st.integers(1, 8),
    "alpha": st.sampled_from([0, 0.03, 0.1, 0.25]),
    "missing_share": st.sampled_from([0, 0, 0.15]),
}


def assert_as_repeated(kind, seed, p, missing_share, **options):
    X, truth = blobs(150, p, seed=seed, outliers=6, gap=5)
    X, counts = with_gaps(X, missing_share * (p > 2), seed), np.random.default_rng(seed).integers(0, 5, 150)
    options |= {"missing": "keep", "max_iter": 300}
    weighted = kind(init=truth, **options).fit(X, sample_weight=counts)
    repeated = kind(init=np.repeat(truth, counts), **options).fit(np.repeat(X, counts, axis=0))
    # Two components of a mixture can come to coincide, and then rounding labels their rows.
    assume(all(np.all(pdist(model.profile().means) > 1e-4) for model in (weighted, repeated)))
    # A row that is kept in part has its first copy kept.
    assert_array_equal(weighted.labels_[counts > 0], repeated.labels_[(np.cumsum(counts) - counts)[counts > 0]])
    for name in ("means_", "covariances_", "weights_", "objective_", "threshold_", "cluster_centers_", "inertia_"):
        if hasattr(weighted, name):
            assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("restriction", RESTRICTIONS)
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("scale", [None, "mad", "std"])
@settings(max_examples=10)
@given(**problems, factor=st.sampled_from([1, 4, 1e6]), equal=st.booleans())
def test_whole_weights_are_repeated_rows(restriction, likelihood, scale, seed, p, alpha, missing_share, factor, equal):
    options = {"restriction": restriction, "likelihood": likelihood, "scale": scale, "equal_weights": equal}
    # Flatter clusters than these magnify rounding beyond the tolerance.
    assert_as_repeated(TClust, seed, p, missing_share, alpha=alpha, restr_factor=factor, shape_factor=1e6, **options)


@given(**problems)
def test_whole_weights_are_repeated_rows_for_k_means(seed, p, alpha, missing_share):
    assert_as_repeated(TrimmedKMeans, seed, p, missing_share, alpha=alpha)


def test_whole_weights_are_repeated_rows_for_the_automatic_fit():
    X, counts = datasets.load_penguins().data.round(-1)[:, [0, 2, 3]], np.arange(342) % 4
    weighted, repeated = RobustMixture().fit(X, sample_weight=counts), RobustMixture().fit(np.repeat(X, counts, axis=0))
    assert_array_equal(np.repeat(weighted.labels_, counts), repeated.labels_)
    for name in ("alpha_", "weights_", "means_", "covariances_"):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), atol=1e-7, err_msg=name)


def test_the_lowest_kept_row_is_kept_in_part():
    X = [[0.0], [0.1], [-1.0], [9.0]]
    model = TrimmedKMeans(1, alpha=0.25, init=[0, 0, -1, -1]).fit(X, sample_weight=[3, 1, 4, 2])
    assert list(model.labels_) == [0, 0, 0, -1]
    assert model.cluster_centers_[0, 0] == pytest.approx((0.1 - 3) / 7)
    # Weights that are not whole are not rounded: 3.75 of 5 are kept.
    halves = TrimmedKMeans(1, alpha=0.25, init=[0, 0, -1, -1]).fit(X, sample_weight=[1.5, 0.5, 2, 1])
    assert halves.cluster_centers_[0, 0] == pytest.approx((0.025 - 2) / 3.75)


@each_kind
@pytest.mark.parametrize("others", [np.ones(240), np.linspace(0.5, 3, 240)], ids=["ones", "fractions"])
def test_weight_zero_is_deletion(kind, others):
    X, kept = blobs(240, outliers=8)[0], np.arange(240) % 7 > 0
    X[0] = 1e6
    weighted = kind(random_state=0).fit(X, sample_weight=others * kept)
    deleted = kind(random_state=0).fit(X[kept], sample_weight=None if others.max() == 1 else others[kept])
    assert_array_equal(weighted.labels_[kept], deleted.labels_)
    assert_array_equal(weighted.labels_[~kept], -1)
    assert_array_equal(weighted.sizes_, deleted.sizes_)
    assert_allclose(weighted.profile().means, deleted.profile().means, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-200, 0.3, 1e12 + 0.5])
def test_the_weights_unit_only_scales_the_objective(unit, geyser):
    weights = np.linspace(0.5, 2.2, len(geyser))
    plain, scaled = (TClust(random_state=0).fit(geyser, sample_weight=weights * each) for each in (1, unit))
    assert_array_equal(scaled.labels_, plain.labels_)
    assert scaled.objective_ / unit == pytest.approx(plain.objective_)


@each_kind
def test_the_search_follows_the_weight_on_any_number_of_threads(kind, tmp_path):
    X, truth = blobs(70_000, 2, 4, gap=30)
    weights = np.where(truth == 3, 1e-4, 1.5 + truth)
    options = {"random_state": 0} | ({} if kind is RobustMixture else {"alpha": 0.001})
    model = kind(n_jobs=1, **options).fit(X, sample_weight=weights)
    assert_same_clusters(model.labels_[truth < 3], truth[truth < 3])
    assert np.mean(model.labels_[truth == 2] == 0) > 0.99
    assert np.mean(model.labels_[truth == 3] < 0) > 0.99
    assert_identical(model, kind(n_jobs=2, **options).fit(X, sample_weight=weights))
    model.save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").summary() == model.summary()
    if kind is not TrimmedKMeans:
        assert_allclose(load(tmp_path / "model.json").weights_, np.array([3.5, 2.5, 1.5]) / 7.5, atol=0.005)


@each_kind
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1], r"is -1 at row 1 .*not negative"),
        ([1, np.nan], "is NaN at row 1"),
        ([np.inf, 1], "is inf at row 0"),
        ([0, 0], "every weight is zero"),
        ([1e308, 1e308], "rescale the weights"),
        (["1", "2"], "must be real numbers: it holds text"),
        ([1, 2, 3], r"shape \(150,\), and X has 100 rows"),
    ],
)
def test_bad_weights_are_refused(kind, weights, message):
    with pytest.raises(ValueError, match=f"sample_weight.*{message}"):
        kind().fit(blobs(100)[0], sample_weight=weights * 50)


@pytest.mark.parametrize("model", [TClust(), TrimmedKMeans(), LinearGrouping(), ReweightedTClust(), RobustMixture()])
def test_whole_weights_score_as_repeated_rows_do(model):
    X, weights = blobs(200, outliers=8)[0], np.random.default_rng(0).integers(0, 4, 200)
    model.set_params(random_state=0).fit(X)
    np.testing.assert_allclose(model.score(X, sample_weight=weights), model.score(np.repeat(X, weights, axis=0)))
    with pytest.raises(ValueError, match=r"sample_weight is -1\.0 at row 0"):
        model.score(X, sample_weight=-np.ones(200))


def test_scikit_learn_routes_weights_to_fit_and_score():
    X, weights = blobs(200)[0], np.random.default_rng(0).exponential(size=200)
    with sklearn.config_context(enable_metadata_routing=True):
        model = TClust(alpha=0, random_state=0).set_fit_request(sample_weight=True)
        model.set_score_request(sample_weight=True)
        halves = [(np.arange(100), np.arange(100, 200))]
        found = cross_val_score(model, X, cv=halves, params={"sample_weight": weights})
    scores = model.fit(X[:100], sample_weight=weights[:100]).score_samples(X[100:])
    np.testing.assert_allclose(found, np.average(scores, weights=weights[100:]))


def test_the_grids_take_weights_for_repeated_rows(geyser):
    counts = 1 + np.arange(271) % 3
    repeated, options = geyser.repeat(counts, axis=0), {"random_state": 0}
    curves = ctl_curves(geyser, [1, 3], [0, 0.05], sample_weight=counts, **options)
    assert_allclose(curves.objectives, ctl_curves(repeated, [1, 3], [0, 0.05], **options).objectives, rtol=1e-4)
    levels = monitor(geyser, 3, [0.05], sample_weight=counts, **options)
    assert levels.model(0.05).objective_ == pytest.approx(curves.objectives[1, 1], rel=1e-4)
    for criterion in ("mix-cla", "mix-mix", "cla-cla"):
        found = tclust_ic(geyser, [1, 3], 4, criterion=criterion, sample_weight=counts, **options)
        assert_allclose(found.values, tclust_ic(repeated, [1, 3], 4, criterion=criterion, **options).values, rtol=1e-4)
    assert found.values[1, 0] == pytest.approx(found.model(3, 4).bic(geyser, counts))
    with pytest.raises(ValueError, match=r"the kept rows weigh 0\.95 in all"):
        tclust_ic(geyser, 1, 1, sample_weight=counts / counts.sum())


def test_the_selection_takes_weights_and_missing_values(tclust):
    X, labels = blobs(180)
    X, options = (
        with_gaps(X, 0.1),
        {"alphas": 0, "crit": 0.04, "n_boot": 20, "n_init": 10, "missing": "keep", "random_state": 0},
    )
    weights = (labels < 2) * (1 + np.arange(180) % 2)
    assert AutoTClust(4, **options).fit(X).solutions_[0].n_clusters == 3
    auto, scaled = (AutoTClust(4, **options).fit(X, sample_weight=weights * unit) for unit in (1, 1024))
    assert (auto.solutions_[0].n_clusters, set(auto.labels_[labels == 2])) == (2, {-1})
    # The replicates have the same weights, so the scale of those drops out of the test.
    assert_array_equal(scaled.p_values_, auto.p_values_)
    assert_allclose(scaled.statistics_, 1024 * auto.statistics_)
    np.savetxt("in.csv", np.c_[X, weights], delimiter=",", header="a,b,c,w", comments="")
    flags = (
        "--alphas",
        0,
        "--crit",
        0.04,
        "--n-boot",
        20,
        "--n-init",
        10,
        "--missing",
        "keep",
        "--weights",
        "w",
        "--json",
    )
    assert json.loads(tclust("select", "in.csv", *flags).out)["solutions"][0]["n_clusters"] == 2


@pytest.mark.parametrize("weights", [150, "survey", "small"])
@pytest.mark.parametrize("columns", [2, 3, 5])
def test_large_whole_weights_do_not_break_up_rounded_groups(weights, columns):
    X, truth = blobs(450, columns, 3, gap=15)
    rng = np.random.default_rng(0)
    drawn = {"survey": rng.lognormal(5, 0.5, 450).round(), "small": rng.integers(5, 30, 450)}.get(weights, weights)
    assert_same_clusters(RobustMixture(random_state=0).fit(X.round(1), sample_weight=drawn).labels_, truth)


def test_nor_do_they_where_categories_take_part():
    X, truth = blobs(450, 3, 3, gap=15)
    table = pd.DataFrame(X.round(1)).add_prefix("x").assign(kind=np.array(list("abc"))[truth])
    assert_same_clusters(RobustMixture(categories="all").fit(table, sample_weight=150).labels_, truth)
