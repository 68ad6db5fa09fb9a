"""What sets clusters and outliers apart."""

import numpy as np
import pandas as pd
import pytest
from helpers import blobs, conditional, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from tclust_rs import RobustMixture, TClust, TrimmedKMeans, datasets
from tclust_rs._core import fits_cluster
from tclust_rs._models.blame import blame

PENGUINS = datasets.load_penguins(as_frame=True).data
NAMES = list(PENGUINS)


@pytest.mark.parametrize("model", [TClust(restr_factor=100, missing="keep", random_state=0), RobustMixture()])
@pytest.mark.parametrize("share", [0, 0.25])
def test_contributions_and_expected_values_match_their_formulas(model, share):
    X = with_gaps(blobs(300, 5, gap=40)[0] * [1, 3, 1, 0.5, 1], share)
    found = model.fit(X).explain(X)
    assert_array_equal(found.clusters, model.predict(X, trim=False))
    for row, j, contributions, expected in zip(X, found.clusters, found.contributions, found.expected, strict=True):
        mean, covariance, seen = model.means_[j], model.covariances_[j], ~np.isnan(row)
        centred = (row - mean)[seen]
        assert_allclose(
            contributions[seen], centred * np.linalg.solve(covariance[np.ix_(seen, seen)], centred), atol=1e-8
        )
        assert_array_equal(contributions[~seen], 0)
        rests = (np.where(np.arange(5) == cell, np.nan, row) for cell in range(5))
        assert_allclose(expected, np.diag([conditional(mean, covariance, rest)[0] for rest in rests]), atol=1e-8)


def test_a_row_fits_its_cluster_inside_the_999_per_mille_ellipsoid():
    cells = np.array([1, 2, 3, 10, 60, 500])
    edge = chi2.ppf(0.999, cells)
    assert fits_cluster(edge * (1 - 1e-6), cells).all()
    assert not fits_cluster(edge * (1 + 1e-6), cells).any()


def test_k_means_explains_by_squares(geyser):
    model = TrimmedKMeans(random_state=0).fit(geyser)
    found = model.explain(geyser)
    assert_allclose(found.contributions.sum(axis=1), -model.score_samples(geyser))
    assert_array_equal(found.expected, model.cluster_centers_[found.clusters])


@pytest.mark.parametrize("model", [TClust(alpha=0.02, scale="mad", restr_factor=100, random_state=0), RobustMixture()])
@pytest.mark.parametrize("factor", [10, 0.1, 1e130])
def test_an_altered_cell_comes_first_with_the_value_that_it_had(model, factor):
    X, rows, cells = PENGUINS.to_numpy(), np.arange(342), np.arange(342) % 4
    typed = X.copy()
    typed[rows, cells] *= factor
    typed[rows[::5], (cells[::5] + 1) % 4] = np.nan
    found = model.fit(X).explain(typed)
    assert np.mean(found.contributions.argmax(axis=1) == cells) > 0.99
    assert np.median(abs(found.expected / X - 1)[rows, cells]) < 0.06


def test_the_frame_has_each_row_s_worst_cell_first():
    typed = PENGUINS[:2].assign(body_mass_g=[37500, 3800]).iloc[:, ::-1]
    frame = RobustMixture().fit(PENGUINS).explain(typed).to_frame()
    assert list(frame) == ["row", "cluster", "column", "value", "expected", "contribution"]
    assert list(frame.row) == [0] * 4 + [1] * 4
    assert (frame.column[0], frame.value[0]) == ("body_mass_g", 37500)
    assert frame.expected[0] == pytest.approx(3700, abs=200)


def test_blame_falls_on_the_fewest_cells():
    rows = np.array([[39.1, 18.7, 181, 37500], [4.61, 13.2, 21.1, 4500], [np.nan, 150, np.nan, np.nan], [1, 2, 3, 4]])
    one, two, only, all_wrong = (found.reason(NAMES) for found in blame(RobustMixture().fit(PENGUINS), rows, range(4)))
    assert one == "body_mass_g is 37500; about 3600 was expected"
    assert [cell.split(" is ")[0] for cell in two.split(". ")] == ["flipper_length_mm", "bill_length_mm"]
    assert "flipper_length_mm is 21.1; about 209" in two
    assert only.startswith("bill_depth_mm is 150; about 1")
    assert all_wrong.endswith("More cells are off")


def test_columns_that_were_left_out_get_no_blame_and_flat_clusters_are_explained():
    X, truth = blobs(300, 3)
    table = np.c_[X, np.where(truth == 0, 0, X[:, 0].round()), X[:, 1] * 2, np.ones(300)]
    model = RobustMixture().fit(table)
    found = model.explain(table + np.array([0, 0, 0, 0, 100, 100]))
    assert np.isfinite(found.contributions).all()
    assert_array_equal(found.contributions[:, 4:], 0)
    assert_allclose(found.expected[:, 5], 1)


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans, RobustMixture])
def test_the_profile_names_the_telling_columns_and_their_directions(kind):
    rng = np.random.default_rng(0)
    truth = np.repeat([0, 1, 2], [500, 400, 300])
    centres = np.array([[0, 0, 0], [10, 0, 0], [20, -30, 0]])
    frame = pd.DataFrame(centres[truth] + rng.standard_normal((1200, 3)), columns=["rising", "last", "noise"])
    profile = kind(random_state=0).fit(frame).profile()
    assert_array_equal(profile.directions[:, :2], [[-1, 1], [0, 1], [1, -1]])
    assert_allclose(profile.separations[2], [(5 * 20 + 4 * 10) / 9, 30, 0], rtol=0.12, atol=0.2)
    assert_allclose(profile.others[2], [40 / 9, 0, 0], atol=0.2)
    lines = str(profile).splitlines()
    assert lines[2].startswith("Cluster 2: last is low (-")
    assert "rising is in between" in lines[1]
    assert "From cluster 0, the most alike, it differs most in rising" in lines[1]
    assert "noise" not in str(profile)
    assert list(profile.to_frame().query("cluster == 2").direction[:2]) == ["low", "high"]


def test_one_cluster_has_nothing_to_be_set_against(geyser):
    profile = TClust(1).fit(geyser).profile()
    assert_array_equal(profile.separations, [[0, 0]])
    assert "no other cluster" in str(profile)
