"""Cellwise trimming: against a plain NumPy step, on spoilt tables, and on bad input."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import Page, assert_identical, blobs, conditional, same_partition, skip_weight_equivalence, with_gaps
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax
from scipy.stats import chi2
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from tclust_rs import CellwiseTClust, ConstraintWarning, NotConvergedWarning, TClust, TrimmedKMeans, load, plot, report
from workloads import spoilt_cells

QUICK = {"n_init": 8, "n_moves": 0, "random_state": 0}


@pytest.fixture(scope="module")
def table():
    """Return three groups in five columns, with two spoilt cells, a missing one, and a row that is wrong throughout."""
    X = blobs(p=5, gap=20)[0].round(3)
    X[0, 1], X[1, 4], X[2, 0], X[3] = 100, -50, np.nan, 200
    return pd.DataFrame(X, columns=list("abcde"))


@pytest.fixture(scope="module")
def model(table):
    return CellwiseTClust(random_state=0).fit(table)


def log_terms(start, row):
    """Return the log of each cluster's weight times its density of the cells that the row has."""
    seen, terms = ~np.isnan(row), []
    for weight, mean, covariance in zip(start.weights_, start.means_, start.covariances_, strict=True):
        own, centred = covariance[np.ix_(seen, seen)], (row - mean)[seen]
        terms.append(
            np.log(weight) - (centred @ np.linalg.solve(own, centred) + np.linalg.slogdet(2 * np.pi * own)[1]) / 2
        )
    return np.array(terms)


def plain_flags(start, row, level):
    """Return the best flags of all that there are."""
    variances = 1 / np.diagonal(np.linalg.inv(start.covariances_), axis1=1, axis2=2)
    # The cutoff is widened for a regression on 4 coefficients in a cluster of 30 rows.
    penalties = (chi2(1).isf(level) * (30 / 26) ** 2 + np.log(2 * np.pi * variances)) / 2
    choices = [np.array(flags, bool) for flags in np.ndindex(*np.where(np.isnan(row), 1, 2))]
    return max(choices, key=lambda flags: logsumexp(log_terms(start, np.where(flags, np.nan, row)) - penalties @ flags))


def plain_step(start, X, level):
    """Return the weights, means and covariances after flagging the cells and one EM step without them."""
    flags = np.array([plain_flags(start, row, level) for row in X])
    rows = np.where(flags, np.nan, X)[2 * flags.sum(axis=1) <= np.sum(~np.isnan(X), axis=1)]
    shares, means, covariances = softmax([log_terms(start, row) for row in rows], axis=1), [], []
    for own, mean, covariance in zip(shares.T, start.means_, start.covariances_, strict=True):
        filled, doubts = zip(*(conditional(mean, covariance, row) for row in rows), strict=True)
        means.append(np.average(filled, axis=0, weights=own))
        covariances.append(np.cov(np.transpose(filled), aweights=own, bias=True) + np.average(doubts, 0, own))
    return shares.mean(axis=0), np.array(means), np.array(covariances)


@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning")
@parametrize_with_checks([CellwiseTClust(2, n_init=5, n_moves=0)])
def test_scikit_learn_checks(estimator, check):
    skip_weight_equivalence(check, "its table has fewer rows than columns, which this estimator refuses")
    check(estimator)


@pytest.mark.parametrize(("seed", "missing"), [(0, 0), (1, 0), (2, 0.1)])
def test_the_groups_and_the_spoilt_cells_are_found(seed, missing):
    X, labels, spoilt = spoilt_cells(600, 15, 0.05, seed)
    X = with_gaps(X, missing)
    model, seen = CellwiseTClust(random_state=0).fit(X), ~np.isnan(X)
    assert adjusted_rand_score(labels, model.labels_) > 0.9
    assert model.flagged_[spoilt & seen].mean() > 0.9
    assert model.flagged_[~spoilt & seen].mean() < 0.02
    assert not model.flagged_[~seen].any()
    assert_array_equal(model.flag(X), model.flagged_)
    assert_array_equal(model.predict(X), model.labels_)


