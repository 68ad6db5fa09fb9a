"""Known rows, the least size of a cluster, merging and renaming."""

import json
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import Page, assert_same_clusters, blobs, same_partition, shops, with_gaps
from known import draw_known
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score
from tclust_rs import RobustMixture, datasets, load, report


def some_of(truth, names, rows=3):
    """Return labels for the first rows of each group that has a name."""
    known = np.full(len(truth), None)
    for group, name in names.items():
        known[np.flatnonzero(truth == group)[:rows]] = name
    return known


def names_of_rows(model):
    return np.array([*model.cluster_names_, None])[model.labels_]


def test_three_rows_a_group_find_the_areas_of_the_olive_oils():
    olive = datasets.load_olive()
    areas = pd.factorize(pd.read_csv(Path(datasets.__file__).parent / "olive.csv")["area"])[0]
    known = draw_known(areas, 3, 0, np.random.default_rng(0))
    found = RobustMixture().fit(olive.data, known=known)
    without = adjusted_rand_score(areas, RobustMixture().fit(olive.data).labels_)
    assert adjusted_rand_score(areas, found.labels_) > max(0.85, without)
    assert_array_equal(names_of_rows(found)[known >= 0], known[known >= 0].astype(str))


@pytest.mark.parametrize("kind", ["plain", "gaps", "weights", "wide", "categories"])
def test_a_label_may_cover_two_groups_and_a_group_without_one_is_new(kind):
    X, truth = blobs(400, 300 if kind == "wide" else 4, k=4, outliers=8, gap=60 if kind == "wide" else 20)
    X = with_gaps(X, 0.1) if kind == "gaps" else X
    if kind == "categories":
        X = pd.DataFrame(X).add_prefix("x").assign(site=np.array(list("abcd"))[truth])
    weights = np.arange(400) % 3 + 0.5 if kind == "weights" else None
    known = some_of(truth, {0: "ends", 3: "ends", 1: "second"})
    model = RobustMixture(categories="all").fit(X, sample_weight=weights, known=known)
    assert_same_clusters(model.labels_, np.array([0, 1, 2, 0, -1])[truth])
    assert (model.labels_[truth < 0] < 0).all()
    assert_array_equal(names_of_rows(model)[[0, 1, 3]], ["ends", "second", "ends"])
    assert len(model.mislabelled_) == 0


def test_a_wrong_label_moves_no_other_row_and_is_pointed_out():
    X, truth = blobs(300)
    known = some_of(truth, dict(enumerate("abc")), 4)
    known[20] = "a"
    model = RobustMixture().fit(X, known=known)
    assert model.mislabelled_.tolist() == [20]
    assert_array_equal(np.flatnonzero(names_of_rows(model) != np.array(list("abc"))[truth]), [20])
    assert "Row 20 is marked a but fits c" in report(model, X).text
    assert "mislabelled (counting from 0): 20" in model.summary()


def test_labels_divide_one_group_and_make_a_cluster_of_a_few_rows():
    X = np.random.default_rng(0).normal(size=(400, 2))
    X[:6] += [0, 9]
    known = np.where(np.arange(400) < 40, np.where(X[:, 0] < 0, "left", "right"), None)
    known[:6] = ["top"] * 3 + [None] * 3
    found = names_of_rows(RobustMixture(min_size=50).fit(X, known=known))
    assert (found[:6] == "top").all()
    assert np.mean(found[6:] == np.where(X[6:, 0] < 0, "left", "right")) > 0.85


@pytest.mark.parametrize(("asked", "sizes"), [(2, [300, 100]), (3, [200, 100, 100]), (4, [100] * 4)])
def test_a_number_of_clusters_counts_the_known_ones(asked, sizes):
    X, truth = blobs(400, k=4, gap=9)
    model = RobustMixture(asked).fit(X, known=some_of(truth, {0: "a", 3: "b"}))
    assert (model.n_clusters_, {"a", "b"} <= set(model.cluster_names_)) == (len(sizes), True)


def test_every_form_of_the_labels_gives_the_same_fit():
    X, truth = blobs(150)
    known = some_of(truth, {0: 7, 1: 7, 2: 9})
    frame = pd.DataFrame(X, np.arange(150)[::-1] + 500).add_prefix("x")
    series = pd.Series(known, frame.index)
    expected = RobustMixture().fit(X, known=known)
    assert expected.cluster_names_ == ["7", "9"]
    forms = series, series.dropna()[::-1], series.dropna().to_dict(), series.astype(float).to_numpy(), list(known)
    for form in (*forms, series.astype(float).fillna(-1).astype(int), pl.Series(list(known)), series.astype("Int64")):
        found = RobustMixture().fit(frame, known=form)
        assert (found.labels_.tolist(), found.cluster_names_) == (expected.labels_.tolist(), ["7", "9"])
    by_column = RobustMixture().fit(frame.assign(kind=series), known="kind")
    assert_array_equal(by_column.predict(frame), expected.labels_)
    assert_array_equal(RobustMixture().fit(X, known=[None] * 150).labels_, RobustMixture().fit(X).labels_)


