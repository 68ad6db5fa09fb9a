"""The ensemble, subsampling and relocation."""

import numpy as np
import pytest
import workloads
from helpers import (
    LIKELIHOODS,
    RESTRICTIONS,
    SEARCHES,
    assert_consistent,
    assert_identical,
    blobs,
    same_partition,
    with_gaps,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform
from tclust_rs import CellwiseTClust, TClust, TrimmedKMeans, affinity


def test_the_affinity_counts_shared_clusters(olive, every_simd):
    found = affinity(olive, 5, n_init=37, random_state=0)
    starts = found.partitions
    assert starts.shape == (37, 572)
    assert np.all((starts < 0).sum(axis=1) == 29)
    assert_allclose(found.matrix, ((starts[:, :, None] == starts[:, None, :]) & (starts[:, :, None] >= 0)).mean(axis=0))


@pytest.mark.parametrize("linkage", ["ward", "average", "complete", "single", "weighted"])
@pytest.mark.parametrize(("name", "k", "others"), [("geyser", 3, None), ("banknotes", 2, 4), ("olive", 9, None)])
def test_the_cut_is_scipy_s(name, k, others, linkage):
    X = workloads.load(name)
    found = affinity(X, k, n_init=300, init_steps=5, linkage=linkage, ensemble_clusters=others, random_state=0)
    assert found.partitions.max() == (others or k) - 1
    sums = np.round(found.matrix * 300).sum(axis=1)
    kept = np.sort(np.argsort(-sums, kind="stable")[: len(X) * 95 // 100])
    distances = squareform(1 - found.matrix[np.ix_(kept, kept)], checks=False)
    tree = hierarchy.linkage(np.sqrt(distances) if linkage == "ward" else distances, linkage)
    expected = np.full(len(X), -1)
    expected[kept] = hierarchy.cut_tree(tree, k).ravel()
    assert same_partition(found.labels, expected)


@pytest.mark.parametrize("others", [None, [9, 14]])
def test_the_ensemble_search_is_the_best_of_its_cuts_and_its_starts(olive, others):
    gains = []
    for seed in range(5):
        options = {"n_clusters": 9, "restr_factor": 15, "n_init": 60, "random_state": seed}
        cuts = [affinity(olive, ensemble_clusters=k, **options).labels for k in others or [9]]
        from_cuts = max(TClust(init=cut, **options).fit(olive).objective_ for cut in cuts)
        from_starts = TClust(search="multistart", **options).fit(olive).objective_
        ensemble = TClust(search="ensemble", ensemble_clusters=others, **options).fit(olive)
        assert ensemble.objective_ == pytest.approx(max(from_cuts, from_starts))
        gains.append(from_cuts - from_starts)
    assert max(gains) > 0


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("subsample", [None, 150])
class TestEverySearch:
    X, labels = blobs(1200, outliers=60, gap=25)

    @pytest.mark.parametrize("restriction", RESTRICTIONS)
    @pytest.mark.parametrize("likelihood", LIKELIHOODS)
    def test_serves_every_model(self, search, subsample, restriction, likelihood):
        options = {"restriction": restriction, "likelihood": likelihood, "n_init": 100, "random_state": 0}
        model = TClust(search=search, subsample=subsample, **options).fit(self.X)
        assert same_partition(model.labels_, self.labels)
        assert_consistent(model, self.X)
        assert len(model.start_objectives_) == 100
        assert model.start_objectives_.max() <= model.objective_ + 1e-6

    def test_serves_k_means(self, search, subsample):
        model = TrimmedKMeans(search=search, subsample=subsample, random_state=0).fit(self.X)
        assert same_partition(model.labels_, self.labels)


@pytest.mark.parametrize("name", workloads.WORKLOADS)
def test_the_default_is_as_good_as_r_s_best(name):
    workload, X = workloads.WORKLOADS[name], workloads.load(name)
    median = np.median([TClust(**workload.options, random_state=seed).fit(X).objective_ for seed in range(5)])
    assert median >= workload.r_best - 0.01
    # R's best is itself short of the best known fit. The default search closes at least nine tenths of that distance,
    # or all but 0.1 where the distance is small.
    assert workload.best_known - median <= max(0.1 * (workload.best_known - workload.r_best), 0.1)


def test_moves_improve_on_poor_starts(olive):
    options = {"n_clusters": 9, "restr_factor": 15, "scale": None, "n_init": 2, "random_state": 0}
    none, many = (TClust(n_moves=n_moves, **options).fit(olive).objective_ for n_moves in (0, 600))
    assert none < workloads.WORKLOADS["olive"].r_best < many


@pytest.mark.parametrize(
    "model",
    [
        TClust(),
        TClust(search="ensemble"),
        TClust(search="multistart", subsample=100),
        TClust(subsample=60),
        TrimmedKMeans(),
    ],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(4))
def test_a_small_cluster_survives_the_subsample(model, seed):
    X = blobs(100_000, 5, seed=seed)[0]
    X[:1000] = np.random.default_rng(seed).standard_normal((1000, 5)) + np.array([-14, 14, 0, 0, 0])
    labels = model.set_params(n_clusters=4, alpha=0.005, random_state=seed).fit(X).labels_
    assert np.sum(labels[:1000] == 3) > 900
    assert not np.any(labels[1000:] == 3)


DEAR_MODELS = {
    "mixture": (TClust, {"likelihood": "mixture"}),
    "diagonal mixture": (TClust, {"likelihood": "mixture", "restriction": "VVI"}),
    "shared rotation": (TClust, {"restriction": "VVE"}),
    "missing": (TClust, {"missing": "keep"}),
    "cellwise": (CellwiseTClust, {}),
}


@pytest.mark.parametrize("name", DEAR_MODELS)
def test_a_search_by_a_stand_in_is_as_good_as_the_dear_model_s_own_starts_on_any_threads(name):
    (kind, options), X = DEAR_MODELS[name], workloads.elliptical(4500, 4, 3)[0]
    X = with_gaps(X, 0.1) if name == "missing" else X
    model, other = (kind(3, **options, n_jobs=n_jobs, random_state=0).fit(X) for n_jobs in (1, 3))
    assert_identical(model, other)
    own = kind(3, **options, search="multistart", n_init=20, random_state=0).fit(X)
    assert model.objective_ >= own.objective_ - 1e-3 * len(X)


def test_prediction_spans_blocks():
    X = blobs(150_000)[0].astype(np.float32)
    model = TClust(random_state=0).fit(X)
    assert_array_equal(model.predict(X), model.labels_)


def three_balls(n):
    rng = np.random.default_rng(0)
    return rng.standard_normal((n, 2)) + 10 * rng.integers(0, 3, (n, 1))


@pytest.mark.parametrize("model", [TClust(), TClust(search="ensemble", n_init=50), TrimmedKMeans()], ids=repr)
def test_a_subsample_with_more_than_its_share_of_far_outliers_does_no_harm(model):
    X = three_balls(20_000)
    X[:1000] = np.random.default_rng(1).uniform(100, 1e4, (1000, 2))
    for seed in range(10):
        assert_allclose(model.set_params(random_state=seed).fit(X).sizes_, [19_000 / 3] * 3, rtol=0.03)


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
@pytest.mark.parametrize("spread", [1, 300])
def test_a_few_far_rows_that_must_be_kept_get_their_own_cluster(kind, spread):
    X = three_balls(60_000)
    X[:12] = spread * np.random.default_rng(1).standard_normal((12, 2)) + [6000, -6000]
    for seed in range(6):
        model = kind(4, alpha=0, random_state=seed).fit(X)
        assert_allclose(model.sizes_, [20_000, 20_000, 20_000, 12], rtol=0.03)


def test_a_degenerate_subsample_gives_way_to_more_rows():
    X = np.r_[three_balls(1080), np.zeros((18_920, 2))]
    on_all_rows = TClust(1, subsample=None, random_state=0).fit(X).objective_
    for seed in range(4):
        assert TClust(1, random_state=seed).fit(X).objective_ == pytest.approx(on_all_rows, rel=1e-3)


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
@pytest.mark.parametrize("seed", range(3))
def test_many_uneven_clusters_reach_the_optimum_of_the_true_partition(kind, seed):
    X, truth = workloads.many_clusters(30_000, 40, 2, 130, seed)
    found, wanted = (kind(40, alpha=0.01, init=init, random_state=seed).fit(X) for init in (None, truth))
    assert found.objective_ > wanted.objective_ - 20 if kind is TClust else found.inertia_ < wanted.inertia_ + 40


@pytest.mark.parametrize("seed", [20, 24])
def test_small_clusters_among_the_trimmed_rows_or_at_an_edge_are_found(seed):
    X, truth = workloads.many_clusters(10**5, 70, 4, 50, seed)
    best = TClust(70, alpha=0.01, init=truth).fit(X).objective_
    assert TClust(70, alpha=0.01, random_state=seed).fit(X).objective_ > best - 20
