"""Saved models and pickles."""

import inspect
import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
import tclust_rs
from helpers import assert_identical, blobs
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from tclust_rs import AutoTClust, RobustMixture, TClust, TrimmedKMeans, affinity, ctl_curves, datasets, load, simulate
from tclust_rs._models.saving import FORMAT_VERSION
from tclust_rs._trimmed.regression import likeliest_lines, responses_on

STORED = Path(__file__).parent / "stored"
GEYSER = datasets.load_geyser(as_frame=True).data


@pytest.mark.parametrize(
    "model",
    [
        TClust(random_state=0),
        TClust(likelihood="mixture", restriction="deter", restr_factor=np.inf, scale="mad", random_state=0),
        TClust(np.int64(2), alpha=np.float32(0.1), ensemble_clusters=(2, 3), random_state=np.random.default_rng(0)),
        TClust(init=np.arange(271) % 3),
        TClust(init=TrimmedKMeans(random_state=0).fit(GEYSER)),
        TrimmedKMeans(random_state=0),
    ],
    ids=range(6),
)
@pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning")
def test_a_saved_model_returns_bit_for_bit(model, tmp_path):
    model.fit(GEYSER).save(tmp_path / "model.json")
    json.loads((tmp_path / "model.json").read_text(), parse_constant=pytest.fail)
    loaded = load(tmp_path / "model.json")
    assert_identical(model, loaded)
    assert set(vars(loaded)) == set(vars(model))
    assert loaded.summary() == model.summary()
    assert_array_equal(loaded.score_samples(GEYSER.iloc[:, ::-1]), model.score_samples(GEYSER))
    assert loaded.fit(GEYSER).score(GEYSER) == pytest.approx(model.score(GEYSER))


@pytest.mark.parametrize("name", ["tclust-1.json", "tclust-1.pickle"])
def test_stored_models_of_every_format_version_predict(name):
    model = load(STORED / name) if name.endswith("json") else pickle.loads((STORED / name).read_bytes())
    assert list(np.bincount(model.predict(GEYSER) + 1)) == [9, 89, 87, 86]
    assert model.score(GEYSER) * 262 == pytest.approx(-441.755, abs=5e-4)
    assert_allclose(model.means_[0], [4.3406, 2.0266], atol=1e-4)
    assert set(model.get_params()) == set(TClust().get_params())
    assert "-441.755" in model.summary()


def test_the_other_stored_results_open():
    assert list(np.bincount(load(STORED / "kmeans-1.json").predict(GEYSER) + 1)) == [9, 91, 90, 81]
    k_means, auto, curves = pickle.loads((STORED / "others-1.pickle").read_bytes())
    assert_array_equal(k_means.predict(GEYSER), k_means.labels_)
    assert_array_equal(auto.predict(GEYSER), auto.labels_)
    assert "recommended" in auto.summary()
    assert curves.model(3, 0.03).objective_ == pytest.approx(-441.755, abs=5e-4)


@pytest.mark.parametrize("name", ["robust-1.json", "robust-1.pickle"])
def test_the_stored_automatic_fit_predicts(name):
    model = load(STORED / name) if name.endswith("json") else pickle.loads((STORED / name).read_bytes())
    assert model.summary().startswith("3 clusters and")
    assert len(model.candidates_) > 2
    for other in model.candidates_:
        assert_array_equal(other.model.predict(GEYSER), other.model.labels_)


