"""The criteria over k and the factor, their ranking, monitoring, and the matching of labels."""

import json
import pickle
from itertools import permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import RESTRICTIONS, Page, assert_consistent, assert_identical, blobs, log_densities, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from tclust_rs import TClust, datasets, load, match_labels, monitor, tclust_ic
from tclust_rs._selection.matching import agreement
from tclust_rs._selection.ranking import ranked

label_pairs = st.lists(st.tuples(st.integers(-1, 3), st.integers(-1, 3)), min_size=1, max_size=30).map(np.transpose)


@pytest.mark.parametrize(
    ("k", "factor", "alpha", "criterion", "r_value"),
    [
        (1, 4, 0.1, "cla-cla", 1122.880419),
        (1, 4, 0.1, "mix-cla", 1122.880419),
        (2, 4, 0.05, "cla-cla", 676.519858),
        (2, 4, 0.05, "mix-cla", 676.519858),
        (2, 16, 0, "cla-cla", 640.708644),
        (2, 16, 0, "mix-mix", 640.708641),
    ],
)
def test_the_criteria_are_those_of_r(k, factor, alpha, criterion, r_value):
    found = tclust_ic(load_iris().data, k, factor, alpha=alpha, criterion=criterion, random_state=0)
    assert found.values[0, 0] == pytest.approx(r_value, abs=2e-4)


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ({}, 6 + 2 + 3 + 5 * 0.75 + 1),
        ({"equal_weights": True}, 6 + 3 + 5 * 0.75 + 1),
        ({"restriction": "deter", "shape_factor": 10}, 6 + 2 + 3 + 2 * 0.5 + 1 + 3 * 0.9),
        ({"restriction": "sigma"}, 6 + 2 + 3),
    ],
)
@pytest.mark.parametrize("criterion", ["cla-cla", "mix-mix", "mix-cla"])
def test_each_criterion_sums_over_the_kept_rows_and_bic_agrees(options, parameters, criterion):
    X = blobs(p=2, outliers=5, gap=5)[0]
    found = tclust_ic(X, 3, 4, criterion=criterion, random_state=0, **options)
    model = found.model(3, 4)
    table = log_densities(model, X[model.labels_ >= 0]) - np.log(3) * model.equal_weights
    scores = logsumexp(table, axis=1) if criterion == "mix-mix" else table.max(axis=1)
    assert found.values[0, 0] == pytest.approx(-2 * scores.sum() + parameters * np.log(142))
    assert (model.bic(X) == pytest.approx(found.values[0, 0])) == (criterion != "mix-cla")


@pytest.mark.parametrize("restriction", RESTRICTIONS)
def test_the_objective_never_falls_as_the_factor_grows(olive, restriction):
    found = tclust_ic(
        olive[::3], [2, 5], restriction=restriction, shape_factor=1e6, n_init=1, n_moves=0, random_state=0
    )
    objectives = found.to_frame()["objective"].to_numpy().reshape(2, 8)
    assert np.diff(objectives).min() >= 0
    for factor in found.restr_factors:
        assert_consistent(found.model(5, factor), olive[::3])


def test_the_grid_finds_the_geyser_s_clusters_on_any_threads(tmp_path):
    X = datasets.load_geyser(as_frame=True).data
    found, other = (tclust_ic(X, n_jobs=n_jobs, random_state=1) for n_jobs in (1, 2))
    assert_array_equal(found.values, other.values)
    assert [(each.n_clusters, each.spurious) for each in found.solutions[:2]] == [(3, False), (4, True)]
    assert "911.9*" in repr(pickle.loads(pickle.dumps(found)))
    found.model(3, 4).save(tmp_path / "model.json")
    assert_identical(found.model(3, 4), load(tmp_path / "model.json"))
    assert found.model(3, 4).objective_ == pytest.approx(TClust(restr_factor=4, random_state=0).fit(X).objective_)


def test_the_grid_takes_missing_values_and_many_rows():
    X, truth = blobs(3000, outliers=100)
    for rows, options in ((X, {}), (with_gaps(X[-400:], 0.1), {"missing": "keep", "alpha": 0.25})):
        best = tclust_ic(rows, [2, 3, 4], [4, 32], random_state=0, **options).solutions[0]
        assert best.n_clusters == 3
        assert agreement(best.model.labels_, truth[-len(rows) :]) > 0.95


