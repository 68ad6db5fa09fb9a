"""Frames whose names, types or size could mislead, and models used as starts."""

import pickle
import tracemalloc
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import blobs
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from tclust_rs import ConstraintWarning, RobustMixture, TClust, TrimmedKMeans, ctl_curves, load
from tclust_rs._input.rows import as_numbers

every_kind = pytest.mark.parametrize("kind", [TClust, TrimmedKMeans, RobustMixture])
X = blobs(p=4)[0] + [0, 30, 60, 90]


@every_kind
@pytest.mark.parametrize("names", [[2001, 2002, 2003, 2004], range(4), [("a", 1), ("a", 2), ("b", 1), ("b", 2)]])
def test_names_that_are_not_text_are_matched(kind, names, tmp_path):
    frame = pd.DataFrame(X, columns=names)
    (model := kind(random_state=0).fit(frame)).save(tmp_path / "model.json")
    for each in (model, load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(each.predict(frame.iloc[:, ::-1]), model.labels_)
        assert_array_equal(each.predict(X), model.labels_)


def test_other_years_are_refused_and_grids_and_starts_match_too():
    frame = pd.DataFrame(X, columns=range(2001, 2005))
    model = ctl_curves(frame, 3, 0.05, random_state=0).model(3, 0.05)
    assert_array_equal(TClust(init=model).fit(frame.iloc[:, ::-1]).labels_, model.labels_)
    with pytest.raises(ValueError, match=r"columns '2002'.*fitted on '2001'"):
        model.predict(frame.set_axis(range(2002, 2006), axis=1))


@every_kind
@pytest.mark.parametrize("value", [date(2020, 1, 2), timedelta(3)])
def test_polars_dates_are_never_taken_for_numbers(kind, value):
    frame = pl.DataFrame(X).with_columns(when=value)
    if kind is RobustMixture:
        assert kind().fit(frame).column_roles_[4] == "describes"
    else:
        with pytest.raises(ValueError, match="column 4 'when'"):
            kind().fit(frame)


@every_kind
def test_a_lazy_frame_is_told_to_collect(kind):
    for call in (kind().fit, kind(random_state=0).fit(X).predict):
        with pytest.raises(TypeError, match=r"X\.collect\(\)"):
            call(pl.LazyFrame(X))


def test_a_frame_of_mixed_types_is_predicted_in_blocks():
    frame = pd.DataFrame(blobs(600_000)[0], columns=list("abc")).astype({"a": "float32", "b": "int64"})
    model = TrimmedKMeans(random_state=0).fit(frame[:200])
    tracemalloc.start()
    model.predict(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frame.memory_usage().sum()


def test_clusters_on_single_answers_are_pointed_out():
    answers = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (600, 3)), columns=["q1", "q2", "q3"])
    with pytest.warns(ConstraintWarning) as caught:
        TClust(6, restr_factor=1000, random_state=0).fit(answers)
    assert any("collapsed on tied values of 'q" in str(warning.message) for warning in caught)


def test_refitting_from_the_last_model_keeps_no_chain():
    model = first = TClust(random_state=0).fit(X)
    for _ in range(400):
        model = TClust(init=model).fit(X)
    assert len(pickle.dumps(model)) < 3 * len(pickle.dumps(first))
    assert_array_equal(model.labels_, first.labels_)


def test_a_fitted_start_in_a_parameter_grid(tmp_path):
    start = TClust(random_state=0).fit(X)
    best = GridSearchCV(TClust(), {"init": [start]}, cv=2, error_score="raise").fit(X).best_estimator_
    best.save(tmp_path / "model.json")
    assert_array_equal(load(tmp_path / "model.json").labels_, start.labels_)


def test_nullable_columns_do_not_become_objects():
    frame = pd.DataFrame(np.tile(X.round(), (100, 1)), columns=list("abcd")).astype({"a": "Int64", "b": "Float64"})
    frame.loc[3, ["a", "b"]] = pd.NA
    tracemalloc.start()
    values = as_numbers(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(values, frame.astype(float))
    assert peak < 2 * values.nbytes
