"""Invariants of every restriction and likelihood."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import LIKELIHOODS, RESTRICTIONS, SEARCHES, assert_consistent, assert_identical, blobs, same_partition
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from tclust_rs import TClust, TrimmedKMeans

pytestmark = pytest.mark.filterwarnings(
    "ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning"
)
every_restriction = pytest.mark.parametrize("restriction", RESTRICTIONS)

seeds = st.integers(0, 10_000)
tables = st.builds(lambda n, p, seed: blobs(n, p, 3, seed, 4, 6)[0], st.integers(90, 200), st.integers(1, 4), seeds)
options = st.fixed_dictionaries(
    {
        "n_clusters": st.integers(1, 3),
        "alpha": st.sampled_from([0.05, 0.07, 0.1, 0.29]),
        "restr_factor": st.sampled_from([1, 3, 12, 100]),
        "equal_weights": st.booleans(),
        "likelihood": st.sampled_from(LIKELIHOODS),
        "search": st.sampled_from(SEARCHES),
        "n_init": st.just(20),
        "random_state": seeds,
    }
)


@every_restriction
@given(tables, options, st.sampled_from([1, 2, 100]), st.sampled_from([4, 1e10]))
def test_a_fit_is_consistent_and_constrained(restriction, X, options, max_iter, shape_factor):
    model = TClust(restriction=restriction, max_iter=max_iter, shape_factor=shape_factor, **options).fit(X)
    assert_consistent(model, X)
    assert model.sizes_.sum() == math.floor(len(X) * (1 - Fraction(str(model.alpha))))
    np.testing.assert_array_equal(model.predict(X), model.labels_)
    values, slack = np.linalg.eigvalsh(model.covariances_), 1 + 1e-5
    if restriction == "eigen":
        assert values.max() / values.min() <= model.restr_factor * slack
    elif restriction == "deter":
        assert values.prod(axis=1).max() / values.prod(axis=1).min() <= model.restr_factor * slack
        assert np.all(values[:, -1] / values[:, 0] <= shape_factor * slack)
    else:
        assert np.all(model.covariances_ == model.covariances_[0])


@every_restriction
@given(tables, options)
def test_the_objective_never_falls(restriction, X, options):
    init = np.arange(len(X)) * options["n_clusters"] // len(X)
    fits = [TClust(restriction=restriction, init=init, max_iter=steps, **options).fit(X) for steps in range(1, 7)]
    # Dropping a cluster that still has weight is not a step.
    objectives = [fit.objective_ for fit in fits if fit.n_clusters_ == options["n_clusters"]]
    assume(len(objectives) > 1)
    assert np.all(np.diff(objectives) >= -1e-9)


def assert_carried_through(X, matrix, **options):
    init = blobs(len(X), k=options["n_clusters"], outliers=4)[1]
    shift = np.arange(X.shape[1]) * 100.0 - 70
    plain, mapped = (TClust(init=init, **options).fit(rows) for rows in (X, X @ matrix + shift))
    np.testing.assert_array_equal(plain.labels_, mapped.labels_)
    assert_allclose(plain.means_ @ matrix + shift, mapped.means_, atol=1e-5)
    assert_allclose(matrix.T @ plain.covariances_ @ matrix, mapped.covariances_, atol=1e-5)
    assert mapped.objective_ == pytest.approx(plain.objective_ - plain.sizes_.sum() * np.linalg.slogdet(matrix)[1])


def rotation(p, seed):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((p, p)))[0]


@every_restriction
@given(tables, options, seeds)
def test_shifts_and_rotations_carry_through(restriction, X, options, seed):
    assert_carried_through(X, rotation(X.shape[1], seed), restriction=restriction, **options)


@pytest.mark.parametrize("restriction", ["deter", "sigma"])
@given(tables, options, seeds)
def test_affine_maps_carry_through(restriction, X, options, seed):
    p = X.shape[1]
    matrix = rotation(p, seed) * np.geomspace(0.2, 9, p) @ rotation(p, seed + 1)
    assert_carried_through(X, matrix, restriction=restriction, **options)


@every_restriction
@given(tables, options)
def test_threads_change_no_bit(restriction, X, options):
    assert_identical(*(TClust(restriction=restriction, n_jobs=n_jobs, **options).fit(X) for n_jobs in (1, 2)))


@pytest.mark.parametrize("n", [9000, 70_000])
@pytest.mark.parametrize("model", [TClust(), TClust(likelihood="mixture"), TrimmedKMeans()], ids=repr)
@pytest.mark.parametrize("subsample", ["auto", None])
def test_threads_that_share_rows_change_no_bit(n, model, subsample):
    X = blobs(n, gap=5)[0]
    options = model.get_params() | {"subsample": subsample, "n_init": 4, "n_moves": 8, "random_state": 1}
    assert_identical(*(type(model)(**options | {"n_jobs": n_jobs}).fit(X) for n_jobs in (1, 3)))


@pytest.mark.parametrize("scale", ["mad", "std"])
@pytest.mark.parametrize("restriction", ["eigen", "deter"])
def test_scale_constrains_scaled_columns_and_reports_in_the_given_units(banknotes, scale, restriction):
    X = banknotes * np.geomspace(1e-3, 1e4, 6)
    spread = X.std(axis=0) if scale == "std" else np.median(abs(X - np.median(X, axis=0)), axis=0)
    options = {"alpha": 0.1, "restriction": restriction, "restr_factor": 3, "shape_factor": 6, "random_state": 0}
    scaled, by_hand = TClust(2, scale=scale, **options).fit(X), TClust(2, **options).fit(X / spread)
    assert same_partition(scaled.labels_, by_hand.labels_)
    assert_allclose(scaled.means_, by_hand.means_ * spread)
    assert_allclose(scaled.covariances_ / np.outer(spread, spread), by_hand.covariances_, atol=1e-9)
    assert scaled.objective_ == pytest.approx(by_hand.objective_ - 180 * np.log(spread).sum())


def test_ties_are_trimmed_by_row_order():
    X = np.array([[9.0], [9], [9], [9], [-1], [0], [1], [-2], [2], [0]])
    assert list(TrimmedKMeans(1, alpha=0.2, random_state=0).fit(X[::-1]).labels_[-4:]) == [0, 0, -1, -1]