@pytest.mark.parametrize("version", [1, 2])
def test_stored_automatic_fits_score_as_they_did_when_they_were_stored(version, tmp_path):
    pickled, rows, recorded = pickle.loads((STORED / f"robust-scores-{version}.pickle").read_bytes())
    pickled.save(tmp_path / "again.json")
    for model in (pickled, load(STORED / f"robust-scores-{version}.json"), load(tmp_path / "again.json")):
        for candidate, expected in zip(model.candidates_, recorded, strict=True):
            for name, values in expected.items():
                is_explained = name in ("contributions", "expected")
                own = candidate.model
                found = getattr(own.explain(rows), name) if is_explained else getattr(own, name)(rows)
                assert_allclose(found, values, rtol=1e-9, atol=1e-12, err_msg=name)
        assert model.strength_ == "clear"
        assert np.isnan(model.agreement_).all() == (version == 1)
        assert np.isfinite(model.outlier_score(rows)).all()
        assert "The clusters lie apart." in model.summary()


@pytest.mark.parametrize("name", ["categories", "wide"])
def test_stored_fits_of_categories_and_of_a_wide_table_score_as_they_did(name):
    pickled, rows, recorded = pickle.loads((STORED / "columns-2.pickle").read_bytes())[name]
    for model in (pickled, load(STORED / f"columns-{name}-2.json")):
        assert_allclose([own.model.score_samples(rows) for own in model.candidates_], recorded, rtol=1e-9)
        assert model.n_clusters_ == 2


@pytest.mark.parametrize("name", ["tclust-1", "kmeans-1", "robust-1", "gaps-robust-1", "reweighted-1", "linear-1"])
def test_stored_models_tell_what_has_changed(name):
    model = load(STORED / f"{name}.json")
    assert (tclust_rs.compare(model, GEYSER).changed, tclust_rs.compare(model, GEYSER * 1.15).changed) == (False, True)


def test_only_an_old_file_may_lack_what_a_later_format_added(tmp_path):
    text = (STORED / "robust-scores-1.json").read_text()
    (tmp_path / "model.json").write_text(text.replace('"version": 1', '"version": 2'))
    with pytest.raises(ValueError, match="damaged: 'variances' is missing"):
        load(tmp_path / "model.json")


@pytest.mark.parametrize("name", ["tclust", "kmeans", "robust"])
def test_stored_fits_with_gaps_and_weights_predict(name):
    X = GEYSER.mask(np.arange(542).reshape(-1, 2) % 11 == 0)
    for model in (load(STORED / f"gaps-{name}-1.json"), pickle.loads((STORED / "gaps-1.pickle").read_bytes())[name]):
        assert_array_equal(model.predict(X)[1:], model.labels_[1:])
        assert "1 row with no value or no weight" in model.summary()
        assert 1.5 < model.impute(X).min() < model.impute(X).max() < 5.5


@pytest.mark.parametrize("name", ["parsimonious", "regression", "cellwise"])
def test_stored_parsimonious_regression_and_cellwise_fits_predict(name):
    pickled, predictions = pickle.loads((STORED / "further-2.pickle").read_bytes())[name]
    for model in (load(STORED / f"{name}-2.json"), pickled):
        if name == "regression":
            # What was stored is the response on the likeliest line, and `predict` gives the mean over the lines.
            rows = np.ascontiguousarray(GEYSER[model.feature_names_in_])
            assert_allclose(responses_on(model, rows, likeliest_lines(model, rows)), predictions, rtol=1e-12)
        else:
            assert_allclose(model.predict(GEYSER), predictions, rtol=1e-12)
        assert model.summary() == pickled.summary()


@pytest.mark.parametrize("name", ["steered", "scaled", "k-means"])
def test_stored_fits_of_format_3_score_as_they_did(name):
    table = datasets.load_penguins(as_frame=True).data.dropna()
    pickled, labels, scores = pickle.loads((STORED / "penguins-3.pickle").read_bytes())[name]
    for model in (load(STORED / f"penguins-{name}-3.json"), pickled):
        assert_array_equal(model.predict(table), labels)
        assert_allclose(model.score_samples(table), scores, rtol=1e-9)
        assert model.summary() == pickled.summary()


