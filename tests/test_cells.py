"""No cell of the user's table is lost, altered or given away."""

import io
import os
import pickle
import re
import signal
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.styles import PatternFill
from tclust_rs import RobustMixture, report
from test_one_table import GROUP, N, facts, two_groups

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, pipes and signals")
COMMAND = [sys.executable, "-m", "tclust_rs"]


@pytest.mark.parametrize(
    "values", [[f"123-45-{row:04}" for row in range(N)], np.array(["123-45-1", "123-45-2"])[GROUP]]
)
def test_an_excluded_column_shows_nowhere_unless_it_names_the_rows(values, tclust):
    (table := two_groups(ssn=values)).to_csv("in.csv", index=False)
    printed = tclust("in.csv", "--exclude", "ssn", "--report", "page.html", "--save", "m.json")
    texts = [*printed, Path("page.html").read_text(), Path("m.json").read_text()]
    assert not any("123-45" in text for text in [*texts, report(RobustMixture(exclude="ssn").fit(table), table).html])
    assert "123-45" in tclust("in.csv", "--exclude", "ssn", "--names", "ssn").out


@pytest.mark.parametrize("columns", [["x", "b", "email"], ["x", "email"]])
def test_a_model_holds_no_value_of_a_column_that_took_no_part(columns, tmp_path):
    model = RobustMixture().fit(two_groups(email=[f"user{row // 4}@mail.org" for row in range(N)])[columns])
    model.save(tmp_path / "m.json")
    assert b"@mail" not in (tmp_path / "m.json").read_bytes() + pickle.dumps(model)


@posix
@pytest.mark.parametrize(("mode", "barred"), [(0o600, 0o077), (0o640, 0o007)])
def test_the_outputs_of_a_private_file_are_private(mode, barred, tclust):
    two_groups().to_csv("in.csv", index=False)
    Path("in.csv").chmod(mode)
    Path("out.csv").touch()
    Path("out.csv").chmod(0o666)
    tclust("in.csv", "-o", "out.csv", "--report", "page.html", "--save", "m.json")
    assert not any(Path(name).stat().st_mode & barred for name in ("out.csv", "page.html", "m.json"))
    assert stat.S_IMODE(Path("out.csv").stat().st_mode) == 0o666 & ~barred


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("place", "row", "is_labelled"),
    [
        (N, [9.1, 0.3, "average"], True),
        (0, ["absent", "absent", "Ann"], False),
        (0, ["mm", "(kg)", ""], False),
        (N, [*two_groups().sum().round(2), "Total"], False),
        (N, ["Source: the office", "", ""], False),
    ],
)
def test_every_row_below_the_header_is_written_back(place, row, is_labelled, suffix, tclust):
    rows = two_groups(rating=np.resize(["good", "poor", "fair"], N)).to_numpy().tolist()
    table = pd.DataFrame([*rows[:place], row, *rows[place:]], columns=["x", "b", "rating"])
    table.to_csv("in.csv", index=False)
    tclust("in.csv", "-o", f"out.{suffix}")
    written = getattr(pd, f"read_{'csv' if suffix == 'csv' else 'excel'}")(f"out.{suffix}", dtype=object)
    assert written["cluster"].isna().to_numpy().nonzero()[0].tolist() == [place] * (not is_labelled)
    assert list(map(str, written.fillna("").iloc[place, :3])) == list(map(str, row))


@pytest.mark.parametrize(
    ("encoding", "word", "is_understood"),
    [("cp1251", "Москва", True), ("cp1252", "München £", True), ("cp1250", "Łódź", False), ("cp932", "東京都", False)],
)
def test_text_of_another_encoding_survives_the_output(encoding, word, is_understood, tclust):
    two_groups(city=np.array([word, "x"])[GROUP]).to_csv("in.csv", index=False, encoding=encoding)
    assert (word in tclust("in.csv", "-o", "out.csv").out) == is_understood
    assert pd.read_csv("out.csv", encoding=encoding)["city"][0] == word


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(5001, 5001 + N, name="customer"), pd.RangeIndex(7, 7 + 2 * N, 2), pd.Index(GROUP, name="g")]
)
def test_a_frame_comes_back_from_parquet_as_it_went(index, tclust):
    months = pd.PeriodIndex(np.resize(["2021-01", "2022-06", "2024-04"], N), freq="M")
    ids = pd.array([None, *(2**60 + 1001 * row for row in range(1, N))], dtype="Int64")
    (table := two_groups(month=months, parent_id=ids).set_axis(index)).to_parquet("in.parquet")
    # In a process of its own, Arrow does not know pandas' types.
    subprocess.run([*COMMAND, "in.parquet", "-o", "out.parquet"], check=True, capture_output=True)
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet")[list(table)], table, check_index_type=False)
    assert facts(tclust, "in.parquet", "-o", "out.csv")["columns"] == ["x", "b"]
    assert pd.read_csv("out.csv")["month"][1] == "2022-06"


