"""The bootstrap selection of k and alpha."""

import pickle
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from helpers import blobs, one_ball
from numpy.testing import assert_array_equal
from sklearn.base import clone
from tclust_rs import AutoTClust, NoSolutionWarning
from tclust_rs._selection import bootstrap
from tclust_rs._selection.auto import sensible_pairs
from tclust_rs._selection.solution import recommend
from tclust_rs._support.workers import workers

QUICK = {"n_boot": 30, "n_init": 30, "alphas": [0, 0.05, 0.1], "max_clusters": 5, "random_state": 0}


def pairs(auto):
    return [(solution.n_clusters, solution.alpha) for solution in auto.solutions_]


def test_algorithm_1_walks_the_table_of_the_paper():
    alphas = [i / 40 for i in range(9)]
    passing, asked = {(6, 0): 0.21, (5, 0.075): 1.0, (4, 0.1): 0.73}, []

    def p_value(*cell):
        asked.append(cell)
        return passing.get(cell, 0.0)

    assert list(sensible_pairs(p_value, 7, alphas, 0.1)) == list(passing)
    assert [sum(alpha == level for _, alpha in asked) for level in alphas] == [6, 5, 5, 5, 4, 3, 3, 3, 3]


@pytest.mark.parametrize("outliers", ["keep", "uniform"])
def test_geyser_has_three_clusters_once_a_few_rows_are_trimmed(geyser, outliers):
    auto = AutoTClust(alphas=[0, 0.02, 0.04, 0.06], n_boot=50, outliers=outliers, random_state=0).fit(geyser)
    assert pairs(auto)[-1][0] == 3
    assert pairs(auto)[-1][1] > 0
    assert_array_equal(auto.predict(geyser), auto.labels_)
    assert_array_equal(pickle.loads(pickle.dumps(auto)).labels_, auto.solutions_[0].model.labels_)
    assert auto.summary().count("*") == 1 + len(auto.solutions_)
    assert np.all(auto.p_values_[:2] == 0)


def test_the_full_grid_and_an_early_stop_agree_with_the_walk(geyser):
    walk = AutoTClust(**QUICK).fit(geyser)
    full, early = (clone(walk).set_params(**extra).fit(geyser) for extra in ({"full_grid": True}, {"max_solutions": 1}))
    tested = ~np.isnan(walk.p_values_)
    assert np.isnan(full.p_values_).sum() == 0 < (~tested).sum() < np.isnan(early.p_values_).sum()
    assert_array_equal(full.p_values_[tested], walk.p_values_[tested])
    assert pairs(full) == pairs(walk)
    assert pairs(early) == pairs(walk)[:1]
    assert_array_equal(full.statistics_[tested], walk.statistics_[tested])


def test_no_gain_gives_a_p_value_of_one():
    auto = AutoTClust(restr_factor=1, **QUICK).fit(one_ball())
    assert pairs(auto) == [(1, 0)]
    assert (auto.statistics_[0, 0], auto.p_values_[0, 0]) == (0, 1)


def test_borderline_and_support(geyser, monkeypatch):
    runs = [{(4, 0): 0.9, (3, 0.05): 0.05, (3, 0.1): 0.5}, {(3, 0.05): 0.5}, {(3, 0): 0.5}, {(4, 0.05): 0.5}]
    monkeypatch.setattr(bootstrap.BootstrapTest, "_test", lambda self, *cell: runs[self._repeat].get(cell, 0.0))
    auto = AutoTClust(**QUICK | {"n_boot": 100, "n_repeats": 4}).fit(geyser)
    assert [(s.n_clusters, s.borderline, s.support) for s in auto.solutions_] == [(4, False, 0.5), (3, True, 0.5)]
    assert "50%" in auto.summary()
    assert auto.summary().count("borderline") == 1


def test_finding_nothing_is_reported_with_advice(geyser):
    with pytest.warns(NoSolutionWarning, match="Raise max_clusters"):
        auto = AutoTClust(**QUICK | {"max_clusters": 2}).fit(geyser)
    assert auto.solutions_ == []
    assert np.all(auto.labels_ == -1)
    assert "Raise max_clusters" in auto.summary()
    with pytest.raises(ValueError, match="no solution"):
        auto.predict(geyser)


