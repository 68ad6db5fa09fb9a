"""Overlap, random mixtures and the papers' data sets."""

from itertools import permutations

import numpy as np
import pytest
from helpers import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2, multivariate_normal, ncx2, norm
from tclust_rs import TClust, simulate


def measured(mixture):
    return simulate.overlap(mixture.weights, mixture.means, mixture.covariances)


def scores(mixture, X):
    components = zip(mixture.weights, mixture.means, mixture.covariances, strict=True)
    return np.column_stack([np.log(w) + multivariate_normal(mean, cov).logpdf(X) for w, mean, cov in components])


@pytest.mark.parametrize("case", reference("overlap"))
def test_overlap_matches_mixsim(case):
    found = simulate.overlap(case["weights"], case["means"], case["covariances"])
    assert_allclose(found.misclassification, case["misclassification"], atol=1e-5, rtol=0)
    assert found.average == pytest.approx(case["average_overlap"], abs=1e-5)


@pytest.mark.parametrize("p", [1, 2, 7])
@pytest.mark.parametrize("difference", [0, 1e-15, 1e-12, -1e-9, 1e-7])
@pytest.mark.parametrize("distance", [0.01, 1, 6, 1e5])
def test_equal_and_nearly_equal_covariances(p, difference, distance):
    nudged = np.diag(1 + difference * (-1) ** np.arange(p))
    found = simulate.overlap([0.3, 0.7], [np.zeros(p), np.full(p, distance / np.sqrt(p))], [np.eye(p), nudged])
    expected = norm.cdf(np.array([1, -1]) * np.log(7 / 3) / distance - distance / 2)
    assert_allclose(found.misclassification[[0, 1], [1, 0]], expected, atol=1e-9 + 10 * abs(difference), rtol=0)


@settings(max_examples=150)
@given(st.integers(1, 12), st.floats(0.01, 6), st.floats(0, 10), st.floats(0.01, 0.99))
def test_spheres_match_the_noncentral_chi_squared(p, log_ratio, distance, weight):
    v, means = np.exp(log_ratio), [np.zeros(p), np.eye(p)[0] * distance]
    found = simulate.overlap([weight, 1 - weight], means, [np.eye(p), v * np.eye(p)]).misclassification
    # The narrow cluster wins inside a ball.
    centre = -distance / (v - 1)
    radius2 = v / (v - 1) * (2 * np.log(weight / (1 - weight)) + p * log_ratio + distance**2 / (v - 1))
    expected = [ncx2.sf(radius2, p, centre**2 + 1e-20), ncx2.cdf(radius2 / v, p, (centre - distance) ** 2 / v + 1e-20)]
    assert_allclose(found[[0, 1], [1, 0]], expected, atol=1e-8, rtol=0)


def test_identical_components_and_a_single_one():
    assert simulate.overlap([1, 1], [0, 0], [2, 2]).average == 1
    assert simulate.overlap([1, 3], [0, 0], [2, 2]).misclassification.tolist() == [[0, 1], [0, 0]]
    assert simulate.overlap([1], [0], [2]).maximum == 0


@pytest.mark.parametrize(
    ("weights", "means", "variances", "eta"),
    [
        ((0.5, 0.5), (-0.2, 0.2), (1, 1), 1.727),
        ((0.5, 0.5), (-0.5, 0.5), (1, 1), 1.447),
        ((0.1, 0.9), (-0.2, 0), (0.1, 1), 1.111),
        ((0.02, 0.98), (-0.2, 0), (0.1, 1), 1.020),
        ((0.5, 0.5), (-5, 5), (1, 1), 1.000),
        ((0.02, 0.98), (-3.8, 0), (0.1, 1), 1.000),
    ],
)
def test_table_1_of_the_selection_paper(weights, means, variances, eta):
    assert simulate.overlap_index(weights, means, variances) == pytest.approx(eta, abs=0.002)


def test_the_index_of_three_clusters():
    right = (2 * norm.cdf(1) + 2 * norm.cdf(1) - 1) / 3
    assert simulate.overlap_index([1, 1, 1], [-2, 0, 2], [1, 1, 1]) == pytest.approx(1 / right, abs=1e-4)


@given(
    st.integers(2, 5),
    st.integers(1, 6),
    st.sampled_from([0, 0.001, 0.05, 0.2]),
    st.sampled_from(["average", "maximum"]),
    st.sampled_from([1, 4, 12]),
    st.integers(0, 1000),
)
def test_a_mixture_hits_its_overlap_within_the_bound(k, p, target, measure, factor, seed):
    mixture = simulate.mixture(k, p, overlap=target, measure=measure, restr_factor=factor, random_state=seed)
    assert getattr(measured(mixture), measure) == pytest.approx(target, abs=1e-5)
    values = np.linalg.eigvalsh(mixture.covariances)
    assert values.max() / values.min() <= factor * (1 + 1e-12)


