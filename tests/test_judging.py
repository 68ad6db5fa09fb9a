"""How sure a fit is, and what has changed since."""

import json
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import Page, blobs, shops
from judging import KINDS, MEANS, WEIGHTS, covered, groups, lines, population
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tclust_rs import (
    AutoTClust,
    CellwiseTClust,
    LinearGrouping,
    ReweightedTClust,
    RobustMixture,
    TClust,
    TrimmedKMeans,
    TrimmedRegression,
    compare,
    load,
    plot,
    report,
    resample,
)


def test_the_intervals_cover_the_truth_at_their_level():
    shares = []
    for seed in range(40):
        X, (x, y) = groups(400, seed), lines(200, seed)
        found = resample(TClust(3, random_state=0).fit(X), X, n_boot=60, level=0.8, random_state=seed)
        slopes = resample(TrimmedRegression(random_state=0).fit(x, y), x, y, n_boot=40, level=0.8, random_state=seed)
        shares.append(
            [covered(found, "means", MEANS), covered(found, "weights", WEIGHTS), covered(slopes, "coef", [[2], [0.5]])]
        )
    assert_allclose(np.mean(shares, axis=0), 0.8, atol=0.1)


@pytest.mark.parametrize("weights", [None, 4, 0.3])
def test_an_interval_is_as_wide_as_a_mean_s_standard_error_says(weights):
    X = np.random.default_rng(0).normal(size=(500, 1))
    model = TClust(1, alpha=0).fit(X, sample_weight=weights)
    low, high = resample(model, X, n_boot=1000, random_state=0, sample_weight=weights).intervals["means"]
    rows = 2000 if weights == 4 else 500
    assert (high - low).item() == pytest.approx(2 * 1.96 * X.std() / np.sqrt(rows), rel=0.12)


