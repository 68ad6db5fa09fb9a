"""Fits of Dask collections, against the same rows in memory. The sample is made small, so that tables can be."""

import json
import os
import pickle
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import assert_consistent, assert_identical, blobs, same_partition, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score
from tclust_rs import LinearGrouping, RobustMixture, TClust, TrimmedKMeans, load
from tclust_rs._blocks import fitting, source

N = 60_000
X, TRUTH = blobs(N, outliers=1800, gap=9)
# Each cluster lies in a few blocks, and sizes differ.
ORDER = np.argsort(TRUTH, kind="stable")[:-5000]
X, TRUTH, N = X[ORDER], TRUTH[ORDER], N - 5000
WEIGHTS = {"whole": np.random.default_rng(0).integers(0, 4, N), "real": np.random.default_rng(0).exponential(size=N)}


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(fitting, "SAMPLE_ROWS", 12_000)


@pytest.fixture
def passes(monkeypatch):
    stages, run = [], source.Blocks.run
    monkeypatch.setattr(source.Blocks, "run", lambda *given: stages.append(given[2]) or run(*given))
    return stages


def blocks(rows=X, size=7000):
    return da.from_array(rows, (size, 2), name=False)


def objective(model):
    return model.objective_ if isinstance(model, TClust) else -model.inertia_


@pytest.mark.parametrize(
    ("model", "rows", "weights"),
    [
        (TClust(), X, None),
        (TClust(alpha=1800 / N), X, None),
        (TClust(alpha=0), X[TRUTH >= 0], None),
        (TClust(likelihood="mixture", restriction="deter"), X, None),
        (TClust(restriction="sigma", equal_weights=True), X + 1e9, None),
        (TClust(scale="mad", restr_factor=1.5), X * [1, 1e3, 1e-3], None),
        (TClust(scale="std", restr_factor=1.5), X, "real"),
        (TClust(), X, "whole"),
        (TClust(), np.r_[X, np.full((9, 3), 1e200)], None),
        (TClust(), X.round(), None),
        (TClust(init=TRUTH), X.astype(np.float32), None),
        (TClust(missing="keep"), with_gaps(X, 0.03), "whole"),
        (TrimmedKMeans(), X, "real"),
        (TrimmedKMeans(missing="keep"), with_gaps(X, 0.03), None),
    ],
    ids=range(14),
)
def test_blocks_give_the_fit_of_all_rows(model, rows, weights):
    weights = WEIGHTS.get(weights)
    local = clone(model).set_params(random_state=0).fit(rows, sample_weight=weights)
    found = clone(local).fit(blocks(rows), sample_weight=weights)
    assert "labels_" not in vars(found)
    assert objective(found) == pytest.approx(objective(local), abs=1e-5 * len(rows) * (1 + 4 * np.isnan(rows).any()))
    assert adjusted_rand_score(found.labels_, local.labels_) > 0.995
    assert found._masses.sum() == pytest.approx(local._masses.sum(), rel=1e-12)
    assert np.all(np.diff(found._masses) <= 0)
    assert found.summary().splitlines()[0] == local.summary().splitlines()[0]
    assert weights is not None or np.sum(found.labels_ < 0) == np.sum(local.labels_ < 0)


def test_a_fit_of_blocks_is_consistent_and_takes_few_passes(passes):
    model = TClust(random_state=0).fit(blocks())
    assert len(passes) < 10
    assert_consistent(model, X)
    assert passes[-1] == "labelling"


@pytest.mark.parametrize("weights", [None, "whole", "real"])
def test_the_automatic_fit_counts_and_describes_all_rows(weights):
    weights = WEIGHTS.get(weights, np.ones(N))
    model = RobustMixture(max_clusters=4, random_state=0).fit(blocks(), sample_weight=da.from_array(weights, 9999))
    assert adjusted_rand_score(model.labels_[weights > 0], TRUTH[weights > 0]) > 0.99
    for other in (each.model for each in model.candidates_[:2]):
        assert_array_equal(other.labels_, np.where(weights > 0, other.predict(X), -1))
        assert other.alpha_ == pytest.approx(np.average(other.labels_ < 0, weights=weights))
        own = other.labels_ == 1
        assert_allclose(other.means_[1], np.average(X[own], axis=0, weights=weights[own]))
        assert_allclose(other.covariances_[1], np.cov(X[own].T, aweights=weights[own], bias=True))


@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_a_folder_of_parquet_files_with_gaps_and_weights(kind, tmp_path):
    table = (
        pd.DataFrame(with_gaps(X, 0.05), columns=["a", "b", "c"]).astype({"b": "Float64"}).assign(w=WEIGHTS["whole"])
    )
    dd.from_pandas(table, npartitions=5).to_parquet(tmp_path / "rows")
    frame = dd.read_parquet(tmp_path / "rows")
    options = {"missing": "keep"} if kind is TClust else {}
    model = kind(3, random_state=0, **options).fit(frame[["a", "b", "c"]], sample_weight=frame["w"])
    counted = WEIGHTS["whole"] > 0
    assert list(model.feature_names_in_) == ["a", "b", "c"]
    assert adjusted_rand_score(model.labels_[counted], TRUTH[counted]) > 0.9
    assert_array_equal(model.predict(frame[["c", "w", "a", "b"]]), model.predict(table))
    assert_array_equal(frame.assign(k=model.predict(frame, lazy=True)).compute()["k"], model.predict(table))
    with pytest.raises(ValueError, match=f"sample_weight is NaN at row {table['b'].isna().argmax()} "):
        model.fit(frame[["a", "c"]], sample_weight=frame["b"].abs())


