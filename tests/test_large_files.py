"""Folders, and files in many parts, against the same table in one piece. Parts are made small."""

import csv
import io
import json
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from helpers import Page, blobs
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score
from tclust_rs import load
from tclust_rs._blocks import fitting
from tclust_rs._core import split_records
from tclust_rs._tables import contents, parquet
from tclust_rs.cli import _inputs

X, TRUTH = blobs(6000, outliers=120, gap=20)
TABLE = pd.DataFrame(X.round(4), columns=["a", "b", "c"]).assign(note="plain", count=np.arange(6000) % 3)
TABLE.loc[::700, "note"] = '=two\nlines, "quoted"'
FIT = ["fit", "--columns", "a,b,c"]


@pytest.fixture
def small_parts(monkeypatch):
    def shrink():
        monkeypatch.setattr(contents, "PIECE", 20_000)
        monkeypatch.setattr(parquet, "_CELLS_A_PART", (3000, 3500))

    return shrink


@pytest.fixture
def too_large(monkeypatch, small_parts):
    small_parts()
    monkeypatch.setattr(fitting, "SAMPLE_ROWS", 2000)
    monkeypatch.setattr(_inputs, "memory_needed", lambda _: 1e15)


CELLS = st.sampled_from(
    ["1", "-2.5", "", " ", " x", "é ", '"a,b"', '""', '"a""b"', '" 7"', '5"', ' "q"', "\x1a", '"\n"']
)
LINES = st.lists(CELLS, min_size=3, max_size=3) | st.lists(CELLS, max_size=4)


