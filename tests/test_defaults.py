"""The papers' methods under their defaults, on ordinary tables."""

import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_clusters, blobs, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import median_abs_deviation
from sklearn.linear_model import LinearRegression
from sklearn.metrics import adjusted_rand_score
from tclust_rs import (
    AutoTClust,
    CellwiseTClust,
    ReweightedTClust,
    TClust,
    TrimmedKMeans,
    TrimmedRegression,
    ctl_curves,
    datasets,
    load,
    simulate,
    tclust_ic,
)
from tclust_rs._blocks import fitting

PENGUINS = datasets.load_penguins()


def test_the_selection_finds_six_spheres():
    X = simulate.scenario(500, 4, 6, 3, random_state=0)[0]
    # At the default level, one seed in ten rightly goes on to seven.
    auto = AutoTClust(alphas=[0.1], restr_factor=1, crit=0.01, n_boot=20, random_state=0).fit(X)
    assert auto.solutions_[0].n_clusters == 6
    assert np.all(auto.statistics_[:5] > 0)
    plain = TClust(6, alpha=0.1, restr_factor=1, random_state=0).fit(X)
    assert auto.solutions_[0].model.objective_ == pytest.approx(plain.objective_, abs=0.5)


def test_a_plain_selection_from_few_replicates_is_not_borderline():
    solution = AutoTClust(alphas=0, n_boot=20, random_state=1).fit(blobs(300, gap=30)[0]).solutions_[0]
    assert (solution.n_clusters, solution.p_value > 0.25, solution.borderline) == (3, True, False)


@pytest.mark.parametrize("kind", [TClust, ReweightedTClust, CellwiseTClust])
def test_columns_in_very_different_units_are_standardised_and_the_summary_says_so(kind, tmp_path):
    model = kind(3, random_state=0).fit(PENGUINS.data)
    assert adjusted_rand_score(PENGUINS.target[model.labels_ >= 0], model.labels_[model.labels_ >= 0]) > 0.9
    assert_array_equal(model.labels_, kind(3, scale="mad", random_state=0).fit(PENGUINS.data).labels_)
    model.save(tmp_path / "model.json")
    assert (loaded := load(tmp_path / "model.json")).summary() == model.summary()
    assert "scaled by mad" in loaded.summary() or "standardised" in loaded.summary()
    assert loaded.scale == "auto"


@pytest.mark.parametrize("missing", [0, 0.1])
def test_k_means_on_scaled_columns_is_k_means_of_the_divided_rows_in_the_data_s_units(missing, tmp_path):
    X = with_gaps(PENGUINS.data, missing)
    spreads, options = (
        median_abs_deviation(X, scale="normal", nan_policy="omit"),
        {"missing": "keep", "random_state": 0},
    )
    TrimmedKMeans(3, **options).fit(X).save(tmp_path / "model.json")
    model, plain = load(tmp_path / "model.json"), TrimmedKMeans(3, scale=None, **options).fit(X / spreads)
    assert_array_equal(model.labels_, plain.labels_)
    assert_array_equal(model.predict(X), model.labels_)
    assert_allclose(model.cluster_centers_, plain.cluster_centers_ * spreads)
    assert_allclose(model.impute(X), plain.impute(X / spreads) * spreads)
    assert_allclose(model.explain(X).contributions, plain.explain(X / spreads).contributions, atol=1e-9)
    assert_allclose(model.profile().deviations, plain.profile().deviations * spreads)
    assert "standardised" in model.summary()
    assert np.mean(TrimmedKMeans(3, init=model, **options).fit(X).labels_ == model.labels_) > 0.99
    assert np.mean(TClust(3, init=model, **options).fit(X).labels_ == model.labels_) > 0.7


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
def test_a_fit_in_blocks_scales_as_one_in_memory_does(kind, monkeypatch):
    monkeypatch.setattr(fitting, "SAMPLE_ROWS", 500)
    X = blobs(4000)[0] * [1, 1000, 0.01]
    model, whole = (kind(3, random_state=0).fit(rows) for rows in (da.from_array(X, chunks=(1000, 3)), X))
    assert adjusted_rand_score(model.labels_, whole.labels_) > 0.99
    assert_array_equal(model.predict(X), model.labels_)
    assert model.score(X) == pytest.approx(whole.score(X), rel=0.01)


