"""The commands, their outputs and their errors."""

import csv
import json
import subprocess
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import polars as pl
import pytest
from helpers import GEYSER_CSV, Page, python
from tclust_rs import TClust, TrimmedKMeans, load

LINES = GEYSER_CSV.splitlines()
FIT = ["-k", 3, "--alpha", 0.03]
SELECT = ["--alphas", "0:0.05:0.05", "--n-boot", 30]


def test_fit_prints_a_summary_or_one_object(tclust):
    assert "objective -441.755" in tclust("fit", "--example", "geyser", *FIT).out
    result = json.loads(tclust("fit", "--example", "geyser", *FIT, "--json").out)
    assert (result["n_rows"], result["columns"], result["sizes"]) == (271, LINES[0].split(","), [89, 87, 86])
    assert result["objective"] == pytest.approx(-441.755, abs=5e-4)
    assert np.shape(result["means"]) == (3, 2)


def test_flags_reach_the_estimator_and_the_seed_is_0(tclust, olive):
    flags = "-k 4 --restriction deter --equal-weights --n-init 3 --n-moves 0 --subsample none --scale mad --json"
    options = {"restriction": "deter", "equal_weights": True, "n_init": 3, "n_moves": 0, "scale": "mad"}
    printed = json.loads(tclust("fit", "--example", "olive", *flags.split()).out)
    assert printed["objective"] == TClust(4, random_state=0, **options).fit(olive).objective_


def test_save_then_predict_by_column_name(tclust, tmp_path):
    tclust("fit", "--example", "geyser", *FIT, "--save", "model.json")
    swapped = "\n".join(f"7,{b},{a}" for a, b in (line.split(",") for line in LINES)).replace("7,", "other,", 1)
    (tmp_path / "new.csv").write_text(swapped)
    result = json.loads(tclust("predict", "model.json", "new.csv", "--json").out)
    assert result["labels"] == load("model.json").labels_.tolist()
    assert json.loads(tclust("predict", "model.json", "new.csv", "--json", "--no-trim").out)["n_trimmed"] == 0
    assert "needs 'eruption'" in tclust("predict", "model.json", "--example", "olive", status=1).err


def test_trimmed_k_means(tclust, geyser):
    printed = json.loads(tclust("fit", "--example", "geyser", "--k-means", "--json", "--report", "page.html").out)
    assert printed["inertia"] == TrimmedKMeans(random_state=0).fit(geyser).inertia_
    assert "--tol does not go with" in tclust("fit", "--example", "geyser", "--k-means", "--tol", "0", status=1).err


def test_predict_with_an_unnamed_k_means_model(tclust, geyser):
    (model := TrimmedKMeans(random_state=0).fit(geyser)).save("model.json")
    tclust("predict", "model.json", "--example", "geyser", "-o", "out.csv")
    assert pl.read_csv("out.csv")["cluster"].to_list() == model.labels_.tolist()


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx", "out.parquet"])
def test_output_keeps_every_row_and_all_text(tclust, tmp_path, name):
    rows = [f"{line},{note},007" for line, note in zip(LINES, ["=note", "=1+1", "-2.5", *["a"] * 269], strict=True)]
    (tmp_path / "in.csv").write_text("\n".join([*rows[:4], "1.5,oops,@x,007", *rows[4:]]).replace("007", "code", 1))
    done = tclust("fit", "in.csv", *FIT, "--columns", "1-2", "--drop-missing", "--output", name, "--save", "m.json")
    assert "left out 1 row" in done.err
    if name.endswith("sv"):
        header, *table = csv.reader((tmp_path / name).read_text().splitlines(), delimiter="," if "c" in name else "\t")
        assert [header[2], table[0][2], table[1][2], table[3][2]] == ["'=note", "'=1+1", "-2.5", "'@x"]
    elif name.endswith("xlsx"):
        sheet = openpyxl.load_workbook(name).active
        header, *table = sheet.values
        assert [(sheet[cell].value, sheet[cell].data_type) for cell in ("C1", "C2")] == [("=note", "s"), ("=1+1", "s")]
        assert table[0][0] == 3.6
    else:
        header, table = pl.read_parquet(name).columns, pl.read_parquet(name).rows()
    assert list(header[4:]) == ["cluster", "trimmed", "discriminant_factor"]
    dropped = table.pop(3)
    assert (dropped[1], dropped[3], any(dropped[4:])) == ("oops", "007", False)
    assert [int(row[4]) for row in table] == load("m.json").labels_.tolist()
    assert sum(row[5] in (True, "true") for row in table) == 9
    assert max(float(row[6]) for row in table) <= 0