@settings(max_examples=400)
@given(
    st.lists(LINES, min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_records_and_their_lines_are_those_of_python_s_csv_module(lines, delimiter, end, closed):
    text = (end.join(map(delimiter.join, lines)) + end * closed).replace('"\n"', f'"{end}"')
    reader, expected, above = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), [], 0
    for row in reader:
        expected += [(row, above)] * any(cell.strip(" \r\n") for cell in row)
        above = reader.line_num
    cells, facts = split_records(text.encode(), ord(delimiter))
    cells = iter(cells.to_list())
    assert [(list(islice(cells, width)), line) for width, _, line, _ in facts.reshape(-1, 4)] == expected


@pytest.mark.parametrize(
    "write",
    [
        lambda: TABLE.to_csv("rows", index=False),
        lambda: TABLE.to_csv("rows", index=False, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n"),
        lambda: TABLE.drop(columns="note").to_csv("rows", index=False, sep=" ", lineterminator="\r"),
        lambda: TABLE.to_parquet("rows", row_group_size=1000),
    ],
    ids=["csv", "excel", "spaces", "parquet"],
)
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_parts_change_no_result(write, suffix, tclust, small_parts):
    def results():
        fitted = tclust(*FIT, "rows", "--save", "model.json", "-o", f"fit.{suffix}")
        predicted = [
            tclust("predict", "model.json", "rows", "--explain", *more)
            for more in (["--json"], ["-o", f"new.{suffix}"])
        ]
        read = (
            Path.read_bytes
            if suffix == "csv"
            else lambda path: (pl.read_parquet(path).schema, pl.read_parquet(path).rows())
        )
        return fitted, predicted, [read(Path(f"{name}.{suffix}")) for name in ("fit", "new")]

    write()
    whole = results()
    small_parts()
    assert results() == whole


def test_a_stream_adds_up_notices_names_lines_and_leaves_no_half_file(tclust, small_parts):
    TABLE.to_csv("clean.csv", index=False)
    tclust(*FIT, "clean.csv", "--save", "model.json")
    table = TABLE.assign(note="x", count=np.where(np.arange(6000) < 5990, "1", "1.5")).astype({"b": str})
    table.loc[[3000, *range(4000, 5500)], "b"] = "?"
    table.to_csv("rows.csv", index=False)
    small_parts()
    command = ["predict", "model.json", "rows.csv", "-o", "out.xlsx"]
    assert "line 3002, column 'b' holds '?'" in tclust(*command, status=1).err
    assert not Path("out.xlsx").exists()
    printed = tclust(*command, "--drop-missing", "--json")
    assert "left out 1,501 rows with a missing value or a stray word; first, line 3002" in printed.err
    assert json.loads(printed.out)["labels"].count(None) == 1501
    rows = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert (len(rows), rows[1][1], rows[-1][4], rows[3001][5]) == (6001, table["b"][0], 1.5, None)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_folder_a_pattern_and_a_list_are_one_table(suffix, tclust):
    Path("rows").mkdir()
    Path("rows/_SUCCESS").touch()
    names = [f"rows/part.{index}.{suffix}" for index in range(12)]
    for index, name in enumerate(names):
        part = TABLE.iloc[index * 500 :][:500]
        getattr(part.iloc[:, ::-1] if index else part, f"to_{suffix}")(name, index=False)
    TABLE.to_csv("whole.csv", index=False)
    whole = tclust(*FIT, "whole.csv", "--json", "-o", "whole.tsv").out
    for given_files in (["rows"], [f"rows/*.{suffix}"], names):
        assert tclust(*FIT, *given_files, "--json", "-o", "parts.tsv").out == whole
    assert pl.read_csv("parts.tsv", separator="\t").equals(pl.read_csv("whole.tsv", separator="\t"))
    assert "is an input" in tclust(*FIT, "rows", "-o", names[3], status=1).err
    for given_files, output in (("rows", "rows/out.parquet"), (f"rows/*.{suffix}", f"rows/out.{suffix}")):
        assert "would be read as part of" in tclust(*FIT, given_files, "-o", output, status=1).err
    tclust(*FIT, "rows", "-o", "rows/_out.csv", "--save", "rows/model.json")
    Path(f"rows/a.{suffix}").touch()
    Path("rows/b.csv").write_text("a,b,c,note,count\n")
    printed = tclust(*FIT, "rows", "--json")
    assert (printed.out, f"with no rows: 'rows/a.{suffix}'" in printed.err) == (whole, True)
    assert "no file matches" in tclust(*FIT, "rows/*.xls", status=1).err
    getattr(TABLE.assign(a=np.nan), f"to_{suffix}")(names[5], index=False)
    assert f"{names[5]}, " in tclust(*FIT, "rows", status=1).err
    getattr(TABLE.drop(columns="c"), f"to_{suffix}")(names[5], index=False)
    assert f"{names[5]}: only one of this file and {names[0]} has 'c'" in tclust(*FIT, "rows", status=1).err


@pytest.mark.parametrize("command", [["fit", "--missing", "keep", "--explain", "--alpha", "0.03"], ["cluster"]])
@pytest.mark.usefixtures("too_large")
def test_a_file_too_large_for_memory_is_fitted_in_blocks(command, tclust):
    table = TABLE.copy()
    table.loc[::10, "a"], table.loc[5002, "b"] = np.nan, 1e6
    table.to_csv("rows.csv", index=False)
    printed = tclust(
        *command, "rows.csv", "--weights", "count", "-o", "out.csv", "--save", "m.json", "--report", "r.html"
    )
    assert "so it is fitted in blocks" in printed.err
    assert "left out 2,000 rows with no weight" in printed.err
    assert "Row 5003: b is 1 million" in printed.out
    written, model = pl.read_csv("out.csv"), load("m.json")
    labels = written["cluster"].drop_nulls().to_numpy()
    assert_array_equal(np.bincount(labels + 1)[1:], model.sizes_)
    assert adjusted_rand_score(labels, TRUTH[table["count"] > 0]) > 0.9
    assert "2,000 rows left out" in Page(Path("r.html").read_text()).text


@pytest.mark.usefixtures("too_large")
def test_without_dask_or_for_select_it_is_refused_at_once(tclust, monkeypatch):
    TABLE.to_csv("rows.csv", index=False)
    monkeypatch.setattr(_inputs, "open_parts", pytest.fail)
    assert "select needs it all at once" in tclust("select", "rows.csv", status=1).err
    monkeypatch.setitem(sys.modules, "dask.array", None)
    assert "pip install 'tclust-rs[dask]'" in tclust("rows.csv", status=1).err


def test_the_limit_on_memory_decides(tclust, monkeypatch):
    TABLE.to_parquet("rows.parquet")
    monkeypatch.setenv("TCLUST_MEMORY_GB", "0.001")
    assert "the table would need 1 MB" in tclust("select", "rows.parquet", status=1).err


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.usefixtures("too_large")
def test_a_column_that_begins_in_a_later_file_is_used(suffix, tclust):
    Path("rows").mkdir()
    for index in range(6):
        part = pl.DataFrame(X[index::6], schema=["a", "b", "c"]).with_columns(never=None)
        getattr(part if index in (3, 4) else part.with_columns(c=None), f"write_{suffix}")(f"rows/{index}.{suffix}")
    printed = tclust("rows", "--json", "--save", "m.json")
    found = json.loads(printed.out)
    assert (found["columns"], "left out 'never' (empty)" in printed.err) == (["a", "b", "c"], True)
    assert json.loads(tclust("predict", "m.json", "rows", "--json").out)["sizes"] == found["sizes"]
