"""Clusterwise regression: against plain NumPy, against ltsReg, and on bad input."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import Page, assert_identical, reference, same_partition, skip_weight_equivalence
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from regression import TABLES, by_us, recovers_the_lines
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.estimator_checks import parametrize_with_checks
from tclust_rs import ConstraintWarning, TrimmedRegression, load, plot
from workloads import crossing_lines, leveraged


def prices():
    """Return a table of three lines in two predictors."""
    X, y, _ = crossing_lines(300, 0)
    distance = np.random.default_rng(1).normal(0, 2, 300)
    return pd.DataFrame({"price": y + distance / 2, "quantity": X[:, 0], "distance": distance}).round(4)


def fit_prices(**options):
    table = prices()
    return TrimmedRegression(3, alpha=0.1, random_state=0, **options).fit(table.iloc[:, 1:], table["price"])


@parametrize_with_checks([TrimmedRegression(1, n_init=5)])
def test_scikit_learn_checks(estimator, check):
    skip_weight_equivalence(check, "its table has fewer rows than columns, which this estimator refuses")
    check(estimator)


def test_three_crossing_lines_are_recovered_despite_rows_of_high_leverage():
    assert sum(map(recovers_the_lines, range(20))) >= 19


@pytest.mark.parametrize("case", reference("lts"), ids=lambda case: f"{case['data']}-{case['kept']}")
def test_one_line_is_no_worse_than_ltsreg(case):
    squares = [by_us(TABLES[case["data"]](), case["kept"], seed)[1] for seed in range(3)]
    assert np.median(squares) <= case["squares"] * (1 + 1e-4)


def test_only_the_density_of_the_predictors_trims_a_far_row_that_lies_on_the_line():
    rows = leveraged(100, 1, 0)[20:]
    rows[0] = 50, 50
    fits = (TrimmedRegression(1, x_factor=factor, random_state=0).fit(rows[:, :1], rows[:, 1]) for factor in (50, None))
    assert [model.labels_[0] for model in fits] == [-1, 0]


@pytest.mark.parametrize("x_factor", [1e6, None])
def test_the_fit_is_least_squares_in_each_cluster_and_its_objective_that_of_scipy(x_factor, every_simd):
    table, model = prices(), fit_prices(x_factor=x_factor, restr_factor=1e6)
    X, y, scores, of_predictors = table.iloc[:, 1:].to_numpy(), table["price"].to_numpy(), [], []
    for j in range(3):
        own, design = model.labels_ == j, np.c_[np.ones(300), X]
        line = np.linalg.lstsq(design[own], y[own], rcond=None)[0]
        assert_allclose([model.intercept_[j], *model.coef_[j]], line)
        assert model.scales_[j] == pytest.approx((y - design @ line)[own].std())
        density = multivariate_normal(X[own].mean(axis=0), np.cov(X[own].T, bias=True)).logpdf(X) * bool(x_factor)
        of_predictors.append(np.log(own.sum() / 270) + density)
        scores.append(of_predictors[-1] + norm(design @ line, model.scales_[j]).logpdf(y))
    best = np.max(scores, axis=0)
    assert model.objective_ == pytest.approx(np.sort(best)[30:].sum())
    assert_array_equal(model.labels_, np.where(best >= np.sort(best)[30], np.argmax(scores, axis=0), -1))
    assert_array_equal(model.assign(table, y), model.labels_)
    assert_array_equal(model.assign(table, y, trim=False), np.argmax(scores, axis=0))
    on_all_lines = X @ model.coef_.T + model.intercept_
    if x_factor:
        assert_allclose(model.predict(table), np.sum(on_all_lines * softmax(of_predictors, axis=0).T, axis=1))
    assert np.all(abs(model.predict(table) - on_all_lines.mean(axis=1)) <= np.ptp(on_all_lines, axis=1))


@pytest.mark.filterwarnings("ignore::tclust_rs.NotConvergedWarning", "ignore::tclust_rs.EmptyClusterWarning")
@given(seed=st.integers(0, 1000), factor=st.floats(1, 3), x_factor=st.none() | st.floats(1, 3))
def test_no_step_lowers_the_objective_or_breaks_the_bound(seed, factor, x_factor):
    rows, start = leveraged(100, 3, seed), np.random.default_rng(seed).integers(2, size=100)
    options = {"alpha": 0.1, "restr_factor": factor, "x_factor": x_factor, "init": start}
    fits = [TrimmedRegression(max_iter=steps, **options).fit(rows[:, :3], rows[:, 3]) for steps in range(1, 6)]
    assert np.all(np.diff([model.objective_ for model in fits]) > -1e-9)
    assert all((model.scales_.max() / model.scales_.min()) ** 2 <= factor * (1 + 1e-9) for model in fits)


def test_units_threads_and_repeated_rows_change_nothing():
    X, y, _ = crossing_lines(300, 0)
    model = TrimmedRegression(3, alpha=0.1, n_jobs=1, random_state=0).fit(X, y)
    assert_identical(model, TrimmedRegression(3, alpha=0.1, n_jobs=3, random_state=0).fit(X, y))
    for changed in ((X + 1e9, y - 1e9), (X * 1e-100, y * 1e-100), (X * 1e100, y), (X * 1e-100, y * 1e100)):
        assert same_partition(TrimmedRegression(3, alpha=0.1, random_state=0).fit(*changed).labels_, model.labels_)
    table = prices() * [1, 1e4, 1e-3]
    in_units = TrimmedRegression(3, alpha=0.1, random_state=0).fit(table.iloc[:, 1:], table["price"])
    assert_allclose(in_units.coef_ * [1e4, 1e-3], fit_prices().coef_)
    counts = 1 + np.arange(300) % 3
    weighted = TrimmedRegression(3, alpha=0.1, init=model.labels_).fit(X, y, counts)
    repeated = TrimmedRegression(3, alpha=0.1, init=model.labels_.repeat(counts))
    assert weighted.objective_ == pytest.approx(repeated.fit(X.repeat(counts, axis=0), y.repeat(counts)).objective_)


@pytest.mark.parametrize("x_factor", [50, None])
def test_a_large_table_is_searched_on_a_subsample_and_labelled_exactly(x_factor):
    X, y, _ = crossing_lines(20_000, 0)
    X = np.c_[X, np.random.default_rng(0).standard_normal((len(X), 8))]
    model = TrimmedRegression(3, alpha=0.1, x_factor=x_factor, random_state=0).fit(X, y)
    assert_allclose(np.sort(model.coef_[:, 0]), [-1.5, 0.3, 2], atol=0.01)
    assert_array_equal(model.assign(X, y), model.labels_)


def test_degenerate_rows_give_a_finite_fit():
    X, y, _ = crossing_lines(300, 0)
    y[0], options = 1e200, {"alpha": 0.11, "random_state": 0}
    model = TrimmedRegression(3, x_factor=None, **options).fit(np.c_[X, 2 * X, np.ones(300)], y)
    assert_allclose(model.coef_[np.argsort(model.coef_[:, 0])], [[-1.5, 0, 0], [0.3, 0, 0], [2, 0, 0]], atol=0.1)
    assert model.labels_[0] == -1
    with pytest.warns(ConstraintWarning, match="binds at x_factor=50; no factor"):
        assert np.isfinite(TrimmedRegression(x_factor=50, **options).fit(np.c_[X, 2 * X, np.ones(300)], y).objective_)
    with pytest.warns(ConstraintWarning, match="exactly on their lines"):
        exact = TrimmedRegression(**options).fit(X, np.where(np.arange(300) % 3, 2 * X[:, 0], 7))
    assert_allclose(np.c_[exact.coef_, exact.intercept_], [[2, 0], [0, 7]], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X, y[:-1]), r"y has the shape \(299,\), and X has 300 rows"),
        (lambda X, y: (X, np.c_[y, y]), r"y has the shape \(300, 2\)"),
        (lambda X, y: (X, np.full(300, 4.5)), "the response has no spread: it is 4.5 in every row"),
        (lambda X, y: (X, np.r_[9, np.zeros(299)], np.arange(300)), "the response has no spread: it is 0"),
        (lambda X, y: (X, np.where(np.arange(300) == 7, np.nan, y)), "y holds NaN at row 7"),
        (lambda X, y: (np.insert(X[1:], 5, np.inf, axis=0), y), "X holds infinity at row 5, column 0"),
        (lambda X, y: (X, y.astype(str)), "y must be real numbers: it holds text"),
        (lambda X, y: (X, None), "requires y"),
        (lambda X, y: (np.vander(X[:12, 0], 5), y[:12]), "11 of n_samples=12 rows are kept, too few .* at least 13"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        TrimmedRegression().fit(*change(*crossing_lines(300, 0)[:2]))


def test_bad_options_and_new_rows_are_named():
    table, model = prices(), fit_prices()
    with pytest.raises(ValueError, match=r"x_factor=0\.5 is out of range"):
        fit_prices(x_factor=0.5)
    with pytest.raises(ValueError, match="distance"):
        model.assign(table[["quantity", "price"]], table["price"])
    with pytest.warns(ConstraintWarning, match=r"binds at x_factor=1\.1"):
        fit_prices(x_factor=1.1)


@pytest.mark.parametrize("x_factor", [50, None])
def test_a_saved_or_pickled_fit_predicts_bit_for_bit(x_factor, tmp_path):
    table, model, path = prices(), fit_prices(x_factor=x_factor), tmp_path / "model.json"
    model.save(path)
    for twin in (load(path), pickle.loads(pickle.dumps(model))):
        assert_identical(model, twin)
        assert_array_equal(twin.predict(table), model.predict(table))
        assert twin.summary().startswith("Trimmed regression of price: 3 lines in 300 rows and 2 predictors")
    document = json.loads(path.read_text())
    document["fit"]["whitening"][0][-1] = 0
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="is damaged: the model has invalid scales"):
        load(path)


def test_the_plot_has_each_line_and_every_row():
    table, model = prices(), fit_prices()
    ax = plot.lines(model, table, table["price"], ax=Figure().add_subplot())
    assert_allclose([np.polyfit(*line.get_data(), 1)[0] for line in ax.lines], model.coef_[:, 0])
    dots = [own.get_offsets() for own in ax.collections if not own.get_label().startswith("_")]
    assert list(map(len, dots)) == [*model.sizes_, 30]
    assert np.std(dots[0][:, 1] - model.coef_[0, 0] * dots[0][:, 0]) == pytest.approx(model.scales_[0])
    assert plot.lines(model, table, table["price"], "distance", ax=Figure().add_subplot()).get_xlabel() == "distance"
    with pytest.raises(ValueError, match="column='price'"):
        plot.lines(model, table, table["price"], "price", ax=Figure().add_subplot())


def test_the_command_line_fits_writes_and_predicts(tclust, tmp_path):
    table, model = prices(), fit_prices()
    table.to_csv("in.csv", index=False)
    files = "-o", "out.csv", "--save", "model.json", "--report", "page.html"
    printed = tclust("fit", "in.csv", "--response", "price", "-k", 3, "--alpha", 0.1, "--explain", *files).out
    assert printed.startswith(model.summary())
    written = pd.read_csv("out.csv")
    assert_array_equal(written["cluster"], model.labels_)
    assert_allclose(written["fitted"] + written["residual"], table["price"])
    assert written["residual"][model.labels_ == 0].std(ddof=0) == pytest.approx(model.scales_[0])
    assert written["reason"][270:285].str.match("price is .* was expected on line").all()
    assert written["reason"][285:].str.match("quantity is 2.* is usual on line").all()
    assert "The lines for price" in Page((tmp_path / "page.html").read_text()).text

    assert json.loads(tclust("predict", "model.json", "in.csv", "--json").out)["labels"] == model.labels_.tolist()
    table.iloc[:, :0:-1].to_csv("new.csv", index=False)
    tclust("predict", "model.json", "new.csv", "-o", "predicted.csv", "--explain")
    assert_allclose(pd.read_csv("predicted.csv")["fitted"], model.predict(table))
    facts = json.loads(
        tclust("fit", "in.csv", "--response", 1, "--columns", "quantity", "--x-factor", "none", "--json").out
    )
    assert (facts["response"], facts["columns"], np.shape(facts["coef"])) == ("price", ["quantity", "price"], (2, 1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--response", "cost"], "there is no column 'cost'"),
        (["--response", "1-2"], "must name one column"),
        (["--response", "price", "--columns", "price"], "leaves no column"),
        (["--response", "flat"], "the response has no spread"),
        (["--response", "price", "--restriction", "EII"], "--restriction does not go with --response"),
        (["--response", "price", "--scheduler", "nowhere"], "--scheduler does not go with --response"),
        (["--x-factor", 5], "--x-factor goes only with --response"),
    ],
)
def test_the_command_line_names_what_is_wrong(tclust, flags, message):
    prices().assign(flat=1).to_csv("in.csv", index=False)
    assert message in tclust("fit", "in.csv", *flags, status=1).err


def test_a_frame_of_one_column_names_the_response():
    table = prices()
    with pytest.warns(DataConversionWarning):
        model = TrimmedRegression(n_init=5, random_state=0).fit(table[["quantity"]], table[["price"]])
    assert model.response_name_ == "price"


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_command_line_predicts_a_response_that_was_left_empty(suffix, tclust):
    table, model = prices(), fit_prices()
    model.save("model.json")
    getattr(table.assign(price=np.nan), f"to_{suffix}")("new", index=False)
    assert "'price' is empty, so it is predicted" in tclust("predict", "model.json", "new", "-o", "out.csv").err
    assert_allclose(pd.read_csv("out.csv")["fitted"], model.predict(table))
