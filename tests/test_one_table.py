"""A table is read one way, whatever holds it and however its cells are spelt."""

import json
import re
import uuid
import warnings
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same_clusters, python
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tclust_rs import CellwiseTClust, RobustMixture, TClust, TrimmedRegression, load, report

pytestmark = pytest.mark.filterwarnings("ignore:(Left out|Took|In column)")
N = 200
GROUP = np.arange(N) % 2


def two_groups(**more):
    noise = np.random.default_rng(0).normal(size=(2, N))
    return pd.DataFrame({"x": (noise[0] + 9 * GROUP).round(2), "b": noise[1].round(2), **more})


def facts(tclust, *arguments):
    return json.loads(tclust(*arguments, "--json").out)


def labels(tclust, table, *command):
    table.to_csv("in.csv", index=False)
    tclust(*command, "in.csv", "-o", "out.csv")
    return pd.read_csv("out.csv")["cluster"].fillna(-1).to_numpy(int)


SPELLINGS = {
    "plain": lambda x: round(x, 2),
    "whole": round,
    "unit": "{:.1f} kg".format,
    "comma": lambda x: f"{x:.2f}".replace(".", ","),
    "thousands": lambda x: f"{1000 * x:,.1f}",
    "currency": "${:.2f}".format,
    "loss": lambda x: f"{x - 50:.2f}" if x > 50 else f"({50 - x:.2f})",
    "negative unit": lambda x: f"{x - 50:.1f} °C",
    "percent": "{:.1f}%".format,
    "code for missing": lambda x: -999 if round(100 * x) % 9 == 0 else round(x, 2),
    "gaps": lambda x: None if round(100 * x) % 9 == 0 else round(x, 2),
    "stray word": lambda x: "lost" if round(100 * x) % 40 == 0 else f"{x:.2f}",
}
OTHERS = {
    "site": lambda rng, group: np.array(["north", "south", "@east"])[np.where(rng.random(N) < 0.9, group, 2)],
    "test": lambda rng, group: np.where(rng.random(N) < 0.05 + 0.9 * group, "+", "-"),
    "member": lambda rng, group: rng.random(N) < 0.05 + 0.9 * group,
    "dept": lambda rng, group: np.array(["001", "002"])[np.where(rng.random(N) < 0.9, group, 1 - group)],
    "name": lambda rng, group: [f"person {row}" for row in range(N)],
    "id": lambda rng, group: rng.permutation(N) * 7 + 1000,
    "year": lambda rng, group: rng.integers(2001, 2005, N),
    "day": lambda rng, group: [f"2021-03-{day:02}" for day in rng.integers(1, 29, N)],
}


@st.composite
def tables(draw):
    rng, spelt = np.random.default_rng(draw(st.integers(0, 999))), st.sampled_from(list(SPELLINGS.values()))
    numbers = {
        f"m{at}": list(map(spelling, rng.normal(40 + 20 * GROUP, 2).tolist()))
        for at, spelling in enumerate(draw(st.lists(spelt, min_size=2, max_size=3)))
    }
    others = draw(st.lists(st.sampled_from(list(OTHERS)), max_size=6, unique=True))
    return pd.DataFrame(numbers | {name: OTHERS[name](rng, GROUP) for name in others})


def without_commands(text):
    """Return an answer without what to type and the rows' numbers, which count from 1 in a file."""
    return re.sub(r"Row \d+|(tclust \S+ -k |tclust \S+ --alpha |n_clusters=|alpha=)|\s+", "", text)


few_tables = settings(suppress_health_check=list(HealthCheck), max_examples=14, phases=[Phase.generate])


@few_tables
@given(tables())
def test_every_source_gives_the_same_roles_labels_and_words(tclust, table):
    model = RobustMixture().fit(table)
    roles, words = dict(zip(table, model.column_roles_, strict=True)), without_commands(report(model, table).text)
    assert np.mean(model.labels_ == model.labels_[GROUP]) > 0.9
    for frame in (pl.from_pandas(table), pa.Table.from_pandas(table), dd.from_pandas(table, 3)):
        found = RobustMixture().fit(frame)
        assert (found.column_roles_, without_commands(report(found, frame).text)) == (model.column_roles_, words)
        assert_array_equal(found.labels_, model.labels_)
    table.to_csv("t.csv", index=False)
    table.to_excel("t.xlsx", index=False)
    table.to_parquet("t.parquet")
    for name in ("t.csv", "t.xlsx", "t.parquet"):
        found = facts(tclust, name)
        assert dict(zip(found["columns"], found["column_roles"], strict=True)).items() <= roles.items()
        printed = tclust(name, "-o", "out.csv").out
        assert_array_equal(pd.read_csv("out.csv")["cluster"].fillna(-1), model.labels_)
        assert without_commands(re.sub(".* left out and unlabelled.", "", printed)) == words


