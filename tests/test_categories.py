"""The automatic fit of tables with categories."""

import json
import pickle
import warnings
from itertools import product

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import assert_same_clusters, blobs
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score
from tclust_rs import EmptyClusterWarning, RobustMixture, datasets, load, plot
from tclust_rs._blocks import fitting

JOBS, WORDS = np.array(["student", "employed", "retired"]), np.array(["red", "green", "blue"])


def fit(X, **options):
    return RobustMixture(random_state=0, **options).fit(X)


def answers(labels, k, rng, purity=0.85):
    """Return for each row its group's answer, or now and then any."""
    return np.where(rng.random(len(labels)) < purity, labels, rng.integers(k, size=len(labels)))


def people(n=600, seed=0):
    """Return three groups that overlap in two measurements, and that four categories of different types tell apart."""
    rng, labels = np.random.default_rng(seed), np.arange(n) % 3
    columns = {
        "age": 30 + 12 * labels + 6 * rng.standard_normal(n),
        "income": 40 + 15 * (labels == 1) + 8 * rng.standard_normal(n),
        "job": JOBS[answers(labels, 3, rng, 0.95)],
        "colour": pd.Categorical(WORDS[answers(labels, 3, rng)]),
        "plan": pd.Categorical(np.array([101, 205, 999])[answers(labels, 3, rng)]),
        "owner": answers(labels, 3, rng) > 0,
    }
    return pd.DataFrame(columns), labels


FRAME, LABELS = people()


@pytest.fixture(scope="module")
def model():
    return fit(FRAME)


def test_categories_find_groups_that_the_numbers_do_not(model):
    assert model.column_roles_ == ["used"] * 2 + ["category"] * 4
    assert adjusted_rand_score(LABELS, model.labels_) > 0.95
    assert adjusted_rand_score(LABELS, fit(FRAME, categories="none").labels_) < 0.8
    assert_array_equal(model.predict(FRAME), model.labels_)
    assert "Categories that took part: 'job', 'colour', 'plan', 'owner'." in model.summary()


def test_the_shares_and_the_means_are_those_of_the_clusters_rows(model):
    assert list(model.category_shares_) == ["job", "colour", "plan", "owner"]
    kept = model.labels_ >= 0
    for name, (values, shares) in model.category_shares_.items():
        expected = pd.crosstab(model.labels_[kept], FRAME[name][kept].to_numpy(), normalize="index")
        assert values == list(expected.columns)
        assert_allclose(shares, expected)
    assert_allclose(
        model.means_[:, [0, 1, 5]], FRAME[kept].groupby(model.labels_[kept])[["age", "income", "owner"]].mean()
    )
    assert np.isnan(model.means_[:, 2:5]).all()
    assert model.covariances_.shape == (3, 6, 6)
    assert_array_equal(np.isnan(model.covariances_[0]).all(axis=1), np.isnan(model.means_[0]))


@pytest.mark.parametrize("k", [2, 4, 7, 13])
def test_a_table_of_only_categories(k):
    rng, labels = np.random.default_rng(k), np.arange(100 * k) % k
    usual = rng.integers(6, size=(k, 16))
    cells = np.where(rng.random((100 * k, 16)) < 0.8, usual[labels], rng.integers(6, size=(100 * k, 16)))
    found = fit(np.array(list("abcdef"))[cells])
    assert found.n_clusters_ == k
    assert found.strength_ == "clear" or k > 10
    assert adjusted_rand_score(labels, found.labels_) > 0.97


def test_independent_categories_are_one_group():
    found = fit(pd.DataFrame(WORDS[np.random.default_rng(0).integers(3, size=(500, 6))]))
    assert (found.n_clusters_, found.strength_) == (1, "none")
    assert found.candidates_[1].n_clusters > 1


def test_rows_that_are_a_few_piles_of_identical_ones_are_those_groups():
    labels = np.arange(120) % 3
    assert_same_clusters(fit(pd.DataFrame({"job": JOBS[labels], "colour": WORDS[labels]})).labels_, labels)


