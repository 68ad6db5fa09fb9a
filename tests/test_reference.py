"""Fits against R's tclust and against scikit-learn's special cases."""

import numpy as np
import pytest
import tclust_rs
import workloads
from helpers import blobs, reference, same_partition
from numpy.testing import assert_allclose
from sklearn.cluster import KMeans
from sklearn.covariance import MinCovDet
from sklearn.mixture import GaussianMixture
from tclust_rs import ConstraintWarning, TClust, TrimmedKMeans


@pytest.mark.parametrize(
    "case", reference("fits_from_labels"), ids=lambda case: f"{case['data']}-{case['restriction']}"
)
def test_steps_from_labels_reach_the_fixed_point_of_r(case, every_simd):
    names = ["n_clusters", "alpha", "restriction", "restr_factor", "equal_weights", "init"]
    model = TClust(**{name: case[name] for name in names}, scale=None).fit(workloads.load(case["data"]))
    assert tclust_rs.simd() == every_simd
    assert same_partition(model.labels_, case["labels"])
    order = [case["labels"][np.argmax(model.labels_ == j)] for j in range(model.n_clusters_)]
    assert_allclose(model.means_, np.array(case["means"])[order], rtol=1e-8, atol=1e-8)
    assert_allclose(model.covariances_, np.array(case["covariances"])[order], rtol=1e-8, atol=1e-8)
    assert model.objective_ == pytest.approx(case["objective"], rel=1e-8)


def test_geyser(geyser, every_simd):
    model = TClust(3, alpha=0.03, random_state=0).fit(geyser)
    assert list(model.sizes_) == [89, 87, 86]
    assert model.objective_ == pytest.approx(-441.755, abs=5e-4)


def test_the_bank_notes_constraint_binds_at_40_and_not_at_50(banknotes):
    with pytest.warns(ConstraintWarning, match=r"restr_factor=40; restr_factor=42\.4 would free"):
        tight = TClust(2, alpha=0.1, restr_factor=40, random_state=0).fit(banknotes)
    loose = TClust(2, alpha=0.1, restr_factor=50, random_state=0).fit(banknotes)
    assert list(tight.sizes_) == list(loose.sizes_) == [95, 85]
    assert (tight.constrained_, loose.constrained_) == (True, False)
    values = np.linalg.eigvalsh(loose.covariances_)
    assert tight.unconstrained_ratio_ == pytest.approx(values.max() / values.min())


@pytest.mark.parametrize(("restriction", "kind"), [("eigen", "full"), ("deter", "full"), ("sigma", "tied")])
def test_an_untrimmed_free_mixture_is_a_gaussian_mixture(restriction, kind):
    X, labels = blobs(600, gap=4)
    groups = [X[labels == j] for j in range(3)]
    scatters = np.array([np.cov(group.T, bias=True) for group in groups])
    theirs = GaussianMixture(
        3,
        covariance_type=kind,
        reg_covar=0,
        tol=1e-14,
        max_iter=5000,
        weights_init=np.full(3, 1 / 3),
        means_init=[group.mean(axis=0) for group in groups],
        precisions_init=np.linalg.inv(scatters if kind == "full" else scatters.mean(axis=0)),
    ).fit(X)
    options = {"restriction": restriction, "restr_factor": 1e12, "tol": 1e-14, "max_iter": 5000}
    ours = TClust(3, alpha=0, likelihood="mixture", init=labels, **options).fit(X)
    order = theirs.predict(ours.means_)
    assert_allclose(ours.means_, theirs.means_[order], atol=1e-5)
    assert_allclose(ours.weights_, theirs.weights_[order], atol=1e-5)
    assert_allclose(ours.covariances_, np.broadcast_to(theirs.covariances_, (3, 3, 3))[order], atol=1e-5)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X)[:, order], atol=1e-5)
    assert ours.score(X) == pytest.approx(theirs.score(X), rel=1e-10)


def test_untrimmed_k_means_is_k_means(olive):
    labels = np.arange(len(olive)) * 5 // len(olive)
    theirs = KMeans(5, init=np.array([olive[labels == j].mean(axis=0) for j in range(5)]), n_init=1, tol=0).fit(olive)
    ours = TrimmedKMeans(5, alpha=0, init=labels).fit(olive)
    assert same_partition(ours.labels_, theirs.labels_)
    assert ours.inertia_ == pytest.approx(theirs.inertia_, rel=1e-12)
    assert ours.score(olive) == pytest.approx(theirs.score(olive), rel=1e-12)
    assert_allclose(ours.cluster_centers_, theirs.cluster_centers_[theirs.predict(ours.cluster_centers_)])


@pytest.mark.parametrize("name", ["geyser", "banknotes", "olive"])
@pytest.mark.parametrize("alpha", [0.25, 0.45])
def test_one_cluster_is_a_minimum_covariance_determinant(name, alpha):
    X = workloads.load(name)
    ours = TClust(1, alpha=alpha, restr_factor=1e12, random_state=0).fit(X)
    theirs = MinCovDet(support_fraction=(ours.sizes_[0] + 0.5) / len(X), random_state=0).fit(X)
    assert theirs.raw_support_.sum() == ours.sizes_[0]
    assert_allclose(ours.covariances_[0], np.cov(X[ours.labels_ == 0].T, bias=True), rtol=1e-7, atol=1e-10)
    assert np.linalg.slogdet(ours.covariances_[0])[1] <= np.linalg.slogdet(theirs.raw_covariance_)[1] + 1e-9