@few_tables
@given(tables(), st.sampled_from(["csv", "xlsx", "parquet"]))
def test_the_output_has_the_same_cells_and_gives_the_same_answer(tclust, table, suffix):
    table.to_csv("t.csv", index=False)
    assert facts(tclust, "t.csv", "-o", f"out.{suffix}") == facts(tclust, f"out.{suffix}", "-o", "again.csv")
    again = pd.read_csv("again.csv", dtype=str)[list(table)].replace("'@east", "@east")
    for name, cells in pd.read_csv("t.csv", dtype=str).dropna(how="all", ignore_index=True).items():
        if suffix != "csv" and cells.str.fullmatch(r"-?[0-9,]+\.[0-9]+").any():
            # A format with types holds plain numbers as numbers.
            cells, again[name] = (
                own.str.replace(",", "").str.replace(r"(\.\d*?)0*$", r"\1", regex=True).str.rstrip(".")
                for own in (cells, again[name])
            )
        assert again[name].equals(cells)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("weight_g", 1950, 2050),
        ("students_per_class", 12, 30),
        ("pupils in class", 12, 30),
        ("income per year", 1500, 2000),
        ("time", 30_000, 45_000),
        ("folic acid", 100, 300),
        ("sales to date", 25_000, 40_000),
        ("rent last year", 1500, 1950),
    ],
)
def test_a_measurement_is_not_left_out_for_its_name_or_its_range_alone(name, low, high, tclust):
    values = np.random.default_rng(1).normal(np.where(GROUP, high, low), (high - low) / 10).round()
    assert_same_clusters(labels(tclust, two_groups(**{name: values}).drop(columns="x")), GROUP)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("idno", 50_000 + 97 * np.arange(N)),
        ("CaseID", np.arange(N) ** 2),
        ("Account No.", 10**7 + np.arange(N) ** 3),
        ("visit", 20_200_101 + 10_000 * (np.arange(N) % 3) + np.arange(N) % 28),
        ("customer", 5001 + np.arange(N)),
        ("order date", 44_000 + 300 * (np.arange(N) % 3) + np.arange(N) % 7),
        ("created_at", 1.6e9 + 1e7 * (np.arange(N) % 3) + np.arange(N)),
        ("date", 20_200_101 + 10_000 * (np.arange(N) % 3)),
    ],
)
@pytest.mark.parametrize("command", [["cluster"], ["fit"], ["select", "--method", "ic", "--max-clusters", 2]])
def test_what_is_no_measurement_takes_no_part_in_any_command(name, values, command, tclust):
    two_groups(**{name: values}).to_csv("in.csv", index=False)
    assert facts(tclust, *command, "in.csv")["columns"] == ["x", "b"]


def test_a_regression_keeps_a_year_and_a_count_of_days(tclust):
    table = two_groups(year=2000 + np.arange(N) % 7, day=np.arange(N), id=np.arange(N) * 3)
    table.to_csv("in.csv", index=False)
    assert facts(tclust, "fit", "in.csv", "--response", "x")["columns"] == ["b", "year", "day", "x"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([48.5, 50.1, 51.7], [-999]),
        ([0, 5, 9, 10], [77, 88, 99]),
        ([1, 2, 3, 4, 5], [9]),
        ([7, 8, 9], []),
        ([9, 19, 29, 99], []),
    ],
)
def test_a_code_for_a_missing_value_is_one_and_is_saved(values, codes, tmp_path):
    table = two_groups(c=np.random.default_rng(0).choice([*values, *codes], N))
    RobustMixture().fit(table).save(tmp_path / "model.json")
    filled = load(tmp_path / "model.json").impute(table)[:, 2]
    assert_array_equal(filled != table["c"], table["c"].isin(codes))


