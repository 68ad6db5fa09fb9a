"""Files as people save them give the clean file's numbers, or an error that names the cause."""

import io
import json
import re

import numpy as np
import openpyxl
import polars as pl
import pytest
from helpers import GEYSER_CSV

HEADER, *BODY = GEYSER_CSV.splitlines()
GERMAN = GEYSER_CSV.replace(",", ";").replace(".", ",")


def lines(*rows):
    return "\n".join(rows) + "\n"


def each_number(change, delimiter=",", header=HEADER):
    rows = (delimiter.join(change(float(cell)) for cell in row.split(",")) for row in BODY)
    return lines(header.replace(",", delimiter), *rows)


def workbook(*rows_above, first=(), state="visible"):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in first:
        book.worksheets[0].append(row)
        book.worksheets[0].sheet_state = state
    sheet = book.create_sheet("data")
    for row in [*rows_above, HEADER.split(","), *([float(cell) for cell in row.split(",")] for row in BODY)]:
        sheet.append(row)
    book.active = sheet
    book.save(stream)
    return stream.getvalue()


def parquet():
    stream = io.BytesIO()
    pl.read_csv(GEYSER_CSV.encode()).with_columns(flag=True, note=pl.lit("x")).write_parquet(stream)
    return stream.getvalue()


SAME = {
    "byte-order mark": GEYSER_CSV.encode("utf-8-sig"),
    "utf-16": GEYSER_CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": GEYSER_CSV.encode("utf-16-be"),
    "legacy code page": GEYSER_CSV.replace("next_", "nächste ").encode("cp1252"),
    "windows line ends": GEYSER_CSV.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": GEYSER_CSV.replace("\n", "\r"),
    "semicolons, decimal commas": GERMAN,
    "semicolons, decimal points": GEYSER_CSV.replace(",", ";"),
    "quoted decimal commas": each_number(lambda x: f'"{x}"'.replace(".", ",")),
    "spaces, decimal commas": GERMAN.replace(";", " "),
    "aligned with spaces": each_number(lambda x: f"{x:9.3f}", " "),
    "spaces after commas": GEYSER_CSV.replace(",", ", "),
    "exponents": each_number(lambda x: f"{x:E}"),
    "a unit in every cell": each_number(lambda x: f"{x} min"),
    "percent signs": each_number(lambda x: f"{x} %"),
    "excel's separator line": "sep=;\n" + GERMAN,
    "title": "Old Faithful\n" + GEYSER_CSV,
    "padded title": "Old Faithful;\n;\n" + GERMAN,
    "title with a comma and a year": "Old Faithful, 1991\n" + GEYSER_CSV,
    "title as wide as the table": "Old Faithful, Wyoming\n\n" + GEYSER_CSV,
    "title of two lines": "Old Faithful, Wyoming\nObserver: AB\n" + GEYSER_CSV,
    "title over spaces": "The Old Faithful geyser\n" + GEYSER_CSV.replace(",", " "),
    "comments": "# made by hand, mostly\n" + GEYSER_CSV,
    "no header": lines(*BODY),
    "title and no header": lines("Old Faithful", *BODY),
    "empty rows": lines("", HEADER, "", *BODY[:9], ",", "  ", *BODY[9:], ",", ""),
    "trailing delimiters": GEYSER_CSV.replace("\n", ",\n"),
    "write.csv": lines('"",' + HEADER, *(f'"{index}",{row}' for index, row in enumerate(BODY, 1))),
    "write.table": lines(HEADER, *(f'"{index}",{row}' for index, row in enumerate(BODY, 1))).replace(",", " "),
    "a text column": lines("note," + HEADER, *(f'"a, b;\n{index}",{row}' for index, row in enumerate(BODY))),
    "phone numbers": lines(HEADER + ",phone", *(f"{row},+44 20 7946 {n:04}" for n, row in enumerate(BODY))),
    "phone numbers and no header": lines(*(f"{row},+44 20 7946 {n:04}" for n, row in enumerate(BODY))),
    "dates with spaces": lines("taken on," + HEADER, *(f"10 Jan 2020 10:00,{row}" for row in BODY)),
    "labels, spaces, decimal commas": lines(
        "id eruption next", *(f"n{n} {row}" for n, row in enumerate(GERMAN.split()[1:]))
    ).replace(";", " "),
    "a last column without a name": lines(HEADER, *(f"{row},note" for row in BODY)),
    "a decimal mark for each column": lines(
        "eruption;next", *(row.replace(",", ";").replace(".", ",", "." in row[:2]) for row in BODY)
    ),
    "numpy.savetxt": "# " + GEYSER_CSV.replace(",", " "),
    "earlier results": lines(HEADER + ",cluster,trimmed,discriminant_factor", *(f"{row},1,false,-2.5" for row in BODY)),
    "xlsx with a note beside it": workbook([None, None, None, "check"]),
    "repeated names": lines("a,a", *BODY),
    "xlsx": workbook(),
    "xlsx with a title": workbook(["Old Faithful"], []),
    "xlsx after a hidden sheet": workbook(state="hidden", first=[["a", "b"], *([n, n * n] for n in range(50))]),
    "a first column named PAR1": lines("PAR1," + HEADER, *(f"a,{row}" for row in BODY)),
    "units row": lines(HEADER, "min,(min)", *BODY),
    "code fence": lines("```csv", HEADER, *BODY, "```"),
    "full-width digits": GEYSER_CSV.translate(str.maketrans("0123.", "\uff10\uff11\uff12\uff13\uff0e")),
    "ticked choices": lines(
        HEADER + ",ticks", *(f'{row},"{("1,2", "3", "1,2,3", "2,3")[n % 4]}"' for n, row in enumerate(BODY))
    ),
    "xlsx after a cover page": workbook(first=[["Old Faithful"], ["Edition", 1991]]),
    "parquet": parquet(),
}
THOUSANDS = {
    "commas": each_number(lambda x: f'"{x * 1000:,.1f}"'),
    "points": each_number(lambda x: f"{x * 1000:_.1f}".replace(".", ",").replace("_", "."), ";"),
    "narrow spaces": each_number(lambda x: f"{x * 1000:_.0f}".replace("_", "\u202f"), ";"),
    "apostrophes": each_number(lambda x: f"{x * 1000:_.0f}".replace("_", "'"), "\t"),
}
# The content, the message, and the flags with which it gives the clean result.
SETTLED = {
    "stray word": (
        lines(HEADER, BODY[0], "2.0,about 3", *BODY[1:]),
        "line 3, column 'next_eruption' holds 'about 3'",
        "--drop-missing",
    ),
    "missing value": (lines(HEADER, *BODY, ",2.0"), "line 273, column 'eruption' is empty", "--drop-missing"),
    "short row": (lines(HEADER, *BODY, "2.0"), "line 273, column 'next_eruption' is empty", "--drop-missing"),
    "infinity": (lines(HEADER, "inf,2", *BODY), "line 2, column 'eruption' holds 'inf'", "--drop-missing"),
    "spreadsheet error": (lines(HEADER, "#DIV/0!,2", *BODY), "line 2.*'#DIV/0!'", "--drop-missing"),
    "first row missing": (lines("NA,NA", *BODY), "line 1, column 'column_1' holds 'NA'", "--drop-missing"),
    "numbers as names": (lines("0,1", *BODY), "line 1 may be a header", "--header"),
    "wavelengths as names": (lines("400,450", *BODY), "line 1 may be a header", "--header"),
    "words near the top": (lines(HEADER, "NA,NA", "<0.1,low", *BODY), "line 2.*holds 'NA'", "--drop-missing"),
    "words after an empty line": (lines(HEADER, "", "ND,ND", *BODY), "line 3.*holds 'ND'", "--drop-missing"),
    "two tables": (lines("a", *"123456", "", HEADER, *BODY), "another table seems to begin at line 9", "--skip 8"),
    "years as names": (lines("2019,2020", *BODY), "line 1 may be a header", "--header"),
    "three decimals": (
        each_number(lambda x: f"{x:.3f}".replace(".", ","), ";"),
        "line 2.*'3,600', which may have",
        "--decimal ,",
    ),
}
REFUSED = {
    "empty": ("", "no rows"),
    "header alone": (HEADER, "no rows"),
    "long row": (lines(HEADER, *BODY[:5], "1,200.5,3", *BODY), "line 7 has 3 cells"),
    "unclosed quote": (lines(HEADER, *BODY, '1,"2', *BODY), "line 273 has a misplaced or unclosed quote"),
    "one column of decimal commas": (lines("x", *(f"{n},5" for n in range(30))), "decimal comma"),
    "padded decimals and no header": (lines(*(f"{n},{n:02}" for n in range(30))), "decimal comma"),
    "unquoted decimal commas": (lines("a,b", *(f"{n},5,{n},25" for n in range(30))), "decimal comma"),
    "points among whole numbers": (lines("a\tb", *(f"{n}\t{n}.870\n{n}.100\t5" for n in range(1, 30))), "thousands"),
    "ditto marks": (
        lines("name," + HEADER, *(f"{'a' if n % 200 else chr(34)},{row}" for n, row in enumerate(BODY))),
        "swallow",
    ),
    "a sparse column": (
        lines(HEADER + ",z", *(f"{row},{'' if n % 3 else n / 7}" for n, row in enumerate(BODY))),
        "or --columns this column",
    ),
    "only text": ("a,b\nx,y\nz,w\n", "no column is numeric"),
    "mostly a word": (lines("a,b", *(f"{n},{'faint' if n % 3 else n}" for n in range(60))), "'faint'"),
    "binary": (bytes(range(256)), "not text"),
    "a NUL in a cell": (lines(HEADER + ",note", "1,2,a\0b", *BODY), "line 2 holds a NUL byte"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx"),
    "damaged xlsx": (workbook()[:900], "no readable xlsx"),
    "damaged parquet": (parquet()[:900], "Parquet file is damaged"),
}


@pytest.fixture
def fit(tclust, tmp_path):
    def run(content, *flags, status=0):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        done = tclust("fit", "table", "-k", 3, "--alpha", 0.03, "--json", *flags, status=status)
        return done.err if status else json.loads(done.out)

    return run


@pytest.mark.parametrize("name", SAME)
def test_the_same_numbers(fit, name):
    result, clean = fit(SAME[name]), fit(GEYSER_CSV)
    assert (result["n_rows"], result["means"]) == (271, clean["means"])
    assert result["columns"][0] == ("column_1" if "no header" in name else "a" if "repeated" in name else "eruption")


@pytest.mark.parametrize("name", THOUSANDS)
def test_thousands_separators(fit, name):
    np.testing.assert_allclose(fit(THOUSANDS[name])["means"], 1000 * np.array(fit(GEYSER_CSV)["means"]))


@pytest.mark.parametrize("name", SETTLED)
def test_the_message_names_the_place_and_the_flag_that_settles_it(fit, name):
    content, message, flags = SETTLED[name]
    assert re.search(f"{message}.*{flags}", fit(content, status=1))
    assert fit(content, *flags.split())["means"] == fit(GEYSER_CSV)["means"]


@pytest.mark.parametrize("name", REFUSED)
def test_an_unreadable_file_names_the_cause(fit, name):
    assert REFUSED[name][1] in fit(REFUSED[name][0], status=1)


def test_it_says_which_columns_were_left_out_and_why(tclust, tmp_path):
    (tmp_path / "in.csv").write_text(lines(f",{HEADER},note,none", *(f"{n},{row},a," for n, row in enumerate(BODY))))
    assert "'column_1' (row names), 'note' (text), 'none' (empty)" in tclust("fit", "in.csv").err


def test_a_code_for_missing_values_is_no_value_unless_it_is_kept(tclust, tmp_path, fit):
    content = lines(HEADER, *BODY, *["-99,2.0"] * 30)
    (tmp_path / "in.csv").write_text(content)
    assert "took -99 in column 'eruption' for missing values" in tclust("in.csv").err
    assert "holds '-99', which is a missing value" in fit(content, status=1)
    assert min(map(min, fit(content, "--keep-codes")["means"])) == -99
    assert fit(content, "--drop-missing")["means"] == fit(GEYSER_CSV)["means"]
    assert fit(content, "--na", -99, "--drop-missing")["means"] == fit(GEYSER_CSV)["means"]


def test_a_shuffled_identifier_is_left_out(tclust, tmp_path):
    (tmp_path / "in.csv").write_text(
        lines("patient_id," + HEADER, *(f"{n * 7919 % 100_003},{row}" for n, row in enumerate(BODY)))
    )
    assert "'patient_id' (looks like an identifier)" in tclust("fit", "in.csv").err


def test_formulas_without_a_value_are_named(tclust, tmp_path):
    (tmp_path / "in.xlsx").write_bytes(workbook([None, None, "=1+1"]))
    assert "cell C1 holds a formula with no stored value" in tclust("fit", "in.xlsx").err


def test_a_named_encoding(fit):
    content = lines("длина,далее", *BODY).encode("cp1251")
    assert fit(content, "--encoding", "cp1251")["columns"] == ["длина", "далее"]
    assert "line 1 is not valid utf-8" in fit(content, "--encoding", "utf-8", status=1)


def test_pandas_default_export(fit):
    assert fit(lines(",0,1", *(f"{n},{row}" for n, row in enumerate(BODY))))["means"] == fit(GEYSER_CSV)["means"]


def test_a_short_header_over_codes_shifts_no_name(fit):
    result = fit(lines("id," + HEADER, *(f"{100 + n},{row},note" for n, row in enumerate(BODY))), "--columns", HEADER)
    assert result["means"] == fit(GEYSER_CSV)["means"]
