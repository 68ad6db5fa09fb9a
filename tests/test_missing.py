"""Rows with missing values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    LIKELIHOODS,
    RESTRICTIONS,
    SEARCHES,
    assert_identical,
    assert_same_clusters,
    blobs,
    conditional,
    with_gaps,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax
from scipy.stats import chi2
from sklearn.metrics import adjusted_rand_score
from tclust_rs import AutoTClust, RobustMixture, TClust, TrimmedKMeans, ctl_curves, datasets, load

KEEP = {"missing": "keep", "random_state": 0}
each_kind = pytest.mark.parametrize(
    "make",
    [lambda: TClust(**KEEP), lambda: TrimmedKMeans(**KEEP), lambda: RobustMixture(random_state=0)],
    ids=["tclust", "k-means", "robust"],
)


def by_pattern(X):
    """Return each pattern of observed columns, with the rows that have it."""
    patterns, of_rows = np.unique(~np.isnan(X), axis=0, return_inverse=True)
    return [(seen, np.flatnonzero(of_rows.ravel() == at)) for at, seen in enumerate(patterns)]


def plain_em(X):
    mean, covariance, patterns = np.nanmean(X, axis=0), np.diag(np.nanvar(X, axis=0)), by_pattern(X)
    for _ in range(120):
        filled, spread = np.empty_like(X), 0
        for seen, rows in patterns:
            slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen])
            filled[rows] = mean + (X[rows] - mean)[:, seen] @ slopes
            spread += len(rows) * (covariance - slopes.T @ covariance[seen])
        mean, covariance = filled.mean(axis=0), np.cov(filled.T, bias=True) + spread / len(X)
    return mean, covariance


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("none_complete", [False, True])
def test_one_untrimmed_cluster_is_the_plain_em(likelihood, none_complete, every_simd):
    X = blobs(120, 4, 1)[0] @ np.triu(np.ones((4, 4))) * [1, 10, 0.1, 1] + 50
    X = np.where(np.eye(4)[np.arange(120) % 4], np.nan, X) if none_complete else with_gaps(X)
    model = TClust(1, alpha=0, restr_factor=1e12, likelihood=likelihood, **KEEP).fit(X)
    mean, covariance = plain_em(X[model.labels_ == 0])
    assert_allclose(model.means_[0], mean, rtol=1e-6)
    assert_allclose(model.covariances_[0], covariance, rtol=1e-4)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_scores_follow_the_observed_cells(likelihood, every_simd):
    X = with_gaps(blobs(300, 7, 5, gap=4)[0], 0.35)
    X = X[~np.isnan(X).all(axis=1)]
    model = TClust(5, likelihood=likelihood, n_moves=0, max_iter=1000, **KEEP).fit(X)
    own, distances = np.empty((2, len(X), 5))
    for seen, rows in by_pattern(X):
        centred, blocks = (X[rows, None] - model.means_)[:, :, seen], model.covariances_[:, seen][:, :, seen]
        distances[rows] = np.einsum("nki,kij,nkj->nk", centred, np.linalg.inv(blocks), centred)
        own[rows] = np.log(model.weights_) - (np.linalg.slogdet(2 * np.pi * blocks)[1] + distances[rows]) / 2
    # A row scores as a complete row would that lies as far out in the tail of the cluster.
    peaks = np.log(model.weights_) - np.linalg.slogdet(2 * np.pi * model.covariances_)[1] / 2
    lifted = peaks - chi2.isf(chi2.sf(distances, np.isfinite(X).sum(axis=1, keepdims=True)), 7) / 2
    best = own.argmax(axis=1)
    scores = logsumexp(lifted, axis=1) if likelihood == "mixture" else lifted[np.arange(len(X)), best]
    assert_allclose(model.mahalanobis(X), distances, rtol=1e-8)
    assert_allclose(model.predict_proba(X), softmax(own, axis=1), atol=1e-9)
    assert_allclose(model.score_samples(X), scores, atol=1e-4)
    assert_array_equal(model.predict(X), model.labels_)
    assert_array_equal(model.predict(X, trim=False), best)
    assert model.objective_ == pytest.approx(scores[model.labels_ >= 0].sum())


@pytest.mark.parametrize("restriction", RESTRICTIONS)
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_scatters_are_not_shrunk(restriction, likelihood):
    X, _ = blobs(3000, 4, 2, gap=30)
    options = {"alpha": 0, "restr_factor": 100, "restriction": restriction, "likelihood": likelihood, "n_init": 8}
    whole, incomplete = (TClust(2, **options, **KEEP).fit(rows) for rows in (X, with_gaps(X)))
    assert np.trace(incomplete.covariances_.sum(axis=0)) == pytest.approx(
        np.trace(whole.covariances_.sum(axis=0)), rel=0.03
    )


def test_the_automatic_fit_s_scatters_are_not_shrunk():
    X, _ = blobs(3000, 4, 2, gap=30)
    whole, incomplete = (RobustMixture().fit(rows).covariances_.sum(axis=0) for rows in (X, with_gaps(X)))
    assert_allclose(incomplete, whole, atol=0.08)


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
def test_rows_with_few_columns_are_trimmed_as_often_in_any_unit(kind):
    rng = np.random.default_rng(0)
    X = with_gaps(rng.standard_normal((9000, 4)) + 25 * rng.integers(2, size=(9000, 1)), 0.4)
    model, widths = kind(2, alpha=0.05, n_init=8, **KEEP).fit(X), np.isfinite(X).sum(axis=1)
    for width in (1, 2, 3, 4):
        assert np.mean(model.labels_[widths == width] < 0) == pytest.approx(0.05, abs=0.02)
    for unit in (1e-80, 0.01, 1e80):
        assert np.mean(kind(2, alpha=0.05, n_init=8, **KEEP).fit(X * unit).labels_ != model.labels_) < 0.002


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_finds_the_clusters_when_no_row_is_complete(search):
    X, truth = blobs(300, 5, outliers=12, gap=20)
    X[np.arange(300), np.arange(300) // 3 % 5] = np.nan
    model = TClust(alpha=0.04, search=search, n_init=40, **KEEP).fit(X)
    assert_same_clusters(model.labels_, truth)
    assert_array_equal(model.labels_[truth < 0], -1)


@each_kind
def test_rows_with_no_value_count_for_nothing(make):
    X = with_gaps(blobs(240, outliers=10)[0], 0.1)
    X = X[~np.isnan(X).all(axis=1)]
    padded, model = make().fit(np.vstack([np.full((7, 3), np.nan), X])), make().fit(X)
    assert_array_equal(padded.labels_, np.r_[[-1] * 7, model.labels_])
    assert_array_equal(padded.predict(np.full((1, 3), np.nan)), [-1])
    assert_allclose(padded.profile().means, model.profile().means)
    assert "7 rows with no value" in padded.summary()
    assert padded.summary().splitlines()[0] == model.summary().splitlines()[0]


@each_kind
def test_threads_saving_and_pickles_change_no_bit(make, tmp_path):
    X = with_gaps(blobs(9000, 4, outliers=200)[0])
    model = make().set_params(n_jobs=1).fit(X)
    assert_identical(model, make().set_params(n_jobs=3).fit(X))
    model.save(tmp_path / "model.json")
    for copy in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(X), model.labels_)
        assert_array_equal(copy.score_samples(X[::-1]), model.score_samples(X)[::-1])
        assert_array_equal(copy.explain(X[:50]).expected, model.explain(X[:50]).expected)
        assert copy.summary() == model.summary()


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
def test_keeping_missing_values_changes_nothing_where_there_are_none(kind, geyser):
    model = kind(**KEEP).fit(geyser)
    assert_identical(model, kind(random_state=0).fit(geyser))
    assert_array_equal(model.predict([[4.3, np.nan], [40, np.nan]]) < 0, [False, True])


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
def test_missing_values_are_refused_by_default_and_an_empty_column_always(kind, geyser):
    frame = pd.DataFrame(with_gaps(geyser), columns=["a", "b"])
    with pytest.raises(ValueError, match=r'NaN.*missing="keep"'):
        kind().fit(frame)
    with pytest.raises(ValueError, match=r'NaN.*missing="keep"'):
        kind().fit(geyser).predict(frame.to_numpy())
    with pytest.raises(ValueError, match=r"column 2 'c'.* has no value"):
        kind(**KEEP).fit(frame.assign(c=np.nan))
    with pytest.raises(ValueError, match="infinity"):
        kind(**KEEP).fit(frame.assign(c=np.inf))
    with pytest.raises(ValueError, match=r"missing=.drop. is not known"):
        kind(missing="drop").fit(frame)


def test_the_curves_take_missing_values_and_the_selection_offers_to_keep_them(geyser):
    X = with_gaps(geyser, 0.1)
    assert np.all(np.diff(ctl_curves(X, range(1, 4), [0.05], **KEEP).objectives[:, 0]) > 0)
    with pytest.raises(ValueError, match=r'NaN.*missing="keep"'):
        AutoTClust().fit(X)


def test_the_automatic_fit_leaves_an_empty_column_out(tmp_path):
    frame = datasets.load_penguins(as_frame=True).data
    with pytest.warns(UserWarning, match="no value: 'blank'"):
        model = RobustMixture().fit(frame.assign(blank=np.nan))
    assert_array_equal(model.labels_, RobustMixture().fit(frame).labels_)
    model.save(tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert loaded.column_roles_[-1] == "empty"
    assert np.isnan(loaded.impute(frame.assign(blank=np.nan))[:, -1]).all()
    assert "blank" not in str(loaded.profile())


def test_the_automatic_fit_beats_mean_filling_on_the_penguins():
    penguins = datasets.load_penguins()
    indices = []
    for X in (with_gaps(penguins.data, 0.25, seed) for seed in range(7)):
        filled = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
        indices.append([adjusted_rand_score(penguins.target, RobustMixture().fit_predict(own)) for own in (X, filled)])
    ours, theirs = np.median(indices, axis=0)
    assert ours > max(theirs, 0.7)


def test_missing_values_make_no_clusters_and_hide_no_copy():
    X = blobs(1500, 3, 1)[0]
    X[X[:, 0] > 0.3, 1] = np.nan
    assert RobustMixture().fit(X).n_clusters_ == 1
    wide = blobs(300, 8)[0]
    assert RobustMixture().fit(with_gaps(np.c_[wide, 2 * wide[:, 0]], 0.35)).column_roles_ == ["used"] * 8 + [
        "redundant"
    ]


@pytest.mark.parametrize("model", [TClust(restr_factor=100, **KEEP), RobustMixture()], ids=["tclust", "robust"])
def test_impute_gives_the_conditional_means_and_changes_nothing_else(model):
    X = with_gaps(blobs(400, 5)[0])
    given, filled = X.copy(), model.fit(X).impute(X)
    clusters = zip(model.predict(X, trim=False), X, strict=True)
    assert_allclose(
        filled, [conditional(model.means_[j], model.covariances_[j], row)[0] for j, row in clusters], atol=1e-9
    )
    assert_array_equal(filled[np.isfinite(X)], X[np.isfinite(X)])
    assert_array_equal(X, given)


def test_impute_works_out_a_column_that_follows_from_the_others():
    X = blobs(400, 3)[0]
    table = np.c_[X, X.sum(axis=1), np.full(400, 5.0)]
    incomplete = table.copy()
    incomplete[:20, 3:] = np.nan
    model = RobustMixture().fit(incomplete)
    assert model.column_roles_[3:] == ["redundant", "constant"]
    assert_allclose(model.impute(incomplete), table, atol=0.05)


@pytest.mark.parametrize(
    ("n", "p", "share", "options"),
    [
        (600, 20, 0.2, {"restr_factor": 1e4}),
        (600, 8, 0.4, {"restr_factor": 1e4}),
        (300, 4, 0.4, {"restriction": "deter"}),
    ],
)
def test_a_loose_constraint_does_not_reward_scatters_that_are_flat_in_the_missing_cells(n, p, share, options):
    X, truth = blobs(n, p, gap=12)
    X = with_gaps(X, share)
    found, wanted = (TClust(**options, **KEEP, init=init).fit(X).labels_ for init in (None, truth))
    assert adjusted_rand_score(wanted, found) > 0.8
