"""Folders and files as other programs write them, and what passes through to the output."""

import csv
import io
import json
import subprocess
import sys
import warnings
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster
from helpers import blobs
from tclust_rs import RobustMixture

X, TRUTH = blobs(120, p=2, k=2)
TABLE = pd.DataFrame(X.round(4), columns=["x", "y"])
CSV = TABLE.to_csv(index=False)
FIT = ["fit", "-k", "2"]


def write(path, rows=slice(None), options=None, **more):
    """Write some rows with further columns, each of which repeats one Arrow value."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    columns = {name: pa.array(cells[rows]) for name, cells in TABLE.items()}
    columns |= {name: pa.concat_arrays([one] * len(columns["x"])) for name, one in more.items()}
    pq.write_table(pa.table(columns), path, **options or {})


def facts(tclust, *arguments):
    return json.loads(tclust(*arguments, "--json").out)


@pytest.fixture
def clean(tclust):
    Path("clean.csv").write_text(CSV)
    return facts(tclust, *FIT, "clean.csv")


@pytest.mark.parametrize(
    "store",
    [
        lambda: dd.from_pandas(TABLE, 2).to_parquet("rows"),
        lambda: TABLE.set_index([X[:, 0], X[:, 1]]).to_parquet("rows"),
        lambda: TABLE.assign(customer=X[:, 0] * 99).set_index("customer").to_parquet("rows"),
    ],
)
def test_a_stored_index_is_not_clustered(store, tclust, clean):
    store()
    assert facts(tclust, *FIT, "rows") == clean
    assert facts(tclust, "rows")["columns"] == ["x", "y"]


def test_a_frame_that_holds_a_stored_index():
    frame = pl.DataFrame({"x": X[:, 0], "__null_dask_index__": X[::-1, 0], "__index_level_1__": X[::-1, 1]})
    assert RobustMixture().fit(frame).column_roles_ == ["used", "excluded", "excluded"]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (pa.array([9007199254740993]), pa.array([0.5]), ["9007199254740993", "0.5"]),
        (pa.array([3]), pa.array([0.5]), [3.0, 0.5]),
        (pa.array([date(2024, 3, 1)]), pa.array([7]), ["2024-03-01", "7"]),
        (pa.array([Decimal("0.1234567890123456789")]), pa.array([0.5]), ["0.1234567890123456789", "0.5"]),
        (pa.array([2**63 + 1], pa.uint64()), pa.array([-1]), [str(2**63 + 1), "-1"]),
        (pa.array([[1]]), pa.array([None]), [[1], None]),
        (pa.array(["a"]).dictionary_encode(), pa.array(["b"]), ["a", "b"]),
    ],
)
def test_files_whose_unused_column_differs_in_type(first, second, expected, tclust):
    write("rows/a.parquet", slice(60), other=first)
    write("rows/b.parquet", slice(60, None), other=second)
    tclust(*FIT, "rows", "--columns", "x,y", "-o", "out.parquet", "--save", "model")
    assert pq.read_table("out.parquet")["other"].to_pylist()[59:61] == expected
    tclust("predict", "model", "rows", "-o", "new.parquet")
    assert pq.read_table("new.parquet").equals(pq.read_table("out.parquet"))


def test_timestamps_of_different_zones_keep_their_instants(tclust):
    for name, zone in (("a", "Europe/Paris"), ("b", "+05:30")):
        write(f"rows/{name}.parquet", when=pa.array([10**15], pa.timestamp("us", zone)))
    tclust(*FIT, "rows", "--save", "model")
    tclust("predict", "model", "rows", "-o", "out.parquet")
    assert set(pq.read_table("out.parquet")["when"].cast(pa.int64()).to_pylist()) == {10**15}
    tclust("rows", "-o", "out.csv")
    texts = pd.read_csv("out.csv")["when"]
    assert (texts[0], set(map(pd.Timestamp, texts))) == ("2001-09-09 03:46:40.000000+02:00", {pd.Timestamp(texts[0])})


def test_linked_folders_are_read_once(tclust, clean):
    write("rows/a.parquet", slice(60))
    write("elsewhere/b.parquet", slice(60, None))
    for link, target in (("rows/b", "elsewhere"), ("rows/c", "elsewhere"), ("elsewhere/back", "rows")):
        Path(link).symlink_to(Path(target).absolute())
    assert facts(tclust, *FIT, "rows") == clean
    assert "would be read" in tclust(*FIT, "rows", "-o", "elsewhere/out.parquet", status=1).err


@pytest.mark.parametrize(
    ("log", "kind"), [("_delta_log/0.json", "Delta"), (".hoodie/a", "Hudi"), ("metadata/v1.metadata.json", "Iceberg")]
)
def test_a_table_with_a_log_is_refused_as_what_it_is(log, kind, tclust):
    write("lake/rows/data/a.parquet")
    write(f"lake/rows/{log}")
    for given in ("lake", "lake/rows", "lake/rows/data/*.parquet"):
        assert kind in tclust(*FIT, given, status=1).err
    tclust(*FIT, "lake/rows/data/a.parquet")


@pytest.mark.parametrize("cells", [pa.array([datetime(9999, 12, 31)]), pa.array([1234567891], pa.timestamp("ns"))])
def test_int96_timestamps_keep_their_range_and_their_digits(cells, tclust):
    write("rows", options={"use_deprecated_int96_timestamps": True, "store_schema": False}, until=cells)
    tclust(*FIT, "rows", "-o", "out.parquet")
    assert pq.read_table("out.parquet")["until"][0] == cells[0]


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        (pa.array([time(12, 30, 15, 250_000)], pa.time32("ms")), "12:30:15.250"),
        (pa.array([2**31 - 1], pa.date32()), "5881580-07-11"),
        (pa.array([0], pa.timestamp("ms", "+05:30")), "1970-01-01 00:00:00.000Z"),
        (pa.array([Decimal("1" * 50)], pa.decimal256(60, 1)), "1" * 50 + ".0"),
        (pa.array([timedelta(days=1, seconds=0.5)]), "1 day, 0:00:00.500000"),
    ],
)
@pytest.mark.parametrize("command", [FIT, ["cluster", "--report", "page.html"]])
def test_unusual_types_reach_a_text_file(cells, text, command, tclust):
    write("rows", other=cells)
    tclust(*command, "rows", "-o", "out.csv")
    assert set(pd.read_csv("out.csv", dtype=str)["other"]) == {text}


def test_the_cells_of_a_sheet_come_out_as_they_went_in(tclust):
    book, more = (
        openpyxl.Workbook(),
        [1.125, "007_x000D_", "12", True, datetime(2024, 3, 1, 12), time(8, 30), timedelta(hours=30)],
    )
    book.active.append(["x", "y", *"abcdefg", "mixed"])
    for at, row in enumerate(TABLE.to_numpy().tolist()):
        book.active.append([*row, *more, more[at % len(more)]])
    book.save("rows.xlsx")
    for suffix in ("xlsx", "csv", "parquet"):
        tclust(*FIT, "rows.xlsx", "--columns", "x,y", "-o", f"out.{suffix}")
    assert [row[:10] for row in openpyxl.load_workbook("out.xlsx").active.values] == list(book.active.values)
    assert list(pq.read_table("out.parquet").to_pylist()[0].values())[2:10] == [1.125, "007\r", *more[2:], "1.125"]
    assert ",12,True,2024-03-01 12:00:00,08:30:00," in Path("out.csv").read_text()


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize("given", ["rows", "rows/*", "rows/*/*/*"])
def test_partitions_reach_the_output_and_are_not_fitted(given, suffix, tclust, clean):
    for half, folder in enumerate(["site=a%20b/year=2023", "site=north/year=__HIVE_DEFAULT_PARTITION__"]):
        Path("rows", folder).mkdir(parents=True)
        getattr(TABLE[60 * half :][:60], f"to_{suffix}")(f"rows/{folder}/part.{suffix}", index=False)
    assert facts(tclust, *FIT, given, "-o", "out.pq") == clean
    rows = pq.read_table("out.pq", columns=["site", "year"]).to_pydict()
    assert (rows["site"][59:61], rows["year"][59:61]) == (["a b", "north"], [2023, None])
    assert "site" in facts(tclust, given, "--categories", "site")["columns"]


@pytest.mark.parametrize("pattern", ["rows/**/*.parquet", "rows/**", "rows/*", "r*/[a-z]*", "rows/../rows/*.parquet"])
def test_an_output_that_a_pattern_would_match_is_refused(pattern, tclust):
    write("rows/a.parquet")
    assert "would be read" in tclust(*FIT, pattern, "-o", "rows/out.parquet", status=1).err
    assert not Path("rows/out.parquet").exists()
    tclust(*FIT, pattern, "-o", "out.parquet")


def test_bookkeeping_files_are_passed_over_and_names_need_no_suffix(tclust, clean):
    write("rows/000000_0", slice(60))
    write("rows/000001_0", slice(60, None))
    write("rows/_temporary/0/part.parquet")
    pq.write_metadata(pq.read_schema("rows/000000_0"), "rows/_common_metadata")
    pq.read_metadata("rows/000000_0").write_metadata_file("rows/_metadata")
    Path("rows/_SUCCESS").touch()
    for given in (["rows"], ["rows/*"], ["rows/**"], sorted(Path("rows").iterdir())):
        assert facts(tclust, *FIT, *given) == clean


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_files_may_differ_in_columns_that_are_not_used(suffix, tclust, clean):
    Path("rows").mkdir()
    getattr(TABLE[:60].assign(note="a"), f"to_{suffix}")(f"rows/a.{suffix}", index=False)
    getattr(TABLE[60:].assign(size=2), f"to_{suffix}")(f"rows/b.{suffix}", index=False)
    assert "'size'" in tclust(*FIT, "rows", status=1).err
    assert facts(tclust, "rows", "--exclude", "size")["n_rows"] == 120
    assert facts(tclust, *FIT, "rows", "--columns", "x,y", "-o", "out.parquet") == clean
    rows = pq.read_table("out.parquet").to_pydict()
    assert (rows["note"][59], rows["note"][60] or None, rows["size"][59:61]) == ("a", None, [None, 2])


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the size of files")
def test_a_full_disk_is_one_line(tmp_path):
    (tmp_path / "rows.csv").write_text(CSV)
    code = """
