"""Likelihood curves and discriminant factors."""

import numpy as np
import pytest
from helpers import assert_consistent, blobs, log_densities, one_ball, reference, same_partition
from numpy.testing import assert_allclose, assert_array_equal
from tclust_rs import TClust, ctl_curves, datasets


def test_discriminant_factors_match_r(banknotes):
    expected = reference("discriminant_factors")
    model = TClust(2, alpha=0.1, restr_factor=50, random_state=0).fit(banknotes)
    factors = model.discriminant_factors(banknotes, threshold=0.0001)
    assert same_partition(factors.labels, expected["labels"])
    assert_allclose(factors.values, expected["discriminant_factors"], rtol=1e-8)
    assert factors.doubtful.sum() == 7
    kept = model.labels_ >= 0
    assert_array_equal(factors.second_choice[kept], 1 - model.labels_[kept])
    assert_array_equal(factors.second_choice[~kept], log_densities(model, banknotes).argmax(axis=1)[~kept])
    means = [np.mean(expected["discriminant_factors"], where=model.labels_ == j) for j in (0, 1, -1)]
    assert_allclose([*factors.means, factors.trimmed_mean], means)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("likelihood", ["classification", "mixture"])
def test_discriminant_factors_stay_finite(geyser, k, likelihood):
    model = TClust(k, likelihood=likelihood, random_state=0).fit(geyser)
    factors = model.discriminant_factors(np.r_[geyser, [[1e3, 0], [1e200, -1e200]]])
    assert np.all((factors.values <= 0) & np.isfinite(factors.values))
    assert_array_equal(factors.labels, np.r_[model.labels_, -1, -1])
    assert np.all(factors.second_choice != factors.labels)
    with pytest.raises(ValueError, match=r"threshold=0\.0 is out of range"):
        model.discriminant_factors(geyser, 0)


@pytest.mark.parametrize("likelihood", ["classification", "mixture"])
def test_no_curve_lies_below_the_one_for_fewer_clusters(banknotes, likelihood):
    weak = {"search": "multistart", "n_init": 1, "likelihood": likelihood, "random_state": 0}
    curves = ctl_curves(banknotes, range(1, 7), **weak)
    assert curves.objectives.shape == (6, 9)
    assert np.diff(curves.objectives, axis=0).min() >= -1e-9
    assert_array_equal(curves.gains, np.diff(curves.objectives, axis=0))
    assert_consistent(curves.model(4, 0.075), banknotes)


def test_curves_record_each_cell():
    frame = datasets.load_banknotes(as_frame=True).data
    curves = ctl_curves(frame, [3, 2], np.arange(0, 0.16, 0.05), random_state=0)
    assert list(curves.alphas) == [0, 0.05, 0.1, 0.15]
    assert curves.objectives[0, 2] == pytest.approx(-496.941, abs=1e-3)
    assert (curves.constrained[0, 2], curves.constrained[1, 2]) == (False, True)
    assert_array_equal(curves.model(2, 0.1).predict(frame), curves.model(2, 0.1).labels_)
    row = curves.to_frame().query("n_clusters == 2 and alpha == 0.1").iloc[0]
    assert (row.objective, row.gain) == (curves.objectives[0, 2], curves.gains[0, 2])
    assert "-496.9 " in repr(curves)
    with pytest.raises(ValueError, match="not in the grid"):
        curves.model(5, 0.1)


def test_empty_clusters_are_recorded_quietly():
    curves = ctl_curves(one_ball(), [1, 2], [0], restr_factor=1, random_state=0)
    assert_array_equal(curves.empty, [[False], [True]])


def test_a_cell_that_cannot_be_fitted_does_not_abort_the_grid():
    X = np.r_[np.repeat(np.eye(3), 30, axis=0), blobs(10)[0]]
    curves = ctl_curves(X, [1, 2, 3], [0, 0.1], random_state=0)
    assert list(curves.failures) == [(3, 0.1)]
    assert np.isnan(curves.objectives).sum() == 1
    with pytest.raises(ValueError, match="no maximum"):
        curves.model(3, 0.1)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [([[0, 1], [2, np.nan]], {}, "NaN at row 1, column 1"), (np.eye(9), {"restr_factor": 0}, "restr_factor=0")],
)
def test_bad_input_is_an_error_and_not_a_grid_of_failures(X, options, message):
    with pytest.raises(ValueError, match=message):
        ctl_curves(X, **options)