def test_a_stored_resampling_and_comparison_open():
    sure, changes = pickle.loads((STORED / "judging-3.pickle").read_bytes())
    assert (sure.to_frame().empty, "bootstrap samples" in str(sure)) == (False, True)
    assert (changes.to_frame().empty, "has risen" in str(changes)) == (False, True)


def test_pickles_that_name_moved_modules_open():
    summary, curves, *functions = pickle.loads((STORED / "functions-1.pickle").read_bytes())
    assert repr(summary).startswith("TCLUST: 3 clusters in 271 rows")
    assert curves.func is ctl_curves
    assert functions[:6] == [affinity, load, TClust.predict, TClust.fit, TrimmedKMeans.score, AutoTClust.fit]


def test_a_pickle_names_only_numpy_and_the_model_s_class():
    stream = pickle.dumps(TClust(random_state=0).fit(GEYSER), protocol=3)
    names = {argument for code, argument, _ in pickletools.genops(stream) if code.name == "GLOBAL"}
    assert {name for name in names if not name.startswith("numpy")} == {f"{TClust.__module__} TClust"}


def test_every_public_class_shows_its_source_and_is_found_by_a_stored_pickle():
    offered = (getattr(module, name) for module in (tclust_rs, simulate) for name in module.__all__)
    classes = {value for value in offered if inspect.isclass(value)}
    assert all(f"class {cls.__name__}" in inspect.getsource(cls) for cls in classes)
    # A new class goes into a further pickle, so that its module cannot move unnoticed.
    assert classes == {cls for path in STORED.glob("classes-*.pickle") for cls in pickle.loads(path.read_bytes())}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "format version 4.*upgrade"),
        ('"version": 1', '"version": "1"', "damaged"),
        ("tclust-rs model", "other", "no saved model"),
        ("]}}", "]", "damaged, or no saved model: it is not JSON"),
        ('"means"', '"centres"', "damaged: 'means' is missing"),
        ('"means": [[', '"means": [[1, ', 'damaged: "means" is not a regular array'),
        ('"weights": [', '"weights": [0, ', 'damaged: "weights" has the wrong shape'),
        ('"sizes": [89', '"sizes": [88', "damaged.*disagree"),
        ('"converged": true', '"converged": null', 'damaged: "converged"'),
        ('"alpha": 0.03', '"alpha": 3', "damaged: alpha=3"),
        ('"eruption", ', "", 'damaged: "columns"'),
    ],
)
def test_a_damaged_or_newer_file_is_refused(old, new, message, tmp_path):
    (tmp_path / "model.json").write_text((STORED / "tclust-1.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "model.json")


def test_a_newer_pickle_is_refused():
    with pytest.raises(ValueError, match="upgrade"):
        TClust().__setstate__({"_format": FORMAT_VERSION + 1})


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        load(STORED / "tclust-1.json").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("kind", [TClust, RobustMixture])
def test_a_start_is_stored_without_its_labels(kind, tmp_path):
    X = blobs(30_000)[0]
    start = kind(3, random_state=0).fit(X)
    model = TClust(init=start).fit(X[:200])
    for held in (model, clone(model), clone(TClust(random_state=0).fit(X))):
        assert len(pickle.dumps(held)) < 25_000
    model.save(tmp_path / "model")
    assert (tmp_path / "model").stat().st_size < 25_000
    for twin in (pickle.loads(pickle.dumps(model)), load(tmp_path / "model")):
        assert_identical(twin.fit(X[:200]), model)
    assert len(start.labels_) == len(X)


@pytest.mark.parametrize("kind", ["flagged", "mislabelled"])
def test_a_model_with_labels_and_nothing_else_on_its_rows_can_be_saved_again(kind, tmp_path):
    model = tclust_rs.CellwiseTClust(3, random_state=0) if kind == "flagged" else RobustMixture()
    model.fit(GEYSER).save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    del document["fit"][kind]
    path.write_text(json.dumps(document))
    load(path).save(path)
    assert_array_equal(load(path).labels_, model.labels_)