def test_untestable_cells_are_recorded():
    X = np.r_[np.repeat(np.eye(3), 30, axis=0), blobs(10)[0]]
    auto = AutoTClust(full_grid=True, **QUICK).fit(X)
    assert "no maximum" in auto.failures_[2, 0.1]
    assert "could not be tested" in auto.summary()
    with pytest.raises(ValueError, match="no maximum"):
        AutoTClust().fit(np.ones((50, 2)))


@pytest.mark.parametrize(
    ("name", "value"),
    [("max_clusters", 0), ("alphas", []), ("alphas", [1.0]), ("n_boot", 0), ("crit", np.nan), ("outliers", "drop")],
)
def test_a_bad_option_is_named(geyser, name, value):
    with pytest.raises(ValueError, match=f"^{name}="):
        AutoTClust(**{name: value}).fit(geyser)


def test_threads_and_processes_change_no_p_value(geyser):
    one, two = (AutoTClust(n_jobs=n_jobs, **QUICK).fit(geyser).p_values_ for n_jobs in (1, 2))
    assert_array_equal(one, two)
    assert workers() == 1
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert workers() == 3
        assert_array_equal(one, AutoTClust(**QUICK).fit(geyser).p_values_)


def test_shared_memory_works_and_a_backend_s_error_is_no_failure_of_a_cell(geyser, monkeypatch):
    expected = AutoTClust(**QUICK).fit(geyser).p_values_
    with joblib.parallel_config(backend="threading", require="sharedmem", n_jobs=2):
        assert_array_equal(AutoTClust(**QUICK).fit(geyser).p_values_, expected)
        monkeypatch.setattr(joblib, "Parallel", lambda *_, **__: int("the backend"))
        with pytest.raises(ValueError, match="the backend"):
            AutoTClust(**QUICK | {"restr_factor": 1}).fit(one_ball() + 5 * (np.arange(400) % 2)[:, None])


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_p_values_though_a_worker_is_lost(geyser):
    from distributed import Client, LocalCluster, WorkerPlugin

    class DiesMidway(WorkerPlugin):
        """Kills one worker as it begins its fourth batch."""

        def __init__(self, victim):
            self.victim = victim

        def setup(self, worker):
            self.worker, worker.batches = worker, 0

        def transition(self, key, start, finish, **_):
            self.worker.batches += finish == "executing"
            if self.worker.address == self.victim and self.worker.batches == 4:
                import os

                os._exit(1)

    expected = AutoTClust(**QUICK).fit(geyser).p_values_
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        victim = min(client.nthreads())
        with joblib.parallel_config(backend="dask"):
            client.register_plugin(DiesMidway(victim))
            assert_array_equal(AutoTClust(**QUICK).fit(geyser).p_values_, expected)
        assert victim not in client.nthreads()


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([[100, 100], [190]], 0),
        ([[104, 101, 3, 2], [101, 99, 4], [100, 99]], 2),
        ([[101, 95, 14], [103, 101]], 1),
        ([[88, 85, 76, 16, 6], [89, 88, 88]], 1),
        ([[120, 100, 15], [120, 97]], 0),
        ([[200, 3]], 0),
    ],
)
def test_the_recommendation_skips_clusters_of_outliers_and_keeps_true_small_ones(sizes, expected):
    solutions = [SimpleNamespace(model=SimpleNamespace(_masses=np.array(s), n_clusters_=len(s))) for s in sizes]
    assert recommend(solutions) is solutions[expected]


def test_the_recommendation_is_marked_and_leaves_the_labels_alone():
    X, _ = blobs(204, 2, 2)
    X[:4] = [[30, -20], [31, -21], [30, -22], [29, -20]]
    auto = AutoTClust(**QUICK).fit(X)
    assert pairs(auto) == [(3, 0), (2, 0.05)]
    assert auto.recommended_ is auto.solutions_[1]
    assert "recommended" in auto.summary().splitlines()[-1]
    assert auto.labels_.max() == 2
