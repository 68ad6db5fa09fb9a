"""`tclust FILE`."""

import json
from importlib.resources import files

import numpy as np
import polars as pl
import pytest
from helpers import Page, blobs
from sklearn.metrics import adjusted_rand_score

PENGUINS = files("tclust_rs.datasets") / "penguins.csv"


def test_the_published_penguins_need_no_flag(tclust):
    done = tclust(PENGUINS, "-o", "out.csv", "--save", "model.json")
    assert done.out.startswith("3 clusters")
    assert "Columns used: 'bill_length_mm', 'bill_depth_mm', 'flipper_length_mm', 'body_mass_g'." in done.out
    assert "2 rows left out and unlabelled" in done.out
    assert "'sex' (text), 'year' (looks like a year)" in done.err
    rows = pl.read_csv("out.csv")
    assert rows.columns[-4:] == ["cluster", "trimmed", "outlier_probability", "reason"]
    assert rows["cluster"].is_null().arg_true().to_list() == [3, 271]
    assert adjusted_rand_score(rows["species"], rows["cluster"].fill_null(-1)) > 0.9
    assert json.loads(tclust("predict", "model.json", PENGUINS, "--json").out)["labels"] == rows["cluster"].to_list()
    assert tclust("cluster", "out.csv").out == done.out


def test_one_object_and_a_given_k(tclust):
    result = json.loads(tclust("--json", PENGUINS).out)
    assert (result["n_rows"], result["n_dropped"], len(result["columns"]), result["n_clusters"]) == (342, 2, 4, 3)
    assert result["n_trimmed"] == 342 - sum(result["sizes"]) == round(342 * result["alpha"])
    assert result["candidates"][0] == {name: result[name] for name in ("n_clusters", "alpha", "sizes")} | {
        "evidence": 0
    }
    assert json.loads(tclust("cluster", "--example", "penguins", "-k", 2, "--json").out)["n_clusters"] == 2


@pytest.mark.parametrize(
    ("name", "values", "notice"),
    [
        ("taken", 1990 + np.arange(300) % 2 * 30, "'taken' (looks like a year)"),
        ("patientId", np.arange(300) * 7919 % 100_003, "'patientId' (looks like an identifier)"),
        ("n", np.arange(300) * 7 % 300, "'n' (looks like an identifier)"),
        ("site code", np.arange(300) % 3 * 100, "'site code' (looks like a code)"),
        ("note", np.where(np.arange(300) % 20, np.nan, np.arange(300) / 7), "'note' (almost empty)"),
        ("site", np.array([1, 2, 900])[np.arange(300) % 3], "follow the few values of column 'site'"),
    ],
)
def test_a_year_or_a_code_does_not_go_unnoticed(tclust, name, values, notice):
    pl.DataFrame(blobs(300, k=2)[0]).with_columns(pl.Series(name, values)).write_csv("in.csv")
    assert notice in tclust("in.csv").err


def test_a_year_that_is_asked_for_is_used(tclust):
    assert json.loads(tclust(PENGUINS, "--columns", "3-6,year", "--json").out)["columns"][-1] == "year"


def test_the_report_shows_clusters_outliers_and_evidence(tclust, tmp_path):
    (tmp_path / "in.csv").write_text(PENGUINS.read_text().replace("body_mass_g", "<script>").replace("island", "<b>"))
    tclust("in.csv", "--report", "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert {"script", "b"}.isdisjoint(dict(page.tags))
    for words in ("3 clusters", "1 outlier", "How many clusters?", "<script>", "'<b>' (text)", "looks like a year"):
        assert words in page.text
    assert [attributes["src"][:14] for tag, attributes in page.tags if tag == "img"] == ["data:image/png"] * 5


def test_an_example_numbers_its_rows_as_its_file_does(tclust):
    assert tclust("--example", "penguins").out == tclust("--example", "penguins", "-o", "rows.csv").out
