"""Dask frames that were merged, shuffled, sorted or cut anew, and what a fit must leave alone."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import blobs, same_partition
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils import estimator_html_repr
from tclust_rs import RobustMixture, TClust, load
from tclust_rs._blocks import fitting, source

X, TRUTH = blobs(4000, p=2, k=2)
TABLE = pd.DataFrame(X * [1, 3], columns=["x", "y"]).assign(w=1.0 + 8 * TRUTH, shop=np.arange(4000) * 7 % 51)
SHOPS = pd.DataFrame({"shop": range(51), "town": range(51)})
XY = ["x", "y"]
MODEL = TClust(2, alpha=0, random_state=0).fit(TABLE[XY])
SHUFFLED = {
    "merge": lambda frame: frame.merge(dd.from_pandas(SHOPS, 4), on="shop"),
    "shuffle": lambda frame: frame.shuffle("shop"),
    "sort with ties": lambda frame: frame.sort_values("shop"),
    "index with ties": lambda frame: frame.set_index("shop"),
    "filtered shuffle": lambda frame: frame.shuffle("shop").query("shop > 3").repartition(npartitions=3),
}
ORDERED = {
    "plain": lambda frame: frame,
    "fewer": lambda frame: frame.repartition(npartitions=2),
    "more": lambda frame: frame.repartition(npartitions=9),
    "merge with a small table": lambda frame: frame.merge(SHOPS, on="shop"),
    "sort": lambda frame: frame.shuffle("shop").sort_values(["shop", "x"]),
    "index": lambda frame: frame.assign(key=frame["x"]).set_index("key"),
    "concat": lambda frame: dd.concat([frame, frame]),
    "persisted": lambda frame: frame.shuffle("shop").persist(),
}


@pytest.fixture
def frame():
    return dd.from_pandas(TABLE, 5)


@pytest.fixture
def in_blocks(monkeypatch):
    monkeypatch.setattr(fitting, "SAMPLE_ROWS", 1500)


@pytest.mark.parametrize("name", SHUFFLED | ORDERED)
def test_weights_and_assigned_labels_stay_with_their_rows(name, frame):
    frame = (SHUFFLED | ORDERED)[name](frame)
    rows = frame.assign(cluster=MODEL.predict(frame, lazy=True)).compute()
    assert_array_equal(rows["cluster"], MODEL.predict(rows))
    model = TClust(2, alpha=0, random_state=0).fit(frame[XY], sample_weight=frame["w"])
    assert_allclose(model.weights_[0], rows["w"][rows["w"] > 1].sum() / rows["w"].sum())
    assert_allclose(MODEL.score(frame), MODEL.score(rows))


@pytest.mark.parametrize("name", ORDERED)
def test_results_follow_the_order_of_a_frame_that_has_one(name, frame):
    frame = ORDERED[name](frame)
    lazy, expected = MODEL.predict(frame[XY], lazy=True), MODEL.predict(frame.compute())
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy.compute(), expected)
    assert_array_equal(MODEL.predict(frame), expected)
    assert same_partition(TClust(2, alpha=0, random_state=0).fit_predict(frame[XY]), expected)


@pytest.mark.parametrize("name", SHUFFLED)
def test_nothing_is_matched_by_position_to_shuffled_rows(name, frame):
    frame = SHUFFLED[name](frame)
    for attempt in (
        lambda: MODEL.predict(frame),
        lambda: MODEL.predict(frame, lazy=True).compute(),
        lambda: TClust(2).fit(X).predict_proba(frame[XY].to_dask_array()),
        lambda: MODEL.score(frame, sample_weight=frame["w"]),
        lambda: TClust(2).fit_predict(frame[XY]),
        lambda: TClust(2).fit(frame[XY], sample_weight=np.ones(len(frame))),
        lambda: TClust(2).fit(frame[XY].to_dask_array(), sample_weight=frame["w"].to_dask_array()),
        lambda: TClust(2, init=np.zeros(len(frame))).fit(frame[XY]),
    ):
        with pytest.raises(ValueError, match="persist"):
            attempt()


@pytest.mark.usefixtures("in_blocks")
@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_a_fit_of_shuffled_rows_is_stored_without_labels(kind, frame, tmp_path):
    model = kind(2, random_state=0).fit(frame.shuffle("shop")[XY])
    model.save(tmp_path / "model")
    for twin in (model, load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert not hasattr(twin, "labels_")
        assert same_partition(twin.predict(TABLE, trim=False), TRUTH)
    assert len(model.fit(frame[XY]).labels_) == len(TABLE)


def test_partitions_are_read_by_name():
    table = TABLE[XY].assign(kind=np.where(TRUTH, "a", "b"))
    parts = [table[:2000], table[2000:][["kind", "y", "x"]]]
    frame = dd.from_map(lambda at: parts[at], [0, 1], meta=table[:0], enforce_metadata=False)
    assert same_partition(RobustMixture(2, categories="all").fit(frame).predict(table, trim=False), TRUTH)
    frame = dd.from_map(lambda at: parts[at].drop(columns="kind"), [0, 1], meta=table[XY][:0], enforce_metadata=False)
    assert_array_equal(MODEL.predict(frame), MODEL.predict(table))


def test_weights_may_be_cut_otherwise_than_the_rows(frame):
    chunks = (100, 900, 1000, 1500, 500)
    column = dd.from_dask_array(da.from_array(TABLE["w"].to_numpy(), (chunks,)))
    for weights in (column, column.to_dask_array(), column.to_dask_array(True), column.repartition(npartitions=2)):
        assert_allclose(TClust(2, alpha=0).fit(frame[XY], sample_weight=weights).weights_, [0.9, 0.1])


def test_weights_go_by_position_and_not_by_the_index(frame):
    rows = frame[XY].map_partitions(lambda part: part.set_axis(part.index[::-1]))
    assert_allclose(TClust(2, alpha=0).fit(rows, sample_weight=frame["w"]).means_[0], MODEL.means_.max(axis=0))


def test_fits_in_threads_leave_the_settings_of_dask_alone(frame, monkeypatch):
    # The second fit begins while the first has changed the setting, and ends after it.
    make_meta, before = dd.utils.make_meta, dask.config.get("optimization.tune.active", None)
    monkeypatch.setattr(dd.utils, "make_meta", lambda X: time.sleep(0.2) or make_meta(X))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda wait: time.sleep(wait) or TClust(2).fit(frame[XY]), [0, 0.1]))
    assert dask.config.get("optimization.tune.active", None) == before


@pytest.mark.usefixtures("in_blocks")
@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_showing_a_model_or_starting_from_it_reads_no_block(kind, frame, monkeypatch):
    model = kind(2).fit(frame[XY])
    monkeypatch.setattr(source.Blocks, "run", lambda *_: pytest.fail("the blocks were read"))
    assert kind.__name__ in estimator_html_repr(model)
    assert len(pickle.dumps(TClust(2, init=model))) < 15_000
