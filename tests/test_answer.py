"""The answer as people read it: names, descriptions, the terminal and the page."""

import json
import re
import shlex
from importlib.resources import files
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import Page, blobs, shops
from numpy.testing import assert_allclose, assert_array_equal
from tclust_rs import RobustMixture, TClust, TrimmedKMeans, load, report
from tclust_rs._support.text import spoken
from tclust_rs.cli._answering import quoted_for_windows

PENGUINS = files("tclust_rs.datasets") / "penguins.csv"
SHOPS, KINDS = shops()
LEFT_OUT = pytest.mark.filterwarnings("ignore:Left out of the fit")


@pytest.fixture(scope="module")
def model():
    with pytest.warns(UserWarning, match=r"Left out of the fit: 'ShopID' \(looks like an identifier\)"):
        return RobustMixture().fit(SHOPS)


@pytest.mark.parametrize(
    ("value", "detail", "words"),
    [
        (1318683096, np.inf, "1.3 billion"),
        (31889923, 1e6, "32 million"),
        (31889923, 1e5, "31.9 million"),
        (999_900_000, np.inf, "1 billion"),
        (33205.4, np.inf, "33,200"),
        (974.58, np.inf, "975"),
        (-0.0123456, np.inf, "-0.0123"),
        (2007.0, 2, "2007"),
        (1e9 + 5.25, 0.5, "1,000,000,005.2"),
        (3e-9, np.inf, "3e-09"),
    ],
)
def test_numbers_have_the_digits_that_a_person_would_say(value, detail, words):
    assert spoken(value, detail) == words


def test_the_names_tell_what_sets_each_cluster_apart(model):
    assert model.sizes_.tolist() == [149, 100, 50]
    parts = [set(re.split("[,:] ", name)) for name in model.cluster_names_]
    assert "low turnover" in parts[0]
    assert "high staff" in parts[1]
    assert "high turnover" in parts[2]


@pytest.mark.parametrize("kind", [RobustMixture, TClust, TrimmedKMeans])
@pytest.mark.parametrize("columns", [1, 2, 5])
def test_the_names_are_distinct_however_alike_the_clusters_are(kind, columns):
    found = kind(9, random_state=0).fit(np.random.default_rng(0).random((900, columns)))
    assert len(set(found.cluster_names_)) == found.n_clusters_ > 5


def test_every_column_describes_the_clusters(model):
    profile, kept = model.profile(SHOPS), SHOPS[model.labels_ == 2]
    typical = dict(zip(profile.columns, profile.typical[2], strict=True))
    assert {"ShopID", "shop"}.isdisjoint(typical)
    assert float(typical["staff"]) == pytest.approx(kept["staff"].median(), rel=0.01)
    assert typical["region"].startswith(f"coast ({(kept['region'] == 'coast').mean():.0%}), inland")
    assert typical["opened"] == f"{kept['opened'].min():%Y-%m-%d} to {kept['opened'].max():%Y-%m-%d}"
    line = str(profile).splitlines()[2]
    assert "region is coast" in line
    assert "opened is late" in line
    assert "<table>" in profile._repr_html_()
    assert set(profile.to_frame()["column"]) == set(profile.columns)


def test_differences_by_chance_are_not_mentioned():
    rng, (X, _) = np.random.default_rng(0), blobs(90)
    found = RobustMixture().fit(frame := pd.DataFrame(X, columns=list("xyz")))
    mentioned = 0
    for _ in range(20):
        numbers = {f"n{at}": rng.random(90) for at in range(10)}
        words = {f"w{at}": rng.choice(["a", "b"], 90) for at in range(10)}
        mentioned += found.profile(frame.assign(**numbers, **words)).separations[:, 3:].any()
    assert mentioned <= 1


def test_a_cluster_is_never_described_by_what_most_of_its_rows_lack():
    (X, labels), rng = blobs(600), np.random.default_rng(0)
    vitamin = np.where((labels == 0) & (rng.random(600) < 0.6), np.nan, rng.standard_normal(600) + 90 * (labels == 0))
    colour = np.where(labels == 1, rng.choice(list("rgb"), 600), "w")
    frame = pd.DataFrame(X, columns=list("xyz")).assign(vitamin=vitamin, colour=colour)
    found = RobustMixture().fit(frame)
    lacking, mixed = (np.bincount(found.labels_[labels == own] + 1).argmax() - 1 for own in (0, 1))
    for profile in (found.profile(), found.profile(frame)):
        lines = str(profile).splitlines()
        assert "vitamin" not in lines[lacking] + found.cluster_names_[lacking]
        assert "colour" not in lines[mixed]