@pytest.mark.parametrize("command", [["cluster"], ["fit", "--missing", "keep", "-k", 2]])
def test_the_marks_for_missing_values_are_saved(command, tclust):
    two_groups().assign(x=lambda table: table["x"].mask(np.arange(N) % 7 == 0, 0)).to_csv("in.csv", index=False)
    tclust(*command, "in.csv", "--na", 0, "--save", "m.json")
    assert facts(tclust, "predict", "m.json", "in.csv")["labels"] == load("m.json").labels_.tolist()
    assert_array_equal(load("m.json").predict(pd.read_csv("in.csv")), load("m.json").labels_)


@pytest.mark.parametrize("word", ["ND", "<LOD", "n.d.", "trace"])
def test_values_below_the_limit_of_detection_are_low(word, tclust):
    lead = np.where(GROUP, np.random.default_rng(1).normal(5, 0.5, N).round(2).astype(str), word)
    assert_same_clusters(labels(tclust, two_groups(lead=lead).drop(columns="x")), GROUP)


@pytest.mark.parametrize(("bound", "is_outlier"), [("<50", False), (">0.01", False), (">50", True)])
def test_a_bound_that_the_usual_values_meet_makes_no_outlier(bound, is_outlier, tclust):
    lead = np.random.default_rng(1).normal(3, 0.3, N).round(2).astype(str)
    lead[7] = bound
    assert (labels(tclust, two_groups(lead=lead))[7] < 0) == is_outlier


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2.5 kg", "3.5 Kg", "7 kg"], [2.5, 3.5, 7]),
        (["1 day", "2 days", "9 days"], [1, 2, 9]),
        (["2.5", "30.9*", "4"], [2.5, 30.9, 4]),
        (["$ -", "$ 1,234.50", "$ (3.00)"], [0, 1234.5, -3]),
        (np.float32([2.5, 3.5, -999.9]), [2.5, 3.5, np.nan]),
    ],
)
def test_cells_have_the_values_that_people_mean(cells, values):
    table = two_groups(c=np.resize(cells, N))
    assert_array_equal(RobustMixture().fit(table).explain(table).values[:3, 2], values)


def test_points_that_may_part_thousands_are_not_guessed():
    with pytest.raises(ValueError, match=r"'1\.185 €', which may have a decimal mark or a thousands separator"):
        RobustMixture().fit(two_groups(c=np.resize(["764 €", "1.185 €", "802 €"], N)))


def test_units_are_never_pooled_or_swapped():
    amounts = np.random.default_rng(1).normal(20 + 30 * GROUP, 2)
    mixed = two_groups(w=[f"{'$£'[row // 2 % 2]}{x:.1f}" for row, x in enumerate(amounts)])
    assert RobustMixture().fit(mixed).column_roles_[2] == "describes"
    model = RobustMixture().fit(two_groups(w=list(map("{:.1f} kg".format, amounts))))
    assert_array_equal(model.predict(two_groups(w=amounts.round(1))), model.labels_)
    with pytest.raises(ValueError, match="is in 'lb', and was fitted in 'kg'"):
        model.predict(two_groups(w=list(map("{:.1f} lb".format, amounts))))


def choices(*values, seed=0):
    rng, kind = np.random.default_rng(seed), np.arange(300) % len(values)
    return np.array(values)[np.where(rng.random(300) < 0.9, kind, rng.integers(len(values), size=300))]


@pytest.mark.parametrize(
    ("fitted", "new"),
    [
        (["001", "002"], [1, 2]),
        ([True, False], ["yes", "no"]),
        (["Y", "N"], [True, False]),
        (["full time", "part time"], ["full_time", "Part-Time"]),
        (["café", "thé"], ["cafe", "THE"]),
    ],
)
def test_values_that_are_spelt_otherwise_are_matched(fitted, new):
    table, other = (pd.DataFrame({f"q{at}": choices(*own, seed=at) for at in range(5)}) for own in (fitted, new))
    model = RobustMixture().fit(table)
    assert model.n_clusters_ == 2
    assert_array_equal(model.score_samples(other), model.score_samples(table))


def test_headers_that_are_repeated_in_a_joined_file_are_no_rows(tclust):
    table = pd.DataFrame({f"q{at}": choices("red", "green", "blue", seed=at) for at in range(5)})
    Path("joined.csv").write_text("".join(table[at : at + 30].to_csv(index=False) for at in range(0, 300, 30)))
    table.to_csv("clean.csv", index=False)
    assert facts(tclust, "joined.csv") == facts(tclust, "clean.csv")
    assert RobustMixture().fit(pd.read_csv("joined.csv")).sizes_.tolist() == facts(tclust, "clean.csv")["sizes"]


