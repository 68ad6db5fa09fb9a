"""The automatic fit's outliers: which rows are flagged, and what is said of them."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import assert_same_clusters, blobs
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from tclust_rs import RobustMixture, TClust, load, report
from tclust_rs._models.blame import blame


def fit(X, **options):
    return RobustMixture(random_state=0, **options).fit(X)


def with_batch(share, factor, skew=0.4, n=600, p=8, seed=0):
    """Return one lognormal population in which two columns of the first rows have the wrong unit, and those rows."""
    rng = np.random.default_rng(seed)
    X, bad = 10 * np.exp(skew * (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) / 2**0.5), np.arange(n) < share * n
    X[bad, :2] *= factor
    return X, bad


@pytest.mark.parametrize("share", [0.02, 0.05, 0.15, 0.24])
@pytest.mark.parametrize("factor", [1 / 1000, 1 / 17, 17, 1000])
def test_one_population_sheds_a_batch_in_the_wrong_unit(share, factor):
    X, bad = with_batch(share, factor)
    model = fit(X, n_clusters=1)
    assert (model.labels_[bad] < 0).mean() > 0.95
    assert (model.labels_[~bad] < 0).mean() < 0.03
    assert_array_equal(model.predict(X), model.labels_)
    assert_array_equal(model.outlier_probability(X) > 0.5, model.labels_ < 0)


def test_one_population_sheds_two_clumps_that_would_mask_each_other():
    # The layout is that of Hawkins, Bradu and Kass (1984).
    rng = np.random.default_rng(0)
    X = np.r_[rng.normal([10, 20, 30, 10], 0.5, (10, 4)), rng.normal([11, 26, 35, 0], 1.5, (4, 4))]
    X = np.r_[X, rng.uniform([0, 0, 0, -1], [3.4, 3.4, 3.4, 1], (61, 4))]
    assert_array_equal(np.flatnonzero(fit(X, n_clusters=1).labels_ < 0), np.arange(14))


@pytest.mark.parametrize("skew", [0.01, 0.5, 1])
@pytest.mark.parametrize(("n", "p"), [(1000, 1), (500, 2), (300, 5), (500, 20), (300, 100)])
def test_few_rows_of_a_clean_group_are_flagged_nor_of_new_ones(skew, n, p):
    tables = [with_batch(0, 1, skew, n + 1000, p, seed)[0] for seed in range(4)]
    models = [fit(X[:n], n_clusters=1) for X in tables]
    assert np.mean([model.alpha_ for model in models]) < 0.02
    assert np.mean([model.predict(X[n:]) < 0 for model, X in zip(models, tables, strict=True)]) < 0.04


@pytest.mark.parametrize("n_clusters", [1, 3, "auto"])
@pytest.mark.parametrize("alpha", [0, 0.01, 0.07, 0.29])
def test_alpha_flags_that_share_with_the_highest_scores(n_clusters, alpha, tmp_path):
    X = blobs(300, outliers=9)[0]
    fit(X, n_clusters=n_clusters, alpha=alpha).save(tmp_path / "model.json")
    model = load(tmp_path / "model.json")
    highest = np.argsort(-model.outlier_score(X))[: round(300 * alpha)]
    assert_array_equal(np.flatnonzero(model.labels_ < 0), np.sort(highest))
    assert_array_equal(model.predict(X), model.labels_)
    assert_array_equal(model.outlier_probability(X) > 0.5, model.labels_ < 0)
    assert_array_equal(model.predict(X, trim=False)[model.labels_ >= 0], model.labels_[model.labels_ >= 0])


def test_alpha_is_a_share_of_the_weight_and_of_the_rows_that_have_values():
    X, weights = blobs(300)[0], np.arange(300) % 3 + 0.5
    X[:50] = np.nan
    assert RobustMixture(alpha=0.1).fit(X, sample_weight=weights).alpha_ == pytest.approx(0.1, abs=2.5 / 375)


@pytest.mark.parametrize("alpha", [-0.1, 1, np.nan, "all"])
def test_a_bad_alpha_is_refused(alpha):
    with pytest.raises((ValueError, TypeError), match="alpha"):
        fit(blobs()[0], alpha=alpha)


@pytest.mark.parametrize("groups", [1, 3])
def test_a_small_far_group_is_named_with_a_command_that_makes_outliers_of_it(groups, tclust):
    X, truth = blobs(420, k=groups)
    X[:20] += [300, -200, 100]
    assert fit(X).unusual_.tolist() == [False] * groups + [True]
    assert "may be a bad batch" in fit(X).summary().splitlines()[1]
    assert "may be a bad batch" in report(fit(X), X).html
    plain.frame(X).to_csv("in.csv", index=False)
    assert json.loads(tclust("in.csv", "--json").out)["unusual"] == [False] * groups + [True]
    _, named, advice = tclust("in.csv").out.splitlines()[:3]
    assert named.startswith(f"Cluster {groups} (20 rows) is small and far")
    tclust(*shlex.split(advice.partition(": ")[2])[1:], "-o", "out.csv")
    labels = pd.read_csv("out.csv")["cluster"].to_numpy()
    assert (labels[:20] < 0).all()
    assert (labels[20:] < 0).mean() < 0.02
    assert_same_clusters(labels[20:][labels[20:] >= 0], truth[20:][labels[20:] >= 0])


def test_groups_of_like_sizes_are_no_bad_batches():
    assert not any(fit(blobs(100 * k, k=k, gap=30)[0]).unusual_.any() for k in (2, 3, 5, 8))


@pytest.mark.parametrize("columns", [4, 10, 30, 48, 60, 400])
@pytest.mark.parametrize("deviations", [40, 100])
def test_a_row_that_breaks_a_tight_relation_is_flagged_and_ranks_first(columns, deviations):
    rng, group, t = np.random.default_rng(1), np.arange(200) % 2, np.linspace(0.2, 0.8, columns)
    X = rng.normal(10, 1, (200, 1)) * np.exp(-((t - 0.3) ** 2) / 0.08) + rng.normal(0, 0.02, (200, columns))
    X += rng.normal(5 + 8 * group, 1)[:, None] * np.exp(-((t - 0.7) ** 2) / 0.08)
    X[5, columns // 3] += 0.02 * deviations
    model = fit(X)
    assert model.labels_[5] == -1
    assert deviations < 100 or model.outlier_score(X).argmax() == 5
    assert blame(model, X, [5])[0].cells[0][0] == columns // 3


@pytest.mark.parametrize("others", [1, 2, 6, 70])
@pytest.mark.parametrize(("usual", "odd"), [(12, [120000]), (0, [950]), (12, [0.012] * 2), (12, [120000, 13])])
def test_one_huge_charge_among_equal_ones(others, usual, odd):
    X = np.c_[np.full(100, float(usual)), np.random.default_rng(0).normal(20, 3, (100, others))]
    X[7 : 7 + len(odd), 0] = odd
    model = fit(X)
    assert (model.labels_[7], model.n_clusters_) == (-1, 1)
    assert blame(model, X, [7])[0].cells[0][0] == 0


def test_a_rare_yes_among_noes_is_no_outlier():
    X = np.c_[np.arange(100) == 7, np.random.default_rng(0).normal(size=(100, 2))]
    X[7, 1:] = 0
    assert fit(X).labels_[7] == 0


@pytest.mark.parametrize("seed", range(6))
def test_no_row_far_above_the_flagged_ones_goes_unmentioned(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(2, (500, 3)) + 8 * (np.arange(500) % 2)[:, None]
    model = fit(X)
    scores, text = model.outlier_score(X), report(model, X).text
    kept = np.flatnonzero(np.isin(model.labels_, np.flatnonzero(~model.unusual_)))
    worst = kept[scores[kept].argmax()]
    assert scores[worst] <= np.median(scores[model.labels_ < 0]) or re.search(rf"Row {worst}\b", text)


def test_a_tail_that_stays_in_its_cluster_is_mentioned_with_the_alpha_that_flags_it():
    X = with_batch(0, 1, skew=1.5, p=2)[0]
    model = fit(X, alpha=0.002)
    text, second = report(model, X).text, np.argsort(-model.outlier_score(X))[1]
    assert "very unusual" not in text
    text = report(fit(X, alpha=0), X).text
    assert re.search(rf"very unusual too.*Row {second}\b", text)
    assert fit(X, alpha=float(re.search(r"alpha=([\d.]+)", text)[1])).labels_[second] == -1


@pytest.mark.parametrize("sites", [list("abcd"), [5, 10, 20, 40]])
def test_the_answer_says_what_the_outliers_share(sites):
    X, truth = blobs(400, outliers=12)
    table = plain.frame(X).assign(site=np.random.default_rng(0).choice(sites, 400))
    model = fit(table.drop(columns="site"))
    assert "outliers share" not in report(model, table).text
    table.loc[truth < 0, "site"] = sites[2]
    assert f"What the outliers share: site is {sites[2]} (100%, against 2" in report(model, table).text
    assert "What the outliers share" in report(model, table).html


def as_number(words):
    value, _, scale = words.replace(",", "").partition(" ")
    return float(value) * {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[scale]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), is_automatic=st.booleans())
def test_a_reason_names_each_column_once_and_expects_another_value_within_its_range(seed, is_automatic):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(200, 6)) + rng.uniform(0, 3) * rng.normal(size=(200, 1)) + 4 * (np.arange(200) % 2)[:, None]
    X = np.c_[z[:, :2], np.exp(z[:, 2] / 2), rng.poisson(np.exp(z[:, 3] / 3 - 1)), z[:, 4].round(), z[:, 0] - z[:, 1]]
    X[:, -1] += rng.choice([0, 0.01]) * z[:, 5]
    X[rng.integers(200, size=8), rng.integers(6, size=8)] *= rng.choice([10, 100, 1000], 8)
    X[:2] *= 20
    X *= 10.0 ** rng.integers(-3, 6, 6)
    model = fit(X) if is_automatic else TClust(2, scale="mad", restr_factor=1e4, random_state=0).fit(X)
    outliers = np.flatnonzero(model.labels_ < 0)
    assert len(outliers)
    for row, wrong in zip(outliers, blame(model, X, outliers), strict=True):
        columns, expected = [cell[0] for cell in wrong.cells], np.array([as_number(cell[2]) for cell in wrong.cells])
        assert 0 < len(columns) == len(set(columns))
        slack = 1e-9 * abs(X).max(axis=0)[columns]
        assert np.all((X.min(axis=0)[columns] - slack <= expected) & (expected <= X.max(axis=0)[columns] + slack))
        assert all(as_number(value) != as_number(wanted) for _, value, wanted in wrong.cells)
        off = abs(X[row, columns] - expected) / np.sqrt(np.diag(model.covariances_[wrong.cluster])[columns])
        assert off[0] >= 0.8 * off.max()
        assert len(off) == 1 or off.min() > 0.2


def test_no_alpha_is_advised_that_would_cut_into_another_cluster():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        means = np.repeat([[90, 0.9, 120], [160, 1, 135], [100, 2.2, 150]], [235, 130, 85], axis=0)
        X = np.where(rng.random(means.shape) < 0.05, np.nan, rng.normal(means, [10, 0.15, 10]))
        advice = re.findall(r"To treat such rows as outliers: alpha=([\d.]+)", report(RobustMixture().fit(X), X).text)
        assert all(float(alpha) <= 1.5 * 90 / 450 for alpha in advice)
