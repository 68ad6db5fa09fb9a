"""The 14 parsimonious models: against mclust, against a general optimiser, and what must hold after every step."""

import json
import warnings

import numpy as np
import pytest
from helpers import assert_consistent, assert_identical, blobs, reference, same_partition, with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from parsimonious import MODELS, UNBOUNDED
from scipy.optimize import minimize
from tclust_rs import ConstraintWarning, TClust, load, tclust_ic
from workloads import load as load_workload

every_model = pytest.mark.parametrize("name", MODELS)


def unlike_clusters(n, p, seed):
    """Return three clusters that differ in volume, shape and rotation, and overlap."""
    rng, labels = np.random.default_rng(seed), np.arange(n) % 3
    roots = rng.standard_normal((3, p, p)) * np.exp(rng.standard_normal((3, 1, p)))
    return 3 * labels[:, None] + np.einsum("nij,nj->ni", roots[labels], rng.standard_normal((n, p))), labels


def assert_structure(model, restr_factor, shape_factor, between_factor):
    """Check each of the model's three letters, and the three bounds, from its covariances alone."""
    (volume, shape, rotation), S, slack = model.restriction, model.covariances_, 1 + 1e-7
    if rotation == "V":
        spectra = np.linalg.eigvalsh(S)
    else:
        # Matrices that share their axes are all diagonal in those of a generic combination.
        axes = (
            np.eye(S.shape[1]) if rotation == "I" else np.linalg.eigh(np.tensordot(np.e ** np.arange(len(S)), S, 1))[1]
        )
        spectra = np.diagonal(axes.T @ S @ axes, axis1=1, axis2=2)
        assert_allclose(axes * spectra[:, None] @ axes.T, S, atol=1e-7 * S.max())
    determinants = spectra.prod(axis=1)
    shapes = spectra / determinants[:, None] ** (1 / S.shape[1])
    assert determinants.max() / determinants.min() <= slack * (1 if volume == "E" else restr_factor)
    assert np.max(shapes.max(axis=1) / shapes.min(axis=1)) <= slack * (1 if shape == "I" else shape_factor)
    assert np.max(shapes.max(axis=0) / shapes.min(axis=0)) <= slack * (between_factor if shape == "V" else 1)


@pytest.mark.parametrize("case", reference("mclust"), ids=lambda case: case["data"])
def test_each_model_reaches_the_likelihood_of_mclust_with_as_many_parameters(case):
    X, labels = load_workload(case["data"]), np.array(case["labels"])
    assert list(case["models"]) == MODELS
    for name, expected in case["models"].items():
        model = TClust(labels.max() + 1, restriction=name, init=labels, tol=1e-12, max_iter=1000, **UNBOUNDED).fit(X)
        # Under VVE mclust stops short of the maximum, so there only the direction is checked.
        assert -1e-6 < model.objective_ - expected["log_likelihood"] < (np.inf if name == "VVE" else 1e-6), name
        assert (model.bic(X) + 2 * model.objective_) / np.log(len(X)) == pytest.approx(expected["parameters"])
        assert_consistent(model, X)
        assert_structure(model, np.inf, np.inf, np.inf)


@every_model
@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    p=st.integers(1, 5),
    factors=st.tuples(st.floats(1, 10), st.floats(1, 30), st.floats(1, 4)),
    likelihood=st.sampled_from(["classification", "mixture"]),
)
def test_no_step_lowers_the_objective_or_breaks_a_bound(name, seed, p, factors, likelihood):
    X, _ = unlike_clusters(90, p, seed)
    options = dict(zip(("restr_factor", "shape_factor", "between_factor"), factors, strict=True))
    start, before = np.random.default_rng(seed).integers(3, size=90), -np.inf
    for steps in range(1, 7):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = TClust(alpha=0.1, restriction=name, likelihood=likelihood, init=start, max_iter=steps, **options)
            model.fit(X)
        assert_structure(model, *factors)
        # A cluster that loses its last row is dropped at the end, with the weight that it had in a mixture.
        if model.n_clusters_ == 3:
            assert model.objective_ >= before - 1e-8
            before = model.objective_


@pytest.mark.parametrize("seed", range(6))
def test_three_binding_bounds_give_nearly_what_a_general_optimiser_finds(seed):
    rng, labels = np.random.default_rng(seed), np.repeat([0, 1, 2], [80, 50, 30])
    X = 1000 * labels[:, None] + rng.standard_normal((160, 4)) * np.exp(rng.standard_normal((3, 4)))[labels]
    model = TClust(alpha=0, restriction="VVI", restr_factor=3, shape_factor=6, between_factor=2, init=labels).fit(X)
    variances = np.array([X[labels == j].var(axis=0) for j in range(3)])

    def cost(logs):
        return np.sum(model.weights_[:, None] * (logs.reshape(3, 4) + variances / np.exp(logs.reshape(3, 4)))) / 2

    def room(logs):
        volumes = logs.reshape(3, 4).mean(axis=1)
        shapes = logs.reshape(3, 4) - volumes[:, None]
        differences = 4 * (volumes - volumes[:, None]), shapes[:, None] - shapes[:, :, None], shapes - shapes[:, None]
        return np.concatenate([np.log(bound) - own.ravel() for bound, own in zip((3, 6, 2), differences, strict=True)])

    best = minimize(cost, np.zeros(12), constraints={"type": "ineq", "fun": room}, method="SLSQP", tol=1e-12)
    assert cost(np.log(np.diagonal(model.covariances_, axis1=1, axis2=2))) == pytest.approx(best.fun, abs=2e-3)