def test_output_keeps_semicolons_and_decimal_commas(tclust, tmp_path):
    (tmp_path / "in.csv").write_text(GEYSER_CSV.replace(",", ";").replace(".", ","))
    tclust("fit", "in.csv", *FIT, "-o", "out.csv")
    text = (tmp_path / "out.csv").read_text()
    assert text.splitlines()[1].startswith("3,6;1,8;0;false;-")
    assert "." not in text


def test_select_writes_the_recommended_or_the_chosen_solution(tclust):
    result = json.loads(tclust("select", "--example", "geyser", *SELECT, "--json", "--save", "m.json").out)
    assert result["alphas"] == [0, 0.05]
    assert [solution["n_clusters"] for solution in result["solutions"] if solution["recommended"]] == [
        load("m.json").n_clusters
    ]
    assert "Sensible" in tclust("select", "--example", "geyser", *SELECT, "--solution", 3, "--save", "m.json").out
    assert load("m.json").alpha == 0.05
    assert "Raise --max-clusters" in tclust("select", "--example", "geyser", *SELECT, "--max-clusters", 1).out


@pytest.mark.parametrize(("command", "images"), [(["fit", *FIT], 0), (["select", *SELECT], 3)])
def test_the_report_is_self_contained_and_names_stay_text(tclust, tmp_path, command, images):
    (tmp_path / "a&b.csv").write_text("\n".join(["<script>,$a_b^$", *LINES[1:]]))
    tclust(*command, "a&b.csv", "--report", "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert [tag for tag, _ in page.tags].count("script") == 1
    assert "'<script>', '$a_b^$'" in page.text
    sources = [attributes[key] for _, attributes in page.tags for key in ("src", "href") if key in attributes]
    assert [source[:14] for source in sources] == ["data:image/png"] * images


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit", "either a FILE or --example"),
        ("fit absent.csv", "absent.csv: No such file"),
        ("fit in.csv --alpha 2", "--alpha 2.0 is out of range"),
        ("fit in.csv -k 500", "too few for --n-clusters 500"),
        ("fit in.csv -k x", "invalid int value"),
        ("fit in.csv --columns nope", "no column 'nope' among 'eruption'"),
        ("fit in.csv --output in.csv", "is an input"),
        ("fit in.csv --save ./in.csv", "is an input"),
        ("fit in.csv --save a --report a", "different files"),
        ("fit in.csv --output nowhere/out.csv", "cannot be written"),
        ("predict in.csv in.csv", "no saved model"),
        ("select in.csv --crit 3", "--crit 3.0"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(tclust, tmp_path, arguments, message):
    (tmp_path / "in.csv").write_text(GEYSER_CSV)
    done = tclust(*arguments.split(), status=2 if "-k x" in arguments else 1)
    assert (done.out, done.err.count("\n")) == ("", 1)
    assert message in done.err
    assert [file.read_text() for file in tmp_path.iterdir()] == [GEYSER_CSV]


def test_advice_on_row_numbers_and_units(tclust, tmp_path):
    (tmp_path / "in.csv").write_text("\n".join(f"{index or 'id'},{line}" for index, line in enumerate(LINES)))
    assert "left out 'id' (looks like an identifier)" in tclust("fit", "in.csv").err
    notices = tclust("fit", "in.csv", "--columns", "1-3", "--scale", "none").err
    assert "'id' looks like an identifier" in notices
    assert "try --scale mad" in notices
    assert "--restr-factor 12" in notices
    assert tclust("fit", "in.csv", *FIT, "--columns", "eruption,3").err == ""


def test_a_missing_extra_names_its_install_command(tclust, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    (tmp_path / "in.csv").write_text(GEYSER_CSV)
    assert "pip install 'tclust-rs[tables]'" in tclust("fit", "in.csv", "-o", "out.csv", status=1).err
    assert "TCLUST" in tclust("fit", "in.csv").out


def test_help_imports_nothing_heavy():
    code = """
import runpy, sys
sys.argv = ["tclust", "fit", "--help"]
try:
    runpy.run_module("tclust_rs", run_name="__main__")
except SystemExit:
    print(sorted({"sklearn", "matplotlib", "scipy", "polars"} & set(sys.modules)))
"""
    printed = python(code)
    assert "--restr-factor" in printed
    assert printed.endswith("[]")


def test_codes_survive_in_typed_output(tclust, tmp_path):
    rows = (f"{line},0{2100 + n},{1234567890123456789 + n},1.10,{n}" for n, line in enumerate(LINES[1:]))
    (tmp_path / "in.csv").write_text("\n".join(["a,b,zip,id,version,count", *rows]))
    tclust("fit", "in.csv", "--columns", "1-3", "-o", "out.parquet")
    assert pl.read_parquet("out.parquet").row(0)[:6] == (3.6, 1.8, "02100", "1234567890123456789", "1.10", 0)
    assert pl.read_parquet("out.parquet")["count"].dtype == pl.Int64


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_any_parquet_column_can_be_written_back(tclust, name):
    others = {
        "list": [1, 2],
        "day": date(2020, 1, 2),
        "span": timedelta(1),
        "bytes": pl.lit(b"\xff"),
        "code": pl.lit("12"),
    }
    pl.read_csv(GEYSER_CSV.encode()).with_columns(**others).write_parquet("in.parquet")
    tclust("fit", "in.parquet", "--columns", "1,2", "-o", name)
    if name == "out.parquet":
        assert pl.read_parquet(name)[:, :7].equals(pl.read_parquet("in.parquet"))
    elif name == "out.xlsx":
        assert [cell.value for cell in openpyxl.load_workbook(name).active[2]][2:4] == ["[1, 2]", datetime(2020, 1, 2)]
    else:
        assert pl.read_csv(name).row(0)[2:4] == ("[1, 2]", "2020-01-02")


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout")
def test_output_to_standard_output_is_appended(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        command = [sys.executable, "-m", "tclust_rs", "fit", "--example", "geyser", "--json", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stream, check=True)
    earlier, result, header, *rows = log.read_text().splitlines()
    assert (earlier, json.loads(result)["n_rows"], header[:9], len(rows)) == ("earlier", 271, "eruption,", 271)


@pytest.mark.parametrize("flag", ["--output", "--save", "--report"])
def test_a_read_only_file_is_not_replaced(tclust, tmp_path, flag):
    (tmp_path / "kept").write_text("mine")
    (tmp_path / "kept").chmod(0o444)
    assert "kept: it is read-only" in tclust("fit", "--example", "geyser", flag, "kept", status=1).err
    assert (tmp_path / "kept").read_text() == "mine"


def test_what_a_sheet_cannot_hold_becomes_text(tclust):
    others = {"odd": pl.lit("a\uffff"), "day": date(1850, 1, 2), "long": pl.lit(Decimal("1234567890123456789"))}
    pl.read_csv(GEYSER_CSV.encode()).with_columns(**others).write_parquet("in.parquet")
    tclust("fit", "in.parquet", "--columns", "1,2", "-o", "out.xlsx")
    cells = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    assert cells[2:5] == ["a_xFFFF_", "1850-01-02", "1234567890123456789"]


def test_more_columns_than_a_sheet_holds_are_refused_before_the_fit(tclust, tmp_path):
    wide = [",".join([row, *["x"] * 16_381]) for row in GEYSER_CSV.splitlines()[:6]]
    (tmp_path / "wide.csv").write_text("\n".join([wide[0].replace(",x", ","), *wide[1:]]))
    printed = tclust("fit", "wide.csv", "--header", "--columns", "1-2", "-k", 1, "--output", "out.xlsx", status=1)
    assert "a sheet has room for" in printed.err
    assert not printed.out