def test_the_probabilities_of_all_possible_rows_sum_to_one():
    found = fit(FRAME[["job", "colour", "owner"]])
    every = pd.DataFrame(
        product([*JOBS, "new"], [*WORDS, "new"], [False, True, "new"]), columns=["job", "colour", "owner"]
    )
    assert np.exp(found.score_samples(every)).sum() == pytest.approx(1)
    # A missing value is summed over.
    lacking = every[every["job"] == "new"].assign(job=None)
    assert_allclose(np.exp(found.score_samples(lacking)), np.exp(found.score_samples(every)).reshape(4, -1).sum(axis=0))


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype({"job": object, "colour": "string", "owner": object}),
        lambda frame: pl.from_pandas(frame.astype({"plan": str})),
        lambda frame: pl.from_pandas(frame.astype({"plan": str})).cast({"job": pl.Enum(JOBS), "plan": pl.Categorical}),
        lambda frame: frame.astype({"plan": str}).to_numpy(),
        lambda frame: frame.astype({"plan": str}).to_numpy().tolist(),
        lambda frame: dd.from_pandas(frame, 4),
    ],
)
def test_every_kind_of_table_gives_the_same_fit(model, convert):
    found = fit(table := convert(FRAME))
    assert found.column_roles_ == model.column_roles_
    assert_array_equal(found.labels_, model.labels_)
    assert_array_equal(found.predict(table), model.labels_)


def test_values_are_matched_by_name_and_a_new_one_is_rare(model):
    reordered = FRAME.assign(
        colour=FRAME["colour"].cat.reorder_categories(["red", "blue", "green"]), plan=FRAME["plan"].astype(float)
    )
    assert_array_equal(model.score_samples(reordered), model.score_samples(FRAME))
    assert_array_equal(model.predict(pl.from_pandas(FRAME[2::3].astype({"plan": str}))), model.labels_[2::3])
    some = FRAME[:19]
    new = some.assign(job="astronaut")
    assert_allclose(model.predict_proba(new), model.predict_proba(some.assign(job=None)))
    assert np.mean(model.predict(new) == model.labels_[:19]) > 0.85
    assert (model.outlier_score(new) > model.outlier_score(some)).mean() > 0.85
    with pytest.raises(ValueError, match="most values of column 'job' are new to the model, such as 'astronaut'"):
        model.predict(FRAME.assign(job="astronaut"))


def test_the_order_of_the_rows_and_the_values_names_change_nothing(model):
    order = np.random.default_rng(0).permutation(600)
    renamed = FRAME.assign(job=FRAME["job"].map({"student": "z", "employed": "a", "retired": "m"}))
    assert_same_clusters(fit(renamed.iloc[order]).labels_, model.labels_[order])


@pytest.mark.parametrize("count", [2, 3, 200])
@pytest.mark.parametrize("categories", ["auto", "all"])
def test_an_unrelated_category_changes_nothing(count, categories):
    extra = pd.Categorical(101 * np.random.default_rng(count).integers(count, size=600))
    for frame in (FRAME, FRAME[["age", "income", "job"]], pd.DataFrame(blobs(600)[0], columns=list("xyz"))):
        found = fit(frame.assign(extra=extra), categories=categories)
        assert_array_equal(found.labels_, fit(frame, categories=categories).labels_)


def test_a_copy_a_recoding_and_a_coarser_version_count_once(model):
    codes = FRAME["job"].map({"student": 7, "employed": 3, "retired": 5})
    more = FRAME.assign(copy=FRAME["job"], text=codes.astype(str) + "x", number=codes, works=FRAME["job"] == "employed")
    found = fit(more)
    assert found.column_roles_[6:] == ["redundant"] * 4
    assert_array_equal(found.labels_, model.labels_)