class Frame(pd.DataFrame):
    @property
    def _constructor(self):
        return Frame


@pytest.mark.parametrize("convert", [Frame, pa.Table.from_pandas, pl.from_pandas])
@pytest.mark.parametrize("name", ["reading", "*", "^h$", "columns", "column_names", "select"])
def test_no_class_name_or_type_changes_the_fit(convert, name):
    others = {
        "shop": pd.Categorical(np.resize(["10115", "20095", "50667"], N)),
        "wait": pd.to_timedelta(np.arange(N) % 17, unit="s"),
        "tags": [["x", "y"]] * N,
    }
    table = convert(two_groups(**others).rename(columns={"x": name}))
    model = RobustMixture().fit(table)
    assert model.column_roles_[2:] == ["describes"] * 3
    assert_array_equal(model.labels_, RobustMixture().fit(two_groups()).labels_)
    assert_array_equal(model.predict(convert(two_groups().rename(columns={"x": name}).iloc[:, ::-1])), model.labels_)
    assert len(model.impute(table)) == len(model.explain(table).clusters) == N
    assert f"{name} is" in report(model, table).text


def test_a_column_of_uuids_names_the_rows():
    table = two_groups(key=[uuid.UUID(int=2**100 + 7919 * row) for row in range(N)])
    model = RobustMixture().fit(table)
    assert (model.column_roles_[2], "typical: 00000010-" in report(model, table).text) == ("identifier", True)


def test_what_is_matched_to_the_rows_of_a_merged_dask_frame_is_refused():
    keys = dd.from_pandas(pd.DataFrame({"key": range(50), "other": range(50)}), npartitions=4)
    table = dd.from_pandas(two_groups(key=np.arange(N) % 50), npartitions=4).merge(keys, on="key", broadcast=False)
    with pytest.raises(ValueError, match="persist"):
        TrimmedRegression(1).fit(table[["x"]], table["b"])
    with pytest.raises(ValueError, match="persist"):
        CellwiseTClust(2).fit(table[["x", "b"]], sample_weight=np.ones(N))
    model = CellwiseTClust(2, random_state=0).fit(table[["x", "b"]])
    assert (hasattr(model, "labels_"), hasattr(model, "flagged_")) == (False, False)
    assert_allclose(np.sort(model.means_[:, 0]), [0, 9], atol=0.3)


def test_the_command_imports_neither_scikit_learn_nor_pandas(tclust):
    table = two_groups(site=np.resize(["a", "b", None], N), when=pd.Timestamp("2020-01-02"))
    table.to_csv("t.csv", index=False)
    table.to_excel("t.xlsx", index=False)
    table.to_parquet("t.parquet")
    code = """
import sys
from tclust_rs.cli import main
commands = ["cluster", "--save", "m.json", "--report", "r.html"], ["fit", "--max-iter", "1"], ["predict", "m.json"]
for source, output in (("csv", "xlsx"), ("xlsx", "parquet"), ("parquet", "csv")):
    for command in commands:
        assert main([*command, f"t.{source}", "-o", f"out.{output}"]) == 0
assert main(["fit", "--example", "geyser", "--report", "r.html"]) == 0
print(sorted({"sklearn", "pandas"} & set(sys.modules)))
"""
    assert python(code).endswith("[]")


def test_a_header_cannot_steer_the_terminal(tclust):
    name = "\x1b[31mheight\n(cm)"
    table = two_groups().rename(columns={"x": name})
    # The name is printed in the reason of an outlier, and among the columns that have moved.
    table.loc[3, name] = 70
    table.to_csv("in.csv", index=False)
    table.assign(**{name: table[name] + 2}).to_csv("later.csv", index=False)
    commands = [["cluster"], *(["fit", "--explain", *own] for own in ([], ["--cellwise"], ["--response", name]))]
    printed = []
    for command in commands:
        printed += tclust(*command, "in.csv", "-k", 2, "--resample", "--save", "model.json")
        printed += tclust("predict", "model.json", "later.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for model in (TClust(2).fit(table), RobustMixture().fit(table)):
            printed += [model.summary(), str(model.profile()), repr(model.explain(table)), report(model, table).text]
    assert not [text for text in printed if "\x1b" in text or "height\n" in text]
