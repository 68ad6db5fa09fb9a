"""`tclust FILE`."""

import json
from importlib.resources import files

import numpy as np
import polars as pl
import pytest
from helpers import Page, blobs, same_partition
from sklearn.metrics import adjusted_rand_score

PENGUINS = files("tclust_rs.datasets") / "penguins.csv"


def test_the_published_penguins_need_no_flag(tclust):
    done = tclust(PENGUINS, "-o", "out.csv", "--save", "model.json")
    assert done.out.startswith("3 clusters")
    assert "Columns used: 'bill_length_mm', 'bill_depth_mm', 'flipper_length_mm', 'body_mass_g'." in done.out
    assert "2 rows left out and unlabelled" in done.out
    assert "'sex' (text), 'year' (looks like a year)" in done.err
    rows = pl.read_csv("out.csv")
    assert (
        " ".join(rows.columns[-7:])
        == "cluster trimmed outlier_probability cluster_name probability outlier_score reason"
    )
    assert rows["cluster"].is_null().arg_true().to_list() == [3, 271]
    assert adjusted_rand_score(rows["species"], rows["cluster"].fill_null(-1)) > 0.9
    assert json.loads(tclust("predict", "model.json", PENGUINS, "--json").out)["labels"] == rows["cluster"].to_list()
    assert tclust("cluster", "out.csv").out.partition("For a")[0] == done.out.partition("For a")[0]


def test_one_object_and_a_given_k(tclust):
    result = json.loads(tclust("--json", PENGUINS).out)
    assert (result["n_rows"], result["n_dropped"], len(result["columns"]), result["n_clusters"]) == (342, 2, 4, 3)
    assert result["n_trimmed"] == 342 - sum(result["sizes"]) == round(342 * result["alpha"])
    assert (result["strength"], len(result["agreement"])) == ("clear", 3)
    agreement = pytest.approx(np.average(result["agreement"], weights=result["sizes"]))
    shared = {name: result[name] for name in ("n_clusters", "alpha", "sizes")}
    assert result["candidates"][0] == shared | {"evidence": 0, "agreement": agreement}
    assert json.loads(tclust("cluster", "--example", "penguins", "-k", 2, "--json").out)["n_clusters"] == 2


def test_one_group_comes_with_its_best_split_and_the_flag_that_applies_it(tclust):
    pl.DataFrame(blobs(300, k=1)[0]).write_csv("in.csv")
    printed, split = tclust("in.csv").out, json.loads(tclust("in.csv", "--json").out)["candidates"][1]
    assert f"only a cut through one group; -k {split['n_clusters']} applies it" in printed
    applied = json.loads(tclust("in.csv", "-k", split["n_clusters"], "--json").out)
    assert (applied["sizes"], applied["strength"]) == (split["sizes"], "none")


def test_a_wrong_total_is_the_reason_given(tclust):
    X = blobs(300)[0] + 50
    table = pl.DataFrame(X).with_columns(total=X.sum(axis=1))
    table.write_csv("in.csv")
    tclust("in.csv", "--save", "model.json")
    table.head(1).with_columns(total=pl.lit(1000 * X[0].sum())).write_csv("new.csv")
    tclust("predict", "model.json", "new.csv", "--explain", "-o", "out.csv")
    assert pl.read_csv("out.csv")["reason"][0].endswith(f"; about {X[0].sum():.1f} was expected")


@pytest.mark.parametrize(
    ("name", "values", "notice"),
    [
        ("year taken", 1990 + np.arange(300) % 2 * 30, "'year taken' (looks like a year)"),
        ("patientId", np.arange(300) * 7919 % 100_003, "'patientId' (looks like an identifier)"),
        ("n", np.arange(300) * 7 % 300, "'n' (looks like a row number)"),
        ("site code", np.arange(300) % 3 * 100, "'site code' (looks like a code)"),
        ("note", np.where(np.arange(300) % 20, np.nan, np.arange(300) / 7), "'note' (almost empty)"),
        ("site", np.array([1, 2, 900, 901])[np.arange(300) // 2 % 4], "follow the few values of column 'site'"),
    ],
)
def test_a_year_or_a_code_does_not_go_unnoticed(tclust, name, values, notice):
    pl.DataFrame(blobs(300, k=2)[0]).with_columns(pl.Series(name, values)).write_csv("in.csv")
    assert notice in tclust("in.csv").err


def test_an_unrelated_column_of_three_uneven_codes_changes_no_cluster(tclust):
    X, labels = blobs(300, k=2)
    pl.DataFrame(X).with_columns(site=np.array([1, 2, 900])[np.arange(300) % 3]).write_csv("in.csv")
    tclust("in.csv", "--output", "out.csv")
    assert same_partition(pl.read_csv("out.csv")["cluster"].to_numpy(), labels)


def test_a_year_that_is_asked_for_is_used(tclust):
    assert json.loads(tclust(PENGUINS, "--columns", "3-6,year", "--json").out)["columns"][-1] == "year"


def test_the_report_shows_clusters_outliers_and_evidence(tclust, tmp_path):
    (tmp_path / "in.csv").write_text(PENGUINS.read_text().replace("body_mass_g", "<script>").replace("island", "<b>"))
    tclust("in.csv", "--report", "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert [tag for tag, _ in page.tags if tag in ("script", "b")] == ["script"]
    for words in ("3 clusters", "1 outlier", "Method and notices", "<script>", "'<b>' (text)", "looks like a year"):
        assert words in page.text
    assert [tag for tag, _ in page.tags].count("figure") == 3


def test_an_example_numbers_its_rows_as_its_file_does(tclust):
    assert tclust("--example", "penguins").out == tclust("--example", "penguins", "-o", "rows.csv").out