@pytest.mark.parametrize("kind", [TClust, TrimmedKMeans, RobustMixture])
def test_results_are_numpy_unless_lazy(kind, passes):
    rows, pieces = X[::50], blocks(X[::50], 300)
    model = kind(3, random_state=0).fit(pieces)
    assert_identical(model, kind(3, random_state=0).fit(rows))
    for name in ("predict", "score_samples"):
        passes.clear()
        lazy = getattr(model, name)(pieces, lazy=True)
        assert (type(lazy), lazy.shape, passes) == (da.Array, (1100,), [])
        assert_array_equal(lazy.compute(), getattr(model, name)(rows), strict=True)
        assert_array_equal(getattr(model, name)(pieces), getattr(model, name)(rows), strict=True)
    assert_array_equal(model.explain(pieces).contributions, model.explain(rows).contributions)
    with pytest.raises(ValueError, match="lazy=True needs a Dask"):
        model.predict(rows, lazy=True)


@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_labels_are_computed_only_to_be_read_or_stored(kind, passes, tmp_path):
    model = kind(3, random_state=0).fit(blocks())
    passes.clear()
    model.save(tmp_path / "small.json", labels=False)
    small = load(tmp_path / "small.json")
    assert (small.summary(), clone(model).get_params(), passes) == (model.summary(), model.get_params(), [])
    assert "labels" not in json.loads((tmp_path / "small.json").read_text())["fit"]
    with pytest.raises(AttributeError, match="saved without them"):
        _ = small.labels_
    assert_array_equal(pickle.loads(pickle.dumps(small)).predict(X), model.predict(X))
    stored = pickle.dumps(model)
    assert b"dask" not in stored
    model.save(tmp_path / "whole.json")
    assert_identical(pickle.loads(stored), load(tmp_path / "whole.json"))
    assert passes == ["labelling"]
    assert len(model.fit(X[::9]).labels_) == len(X[::9])


def test_rows_that_changed_get_no_labels(tmp_path):
    np.save(tmp_path / "rows.npy", X)
    lazy = da.from_delayed(dask.delayed(np.load)(tmp_path / "rows.npy"), X.shape, float)
    model = TClust(random_state=0).fit(lazy)
    np.save(tmp_path / "rows.npy", X + 1)
    with pytest.raises(RuntimeError, match="rows have changed"):
        _ = model.labels_
    (tmp_path / "rows.npy").unlink()
    with pytest.raises(RuntimeError, match=r"cannot be read again.*labels=False"):
        model.save(tmp_path / "model.json")


def test_faults_are_named_by_their_place_among_all_rows():
    rows, weights = X.copy(), np.ones(N)
    rows[30_001, 2], weights[20_000] = np.nan, -1
    for work in (TClust().fit, TClust(random_state=0).fit(X[::50]).predict):
        with pytest.raises(ValueError, match=r'NaN at row 30001, column 2.*missing="keep"'):
            work(blocks(rows))
    for given_weights, message in ((weights, "-1 at row 20000"), (weights[1:], "has 55000 rows"), (0, "above zero")):
        with pytest.raises(ValueError, match=message):
            TClust().fit(blocks(), sample_weight=given_weights)
    with pytest.raises(ValueError, match="alpha=2"):
        TClust(alpha=2).fit(blocks())
    with pytest.raises(ValueError, match=r"text 'x'.*'b'"):
        TClust().fit(dd.from_pandas(pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), npartitions=1))


def test_other_estimators_say_that_they_pool_the_blocks(monkeypatch):
    monkeypatch.setattr("tclust_rs._input.rows.POOLED_VALUES", 1000)
    with pytest.warns(UserWarning, match="brought into one process"):
        model = LinearGrouping(random_state=0).fit(blocks(X[::50]))
    assert same_partition(model.labels_, LinearGrouping(random_state=0).fit(X[::50]).labels_)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning")
def test_workers_and_their_loss_change_no_bit(tmp_path, tclust):
    def dying(block):
        with (tmp_path / "reads").open("ab") as reads:
            reads.write(b".")
            if reads.tell() > 12 and os.getpid() != client_process and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os.kill(os.getpid(), signal.SIGTERM)
        return block

    client_process, pieces = os.getpid(), da.from_array(X, (7000, 3))
    with dask.config.set(scheduler="sync"):
        alone = TClust(random_state=0).fit(pieces)
        assert len(alone.labels_) == N
    pd.DataFrame(X, columns=["a", "b", "c"]).to_csv("rows.csv", index=False)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(**options) as cluster:
        with Client(cluster):
            model = TClust(random_state=0).fit(pieces.map_blocks(dying, meta=X[:0]))
            assert len(model.labels_) == N
        found = json.loads(tclust("fit", "rows.csv", "--scheduler", cluster.scheduler_address, "--json").out)
    assert (tmp_path / "died").exists()
    assert_identical(alone, model)
    assert found["objective"] == pytest.approx(alone.objective_, abs=1e-5 * N)


@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_a_saved_count_of_no_rows_is_damage(kind, tmp_path):
    kind(3, random_state=0).fit(X[::50]).save(path := tmp_path / "model.json", labels=False)
    document = json.loads(path.read_text())
    document["fit"]["n_rows"] = 0
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="damaged"):
        load(path)
