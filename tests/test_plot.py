"""What the plots draw."""

import inspect
import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import blobs, python
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from tclust_rs import (
    AutoTClust,
    CellwiseTClust,
    LinearGrouping,
    ReweightedTClust,
    RobustMixture,
    TClust,
    TrimmedKMeans,
    TrimmedRegression,
    affinity,
    ctl_curves,
    datasets,
    monitor,
    plot,
    tclust_ic,
)

matplotlib.use("Agg")
GEYSER = datasets.load_geyser(as_frame=True).data


@pytest.fixture(autouse=True)
def no_show(monkeypatch):
    monkeypatch.setattr(pyplot, "show", pytest.fail)
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def model():
    return TClust(alpha=0.03, random_state=0).fit(GEYSER)


@pytest.fixture(scope="module")
def auto():
    return AutoTClust(alphas=[0, 0.05], n_boot=30, random_state=0).fit(GEYSER)


def groups(ax):
    return {dots.get_label(): dots for dots in ax.collections if not dots.get_label().startswith("_")}


def points(ax):
    return {label: np.asarray(dots.get_offsets()) for label, dots in groups(ax).items()}


def test_two_columns_get_points_and_tolerance_ellipses(model):
    ax = Figure().add_subplot()
    assert plot.clusters(model, GEYSER, ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == tuple(GEYSER.columns)
    for label, name in zip([0, 1, 2, -1], ["0", "1", "2", "trimmed"], strict=True):
        assert_array_equal(points(ax)[name], GEYSER[model.labels_ == label])
    assert len(groups(ax)["trimmed"].get_facecolor()) == 0
    for cluster, ellipse in enumerate(ax.patches):
        rim = pd.DataFrame(
            ellipse.get_patch_transform().transform([[1, 0], [0.6, 0.8], [0, 1]]), columns=GEYSER.columns
        )
        assert_allclose(model.mahalanobis(rim)[:, cluster], chi2.ppf(0.95, 2))
    assert len(ax.patches) == 3


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
def test_one_column_is_a_jittered_strip(kind):
    X = GEYSER[["eruption"]]
    model = kind(2, random_state=0).fit(X)
    x, y = points(plot.clusters(model, X))["1"].T
    assert_array_equal(x, X.eruption[model.labels_ == 1])
    assert 0.7 <= y.min() < 0.8 < 1.2 < y.max() <= 1.3


@pytest.mark.parametrize("k", [1, 2, 4])
def test_more_columns_get_canonical_coordinates(olive, k):
    model = TClust(k, restriction="sigma", random_state=0).fit(olive)
    drawn = np.vstack([points(plot.clusters(model, olive))[str(j)] for j in range(k)])
    rows, labels = np.vstack([olive[model.labels_ == j] for j in range(k)]), np.repeat(range(k), model.sizes_)
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 1e-6
    if k > 1:
        fisher = LinearDiscriminantAnalysis().fit_transform(rows, labels)
        for axis in range(min(k - 1, 2)):
            assert abs(np.corrcoef(drawn[:, axis], fisher[:, axis])[0, 1]) == pytest.approx(1)


def test_pairs(banknotes):
    fig = plot.pairs(TClust(2, random_state=0).fit(banknotes), banknotes, [5, "x0", 3])
    assert len(fig.axes) == 3
    assert (fig.axes[1].get_xlabel(), fig.axes[1].get_ylabel()) == ("x5", "x3")
    assert sorted(map(tuple, np.vstack(list(points(fig.axes[1]).values())))) == sorted(map(tuple, banknotes[:, [5, 3]]))


def test_twenty_clusters_all_look_different_and_many_rows_are_sampled():
    X, labels = blobs(200_000, 2, 20)
    X[0] = 1e200
    ax = plot.clusters(TClust(20, init=labels).fit(X), X)
    looks = {(*dots.get_facecolor().ravel(), dots.get_paths()[0].vertices.tobytes()) for dots in ax.collections}
    assert len(looks) == 21
    assert 15_000 < sum(map(len, points(ax).values())) < 25_000
    assert "of 200,000 rows" in ax.get_title("right")
    assert ax.get_xlim()[1] < 1000


@pytest.mark.parametrize(("draw", "p"), [*((plot.discriminant_factors, p) for p in (1, 2, 3)), (plot.pairs, 3)])
def test_a_column_name_is_never_mathematics(draw, p):
    # Each of these fails to draw as mathematics.
    X = pd.DataFrame(blobs()[0], columns=["$a_b^$", "$\\x$", "$^^$"]).iloc[:, :p]
    fig = draw(TClust(random_state=0).fit(X), X)
    fig.savefig(io.BytesIO())
    labels = [axis.label for ax in fig.axes for axis in (ax.xaxis, ax.yaxis) if "$" in axis.label.get_text()]
    assert sum(any(name in label.get_text() for label in labels) for name in X.columns) >= min(p, 2)
    assert not any(label.get_parse_math() for label in labels)


def test_curves_mark_constrained_cells_and_solutions(auto):
    curves = ctl_curves(GEYSER, alphas=[0, 0.05], restr_factor=12, random_state=0)
    lines = plot.curves(curves, auto.solutions_).lines
    named = {line.get_label(): line for line in lines}
    assert_array_equal([named[f"k = {k}"].get_ydata() for k in range(1, 6)], curves.objectives)
    hollow = np.concatenate([line.get_ydata() for line in lines if line.get_markerfacecolor() == "white"])
    assert_array_equal(hollow, curves.objectives[curves.constrained])
    assert hollow.size
    assert [0.05, curves.objectives[2, 1]] in named["sensible solution"].get_xydata().tolist()


def test_p_values(auto):
    ax = plot.p_values(auto)
    drawn = ax.images[0].get_array().filled(np.nan)
    assert_array_equal(drawn, auto.p_values_[: len(drawn)])
    assert ax.patches[-1].get_xy() == (0.5, 1.5)
    assert len(ax.patches) == len(auto.solutions_)


def test_solutions_keep_their_colours(auto):
    def colours(ax):
        big = (dots for name, dots in groups(ax).items() if len(dots.get_offsets()) > 30)
        return {tuple(np.median(dots.get_offsets().data, axis=0) > 3): tuple(dots.get_facecolor()[0]) for dots in big}

    first, second = plot.solutions(auto, GEYSER).axes
    assert colours(first) == colours(second)
    assert len(colours(first)) == 3


def test_discriminant_factors_show_the_doubtful_rows(banknotes):
    model = TClust(2, alpha=0.1, restr_factor=50, random_state=0).fit(banknotes)
    everything, silhouette, doubtful = plot.discriminant_factors(model, banknotes, 0.0001).axes
    assert [sum(map(len, points(ax).values())) for ax in (everything, doubtful)] == [200, 7]
    assert silhouette.lines[0].get_xdata()[0] == np.log(0.0001)
    assert [label.get_text() for label in silhouette.get_yticklabels()] == ["0", "1", "trimmed"]


def test_the_affinity_is_ordered_by_cluster():
    found = affinity(GEYSER, n_init=50, random_state=0)
    image, size = plot.affinity(found).images[0].get_array(), np.sum(found.labels == 0)
    assert image.sum() == pytest.approx(found.matrix.sum())
    assert image[:size, :size].mean() > 0.6 > 0.3 > image[:size, size:].mean()


def test_the_automatic_fit_looks_the_same_in_any_units():
    X = datasets.load_penguins().data
    odd = np.c_[X * [1e-9, 1, 1e9, 1], np.ones(len(X))]
    plain, scaled = (points(plot.clusters(RobustMixture().fit(rows), rows)) for rows in (X, odd))
    assert list(plain) == ["0", "1", "2", "outlier"]
    assert_allclose(plain["1"], scaled["1"], rtol=1e-6)
    model = RobustMixture().fit(X)
    drawn = plot.evidence(model).lines[0].get_xydata().tolist()
    assert drawn == sorted([other.n_clusters, other.evidence] for other in model.candidates_)


def test_starts(model):
    each, final = plot.starts(model).lines
    assert_array_equal(each.get_ydata(), sorted(model.start_objectives_, reverse=True))
    assert final.get_ydata()[0] == model.objective_


def test_matplotlib_is_needed_to_plot_and_not_to_import():
    code = """
import sys
sys.modules["matplotlib"] = None
from tclust_rs import *
try:
    plot.clusters
except ImportError as error:
    print(error)
"""
    assert "pip install 'tclust-rs[plot]'" in python(code)


def cells(ax):
    return {tuple(np.floor(text.get_position()[::-1]).astype(int).tolist()): text for text in ax.texts}


def test_the_profile_shows_each_mean_and_shades_it_by_its_side():
    X = datasets.load_penguins(as_frame=True).data
    model = RobustMixture().fit(X)
    ax = plot.profile(model)
    columns = [list(X.columns).index(label.get_text()) for label in ax.get_xticklabels()]
    shown = [[float(cells(ax)[j, at].get_text()) for at in range(4)] for j in range(3)]
    assert_allclose(shown, model.means_[:, columns], rtol=0.02)
    shades = ax.collections[0].get_array().reshape(3, 4)
    assert_array_equal(np.sign(shades), np.sign(model.means_ - model.weights_ @ model.means_)[:, columns])


def test_the_outliers_plot_marks_the_wrong_cell():
    X = datasets.load_penguins(as_frame=True).data.rename(columns={"body_mass_g": "$mass$"})
    X.iloc[7, 3] *= 10
    ax = plot.outliers(RobustMixture().fit(X), X, 1, names=[f"#{row}" for row in range(len(X))])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["row #7"]
    assert [place for place, text in cells(ax).items() if text.get_weight() == "bold"] == [(0, 3)]
    assert not ax.get_xticklabels()[3].get_parse_math()
    with pytest.raises(ValueError, match="no outlier"):
        plot.outliers(TClust(alpha=0, random_state=0).fit(GEYSER), GEYSER)


def test_the_car_bike_plot_has_each_solution_s_box_line_and_ranks():
    found = tclust_ic(GEYSER, random_state=0)
    ax = plot.car_bike(found)
    assert [text.get_text() for text in ax.texts][:2] == ["1 (1)", "(2)"]
    assert ax.texts[0].get_position() == (2, 2)
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (1, 6)
    assert list(ax.lines[0].get_xdata()) == [0, 7]
    assert_allclose([line.get_ydata() for line in plot.criteria(found).lines], found.values - found.values.min())


def test_monitoring_has_a_panel_for_each_change(banknotes):
    found = monitor(banknotes, 2, [0.05, 0.075, 0.1], random_state=0)
    drawn = [ax.lines[0].get_ydata() for ax in plot.monitoring(found).axes]
    assert_array_equal(drawn, [found.agreement[1:], found.mean_changes[1:], found.scatter_changes[1:]])


@pytest.mark.parametrize(("p", "dimensions"), [(2, (1, 0)), (3, (2, 1)), (5, (1, 1)), (5, (3, 0)), (1, (0, 0))])
def test_subspaces_are_drawn_where_they_lie(p, dimensions):
    X = blobs(p=p)[0]
    model = LinearGrouping(dimensions, n_init=5, random_state=0).fit(X)
    ax = plot.subspaces(model, X)
    ax.figure.savefig(io.BytesIO())
    assert (ax.name == "3d") == (max(dimensions) > 1)
    assert set(groups(ax)) == {"0", "1", "trimmed"}
    for line in ax.lines if p in (2, 3) else ():
        corners = np.transpose(line.get_data_3d() if p == 3 else line.get_data())
        assert_allclose(model.score_samples(corners), 0, atol=1e-20)


def test_a_reweighted_fit_has_its_plots():
    model = ReweightedTClust(random_state=0).fit(GEYSER)
    assert len(points(plot.clusters(model, GEYSER))["trimmed"]) == np.sum(model.labels_ < 0)
    assert len(plot.starts(model).lines) == 1


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"lines", "starts"}))
def test_a_plot_names_the_model_that_it_cannot_show(name):
    needs_rows = "X" in inspect.signature(getattr(plot, name)).parameters
    with pytest.raises(TypeError, match=f"^{name} plots .*, not a TrimmedRegression; use "):
        getattr(plot, name)(TrimmedRegression(), *[GEYSER] * needs_rows)


def test_the_starts_of_a_regression_and_of_a_cellwise_fit():
    lines = TrimmedRegression(random_state=0).fit(GEYSER[["eruption"]], GEYSER["next_eruption"])
    assert plot.starts(lines).lines[1].get_ydata()[0] == lines.objective_
    cells = CellwiseTClust(n_init=5, n_moves=0, random_state=0).fit(GEYSER)
    (dots,) = plot.starts(cells).lines
    assert_array_equal(dots.get_ydata(), np.sort(cells.start_objectives_)[::-1])