def test_a_step_is_that_of_plain_numpy(every_simd):
    rng, (clean, labels) = np.random.default_rng(0), blobs(60, 4, 2, gap=6)
    start = TClust(2, alpha=0, likelihood="mixture", restr_factor=1e6, init=labels).fit(clean)
    X = with_gaps(clean + 9 * (rng.random(clean.shape) < 0.07), 0.05)
    X[5] = 50, -50, 50, 0
    with pytest.warns(NotConvergedWarning):
        model = CellwiseTClust(2, level=0.02, restr_factor=1e6, init=start, max_iter=1).fit(X)
    expected, order = plain_step(start, X, 0.02), np.argsort(model.means_[:, 0])[np.argsort(start.means_[:, 0])]
    for found, wanted in zip((model.weights_, model.means_, model.covariances_), expected, strict=True):
        assert_allclose(found[order], wanted, rtol=1e-8)


def test_scores_expectations_and_probabilities_follow_from_the_unflagged_cells(table, model):
    X, why, cleaned, flags = table.to_numpy(), model.explain(table), model.impute(table), model.flagged_
    assert (flags[0, 1], flags[1, 4], flags[2, 0], flags[3].all(), model.labels_[3]) == (True, True, False, True, -1)
    assert model.objective_ == pytest.approx(model.score_samples(table).sum())
    assert model.objective_ == pytest.approx(150 * model.score(table))
    assert_array_equal(cleaned, np.where(flags | np.isnan(X), why.expected, X))
    for row in (0, 1, 2, 4):
        rest, j = np.where(flags[row], np.nan, X[row]), model.labels_[row]
        assert_allclose(model.predict_proba(table[row : row + 1])[0], softmax(log_terms(model, rest)), atol=1e-12)
        for at in range(5):
            mean, covariance = conditional(
                model.means_[j], model.covariances_[j], np.where(np.arange(5) == at, np.nan, rest)
            )
            assert why.expected[row, at] == pytest.approx(mean[at])
            assert why.contributions[row, at] == pytest.approx(
                np.nan_to_num((X[row, at] - mean[at]) ** 2 / covariance[at, at])
            )


def test_about_the_level_of_sound_cells_is_flagged():
    X = blobs(3000, 4, 2)[0]
    assert 0.01 < CellwiseTClust(2, **QUICK).fit(X).flagged_.mean() < 0.02
    assert CellwiseTClust(2, level=1e-6, **QUICK).fit(X).flagged_.sum() <= 1


def test_no_column_has_more_flags_than_its_share(table):
    X, weights = blobs(p=5, gap=20)[0], 1 + np.arange(150) % 2
    X[:30, 2] += np.linspace(100, 400, 30) * (-1) ** np.arange(30)
    with pytest.warns(ConstraintWarning, match=r"max_share=0\.1 allows, most of all in column 'x2'"):
        model = CellwiseTClust(max_share=0.1, max_iter=500, **QUICK).fit(X, sample_weight=weights)
    assert 0.09 < weights @ model.flagged_[:, 2] / weights.sum() <= 0.1
    plain = CellwiseTClust(max_share=0, init=blobs()[1]).fit(X[:, :2])
    mixture = TClust(alpha=0, likelihood="mixture", init=blobs()[1]).fit(X[:, :2])
    assert_allclose(plain.covariances_, mixture.covariances_, atol=1e-4)


def test_units_threads_wild_values_and_repeated_rows_change_nothing(table, model):
    assert_identical(model, CellwiseTClust(n_jobs=3, random_state=0).fit(table))
    for changed in (table + 1e9, table * 1e-100, table * 1e100, table.replace({100: 1e300, -50: -1e20})):
        other = CellwiseTClust(**QUICK).fit(changed)
        assert same_partition(other.labels_, model.labels_)
        assert_array_equal(other.flagged_, model.flagged_)
    assert model.impute(changed)[0, 1] == pytest.approx(model.impute(table)[0, 1])
    counts = np.arange(150) % 4
    weighted = CellwiseTClust(init=model).fit(table, sample_weight=counts)
    repeated = CellwiseTClust(init=model).fit(table.loc[table.index.repeat(counts)])
    assert weighted.objective_ == pytest.approx(repeated.objective_)
    assert_array_equal(weighted.flagged_.repeat(counts, axis=0), repeated.flagged_)


@pytest.mark.parametrize(
    "options", [{"restriction": "VVI"}, {"scale": "mad"}, {"search": "multistart"}, {"subsample": 60}]
)
def test_other_restrictions_and_searches_find_the_same_clusters(table, model, options):
    assert same_partition(CellwiseTClust(**QUICK | options).fit(table).labels_, model.labels_)