import resource, sys
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
from tclust_rs.cli import main
for suffix in ("parquet", "xlsx", "csv"):
    assert main([*sys.argv[1:], "-o", f"out.{suffix}"]) == 1
"""
    command = [sys.executable, "-B", "-c", code, *FIT, "rows.csv", "--restr-factor", "1e6"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert ["too large" in line for line in done.stderr.splitlines()] == [True] * 3, done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["rows.csv"]


# The long cell exceeds the csv module's default limit, and 120 of them exceed the bytes that are read at a time.
@pytest.mark.parametrize(
    "note",
    ["a" * 145_000, "Main St, Springfield, 12345\nUSA", "USA\nMain St, Springfield, 12345", "1,2,3\n4,5,6"],
    ids=len,
)
@pytest.mark.parametrize("step", [1, 50])
def test_long_cells_and_cells_of_several_lines(note, step, tclust, clean):
    notes = np.where(np.arange(120) % step, "plain", note)
    TABLE.assign(**{"a long note": notes}).to_csv("rows.csv", index=False)
    assert facts(tclust, *FIT, "rows.csv", "-o", "out.parquet") == clean
    assert pq.read_table("out.parquet")["a long note"].to_pylist() == notes.tolist()


@pytest.mark.parametrize(
    "footer",
    [
        "Source: the national office\n",
        "\nCompiled by the office, 2024\n* provisional,\n",
        '"Note: rounded\nto four places"\n',
        "Total,123.5\n",
        "Min,0.5\nAverage:,1.5\nMax,4\n\nData as of March, April, May, 2024",
        "Confidential,\n",
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_notes_and_totals_below_a_table_are_skipped(footer, suffix, tclust, clean):
    Path("rows.csv").write_text(CSV + footer)
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(CSV + footer)):
        book.active.append(row)
    book.save("rows.xlsx")
    printed = tclust(*FIT, f"rows.{suffix}", "--json")
    assert (json.loads(printed.out), "totals or notes" in printed.err) == (clean, True)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("labels", "sum_up", "rows"),
    [(["Total", "Average"], True, 120), (["Total", "Average"], False, 122), (["Total Recall", "Max"], True, 122)],
)
def test_a_last_row_is_a_total_only_if_its_label_and_its_numbers_say_so(labels, sum_up, rows, suffix, tclust):
    table = pd.concat([TABLE, TABLE.agg(["sum", "mean"]).round(2) if sum_up else TABLE[:2]], ignore_index=True)
    getattr(table.assign(name=[*map("shop {}".format, range(120)), *labels]), f"to_{suffix}")("rows", index=False)
    assert facts(tclust, *FIT, "rows", "-o", "out.parquet")["n_rows"] == rows
    written = pd.read_parquet("out.parquet")
    assert (written["cluster"].notna().sum(), written["x"].tolist()) == (rows, table["x"].tolist())


@pytest.mark.parametrize("last", ["Bank of America,,", "Bob,1.5", "10:30,NA,NA"])
def test_a_last_row_that_lacks_values_is_no_note(last, tclust):
    TABLE.assign(name="Al")[["name", "x", "y"]].to_csv("rows.csv", index=False)
    Path("rows.csv").write_text(Path("rows.csv").read_text() + last)
    assert facts(tclust, *FIT, "rows.csv", "--drop-missing")["n_dropped"] == 1


@pytest.mark.parametrize(
    ("form", "value"),
    [("<0.05", 0.05), ("≤ 0.05", 0.05), (">=99", 99), ("(936.26)", -936.26), ("(1,936.26)", -1936.26), ("9.5-", -9.5)],
)
def test_bounds_and_losses_are_numbers(form, value, tclust):
    table = TABLE.assign(y=np.where(TRUTH, form, (TABLE["y"] + 20).astype(str)))
    table.to_csv("rows.csv", index=False)
    printed = tclust("rows.csv", "-k", "2", "--json")
    assert pytest.approx(value) in np.array(json.loads(printed.out)["means"])[:, 1].tolist()
    assert ("60 cells with a bound" in printed.err) == (value > 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert pytest.approx(value) in RobustMixture(2).fit(table).means_[:, 1].tolist()
    assert any("at that bound" in str(each.message) for each in caught) == (value > 0)


def test_losses_with_a_currency_sign(tclust):
    amounts = [
        f"${y:,.2f}" if y > 0 else ["$({:,.2f})", "(${:,.2f})"][at % 2].format(-y) for at, y in enumerate(X[:, 1] * 999)
    ]
    TABLE.assign(y=amounts).to_csv("rows.csv", index=False)
    found = facts(tclust, "fit", "rows.csv", "-k", "1", "--alpha", "0")
    assert found["means"][0][1] == pytest.approx(999 * X[:, 1].mean(), abs=0.01)


@pytest.mark.parametrize(
    ("form", "is_used", "words"),
    [
        ("{:.1f} CR", False, "amounts in several units"),
        ("ND", True, "30 cells for values below the limit of detection"),
        ("#DIV/0!", True, "30 cells with no usable number"),
        ("unknown", True, "30 cells with no usable number"),
    ],
)
def test_many_cells_that_are_no_plain_numbers(form, is_used, words, tclust):
    table = TABLE.assign(z=[form.format(x) if at % 4 == 0 else str(x) for at, x in enumerate(X[::-1, 0])])
    table.to_csv("rows.csv", index=False)
    printed = tclust("rows.csv", "--json")
    assert ("z" in json.loads(printed.out)["columns"], words in printed.err) == (is_used, True)
    with pytest.warns(UserWarning, match=words):
        RobustMixture().fit(table)


@pytest.mark.parametrize(
    ("cells", "is_number"),
    [
        (["1", "2", "1,2"], False),
        (["1,2", "2,3", "1,3", "3,4"], False),
        (["2,1", "1,3", "3", "3,2"], False),
        (["<18", "18-64", ">64"], False),
        (["1,5", "2", "2,5", "3", "3,5", "4,5"], True),
        (["1", "1,3", "1,7", "2", "2,3", "2,7"], True),
        (["1,1", "1,2", "2,3"], True),
    ],
)
def test_ticked_choices_are_no_decimals(cells, is_number, tclust):
    TABLE.assign(answer=np.resize(cells, 120)).to_csv("rows.csv", index=False, sep=";", decimal=",")
    assert ("answer" in facts(tclust, *FIT, "rows.csv")["columns"]) == is_number


def test_a_scheduler_that_goes_away_is_one_line(tmp_path):
    (tmp_path / "rows.csv").write_text(CSV)
    # The client tries to connect again for this long before it gives up.
    code = "from tclust_rs.cli import _fitting, main; _fitting._CONNECTING_SECONDS = 3; raise SystemExit(main())"
    with LocalCluster(n_workers=0, dashboard_address=None, silence_logs=50) as cluster:
        command = [sys.executable, "-c", code, *FIT, "rows.csv", "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        assert "no workers yet" in process.stderr.readline()
    printed = process.communicate(timeout=60)[1]
    assert (process.returncode, printed.count("\n"), "went away" in printed) == (1, 1, True), printed


def test_a_control_character_in_a_name_reaches_parquet(tclust):
    TABLE.assign(**{"a\0b": "text"}).to_csv("rows.csv", index=False, encoding="utf-16")
    tclust(*FIT, "rows.csv", "-o", "out.parquet")
    assert pq.read_schema("out.parquet").names[2] == "a\0b"