@pytest.mark.parametrize(("name", "twin"), [("VVV", "deter"), ("EEE", "sigma")])
def test_two_models_are_the_older_restrictions(banknotes, name, twin):
    ours, other = (TClust(2, restriction=each, restr_factor=2, random_state=0).fit(banknotes) for each in (name, twin))
    assert_allclose(ours.covariances_, other.covariances_, atol=1e-10)


@every_model
def test_a_search_finds_the_clusters_in_any_units_on_any_threads_and_is_saved(name, tmp_path):
    X, labels = blobs(outliers=6)
    options = {"alpha": 0.04, "restriction": name, "between_factor": 1.2, "random_state": 0}
    model = TClust(n_jobs=1, **options).fit(X)
    assert same_partition(model.labels_, labels)
    assert_identical(model, TClust(n_jobs=3, **options).fit(X))
    for changed in (X + 1e9, X * 1e-100, X * 1e100):
        assert same_partition(TClust(**options).fit(changed).labels_, labels)
    in_units = TClust(scale="mad", **options).fit(X * [1, 1e3, 1e-3])
    assert_allclose(in_units.means_ / [1, 1e3, 1e-3], model.means_)
    assert np.mean(TClust(missing="keep", **options).fit(with_gaps(X, 0.05)).labels_[-6:] == -1) == 1
    model.save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").summary() == model.summary()
    assert f"model {name} (" in model.summary()


@every_model
def test_degenerate_columns_give_a_finite_fit(name, geyser):
    X = np.c_[geyser, np.ones(271), geyser.sum(axis=1)]
    assert np.isfinite(TClust(restriction=name, shape_factor=1e4, max_iter=500, random_state=0).fit(X).objective_)


def test_few_rows_support_many_columns_only_in_a_model_that_can_be_estimated():
    rng, labels = np.random.default_rng(0), np.arange(45) % 3
    X = rng.standard_normal((3, 80))[labels] + rng.standard_normal((45, 80))
    assert same_partition(TClust(alpha=0, restriction="VEI", random_state=0).fit(X).labels_, labels)
    for name, least in (("EEE", 83), ("VEV", 83), ("VVV", 243)):
        with pytest.raises(
            ValueError, match=f"45 of n_samples=45 .* 80 columns: this model needs at least {least}; use a"
        ):
            TClust(alpha=0, restriction=name).fit(X)
    assert TClust(alpha=0, restriction="VEE", shape_factor=2, init=labels).fit(X).constrained_


def test_bad_options_and_binding_bounds_are_named(olive):
    with pytest.raises(ValueError, match=r'restriction="VIV" is not known: it must be one of .*"EII".*"VVV"'):
        TClust(restriction="VIV").fit(olive)
    with pytest.raises(ValueError, match=r"between_factor=0\.5 is out of range"):
        TClust(between_factor=0.5).fit(olive)
    with pytest.warns(ConstraintWarning, match="binds at between_factor=2; between_factor="):
        TClust(restriction="EVI", between_factor=2, random_state=0).fit(olive)


@pytest.mark.parametrize("truth", ["EII", "VVI", "EEE", "EEV"])
def test_the_criterion_picks_the_model_that_made_the_rows(truth):
    rng, labels = np.random.default_rng(0), np.arange(600) % 2
    turns = np.linalg.qr(rng.standard_normal((2, 3, 3)))[0] * [1, 2, 4]
    roots = {
        "EII": [np.eye(3)] * 2,
        "VVI": [np.diag([1, 2, 4]), np.diag([2, 1, 0.5])],
        "EEE": turns[[0, 0]],
        "EEV": turns,
    }
    X = 30 * labels[:, None] + np.einsum("nij,nj->ni", np.array(roots[truth])[labels], rng.standard_normal((600, 3)))
    found = tclust_ic(X, [1, 2, 3], 1e10, alpha=0, restriction="all", random_state=0)
    assert (next(iter(found.by_restriction)), found.solutions[0].n_clusters) == (truth, 2)
    assert found.solutions[0].model.restriction == truth
    assert sorted(found.by_restriction) == sorted(MODELS)
    assert_array_equal(found.values, np.min([own.values for own in found.by_restriction.values()], axis=0))
    assert found.solutions[0].value == pytest.approx(found.solutions[0].model.bic(X))


def test_a_comparison_shows_each_restriction_and_passes_over_those_that_cannot_be_fitted(banknotes):
    found = tclust_ic(banknotes[::12], [1, 3], [1, 4], restriction=["VVV", "EEI", "VVV"], random_state=0)
    assert list(found.by_restriction["VVV"].failures) == [(3, 1), (3, 4)]
    assert (found.failures, found.model(3, 4).restriction) == ({}, "EEI")
    assert "The best fit under each restriction" in repr(found)
    assert list(found.to_frame()["restriction"][2:]) == ["EEI", "EEI"]
    assert list(tclust_ic(banknotes, 1, 1).by_restriction) == ["eigen"]
    for bad in (["EII", "EVX"], []):
        with pytest.raises(ValueError, match="restriction="):
            tclust_ic(banknotes, restriction=bad)


def test_the_command_line_takes_the_names(tclust, banknotes):
    flags = "--example", "banknotes", "--json", "--restriction"
    printed = json.loads(tclust("fit", "-k", 2, "--between-factor", 1.5, *flags, "VVE").out)
    assert (
        printed["objective"]
        == TClust(2, restriction="VVE", between_factor=1.5, random_state=0).fit(banknotes).objective_
    )
    printed = json.loads(tclust("select", "--method", "ic", "--max-clusters", 2, *flags, "EII,VEE").out)
    assert (list(printed["restrictions"]), printed["solutions"][0]["restriction"]) == (["VEE", "EII"], "VEE")
    assert '--restriction "VVX" is not known' in tclust("fit", *flags, "VVX", status=1).err
    assert "only --method ic compares" in tclust("select", *flags, "all", status=1).err
