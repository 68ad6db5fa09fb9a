"""Random tables of every type that Parquet can hold go through --output, and each unused cell comes back."""

import csv
import io
import math
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from helpers import blobs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

ROWS = 12
X = blobs(ROWS, p=2, k=1)[0]
# All that UTF-8 can hold. Hypothesis's default is the same set, but takes seconds to work it out.
CHARACTERS = st.characters(exclude_categories=["Cs"])
A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def integers(bits, signed=True):
    low, high = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)
    # The lowest 64-bit number is how NumPy and pandas write a missing time.
    return st.integers(low + (bits == 64), high) | st.just(high)


def decimals(digits, scale):
    return st.integers(1 - 10**digits, 10**digits - 1).map(lambda whole: Decimal(f"{whole}e-{scale}"))


# Each type, and its values. Parquet stores seconds as milliseconds, and date64 as date32.
FLAT = {
    pa.null(): st.none(),
    pa.bool_(): st.booleans(),
    **{pa.type_for_alias(f"int{bits}"): integers(bits) for bits in (8, 16, 32, 64)},
    **{pa.type_for_alias(f"uint{bits}"): integers(bits, False) for bits in (8, 16, 32, 64)},
    pa.float32(): st.floats(width=32),
    pa.float64(): st.floats(),
    pa.decimal128(9, 2): decimals(9, 2),
    pa.decimal128(38, 10): decimals(38, 10),
    pa.decimal256(76, 20): decimals(76, 20),
    pa.string(): st.text(CHARACTERS),
    pa.large_string(): st.text("=+-@1.e, \n\"'"),
    pa.dictionary(pa.int32(), pa.string()): st.sampled_from(["a", "007", "=b"]),
    pa.binary(): st.binary(),
    pa.large_binary(): st.binary(),
    pa.binary(3): st.binary(min_size=3, max_size=3),
    pa.date32(): integers(32) | st.integers(-30_000, 30_000),
    pa.date64(): st.integers(-(10**6), 10**6).map(lambda day: day * A_DAY["ms"]),
    **{pa.time32(unit): st.integers(0, A_DAY[unit] - 1) for unit in ("s", "ms")},
    **{pa.time64(unit): st.integers(0, A_DAY[unit] - 1) for unit in ("us", "ns")},
    **{
        pa.timestamp(unit, zone): integers(48 if unit == "s" else 64) | st.integers(0, 40_000 * A_DAY[unit])
        for unit in A_DAY
        for zone in (None, "UTC", "+05:30", "America/New_York")
    },
    **{pa.duration(unit): integers(64) | st.integers(-(10**9), 10**9) for unit in A_DAY},
}
if int(pa.__version__.partition(".")[0]) >= 21:
    FLAT |= {
        pa.float16(): st.floats(width=16).map(np.float16),
        pa.decimal32(5, 1): decimals(5, 1),
        pa.decimal64(15, 3): decimals(15, 3),
        pa.string_view(): st.text(CHARACTERS),
        pa.binary_view(): st.binary(),
        pa.uuid(): st.binary(min_size=16, max_size=16),
        pa.json_(): st.sampled_from(["{}", '{"a": [1, 2]}']),
    }
INNER = [pa.int64(), pa.string(), pa.date32(), pa.time64("ns"), pa.timestamp("ns", "UTC"), pa.decimal256(76, 20)]
NESTED = {
    kind: values
    for inner, cell in ((inner, FLAT[inner] | st.none()) for inner in INNER)
    for kind, values in {
        pa.list_(inner): st.lists(cell, max_size=3),
        pa.large_list(pa.list_(inner)): st.lists(st.lists(cell, max_size=2), max_size=2),
        pa.list_(inner, 2): st.lists(cell, min_size=2, max_size=2),
        pa.struct([("a", inner), ("b", pa.bool_())]): st.fixed_dictionaries({"a": cell, "b": st.booleans()}),
        pa.map_(pa.string(), inner): st.lists(st.tuples(st.text(CHARACTERS, max_size=2), cell), max_size=2),
    }.items()
}