def test_a_suggested_command_works_for_a_file_that_begins_with_a_dash(tclust):
    SHOPS.to_csv("-a.csv", index=False)
    command = shlex.split(re.search(r"For a coarser answer.*: (.*)", tclust("--", "-a.csv").out)[1])
    assert tclust(*command[1:]).out.startswith("2 clusters")


def test_a_suggested_command_is_quoted_for_the_shells_of_windows():
    words = [r"C:\data\a.csv", "my shops.csv", "a&calc.csv", "a,b", "%PATH%.csv", "$(calc).csv"]
    expected = [r"C:\data\a.csv", '"my shops.csv"', '"a&calc.csv"', '"a,b"', "...", "..."]
    assert list(map(quoted_for_windows, words)) == expected


def test_the_terminal_names_clusters_members_and_outliers(tclust, model):
    SHOPS.to_csv("my shops.csv", index=False)
    printed = tclust("my shops.csv", "--seed", 3, "-o", "out.csv").out
    assert printed.startswith(
        "3 clusters and 1 outlier (0.3%) in 300 rows and 3 columns: the clusters lie clearly apart."
    )
    assert "    Shop 7: turnover is 1.3 billion; about " in printed
    assert "region is coast" in printed
    rows = pl.read_csv("out.csv")
    for number, line in enumerate(re.findall(r"typical: (.*)", printed)):
        assert rows.filter(pl.col("shop").is_in(line.split("; ")))["cluster"].to_list() == [number] * 3
    command = shlex.split(re.search(r"For a coarser answer.*: (.*)", printed)[1])
    assert command == ["tclust", "my shops.csv", "--seed", "3", "-k", "2"]
    assert tclust(*command[1:]).out.startswith("2 clusters")
    inside = rows.filter(pl.col("cluster") >= 0)
    assert inside["cluster_name"].to_list() == [model.cluster_names_[j] for j in inside["cluster"]]
    assert_allclose(inside["probability"], model.predict_proba(SHOPS).max(axis=1)[model.labels_ >= 0], atol=1e-9)
    assert rows.filter(pl.col("cluster") < 0).select("cluster_name", "probability").row(0) == (None, None)
    assert json.loads(tclust("my shops.csv", "--json").out)["cluster_names"] == model.cluster_names_


def test_eight_clusters_with_long_names_fit_one_screen(tclust):
    X = blobs(800, 6, k=8, outliers=20)[0]
    frame = pd.DataFrame(X, columns=[f"a measurement with a rather long name {at}" for at in range(6)])
    frame.assign(name=[f"row\x1b[2J {row}\nof a table that has long names" for row in range(800)]).to_csv(
        "t.csv", index=False
    )
    lines = (printed := tclust("t.csv", "-k", 8, "--delimiter", ",").out).splitlines()
    assert printed.count("typical: row") == 8
    assert "\x1b" not in printed
    assert len(lines) <= 48
    assert max(map(len, lines)) <= 100


@LEFT_OUT
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("name", ["shops", "penguins"])
def test_a_frame_and_a_file_give_the_same_columns_clusters_and_words(tclust, read, name):
    table = SHOPS if name == "shops" else pd.read_csv(PENGUINS).dropna(subset="bill_depth_mm")
    table = table if name == "shops" else table.assign(bird=[f"bird {row}" for row in range(342)])
    table.assign(**{"Sample Number": np.arange(len(table)) % 120 + 1, "rownames": np.arange(len(table)) ** 2}).to_csv(
        "t.csv", index=False
    )
    found = RobustMixture().fit(frame := read("t.csv"))
    printed = tclust("t.csv", "-o", "out.csv").out
    assert_array_equal(pl.read_csv("out.csv")["cluster"], found.labels_)
    assert found.column_roles_[-2:] == ["identifier"] * 2
    assert (
        printed.replace("tclust t.csv -k ", "n_clusters=").replace("tclust t.csv --alpha ", "alpha=")
        == report(found, frame).text + "\n"
    )


@LEFT_OUT
def test_a_frame_of_numbers_is_filled_and_explained_in_numbers_though_a_column_is_left_out():
    frame = SHOPS[["ShopID", "staff", "area"]]
    for X, found in (
        (frame, RobustMixture().fit(frame)),
        (frame.to_numpy(), RobustMixture(exclude=0).fit(frame.to_numpy())),
    ):
        for values in (found.impute(X), found.explain(X).values):
            assert values.dtype == np.float64
            assert_array_equal(values, frame)