def test_cleaning_keeps_a_yes_and_no_column_beside_columns_in_other_units():
    smoker = np.random.default_rng(0).random(len(PENGUINS.data)) < 0.2
    model = CellwiseTClust(3, random_state=0).fit(np.c_[PENGUINS.data, smoker])
    assert_array_equal(model.impute(np.c_[PENGUINS.data, smoker])[:, -1], smoker)


def test_all_fits_of_a_selection_see_the_same_units():
    found = [
        AutoTClust(7, alphas=0.05, n_boot=10, crit=0, random_state=0).fit(PENGUINS.data).solutions_[0].model,
        ctl_curves(PENGUINS.data, [1, 3], [0.05], random_state=0).model(1, 0.05),
        tclust_ic(PENGUINS.data, [1, 3], restr_factors=[8], random_state=0).model(1, 8),
    ]
    assert all("scaled by mad" in model.summary() for model in found)


def test_the_papers_tables_stay_unscaled_however_far_apart_the_clusters_lie():
    tables = [(datasets.load_geyser().data, 3), (datasets.load_banknotes().data, 2)]
    tables += [(simulate.scenario(500, 10, k, at, random_state=0)[0], k) for at in (1, 2, 3) for k in (3, 6)]
    tables.append((np.random.default_rng(0).normal(size=(300, 3)) + np.outer(np.arange(300) % 3, [500, 0, 0]), 3))
    tables.append((np.c_[1000 * blobs(300)[0], np.full(300, 0.1)], 3))
    assert not any("scaled" in TClust(k, alpha=0.1, random_state=0).fit(X).summary() for X, k in tables)


def test_the_command_scales_by_itself_unless_told_not_to(tclust):
    command = "fit", "--example", "penguins", "--columns", "3-6", "--drop-missing"
    assert "scaled by mad" in tclust(*command).out
    assert "scaled" not in tclust(*command, "--scale", "none").out


@pytest.mark.parametrize("restriction", ["VII", "VEI", "VVI", "VEE", "VVE", "VEV", "VVV"])
@pytest.mark.parametrize("deviation", [3, 10])
def test_volumes_vary_where_the_name_says_so_and_an_explicit_factor_still_binds(restriction, deviation):
    rng, is_wide = np.random.default_rng(0), np.arange(400) % 2
    X = rng.normal(size=(400, 10)) * np.where(is_wide, deviation, 1)[:, None] + np.outer(is_wide, [8] + [0] * 9)
    model = TClust(2, alpha=0, restriction=restriction, random_state=0).fit(X)
    assert_allclose(np.sort(np.trace(model.covariances_, axis1=1, axis2=2)) / 10, [1, deviation**2], rtol=0.2)
    bound = TClust(2, alpha=0, restriction=restriction, restr_factor=12, init=is_wide).fit(X)
    assert np.ptp(np.linalg.slogdet(bound.covariances_)[1]) == pytest.approx(np.log(12))


SECOND_PREDICTORS = {
    "dummy": lambda rng, x: rng.integers(2, size=len(x)),
    "doses": lambda rng, x: rng.choice([1, 2, 10], len(x)),
    "twin": lambda rng, x: x + rng.normal(0, 0.5, len(x)),
    "skewed": lambda rng, x: rng.lognormal(0, 1.2, len(x)),
    "clumps": lambda rng, x: rng.normal(20 * rng.integers(2, size=len(x))),
}


@pytest.mark.parametrize("kind", SECOND_PREDICTORS)
def test_the_predictors_own_distribution_does_not_decide_the_lines(kind):
    rng, line = np.random.default_rng(0), np.arange(400) % 2
    x = rng.uniform(0, 10, 400)
    other = SECOND_PREDICTORS[kind](rng, x)
    y = np.where(line, 1 + 2 * x, 5 + 0.5 * x) + other + rng.normal(0, 0.5, 400)
    coef = TrimmedRegression(2, random_state=0).fit(np.c_[x, other], y).coef_
    assert_allclose(coef[coef[:, 0].argsort()], [[0.5, 1], [2, 1]], atol=0.2)