def test_a_cell_without_a_fit_says_why():
    found = tclust_ic(np.repeat([[0.0], [1], [5]], 9, axis=0), [1, 3], [2, 4], alpha=0)
    assert_array_equal(np.isnan(found.values), [[False, False], [True, True]])
    assert [each.n_clusters for each in found.solutions] == [1]
    with pytest.raises(ValueError, match="no maximum"):
        found.model(3, 2)
    with pytest.raises(ValueError, match=r"not in the grid of k in \[1, 3\]"):
        found.model(2, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "aic"}, "criterion='aic'"),
        ({"restr_factors": [0.5]}, "restr_factors="),
        ({"restr_factors": [np.nan]}, "restr_factors="),
        ({"n_clusters": []}, "n_clusters="),
        ({"alpha": 1}, "alpha=1"),
        ({"threshold": 2}, "threshold=2"),
        ({"restr_factor": 3}, "use restr_factors"),
        ({"likelihood": "mixture"}, "use criterion"),
    ],
)
def test_bad_options_are_named(geyser, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tclust_ic(geyser, **options)


def test_the_ranking_is_that_of_r():
    partitions = {"A": "111111222222", "B": "121212121212", "C": "111122223333", "D": "111111222223", "O": "1" * 12}
    grid = ["O201 O202 O203 O204 O205", "B130 A112 A100 A103 A109", "C120 C110 C106 D104 D105"]
    cells = {(k, 2**at): cell for k, row in enumerate(grid, 1) for at, cell in enumerate(row.split())}
    models = {at: SimpleNamespace(labels_=np.array([*map(int, partitions[cell[0]])])) for at, cell in cells.items()}
    found = ranked({at: float(cell[1:]) for at, cell in cells.items()}, models, 0.7)
    assert [(s.n_clusters, s.restr_factor, s.best, s.stable, s.spurious) for s in found] == [
        (2, 4, (4, 8), (2, 16), False),
        (3, 8, (8, 16), (), True),
        (3, 4, (1, 2, 4), (), False),
        (2, 1, (1,), (), False),
        (1, 1, (1, 2, 4, 8, 16), (), False),
    ]


@given(label_pairs)
def test_agreement_is_the_adjusted_rand_index(pair):
    a, b = pair
    kept = (a >= 0) & (b >= 0)
    assert agreement(a, b, True) == pytest.approx(adjusted_rand_score(a, b))
    assert agreement(a, b) == pytest.approx(adjusted_rand_score(a[kept], b[kept]))


@given(label_pairs)
def test_no_renaming_keeps_more_names_than_the_matching(pair):
    reference, labels = pair
    matched = match_labels(reference, labels)
    assert_array_equal(matched < 0, labels < 0)
    assert len(set(zip(labels, matched, strict=True))) == len(set(labels)) == len(set(matched))
    most = max(np.sum(np.array([*names, -1])[labels] == reference) for names in permutations(range(4)))
    assert np.sum(matched == reference) == most


def test_a_new_cluster_gets_a_new_name():
    assert match_labels([5, 5, 9, -1, -1], [1, 1, -1, 0, 0]).tolist() == [5, 5, -1, 10, 10]
    assert match_labels([], []).tolist() == []
    with pytest.raises(ValueError, match="3 rows and labels has 2"):
        match_labels([0, 0, 1], [0, 1])
    with pytest.raises(ValueError, match="reference must have one whole number"):
        match_labels(["a", "b"], [0, 1])


def test_monitoring_jumps_where_the_odd_forgeries_enter(banknotes):
    found = monitor(banknotes, 2, restr_factor=50, random_state=0)
    assert_allclose(found.alphas, np.arange(20, -1, -1) / 100)
    # They are 15 of the 200 notes.
    assert 0.05 <= found.alphas[found.scatter_changes.argmax()] < 0.075
    assert found.scatter_changes.max() > 20 * found.scatter_changes[found.alphas >= 0.1].max()
    before, after = found.model(0.07), found.model(0.06)
    assert found.to_frame()["mean_change"][14] == pytest.approx(np.sum((before.means_ - after.means_) ** 2))
    assert "scatter_change" in repr(pickle.loads(pickle.dumps(found)))


def test_monitoring_keeps_names_when_sizes_cross(tmp_path):
    rng = np.random.default_rng(0)
    X = np.r_[rng.normal(0, 1, (100, 2)), rng.normal(30, 3, (115, 2))]
    found = monitor(X, 2, [0, 0.1, 0.25], random_state=0)
    assert [found.model(alpha).sizes_.argmax() for alpha in (0.25, 0)] == [0, 1]
    assert_array_equal(found.agreement, 1)
    found.model(0).save(tmp_path / "model.json")
    assert_array_equal(load(tmp_path / "model.json").predict(X), np.arange(215) >= 100)


def test_the_command_line_ranks_by_a_criterion(tclust):
    command = ["select", "--example", "geyser", "--method", "ic"]
    facts = json.loads(tclust(*command, "--json", "--restr-factors", "4,64", "--max-clusters", 4).out)
    assert np.shape(facts["values"]) == (4, 2)
    assert facts["solutions"][0]["value"] == pytest.approx(911.9, abs=0.05)
    assert "Ranked solutions" in tclust(*command, "--report", "r.html", "--save", "m.json", "--solution", 2).out
    assert load("m.json").n_clusters_ == 2
    assert "The car-bike plot" in [attributes.get("alt") for _, attributes in Page(Path("r.html").read_text()).tags]
    assert "--n-boot does not go with --method ic" in tclust(*command, "--n-boot", 5, status=1).err
    assert "--alpha goes only with --method ic" in tclust(*command[:3], "--alpha", 0.1, status=1).err


def test_stored_grids_open():
    stored = pickle.loads((Path(__file__).parent / "stored" / "relatives-1.pickle").read_bytes())
    assert stored["criteria"].solutions[0].value == pytest.approx(911.9, abs=0.05)
    assert stored["monitoring"].model(0.03).objective_ == pytest.approx(-441.755, abs=5e-4)