def test_two_copies_of_an_unrelated_category_make_no_clusters():
    X, labels = blobs(300)
    extra = WORDS[np.random.default_rng(0).integers(3, size=300)]
    frame = pd.DataFrame(X).assign(a=extra, b=np.char.upper(extra), c=np.char.add(extra, "!")).rename(columns=str)
    assert_same_clusters(fit(frame, categories="all").labels_, labels)


def test_identifiers_and_free_text_are_left_out_by_name(model):
    remarks = [f"called on day {row}" if row % 4 else "no remark" for row in range(600)]
    found = fit(FRAME.assign(customer=[f"C{row}" for row in range(600)], remark=remarks))
    assert found.column_roles_[6:] == ["identifier"] * 2
    assert "a value of its own: 'customer', 'remark'" in found.summary()
    assert_array_equal(found.predict(FRAME), model.labels_)


def test_spellings_that_differ_in_case_or_spaces_are_one_value(model):
    sloppy = FRAME.assign(
        job=[[job, job, job, job.upper(), f" {job} "][row % 5] for row, job in enumerate(FRAME["job"])]
    )
    with pytest.warns(UserWarning, match="In column 'job', spellings that differ only in case or spaces"):
        found = fit(sloppy)
    assert found.category_shares_["job"][0] == sorted(JOBS)
    assert_array_equal(found.labels_, model.labels_)


def test_an_accent_is_one_letter_however_it_is_encoded():
    found = fit(FRAME.assign(job=FRAME["job"].replace("retired", "retrait\u00e9")))
    composed, decomposed = (FRAME.assign(job=word) for word in ("retrait\u00e9", "retraite\u0301"))
    assert_array_equal(found.score_samples(decomposed), found.score_samples(composed))