def test_a_rare_treatment_keeps_its_effect():
    rng, treated = np.random.default_rng(0), np.arange(400) < 12
    x = rng.uniform(0, 10, 400)
    model = TrimmedRegression(1, random_state=0).fit(np.c_[x, treated], 2 * x + 5 * treated + rng.normal(size=400))
    assert model.coef_[0, 1] == pytest.approx(5, abs=1)


def test_a_clump_of_high_leverage_pulls_no_line_as_it_does_in_least_trimmed_squares():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(300, 0.5, 60), rng.uniform(0, 3, 340)]
    y = np.r_[rng.normal(3, 0.1, 60), rng.normal(2 * x[60:], 3)]
    model = TrimmedRegression(1, alpha=0.2, random_state=0).fit(x[:, None], y)
    assert model.coef_[0, 0] == pytest.approx(2, abs=0.5)
    assert (model.labels_[:60] < 0).all()
    assert TrimmedRegression(1, alpha=0.2, x_factor=None, random_state=0).fit(x[:, None], y).coef_[0, 0] < 1


def test_far_rows_that_lie_on_the_line_are_kept():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(25, 30, 5), rng.uniform(0, 10, 395)]
    y = 2 * x + rng.normal(size=400) * (x < 20)
    assert TrimmedRegression(1, random_state=0).fit(x[:, None], y).labels_[:5].tolist() == [0] * 5


@pytest.mark.parametrize("x_factor", ["auto", None, 50])
def test_a_prediction_is_as_good_as_one_line_s_and_follows_lines_that_have_their_own_ranges(x_factor):
    rng = np.random.default_rng(0)
    x = rng.uniform(10, 100, (300, 1))
    y = x[:, 0] * np.repeat([2, 5, 9], 100) + rng.normal(0, 12, 300)
    model = TrimmedRegression(3, x_factor=x_factor, random_state=0).fit(x, y)
    assert model.score(x, y) > LinearRegression().fit(x, y).score(x, y) - 0.03
    y = np.where(x[:, 0] < 55, 3 * x[:, 0], 900 - 6 * x[:, 0]) + rng.normal(0, 5, 300)
    assert TrimmedRegression(2, x_factor=x_factor, random_state=0).fit(x, y).score(x, y) > 0.85


@pytest.mark.parametrize("kind", ["a fifth yes", "a few yes", "coded 1 and 5", "counts", "ratings"])
def test_cleaning_keeps_a_column_of_few_values_and_still_mends_a_slip_in_it(kind):
    rng, (X, truth) = np.random.default_rng(0), blobs(300, k=2)
    coarse = {
        "a fifth yes": rng.random(300) < 0.2,
        "a few yes": rng.random(300) < 0.02,
        "coded 1 and 5": 1 + 4 * (rng.random(300) < 0.2),
        "counts": rng.poisson(0.3, 300).clip(0, 2),
        "ratings": rng.choice([3, 4, 5], 300, p=[0.1, 0.8, 0.1]),
    }[kind].astype(float)
    coarse[7] = 99
    model = CellwiseTClust(2, random_state=0).fit(np.c_[X, coarse])
    assert np.flatnonzero(model.flagged_[:, -1]).tolist() == [7]
    assert_same_clusters(model.labels_, truth)


@pytest.mark.parametrize(("n", "p"), [(100, 25), (60, 20), (300, 25)])
def test_about_the_level_of_clean_cells_is_flagged_however_few_the_rows(n, p):
    X = np.random.default_rng(0).normal(100, 10, (n + 400, p))
    model = CellwiseTClust(1, random_state=0).fit(X[:n])
    assert model.flagged_.mean() < 0.02
    assert 0.003 < model.flag(X[n:]).mean() < 0.025


def test_the_command_s_regression_judges_by_residuals(tclust):
    rng, line = np.random.default_rng(0), np.arange(300) % 2
    table = pd.DataFrame({"x": rng.uniform(0, 10, 300), "dummy": rng.integers(2, size=300)})
    table.assign(y=np.where(line, 2, 1) * table.x + 3 * table.dummy + rng.normal(0, 0.3, 300)).to_csv(
        "t.csv", index=False
    )
    coef = np.array(json.loads(tclust("fit", "t.csv", "--response", "y", "--json").out)["coef"])
    assert_allclose(coef[coef[:, 0].argsort()], [[1, 3], [2, 3]], atol=0.2)