@st.composite
def tables(draw, types):
    columns = {"x": X[:, 0], "y": X[:, 1]}
    for at, (kind, values) in enumerate(types.items()):
        # Older releases of Arrow cannot store a missing list of fixed length.
        cells = draw(
            st.lists(values if pa.types.is_fixed_size_list(kind) else values | st.none(), min_size=2, max_size=2)
        )
        columns[f"c{at}"] = pa.array(cells * (ROWS // 2), kind)
    return pa.table(columns)


def through(tclust, table, output):
    pq.write_table(table, "rows.parquet", row_group_size=5)
    tclust("fit", "rows.parquet", "-k", "1", "--columns", "x,y", "-o", output)
    return pq.read_table("rows.parquet")


def bits(cells):
    """Return the cells in a form in which NaN equals itself."""
    return cells.to_numpy().tobytes() if pa.types.is_floating(cells.type) else cells


# The tables are too wide to shrink, and a failure names its column.
reusing_the_folder = settings(
    suppress_health_check=list(HealthCheck),
    max_examples=15,
    phases=[Phase.generate],
)


def count_of(text, kind):
    """Return a date, time or duration in the units of its type, from its text."""
    if pa.types.is_date(kind):
        return int(np.datetime64(text[:-9] if " " in text else text, "D").astype(np.int64))
    if counted := re.fullmatch(rf"(-?\d+) {kind.unit}", text):
        return int(counted[1])
    day, days, h, m, s, sign, zh, zm = re.fullmatch(
        r"(?:(-?\d+-\d\d-\d\d) |(-?\d+) days?, )?(\d+):(\d\d):([\d.]+)(?:Z|([-+])(\d\d):(\d\d))?", text
    ).groups()
    days = int(np.datetime64(day, "D").astype(np.int64)) if day else int(days or 0)
    minutes = (days * 24 + int(h)) * 60 + int(m) - (int(f"{sign}1") * (int(zh) * 60 + int(zm)) if sign else 0)
    return (minutes * 60 + Decimal(s)) * A_DAY[kind.unit] / A_DAY["s"]


def is_same(cell, found):
    """Whether what a text file or a sheet holds is the Arrow cell's value."""
    kind, text = cell.type, "" if found is None else str(found)
    if not cell.is_valid:
        return not text
    if pa.types.is_temporal(kind):
        return count_of(text.removeprefix("'"), kind) == cell.value
    value = cell.as_py()
    if pa.types.is_floating(kind):
        return math.isnan(float(text)) if math.isnan(value) else kind.to_pandas_dtype()(text) == value
    if isinstance(value, bool):
        return text.lower() == str(value).lower()
    if isinstance(value, int | Decimal):
        return Decimal(text) == value
    forms = [str(value), *([value.decode(errors="replace")] if isinstance(value, bytes) else [])]
    return any(text in (form, f"'{form}") for form in forms)


def assert_parquet_keeps_every_type_and_value(tclust, table):
    stored, written = through(tclust, table, "out.parquet"), pq.read_table("out.parquet")
    for name, cells in zip(stored.column_names, stored.columns, strict=True):
        assert (written[name].type, written[name].null_count) == (cells.type, cells.null_count)
        assert bits(written[name]) == bits(cells)


def rows_of_text(path):
    # Python 3.10 reads no line with a NUL.
    lines = Path(path).read_bytes().decode().replace("\0", "<NUL>")
    return [[cell.replace("<NUL>", "\0") for cell in row] for row in csv.reader(io.StringIO(lines, newline=""))]


def rows_of_sheet(path):
    sheet = openpyxl.load_workbook(path).active
    return [[unescape(cell) if isinstance(cell, str) else cell for cell in row] for row in sheet.values]


# Drawing a table is slow, so each one goes through all formats.
@reusing_the_folder
@given(tables(FLAT))
def test_every_format_keeps_every_flat_value(tclust, table):
    assert_parquet_keeps_every_type_and_value(tclust, table)
    for output, read in (("out.csv", rows_of_text), ("out.xlsx", rows_of_sheet)):
        stored, rows = through(tclust, table, output), read(output)
        assert len(rows) == 1 + ROWS
        for at, cells in enumerate(stored.columns):
            for cell, row in zip(cells, rows[1:], strict=True):
                assert is_same(cell, row[at]), (output, cells.type, row[at])


@reusing_the_folder
@given(tables(NESTED))
def test_parquet_keeps_nested_cells_and_text_keeps_them_distinct(tclust, table):
    assert_parquet_keeps_every_type_and_value(tclust, table)
    stored = through(tclust, table, "out.tsv")
    with Path("out.tsv").open(newline="", encoding="utf-8") as text:
        _, first, second, *_ = csv.reader(text, delimiter="\t")
    for at, cells in enumerate(stored.columns):
        assert (first[at] == second[at]) == cells[:1].equals(cells[1:2])