def test_which_categories_take_part():
    def roles(columns, **options):
        return fit(FRAME[columns], **options).column_roles_[2:]

    assert roles(["age", "income", "job"]) == ["describes"]
    assert roles(["age", "income", "job", "owner"]) == ["category"] * 2
    assert roles(["age", "income", "job"], categories="all") == ["category"]
    assert roles(list(FRAME), categories=["plan", 2]) == ["category", "describes", "category", "describes"]
    numbers = FRAME[["age", "income", "plan", "owner"]].astype(float).to_numpy()
    assert fit(numbers, categories=[2]).column_roles_[2:] == ["category", "two-valued"]
    assert fit(numbers, categories=[2]).category_shares_["x2"][0] == [101, 205, 999]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"categories": "job"}, '"auto", "all", "none" or a list'),
        ({"categories": ["jobs"]}, "there is no column 'jobs' among .* did you mean 'job'"),
        ({"categories": [9]}, "categories has 9, and X has 6 columns"),
        ({"categories": ["job"], "exclude": "job"}, "both in exclude and in categories"),
        (
            {"categories": "none", "exclude": ["age", "income", "owner"]},
            "only categories, and those are set to take no",
        ),
        ({"exclude": list(FRAME)}, "no column can be used"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        fit(FRAME, **options)


def test_missing_values_are_left_out_and_filled_in():
    lost = np.random.default_rng(0).random(FRAME.shape) < 0.2
    lost[0], lost[1, :2], lost[1, 2:] = True, True, False
    holed = FRAME.convert_dtypes().mask(lost).set_axis(np.arange(600) + 1000)
    found = fit(holed)
    assert found.labels_[0] == -1 < found.labels_[1]
    assert adjusted_rand_score(LABELS, found.labels_) > 0.85
    filled = found.impute(holed)
    assert filled.notna().all(axis=None)
    assert filled.index.equals(holed.index)
    assert filled.dtypes.iloc[2:].equals(holed.dtypes.iloc[2:])
    is_right = filled["job"].to_numpy() == FRAME["job"].to_numpy()
    assert is_right[~lost[:, 2]].all()
    assert is_right[lost[:, 2]].mean() > 0.8
    in_polars = found.impute(pl.from_pandas(holed.astype({"plan": "string"})))
    assert in_polars["job"].to_list() == filled["job"].tolist()


def test_a_truth_value_that_only_describes_is_filled_with_one():
    frame = FRAME[["age", "income", "job", "owner"]].astype({"owner": "boolean"})
    found = fit(frame, categories="none")
    filled = found.impute(frame.assign(owner=None, age=frame["age"] * np.resize([1, 50, -50], 600)))
    assert set(filled["owner"]) <= {False, True}


def test_rows_that_lack_all_numbers_still_make_their_cluster():
    holed = FRAME.assign(age=FRAME["age"].mask(LABELS == 2), income=FRAME["income"].mask(LABELS == 2))
    assert adjusted_rand_score(LABELS, fit(holed).labels_) > 0.85


def test_a_rare_value_is_explained_with_its_share(model):
    row = FRAME[:1].assign(age=30.0, income=40.0, job="retired", colour="red", plan=101, owner=False)
    found = model.explain(row)
    values, shares = model.category_shares_["job"]
    assert (found.contributions[0].argmax(), found.values[0, 2], found.expected[0, 2]) == (2, "retired", "student")
    assert found.shares[0, 2] == shares[found.clusters[0], values.index("retired")] < 0.05
    assert found.to_frame().iloc[0][["column", "value", "expected"]].tolist() == ["job", "retired", "student"]


def test_whole_weights_are_repeated_rows():
    weights = np.arange(600) % 4
    weighted, repeated = RobustMixture().fit(FRAME, sample_weight=weights), fit(FRAME.loc[FRAME.index.repeat(weights)])
    assert_allclose(weighted.score_samples(FRAME), repeated.score_samples(FRAME))
    assert_allclose(weighted.category_shares_["job"][1], repeated.category_shares_["job"][1])


def test_a_dask_frame_in_blocks_whose_partitions_have_different_values(monkeypatch):
    monkeypatch.setattr(fitting, "SAMPLE_ROWS", 1000)
    frame, labels = people(6000)
    frame, labels = frame.iloc[order := np.argsort(frame["job"].to_numpy(), kind="stable")], labels[order]
    found = fit(blocks := dd.from_pandas(frame.reset_index(drop=True), 7))
    assert adjusted_rand_score(labels, found.labels_) > 0.93
    assert_array_equal(found.predict(blocks), found.labels_)
    shares = pd.crosstab(found.labels_, frame["job"].to_numpy(), normalize="index").loc[0:]
    assert_allclose(found.category_shares_["job"][1], shares, atol=0.05)


def test_it_returns_whole_from_a_file_a_pickle_and_a_clone(model, tmp_path):
    for original in (model, fit(FRAME[["job", "colour", "plan"]], categories=["job", "colour", "plan"])):
        original.save(tmp_path / "model.json")
        for loaded in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(original))):
            assert loaded.summary() == original.summary()
            for before, after in zip(original.candidates_, loaded.candidates_, strict=True):
                assert_array_equal(before.model.score_samples(FRAME), after.model.score_samples(FRAME))
        assert clone(original).get_params() == original.get_params()
    document = json.loads((tmp_path / "model.json").read_text())
    document["reading"]["vocabularies"][0][1].pop()
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"damaged.*reading"):
        load(tmp_path / "model.json")


def test_asking_for_a_candidate_s_number_gives_that_candidate(model):
    for candidate in model.candidates_[1:3]:
        assert_array_equal(fit(FRAME, n_clusters=candidate.n_clusters).labels_, candidate.model.labels_)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmptyClusterWarning)
        assert fit(FRAME, n_clusters=14).n_clusters_ >= 10


def test_rating_scales_do_not_give_clusters_that_sit_on_single_answers():
    rng, labels = np.random.default_rng(0), np.arange(1000) % 2
    ratings = (
        (
            3.5
            + 0.6 * rng.standard_normal((1000, 1))
            + rng.standard_normal((1000, 10))
            + 2 * np.outer(labels - 0.5, [1, -1] * 5)
        )
        .round()
        .clip(1, 6)
    )
    found = fit(ratings)
    assert adjusted_rand_score(labels, found.labels_) > 0.85
    assert found.profile().deviations.min() > 0.5