def test_counting_confirms_the_overlap():
    mixture = simulate.mixture(4, 3, overlap=0.1, weights=[1, 2, 3, 4], random_state=0)
    X, labels = mixture.sample(600_000, random_state=0)
    table, counted = scores(mixture, X), np.zeros((4, 4))
    for i, j in permutations(range(4), 2):
        counted[i, j] = np.mean(table[labels == i, j] > table[labels == i, i])
    assert_allclose(counted, measured(mixture).misclassification, atol=0.005)
    assert counted.sum() / 6 == pytest.approx(0.1, abs=0.002)
    eta = simulate.overlap_index(mixture.weights, mixture.means, mixture.covariances)
    assert 1 / eta == pytest.approx(np.mean(table.argmax(axis=1) == labels), abs=0.002)


def test_outliers_lie_in_the_range_and_outside_on_request():
    mixture = simulate.mixture(2, 2, overlap=0.05, random_state=0)
    for outside in (False, True):
        X, labels = mixture.sample([100, 50], n_outliers=300, outside=outside, random_state=0)
        assert list(np.bincount(labels + 1)) == [300, 100, 50]
        assert_array_equal(np.ptp(X, axis=0), np.ptp(X[:150], axis=0))
        centred = X[150:, None] - mixture.means
        distances = np.einsum("nki,kij,nkj->nk", centred, np.linalg.inv(mixture.covariances), centred)
        assert (distances.min() > chi2.ppf(0.975, 2)) == outside


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.mixture(2, 20, overlap=0.9), "out of reach.* at most"),
        (lambda: simulate.mixture(2, 2, overlap=np.nan), "overlap=nan"),
        (
            lambda: simulate.Mixture([1], [[0]], [[[1]]]).sample(2, n_outliers=1, outside=True, random_state=0),
            "no room",
        ),
        (lambda: simulate.overlap([1, 1], [0, 1], [1, -1]), r"covariances\[1\] is not positive definite"),
        (lambda: simulate.overlap([1, 0], [0, 1], [1, 1]), "must be positive"),
        (lambda: simulate.overlap([1, 1], [0, 1, 2], [1, 1]), "2 weights need"),
        (lambda: simulate.scenario(100, 2, 4, 1), "3 or 6"),
        (lambda: simulate.structured_noise(shape="star"), "helix"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("number", "centre", "ratio", "top"), [(1, 4, 1, 40), (2, 20, 81, 80), (3, 8, 1, 80)])
def test_scenarios(number, centre, ratio, top):
    X, labels = simulate.scenario(80_000, 4, 6, number, balanced=False, symmetric=False, random_state=0)
    assert list(np.bincount(labels + 1)) == [8000, *[10_000, 12_000, 14_000] * 2]
    assert_allclose(X[labels == 0].mean(axis=0), [centre, centre, 0, 0], atol=0.3)
    values = np.linalg.eigvalsh([np.cov(X[labels == j].T) for j in range(6)])
    assert values.max() / values.min() == pytest.approx(ratio, rel=0.15)
    assert top / 2 < X[labels < 0, :2].min() < X[labels < 0, :2].max() < top
    X, labels = simulate.scenario(1000, 2, 3, number, random_state=0)
    assert list(np.bincount(labels + 1)) == [100, 300, 300, 300]
    assert X[labels < 0].min() == pytest.approx(-X[labels < 0].max(), rel=0.1)


@pytest.mark.parametrize(
    ("data", "k", "most"),
    [
        (simulate.m5(random_state=0), 3, 0.06),
        (simulate.three_components(random_state=0), 2, 0.05),
        *((simulate.structured_noise(shape=shape, random_state=0), 2, 0) for shape in ("helix", "line", "circle")),
    ],
)
def test_trimming_recovers_the_other_data_sets(data, k, most):
    model = TClust(k, alpha=0.1, restr_factor=50, random_state=0).fit(data[0])
    assert simulate.misclassification_rate(data[1], model.labels_) <= most


@given(st.lists(st.tuples(st.integers(-1, 3), st.integers(-1, 3)), max_size=30))
def test_the_misclassification_rate_is_the_least_over_all_matchings(rows):
    truth, found = np.array([*rows, (-1, 0)]).T
    kept = found >= 0
    least = min(np.mean(np.array(names)[found[kept]] != truth[kept]) for names in permutations(range(4)))
    assert simulate.misclassification_rate(truth, found) == pytest.approx(least)
