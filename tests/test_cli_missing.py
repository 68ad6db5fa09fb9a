"""Missing values, weights and reasons at the command line."""

import csv
import json

import numpy as np
import openpyxl
import pytest
from helpers import GEYSER_CSV, Page
from numpy.testing import assert_allclose
from tclust_rs import RobustMixture, TClust, datasets

PENGUINS = datasets.load_penguins(as_frame=True).data


def written(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter=delimiter))


@pytest.fixture
def messy(tmp_path):
    frame = PENGUINS.copy()
    frame.loc[0, "body_mass_g"], frame.loc[10:200:4, "bill_depth_mm"] = 37500, np.nan
    frame.to_csv(tmp_path / "birds.csv", index=False)
    return frame


def test_the_automatic_fit_labels_rows_with_missing_values_and_gives_reasons(tclust, messy, tmp_path):
    printed = tclust("birds.csv", "--output", "out.csv", "--report", "page.html", "--save", "model.json")
    rows, page = written(tmp_path / "out.csv"), Page((tmp_path / "page.html").read_text())
    assert [int(row["cluster"]) for row in rows] == list(RobustMixture().fit(messy).labels_)
    assert "used 48 rows with missing values" in printed.err
    assert all(bool(row["reason"]) == (row["cluster"] == "-1") for row in rows)
    for text in (rows[0]["reason"], printed.out, page.text):
        assert "body_mass_g is 37500; about 3600 was expected" in text
    for text in (printed.out, page.text):
        assert "flipper_length_mm is high (216" in text
    tclust("predict", "model.json", "birds.csv", "--explain", "--output", "again.csv")
    assert written(tmp_path / "again.csv") == rows
    assert json.loads(tclust("birds.csv", "--drop-missing", "--json").out)["n_dropped"] == 48


def test_fit_keeps_missing_values_and_explains_only_when_asked(tclust, messy, tmp_path):
    assert "--missing keep" in tclust("fit", "birds.csv", status=1).err
    flags = ("birds.csv", "--missing", "keep", "--scale", "mad", "--output")
    tclust("fit", *flags, "plain.csv", "--save", "model.json")
    printed = tclust("fit", *flags, "why.csv", "--explain", "--report", "page.html")
    plain, why = written(tmp_path / "plain.csv"), written(tmp_path / "why.csv")
    assert list(plain[0]) == [*PENGUINS, "cluster", "trimmed", "discriminant_factor"]
    assert list(why[0]) == [*plain[0], "reason"]
    assert why[0]["reason"] in printed.out
    assert why[0]["reason"] in (tmp_path / "page.html").read_text()
    labels = list(TClust(missing="keep", scale="mad", random_state=0).fit(messy).labels_)
    assert [int(row["cluster"]) for row in plain] == labels
    assert json.loads(tclust("predict", "model.json", "birds.csv", "--json").out)["labels"] == labels


def test_stray_words_are_pointed_out_and_rows_with_no_number_left_out(tclust, tmp_path):
    (tmp_path / "t.csv").write_text(GEYSER_CSV + "4.4,about 2\n4.1,inf\n-99,2.1\nNA,NA\n")
    printed = tclust("t.csv", "--json", "--na", -99)
    assert [json.loads(printed.out)[key] for key in ("n_rows", "n_dropped")] == [274, 1]
    assert "no usable number for missing values; first, line 273, column 'next_eruption' holds 'about 2'" in printed.err
    assert "column 'eruption' holds '-99'" not in printed.err


def test_names_stay_text_in_reasons(tclust, messy, tmp_path):
    name = "=1+1.5 <b>$x$"
    messy.rename(columns={"body_mass_g": name}).to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    tclust("t.csv", "--output", "out.csv", "--report", "page.html")
    assert written(tmp_path / "out.csv", ";")[0]["reason"].startswith(f"'{name} is 37500")
    page = Page((tmp_path / "page.html").read_text())
    assert f"{name} is 37500" in page.text
    assert "b" not in dict(page.tags)
    tclust("t.csv", "--output", "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2][-1]
    assert (cell.data_type, cell.value[: len(name)]) == ("s", name)


@pytest.mark.parametrize(("command", "kind"), [("fit", TClust), ("cluster", RobustMixture)])
def test_a_column_gives_the_weights(command, kind, tclust, tmp_path):
    frame, weights = datasets.load_geyser(as_frame=True).data, np.arange(271) % 5 / 2
    frame.assign(Share=weights).to_csv(tmp_path / "t.csv", index=False)
    found = json.loads(tclust(command, "t.csv", "--weights", "share", "--json").out)
    assert (found["columns"], found["n_dropped"]) == (list(frame), 55)
    assert_allclose(found["means"], kind(random_state=0).fit(frame, sample_weight=weights).means_)


@pytest.mark.parametrize(
    ("cell", "column", "message"),
    [
        ("-1", "w", "line 3, column 'w' holds '-1', but a weight must be"),
        ("", "w", "line 3, column 'w' is empty, but a weight must be"),
        ("0", "w", "every weight in column 'w' is zero"),
        ("1", "other", "there is no column 'other'"),
    ],
)
def test_bad_weights_are_named(cell, column, message, tclust, tmp_path):
    (tmp_path / "t.csv").write_text(f"a,w\n1.5,0\n2.5,{cell}\n3.5,0\n4.5,0\n")
    assert message in tclust("fit", "t.csv", "--weights", column, status=1).err