def test_the_penguins_with_all_their_columns_are_three_species():
    penguins = datasets.load_penguins(as_frame=True)
    found = fit(penguins.data.assign(species=penguins.target))
    assert found.column_roles_[4] == "describes"
    assert_array_equal(found.labels_, fit(penguins.data).labels_)


def test_the_plots_show_categories(model):
    assert any(name in plot.clusters(model, FRAME).get_xlabel() for name in ("job", "colour", "plan", "owner"))
    assert len(plot.pairs(model, FRAME, ["age", "job"]).axes) == 1
    assert plot.clusters(fit(FRAME[["age", "income", "job"]]), FRAME).get_xlabel()
    odd = FRAME[:1].assign(age=1000.0, job="retired")
    assert "retired" in [text.get_text().split("\n")[0] for text in plot.outliers(model, odd).texts]


def test_a_file_gives_the_frame_s_fit_and_its_model_predicts(tclust, model):
    FRAME.astype({"plan": str}).assign(plan=lambda frame: "p" + frame["plan"]).to_csv("in.csv", index=False)
    printed = tclust("in.csv", "--save", "model.json", "-o", "out.csv").out
    assert "'job', 'colour', 'plan', 'owner'" in printed
    assert "nan" not in printed
    assert_array_equal(pl.read_csv("out.csv")["cluster"], model.labels_)
    row = {"owner": False, "plan": "P101", "colour": "red", "job": "retired", "income": 40, "age": -200}
    pl.DataFrame([row, row | {"job": "pilot"}]).write_parquet("new.parquet")
    tclust("predict", "model.json", "new.parquet", "--explain", "-o", "new.csv")
    assert "age is -200" in pl.read_csv("new.csv")["reason"][0]


def test_a_row_that_suits_no_cluster_is_an_outlier_with_a_reason(tclust):
    rng, labels = np.random.default_rng(0), np.arange(400) % 2
    cells = np.column_stack([answers(labels, 2, rng, 0.96) for _ in range(24)])
    cells[0] = np.arange(24) % 2
    pl.DataFrame(JOBS[2 * cells]).write_csv("in.csv")
    tclust("in.csv", "-o", "out.csv")
    rows = pl.read_csv("out.csv")
    assert (rows["cluster"] < 0).arg_true().to_list() == [0]
    assert "% of its cluster is" in rows["reason"][0]


def test_the_flags_choose_the_categories(tclust):
    FRAME[["age", "income", "job"]].to_csv("in.csv", index=False)

    def columns(*flags):
        result = json.loads(tclust("in.csv", "--json", *flags).out)
        return dict(zip(result["columns"], result["column_roles"], strict=True))

    assert columns() == {"age": "used", "income": "used"}
    for flags in (["--categories", "all"], ["--categories", "job"], ["--columns", "1-3"]):
        assert columns(*flags)["job"] == "category"
    assert "did you mean 'job'" in tclust("in.csv", "--categories", "jb", status=1).err


def test_a_file_in_blocks_whose_values_come_late(tclust, monkeypatch):
    frame, labels = people(30_000)
    frame, labels = frame.iloc[order := np.argsort(frame["job"].to_numpy(), kind="stable")], labels[order]
    for part in range(6):
        frame[5000 * part : 5000 * (part + 1)].drop(columns="plan").to_csv(f"part-{part}.csv", index=False)
    monkeypatch.setattr("tclust_rs.cli._inputs.memory_needed", lambda _: 1e18)
    assert "fitted in blocks" in tclust("part-*.csv", "-o", "out.parquet", "--save", "model.json").err
    assert adjusted_rand_score(labels, pl.read_parquet("out.parquet")["cluster"]) > 0.88
    assert load("model.json").category_shares_["job"][0] == sorted(JOBS)