def test_an_array_is_used_whole():
    assert "identifier" not in RobustMixture().fit(SHOPS[["ShopID", "staff", "area"]].to_numpy()).column_roles_


@LEFT_OUT
def test_excluded_columns_take_no_part_and_still_describe(tclust, tmp_path):
    found = RobustMixture(exclude=["staff"]).fit(SHOPS)
    assert dict(zip(SHOPS, found.column_roles_, strict=True))["staff"] == "excluded"
    assert_array_equal(found.labels_, RobustMixture().fit(SHOPS.drop(columns="staff")).labels_)
    assert_array_equal(found.predict(SHOPS.drop(columns="staff")), found.labels_)
    assert "staff is high" in str(found.profile(SHOPS))
    found.save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").cluster_names_ == found.cluster_names_
    SHOPS.to_csv("t.csv", index=False)
    assert json.loads(tclust("t.csv", "--exclude", "staff", "--json").out)["sizes"] == found.sizes_.tolist()
    assert json.loads(tclust("predict", "model.json", "t.csv", "--json").out)["labels"] == found.labels_.tolist()
    for flag in ("--exclude", "--names"):
        assert "did you mean 'staff'?" in tclust("t.csv", flag, "stafff", status=1).err
    with pytest.raises(ValueError, match=r"exclude: there is no column 'Staf'.*did you mean 'staff'"):
        RobustMixture(exclude=["Staf"]).fit(SHOPS)


def test_rows_go_by_a_given_column_the_index_or_their_number(tclust, model):
    assert "Shop 7: turnover" in report(model, SHOPS.drop(columns="shop").set_index(SHOPS["shop"].rename(None))).text
    assert "ShopID 1007: turnover" in report(model, SHOPS.drop(columns="shop")).text
    assert "Row 7: turnover" in report(model, SHOPS.drop(columns=["shop", "ShopID"])).text
    assert "    1007: turnover" in report(model, SHOPS, names="ShopID").text
    SHOPS.to_csv("t.csv", index=False)
    assert "    1007: turnover" in tclust("t.csv", "--names", "ShopID").out


def test_explanations_display_as_tables_and_keep_the_index(model):
    found = model.explain(SHOPS.set_index(SHOPS["shop"].rename(None))[5:9])
    assert found.to_frame()["row"].unique().tolist() == [f"Shop {row}" for row in range(5, 9)]
    assert re.search(r"Shop 7 .* turnover +1.3 billion", repr(found))
    assert "<td>Shop 7</td>" in found._repr_html_()


@pytest.mark.parametrize("kind", [RobustMixture, TClust, TrimmedKMeans])
def test_the_report_shows_itself_and_saves(kind, geyser, tmp_path):
    found = report(kind(3, random_state=0).fit(geyser), geyser)
    found.save(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == found.html
    assert dict(Page(found._repr_html_()).tags)["iframe"]["srcdoc"] == found.html
    assert repr(found).startswith("3 clusters")
    assert re.findall(r"<h2>(.*?)</h2>", found.html)[-1] == "Method and notices"


def test_a_dask_frame_has_the_same_report(model):
    assert report(model, dd.from_pandas(SHOPS, 3)).text == report(model, SHOPS).text


def test_the_page_loads_nothing_and_users_text_stays_text(tclust):
    nasty = "</script><img src=x onerror=alert(1)>"
    frame = SHOPS.rename(columns={"staff": f"{nasty}s"}).assign(
        shop=nasty + SHOPS["shop"], region=nasty[9:] + SHOPS["region"]
    )
    frame.to_csv("<b>.csv", index=False)
    tclust("<b>.csv", "--report", "page.html")
    page = Page(html := Path("page.html").read_text(encoding="utf-8"))
    assert [tag for tag, _ in page.tags if tag in ("script", "img", "b", "link")] == ["script"]
    assert not [attributes for _, attributes in page.tags if {"src", "href", "onerror"} & set(attributes)]
    assert f"{nasty}Shop 7" in page.text
    assert html.partition("<script>")[2].startswith(
        files("tclust_rs._report").joinpath("templates/report.js").read_text().strip()
    )


def test_the_page_does_not_grow_with_the_rows():
    X = blobs(200_000, 4, outliers=10_000)[0]
    found = report(RobustMixture(random_state=0).fit(X), X)
    assert "200,000 rows" in found.text
    assert len(found.html.encode()) < 1.5e6