@pytest.mark.parametrize(
    "model",
    [
        TClust(3, likelihood="mixture"),
        TrimmedKMeans(3),
        ReweightedTClust(3, initial_alpha=0.1),
        CellwiseTClust(3),
        RobustMixture(),
        AutoTClust(alphas=[0.05], crit=0.01, n_boot=20),
        make_pipeline(StandardScaler(), TClust(3, random_state=0)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_real_clusters_are_stable_and_unchanged_under_every_estimator(model):
    X = groups(400, 0, 0 if isinstance(model, CellwiseTClust) else 0.04)
    (model.set_params(random_state=0) if "random_state" in model.get_params() else model).fit(X)
    found = resample(model, X, n_boot=20, random_state=0)
    assert (found.stability.min() > 0.9, len(found.stability), found.certainty.shape) == (True, 3, (400,))
    assert np.all(found.intervals["means"][0] < found.estimates["means"] + 0.05)
    new = groups(600, 1, 0 if isinstance(model, CellwiseTClust) else 0.04)
    assert (compare(model, new).changed, compare(model, new + np.array([0.8, 0])).changed) == (False, True)


def test_subspaces_are_resampled_too():
    rows = np.column_stack(lines(200, 0))
    assert resample(LinearGrouping((1, 1), random_state=0).fit(rows), rows, n_boot=20).stability.min() > 0.9


@pytest.mark.parametrize("model", [TClust(3, equal_weights=True), TrimmedKMeans(3), RobustMixture(3)])
def test_cuts_through_one_normal_group_are_unstable(model):
    X = np.random.default_rng(0).normal(size=(400, 4))
    found = resample(model.set_params(random_state=0).fit(X), X, n_boot=30, random_state=0)
    assert found.stability.max() < 0.7
    assert "0 of the 3 clusters" in found.summary()


def test_a_row_between_two_clusters_is_uncertain():
    side = np.random.default_rng(0).normal(size=(100, 1))
    X = np.r_[side - 3, 3 - side, [[0]]]
    certainty = resample(TrimmedKMeans(2, alpha=0, random_state=0).fit(X), X, random_state=0).certainty
    assert (0.1 < certainty[-1] < 0.9, np.median(certainty)) == (True, 1)


def test_known_and_merged_clusters_are_resampled_as_they_are():
    X, truth = blobs(300)
    for model in (
        RobustMixture().fit(X).merge(0, 2),
        RobustMixture().fit(X, known={row: "ab"[truth[row] % 2] for row in range(30)}),
    ):
        assert resample(model, X, n_boot=10, random_state=0).stability.min() > 0.95


def test_waiting_refits_do_not_pile_up_on_a_thread_s_stack(monkeypatch):
    monkeypatch.setenv("RUST_MIN_STACK", str(2**18))
    code = "from tclust_rs import *; X = datasets.load_geyser().data; resample(RobustMixture(n_jobs=2).fit(X), X)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_neither_threads_nor_workers_change_a_bit(geyser):
    model = TClust(3, alpha=0.03, random_state=0).fit(geyser)
    first = resample(model.set_params(n_jobs=1), geyser, n_boot=30, random_state=1)
    with joblib.parallel_config("threading", n_jobs=2):
        shared = resample(model, geyser, n_boot=30, random_state=1)
    for other in (shared, resample(model.set_params(n_jobs=2), geyser, n_boot=30, random_state=1)):
        assert_array_equal(other.certainty, first.certainty)
        pd.testing.assert_frame_equal(other.to_frame(), first.to_frame(), check_exact=True)


@pytest.mark.parametrize(("options", "words"), [({"n_boot": 0}, "n_boot"), ({"level": 95}, "level")])
def test_bad_options_are_refused(geyser, options, words):
    with pytest.raises(ValueError, match=words):
        resample(TClust().fit(geyser), geyser, **options)


@pytest.mark.parametrize(
    ("columns", "alpha", "outliers"), [(2, 0.1, 0), (2, 0.1, 300), (2, 0.1, 600), (8, 0.25, 0), (2, 0, 0)]
)
def test_corrected_scatters_are_those_of_the_whole_clusters(columns, alpha, outliers):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(6000, columns)) + 12 * (np.arange(6000) % 3 == 0)[:, None]
    X[:outliers] = rng.uniform(40, 90, (outliers, columns))
    model = TClust(2, alpha=alpha, random_state=0).fit(X)
    assert_allclose(np.trace(model.corrected_covariances_, axis1=1, axis2=2) / columns, 1, atol=0.06)


@pytest.mark.parametrize("kind", KINDS)
def test_tables_from_the_same_population_raise_few_alarms(kind):
    models = [RobustMixture().fit(population(kind, 300, seed)) for seed in range(8)]
    alarms = [
        compare(own, population(kind, n, [at, n])).changed for at, own in enumerate(models) for n in (30, 300, 3000)
    ]
    assert sum(alarms) <= 1


def test_a_trifle_in_a_huge_table_is_no_change():
    model, new = TClust(3, random_state=0).fit(groups(200_000, 0)), groups(400_000, 1)
    assert (compare(model, new + 0.04).changed, compare(model, new + np.array([0.2, 0])).changed) == (False, True)


def test_it_tells_which_column_moved_in_which_cluster_and_by_how_much(tmp_path):
    RobustMixture().fit(groups(3000, 0)).save(tmp_path / "model.json", labels=False)
    new = groups(3000, 1)
    new[(new[:, 0] > 5) & (new[:, 0] < 15), 1] += 1
    changes = (
        compare(load(tmp_path / "model.json"), new).to_frame().query("changed and cluster.notna()", engine="python")
    )
    assert changes[["kind", "cluster", "column"]].to_numpy().tolist() == [["mean", 1, "x1"]]
    assert (changes["after"] - changes["before"]).item() == pytest.approx(1, abs=0.15)


def test_it_tells_a_new_group_from_more_scattered_outliers():
    model, new = TClust(3, random_state=0).fit(groups(1000, 0)), groups(1000, 1)
    new[-200:] = np.random.default_rng(0).normal([12, 12], 1, (200, 2))
    together, scattered = compare(model, new), compare(model, groups(1000, 1, 0.25))
    assert together.new_group == pytest.approx(200, abs=15)
    assert "form a group of their own" in together.summary()
    assert (scattered.changed, scattered.new_group) == (True, 0)


def test_it_notices_shares_values_gaps_and_lines():
    model, new = RobustMixture().fit(population("categories", 1000, 0)), population("categories", 1000, 1)
    assert "Cluster 2 has" in compare(model, pd.concat([new, new[new["xu"] == "c"]])).summary()
    assert "xv is a new value for" in compare(model, new.replace({"xv": {"d": "e"}})).summary()
    assert "x1 is missing for" in compare(model, new.assign(x1=new["x1"].mask(new.index % 2 == 0))).summary()
    fitted, (x, y) = TrimmedRegression(random_state=0).fit(*lines(400, 0)), lines(400, 1)
    assert not compare(fitted, x, y).changed
    assert "residual of y has risen" in compare(fitted, x, y + 1).summary()


def test_the_results_are_frames_plots_and_sections(geyser):
    model = TClust(3, alpha=0.03, random_state=0).fit(geyser)
    sure, moved = resample(model, geyser, n_boot=20, random_state=0), compare(model, geyser + 0.3)
    assert_array_equal(model.to_frame()[["mean_x0", "mean_x1"]], model.means_)
    assert_array_equal(sure.to_frame().query("parameter == 'means'")["low"], sure.intervals["means"][0].ravel())
    auto = AutoTClust(alphas=[0.05], n_boot=20, random_state=0).fit(geyser)
    assert auto.to_frame()["n_clusters"].tolist() == [own.n_clusters for own in auto.solutions_]
    assert_allclose([bar.get_width() for bar in plot.resampling(sure).axes[0].patches], sure.stability)
    assert "x1" in [label.get_text() for label in plot.comparison(moved).get_yticklabels()]
    pyplot.close("all")
    assert "How sure the clusters are" in report(model, geyser, resampling=sure).html
    assert "The mean of x0 has risen" in report(model, geyser + 0.3, comparison=moved).html


@pytest.mark.parametrize(
    "command", [["cluster"], ["fit", "--cellwise"], ["select", "--alphas", "0.05", "--n-boot", 20]]
)
def test_the_command_resamples(tclust, command):
    flags = *command, "--example", "geyser", "--resample"
    if "--cellwise" not in command:
        assert "bootstrap samples" in tclust(*flags).out
    found = json.loads(tclust(*flags, "--json", "-o", "out.csv", "--report", "page.html").out)
    assert np.shape(found["intervals"]["means"]) == (2, len(found["stability"]), 2)
    assert pd.read_csv("out.csv")["certainty"].median() > 0.9
    assert "How sure the clusters are" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("parts", [1, 3])
def test_predict_tells_what_has_changed(tclust, parts):
    table = shops()[0]
    table.to_csv("old.csv", index=False)
    tclust("old.csv", "--rename", "1=busy", "--save", "model.json", "-o", "fitted.csv")
    assert "Nothing has changed" in tclust("predict", "model.json", "old.csv").out
    files = [f"new{part}.csv" for part in range(parts)]
    for part, name in enumerate(files):
        table.assign(area=table["area"] + 50)[part::parts].to_csv(name, index=False)
    printed = tclust("predict", "model.json", *files, "-o", "out.csv", "--report", "page.html").out
    assert ("busy" in printed, "The mean of area has risen" in printed) == (True, True)
    assert list(pd.read_csv("out.csv")) == list(pd.read_csv("fitted.csv"))
    page = Page(Path("page.html").read_text(encoding="utf-8")).text
    assert ("The mean of area has risen" in page, "in 300 rows" in page, "tclust predict" in page) == (
        True,
        True,
        False,
    )
    found = json.loads(tclust("predict", "model.json", *files, "--json").out)["comparison"]
    assert (found["changed"], {own["column"] for own in found["changes"]}) == (True, {"area"})