def test_any_fit_is_a_start_and_degenerate_columns_give_a_finite_fit(table, model):
    spheres = TrimmedKMeans(missing="keep", random_state=0).fit(table)
    assert same_partition(CellwiseTClust(init=spheres).fit(table).labels_, model.labels_)
    other = CellwiseTClust(max_iter=500, **QUICK).fit(table.assign(f=1, g=2 * table["c"], h=np.arange(150) % 2))
    assert np.isfinite(other.objective_)
    assert not other.flagged_[:, 5].any()
    blank = table.mask(np.arange(150)[:, None].repeat(5, 1) == 9)
    assert (CellwiseTClust(**QUICK).fit(blank).labels_[9], model.predict(blank)[9]) == (-1, -1)


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"level": 0}, lambda X: X, r"level=0\.0 is out of range"),
        ({"max_share": 0.6}, lambda X: X, r"max_share=0\.6 is out of range"),
        ({}, lambda X: X[:7], "7 of n_samples=7 rows are kept, too few for n_clusters=3 in 5 columns"),
        ({}, lambda X: X.replace(100, np.inf), "infinity at row 0, column 1 'b'"),
        ({}, lambda X: X.assign(c=np.nan), "column 2 'c' .* has no value"),
        ({}, lambda X: X.fillna(0) * 0, "the likelihood has no maximum"),
    ],
)
def test_bad_input_is_named(table, options, change, message):
    with pytest.raises(ValueError, match=message):
        CellwiseTClust(**options).fit(change(table))


def test_a_saved_or_pickled_fit_flags_bit_for_bit(table, model, tmp_path):
    model.save(path := tmp_path / "model.json")
    for twin in (load(path), pickle.loads(pickle.dumps(model))):
        assert_identical(model, twin)
        assert_array_equal(twin.flagged_, model.flagged_)
        assert_array_equal(twin.impute(table), model.impute(table))
    document = json.loads(path.read_text())
    document["fit"]["flagged"][0] = 750
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match='is damaged: "flagged" and'):
        load(path)
    model.save(path, labels=False)
    assert (hasattr(load(path), "flagged_"), load(path).summary()) == (False, model.summary())


def test_the_map_shows_each_kind_of_cell_and_the_other_views_take_the_fit(table, model):
    ax = plot.cells(model, table, 150, ax=Figure().add_subplot())
    rows = np.lexsort([np.arange(150), model.labels_])
    kinds = np.reshape(ax.collections[0].get_array(), (150, 5))[np.argsort(rows)]
    assert (kinds[0, 1], kinds[1, 4], kinds[2, 0]) == (4, 0, 5)
    assert_array_equal(np.isin(kinds, [2, 5]), ~model.flagged_)
    few = plot.cells(model, table, 1, names=[f"r{row}" for row in range(150)], ax=Figure().add_subplot())
    assert [tick.get_text() for tick in few.get_yticklabels()] == ["r3"]
    assert (
        sum(len(own.get_offsets()) for own in plot.clusters(model, table, ax=Figure().add_subplot()).collections) >= 149
    )
    assert "3 clusters" in Page(report(model, table).html).text


def test_the_command_line_writes_the_cleaned_table_beside_the_original(tclust, table, model, tmp_path):
    table.rename(columns={"b": "=b"}).to_csv("in.csv", index=False)
    files = "-o", "out.csv", "--save", "model.json", "--report", "page.html"
    assert "Row 1: =b is 100; about " in tclust("fit", "in.csv", "--cellwise", "--explain", *files).out
    written = pd.read_csv("out.csv")
    assert_array_equal(written.iloc[:, :5], table)
    assert_allclose(written[["a_clean", "'=b_clean", "c_clean", "d_clean", "e_clean"]], model.impute(table))
    assert_array_equal(written["cluster"], model.labels_)
    assert_array_equal(written["flagged"].notna(), model.flagged_.any(axis=1))
    assert (written["flagged"][0], written["reason"][1][:15]) == ("'=b", "e is -50; about")
    assert "flagged cells" in Page((tmp_path / "page.html").read_text()).text
    tclust("predict", "model.json", "in.csv", "-o", "again.csv", "--explain")
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), written)

    facts = json.loads(tclust("fit", "in.csv", "--cellwise", "--max-share", 0.01, "--json", "-o", "few.csv").out)
    assert max(facts["n_flagged"]) == pd.read_csv("few.csv")["flagged"].str.contains("a").sum() == 1
    assert "--alpha does not go with --cellwise" in tclust("fit", "in.csv", "--cellwise", "--alpha", 0, status=1).err