def sheet(change):
    two_groups(site=None).to_excel("in.xlsx", index=False)
    change((book := openpyxl.load_workbook("in.xlsx")).active)
    book.save("in.xlsx")


def test_a_merged_cell_holds_for_all_its_rows(tclust):
    def merge(cells):
        for first in range(2, N + 2, 10):
            cells[f"C{first}"] = f"site {first}"
            cells.merge_cells(f"C{first}:C{first + 9}")

    sheet(merge)
    tclust("in.xlsx", "-o", "out.csv")
    assert pd.read_csv("out.csv")["site"].tolist() == [f"site {row // 10 * 10 + 2}" for row in range(N)]


def test_cells_in_a_sheet_s_last_column_add_one_column_at_most(tclust):
    def stray(cells):
        for row in range(1, N):
            cells[f"XFD{row}"].fill = PatternFill("solid", fgColor="FF0000")
        cells["XFD5"] = "x"

    sheet(stray)
    assert len(tclust("in.xlsx", "-o", "out.csv").err) < 300
    assert pd.read_csv("out.csv").iloc[3, 3] == "x"


def rewritten(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as book, zipfile.ZipFile("in.xlsx", "w") as other:
        for name in book.namelist():
            other.writestr(name, re.sub(old, new, book.read(name)))


def test_a_row_past_the_last_of_a_sheet_is_refused(tclust):
    sheet(lambda cells: None)
    rewritten(Path("in.xlsx").read_bytes(), rb'<row r="201"', b'<row r="99999999999"')
    assert "a row past 1,048,576" in tclust("in.xlsx", status=1).err


@pytest.mark.parametrize("is_computed", [False, True])
def test_a_formula_is_empty_with_a_notice_only_if_it_was_never_computed(is_computed, tclust):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        (cells := book.add_worksheet()).write_row(0, 0, ["x", "b", "note"])
        for at, row in enumerate(two_groups().to_numpy(), 1):
            cells.write_row(at, 0, row)
            cells.write_formula(at, 2, '=IF(A2>5,"high","")', None, ("high" * (at % 2)) if is_computed else 0)
    rewritten(data.getvalue(), rb'(<c r="C[0-9]+")(><f>[^<]*</f><v></v>)', rb'\1 t="str"\2')
    assert ("formula" in tclust("in.xlsx", "-o", "out.csv").err) != is_computed
    assert set(pd.read_csv("out.csv")["note"].dropna()) == ({"high"} if is_computed else set())


@pytest.mark.parametrize("regions", [["NA", "EU"], ["NA", "Europe"]])
def test_impute_leaves_north_america_alone(regions):
    table = two_groups(region=np.array(regions)[GROUP])[["x", "region"]]
    assert RobustMixture().fit(table).impute(table)["region"].tolist() == table["region"].tolist()


@pytest.mark.parametrize("categories", ["none", "all"])
def test_impute_keeps_the_intervals_of_a_cut(categories):
    table = two_groups().assign(band=lambda table: pd.cut(table["x"], [-10, 4, 20]))
    holed = table.assign(band=table["band"].mask(np.arange(N) < 2))
    pd.testing.assert_frame_equal(RobustMixture(categories=categories).fit(holed).impute(holed), table)


@posix
def test_the_output_is_written_although_nobody_reads_the_answer(tclust):
    two_groups().to_csv("in.csv", index=False)
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    done = subprocess.run([*COMMAND, "in.csv", "-o", "out.csv"], stdout=writing_end, stderr=subprocess.PIPE)
    os.close(writing_end)
    assert (done.stderr, len(pd.read_csv("out.csv"))) == (b"", N)


@posix
def test_standard_input_is_not_replaced(tclust):
    two_groups().to_csv("in.csv", index=False)
    with Path("in.csv").open() as stream:
        done = subprocess.run([*COMMAND, "-", "-o", "in.csv"], stdin=stream, capture_output=True, text=True)
    assert (done.returncode, "is an input" in done.stderr) == (1, True)


@posix
def test_a_request_to_terminate_leaves_no_part_of_a_file(tclust):
    two_groups().to_csv("in.csv", index=False)
    code = """
import os, signal, time
from tclust_rs.cli import main
os.fsync = lambda _: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(9))
main(["in.csv", "-o", "out.csv"])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 128 + signal.SIGTERM
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def test_too_many_columns_are_refused_before_they_are_read(tclust, monkeypatch):
    rows = [",".join(f"c{at}" for at in range(50_001)), *[",".join(["1.5"] * 50_001)] * 4]
    Path("in.csv").write_text("\n".join(rows))
    monkeypatch.setattr("tclust_rs.cli._inputs.read_parts", pytest.fail)
    assert "50,001 columns, and the limit is 50,000" in tclust("in.csv", status=1).err