@pytest.mark.parametrize(
    ("options", "known", "words"),
    [
        ({}, ["a", "b"], "X has 150 rows"),
        ({}, "kind", "known has 'kind'"),
        ({}, {150: "a"}, "the row 150"),
        ({"n_clusters": 1}, {0: "a", 1: "b"}, "at least the number of known classes"),
        ({"min_size": -1}, None, "min_size"),
        ({"min_size": 2.5}, None, "a number of rows, or a share below 1"),
    ],
)
def test_bad_wishes_are_refused(options, known, words):
    with pytest.raises(ValueError, match=words):
        RobustMixture(**options).fit(blobs()[0], known=known)


def test_the_round_trip_through_a_spreadsheet(tclust):
    table, kinds = shops()
    table.to_csv("shops.csv", index=False)
    tclust("shops.csv", "-o", "out.xlsx")
    sheet = pd.read_excel("out.xlsx").assign(mine=None)
    sheet.loc[[0, 1, 2, 160, 161], "mine"] = ["Town", "town ", "Town", "Town", "Town"]
    sheet.to_excel("mine.xlsx", index=False)
    printed = tclust("mine.xlsx", "--known", "mine", "-o", "new.csv", "--report", "page.html").out
    written = pd.read_csv("new.csv")
    assert_array_equal(written["cluster_name_2"] == "Town", (kinds < 2) & (np.arange(300) != 7))
    asked = printed.partition("Labels for these rows would help most: Shop ")[2]
    assert kinds[int(asked.partition(";")[0])] == 2
    assert "would help most" in Page(Path("page.html").read_text(encoding="utf-8")).text
    assert "cluster_name" not in printed
    assert json.loads(tclust("mine.xlsx", "--known", "mine", "--json").out)["mislabelled"] == []


@pytest.mark.parametrize("least", [30, 0.07])
def test_a_small_cluster_joins_its_neighbour_or_is_outliers(least):
    rng, truth = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [250, 150, 25, 15])
    X = rng.normal(size=(440, 2)) + np.array([[0, 0], [20, 0], [25.5, 0], [0, 200]])[truth]
    assert RobustMixture().fit(X).n_clusters_ == 4
    model = RobustMixture(min_size=least).fit(X)
    assert_same_clusters(model.labels_, np.array([0, 1, 1, -1])[truth])
    assert_array_equal(model.predict(X), model.labels_)
    for other in model.candidates_:
        assert other.model.sizes_.min() >= 30
        assert RobustMixture(other.n_clusters, min_size=least).fit(X).n_clusters_ == other.n_clusters


def test_merged_clusters_are_described_as_their_rows_are(tmp_path):
    X, truth = blobs(410, k=4, outliers=10)
    model = RobustMixture().fit(X)
    before, (first, last) = model.labels_.copy(), model.labels_[[0, 3]].tolist()
    model.rename({first: "ends"}).merge("ends", last).save(tmp_path / "model.json")
    for found in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model.merge(first, last)))):
        assert same_partition(found.labels_, np.array([0, 1, 2, 0, -1])[truth])
        assert_array_equal(found.predict(X), found.labels_)
        assert_array_equal(found.sizes_, [200, 100, 100])
        assert_allclose(found.means_[0], X[found.labels_ == 0].mean(axis=0))
        assert_allclose(found.covariances_[0], np.cov(X[found.labels_ == 0].T, bias=True))
        assert_allclose(found.predict_proba(X)[:, 0], model.predict_proba(X)[:, [first, last]].sum(axis=1))
    assert load(tmp_path / "model.json").cluster_names_[0] == "ends"
    assert_array_equal(model.labels_, before)


def test_a_fit_in_blocks_is_merged_before_its_labels_are_computed():
    X = blobs(60_000)[0]
    model = RobustMixture(random_state=0).fit(da.from_array(X, (20_000, 3))).merge(0, 1)
    assert_array_equal(np.bincount(model.labels_[model.labels_ >= 0]), model.sizes_)
    assert model.sizes_[0] > 39_900


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--merge", "0,7"], "no cluster 7"),
        (["--merge", "1"], "two or more"),
        (["--rename", "0=a", "--rename", "1=a"], "two clusters would be called 'a'"),
        (["--rename", "0= "], "must be some text"),
        (["--known", "nothing"], "no column 'nothing'"),
    ],
)
def test_the_command_refuses_what_it_cannot_do(tclust, flags, words):
    assert words in tclust("--example", "penguins", *flags, status=1).err


def test_a_name_shows_in_every_output_and_stays_text(tclust):
    name, flags = "=1+1 <b>", ["--example", "penguins", "--merge", "0,2", "--rename", "0==1+1 <b>"]
    assert f" 0  {name} (218 rows" in tclust(*flags, "-o", "o.xlsx", "--report", "r.html", "--save", "m.json").out
    assert json.loads(tclust(*flags, "--json").out)["cluster_names"][0] == name
    page, sheets = Page(Path("r.html").read_text(encoding="utf-8")), pd.read_excel("o.xlsx", None)
    assert (name in page.text, "b" in dict(page.tags)) == (True, False)
    assert (sheets["clusters"]["cluster_name"] == name).sum() == 218
    assert sheets["summary"][["cluster", "rows"]].to_numpy().tolist() == [[0, 218], [1, 123], [-1, 1]]
    assert sheets["summary"]["name"][0] == name
    tclust("predict", "m.json", "--example", "penguins", "-o", "p.csv")
    assert (pd.read_csv("p.csv")["cluster_name"] == f"'{name}").sum() == 218
