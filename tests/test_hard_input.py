"""Awkward data and options."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import RESTRICTIONS, assert_consistent, assert_identical, blobs, same_partition
from numpy.testing import assert_array_equal
from scipy import sparse
from tclust_rs import ConstraintWarning, TClust, TrimmedKMeans

both = pytest.mark.parametrize("kind", [TClust, TrimmedKMeans])
quiet = pytest.mark.filterwarnings("ignore::tclust_rs.EmptyClusterWarning", "ignore::tclust_rs.NotConvergedWarning")


def read_only(X, _):
    X.flags.writeable = False
    return X


def memory_map(X, folder):
    np.save(folder / "x.npy", X)
    return np.load(folder / "x.npy", mmap_mode="r")


FORMS = {
    "lists": lambda X, _: X.tolist(),
    "integers": lambda X, _: X.astype(np.int16),
    "float32": lambda X, _: X.astype(np.float32),
    "objects": lambda X, _: X.astype(object),
    "big-endian": lambda X, _: X.astype(">f8"),
    "fortran": lambda X, _: np.asfortranarray(X),
    "strided": lambda X, _: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X, _: X[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": lambda X, _: np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape),
    "read-only": read_only,
    "memory map": memory_map,
    "pandas objects": lambda X, _: pd.DataFrame(X).astype({0: object, 1: int}),
    "pandas": lambda X, _: pd.DataFrame(X),
    "pandas nullable": lambda X, _: pd.DataFrame(X).convert_dtypes(),
    "polars": lambda X, _: pl.DataFrame(X),
}


@both
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_float64_result(kind, form, tmp_path):
    X = np.round(blobs()[0] * 100)
    given = FORMS[form](X.copy(), tmp_path)
    model = kind(random_state=0).fit(given)
    assert_identical(kind(random_state=0).fit(X), model)
    assert_array_equal(model.predict(given), model.labels_)
    assert_array_equal(np.asarray(given, dtype=float), X)


@both
@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_the_first_value_that_is_not_finite_is_named(kind, value, name):
    X = np.asfortranarray(blobs(70_000)[0])
    model = kind(random_state=0).fit(X[:100])
    X[69_000, 2] = X[69_001, 0] = value
    with pytest.raises(ValueError, match=f"{name} at row 69000, column 2 'c'"):
        kind().fit(pd.DataFrame(X, columns=list("abc")))
    with pytest.raises(ValueError, match=f"{name} at row 69000, column 2 "):
        model.predict(X)


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (pd.DataFrame({"a": [1.0, 2], "b": ["x", "y"]}), ValueError, "text 'x' at row 0, column 1 'b'"),
        (pl.DataFrame({"a": [1.0, 2], "b": ["x", "y"]}), ValueError, "text 'x' at row 0, column 1 'b'"),
        ([[1, 2], [3, "n/a"]], ValueError, "text 'n/a' at row 1, column 1"),
        (np.array([["1", "2"], ["3", "n/a"]]), ValueError, "text '1' at row 0, column 0"),
        (pd.DataFrame({"a": [1, 2], "b": pd.to_datetime([0, 1])}), ValueError, "Timestamp.* at row 0, column 1 'b'"),
        (pd.DataFrame({"a": [1, 2], "b": [1, None]}, dtype="Int64"), ValueError, "NaN at row 1, column 1 'b'"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 3), ValueError, "NaN at row 1, column 0"),
        (sparse.eye(9, format="csr"), TypeError, "sparse"),
        (np.empty((0, 3)), ValueError, "no rows"),
        ([], ValueError, "no rows"),
        (np.arange(9.0), ValueError, "Reshape your data"),
        ([[1.0], [2.0], [4.0]], ValueError, "keeps 2 of n_samples=3 rows, too few for n_clusters=3"),
    ],
)
def test_unusable_data_name_the_cause(X, error, message):
    with pytest.raises(error, match=message):
        TClust().fit(X)


BAD_OPTIONS = {
    "n_clusters": [0, -1, 2.5, np.nan, "3", True, 10**6, 10**30],
    "alpha": [-0.1, 1.0, np.nan, "0.1", None, 10**400],
    "restriction": ["eigenvalue", 3],
    "restr_factor": [0.5, np.nan],
    "shape_factor": [0.0, np.nan],
    "equal_weights": ["yes"],
    "likelihood": ["hard"],
    "scale": ["iqr"],
    "search": ["best"],
    "n_init": [0, "many", np.nan, 10**12],
    "init_steps": [0],
    "n_keep": [0],
    "max_iter": [0],
    "tol": [-1.0, np.nan],
    "n_moves": [-1],
    "ensemble_clusters": [0],
    "linkage": ["nearest"],
    "subsample": [0, 3, 0.5],
    "n_jobs": [0, 10**6],
    "random_state": [-1, 1.5],
    "verbose": ["loud"],
}


@pytest.mark.parametrize(("name", "value"), [(name, bad) for name, values in BAD_OPTIONS.items() for bad in values])
def test_a_bad_option_is_named_with_its_value_and_range(geyser, name, value):
    with pytest.raises(ValueError, match=f"(?i)^{name}=.?{value}.? is .*: it must be "):
        TClust(**{name: value}).fit(geyser)


@pytest.mark.parametrize("alpha", [0.07, np.float32(0.07), 1 - 0.93 + 1e-16 / 2])
def test_alpha_is_the_decimal_that_was_typed(alpha):
    assert TClust(alpha=alpha, random_state=0).fit(blobs(100)[0]).sizes_.sum() == 93


MODELS = [*(TClust(restriction=name) for name in RESTRICTIONS), TClust(likelihood="mixture"), TrimmedKMeans()]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)


@every_model
@pytest.mark.parametrize(("factor", "shift"), [(1, 1e9), (1e-100, 0), (1e-20, 0), (1e20, 0), (1e100, 0)])
@pytest.mark.parametrize("data", ["geyser", "banknotes"])
def test_units_do_not_matter(model, factor, shift, data, request):
    X = request.getfixturevalue(data)
    model.set_params(random_state=0)
    assert same_partition(model.fit(X).labels_, model.fit(X * factor + shift).labels_)


@every_model
@pytest.mark.parametrize("size", [1e20, 1e120, 1e200, 1.7e308])
def test_remote_rows_are_trimmed_and_harm_nothing(model, size):
    X = blobs(97, outliers=2)[0]
    alone = model.set_params(alpha=0.02, random_state=0).fit(X).labels_
    wild = np.insert(X, [0, 50, 97], [[size, 0, 0], [-size, size, 1], [size, size, size]], axis=0)
    model.set_params(alpha=0.05).fit(wild)
    assert_array_equal(model.labels_, np.insert(alone, [0, 50, 97], -1))
    assert_array_equal(model.predict(wild), model.labels_)
    assert np.isfinite(model.score_samples(wild)).all()


def test_values_beyond_the_range_of_squares_are_refused():
    X = blobs()[0]
    with pytest.raises(ValueError, match=r"150 rows hold values beyond .* alpha trims only 8"):
        TClust().fit(X * 1e200)
    with pytest.raises(ValueError, match="too small to square"):
        TClust().fit(X * 1e-200)


def degenerate_tables():
    X, rng = blobs(120)[0], np.random.default_rng(0)
    return {
        "duplicates": np.repeat(X[:12], 10, axis=0),
        "mostly one point": np.r_[np.zeros((2000, 3)), X],
        "codes": rng.integers(0, 3, (120, 3)),
        "binary": rng.integers(0, 2, (120, 4)),
        "constant": np.c_[X, np.full(120, 0.1)],
        "collinear": np.c_[X, X[:, 0] - 2 * X[:, 1]],
        "one column": X[:, :1],
        "wide": rng.standard_normal((12, 30)),
    }


@quiet
@pytest.mark.parametrize("name", degenerate_tables())
@pytest.mark.parametrize("likelihood", ["classification", "mixture"])
def test_degenerate_tables(name, likelihood):
    X = degenerate_tables()[name]
    options = {"alpha": 0.02, "likelihood": likelihood, "random_state": 0}
    model = TClust(**options).fit(X)
    assert_consistent(model, X)
    values = np.linalg.eigvalsh(model.covariances_)
    assert 0 < values.max() <= 12.0001 * values.min()
    assert np.isfinite(TClust(restriction="deter", **options).fit(X).covariances_).all()
    if name in ("constant", "collinear", "wide", "binary"):
        with pytest.raises(ValueError, match=r"singular.*constant or collinear.*too few rows"):
            TClust(restriction="sigma", **options).fit(X)
    # Three clusters can take the three codes of a column, and whether a search finds that is chance.
    elif name != "codes":
        assert_consistent(TClust(restriction="sigma", **options).fit(X), X)


@pytest.mark.parametrize("restriction", RESTRICTIONS)
@pytest.mark.parametrize("points", [1, 3])
def test_kept_rows_on_few_points_have_no_maximum(restriction, points):
    X = np.r_[np.tile(np.eye(3)[:points], (96 // points, 1)), blobs(4)[0]]
    with pytest.raises(ValueError, match=f"no maximum.* on {points} distinct.*lower n_clusters or alpha"):
        TClust(restriction=restriction).fit(X)


@pytest.mark.parametrize(
    ("shape", "options", "error", "message"),
    [
        ((10**12, 10), {}, MemoryError, r"the fit would need \d+\.\d GB"),
        ((10, 10**5), {}, ValueError, "100000 columns exceed the limit of 2000.* 80.0 GB"),
        ((10**5, 2000), {"n_clusters": 10**4}, MemoryError, "GB of memory"),
        (
            (10**6, 2),
            {"search": "ensemble", "subsample": None},
            MemoryError,
            r"affinity matrix would need 40\d\d\.\d GB",
        ),
    ],
)
def test_a_request_that_is_too_large_is_refused_with_its_size(shape, options, error, message):
    with pytest.raises(error, match=message):
        TClust(**options).fit(np.broadcast_to(1.0, shape))


def test_an_absent_instruction_set_is_named(geyser, monkeypatch):
    monkeypatch.setenv("TCLUST_SIMD", "mmx")
    with pytest.raises(ValueError, match=r"mmx.*portable"):
        TClust().fit(geyser)


@pytest.mark.parametrize(("granted", "error"), [("0.00001", MemoryError), ("much", ValueError), ("-1", ValueError)])
def test_the_user_can_say_how_much_memory_there_is(granted, error, geyser, monkeypatch):
    monkeypatch.setenv("TCLUST_MEMORY_GB", granted)
    with pytest.raises(error, match="TCLUST_MEMORY_GB"):
        TClust().fit(geyser)


@pytest.mark.parametrize(("sign", "side"), [(1, "highest"), (-1, "lowest")])
def test_a_pile_at_a_limit_is_pointed_out(sign, side):
    X = np.random.default_rng(0).normal(size=(600, 2))
    X[:, 1] = sign * np.minimum(X[:, 1], 0.5)
    with pytest.warns(ConstraintWarning) as caught:
        TClust(2, restr_factor=100, random_state=0).fit(X)
    assert any(f"tied at {sign * 0.5}, the {side} value of 'x1'" in str(each.message) for each in caught)


@pytest.mark.parametrize("order", "CF")
def test_a_large_table_is_copied_on_all_threads_as_it_is_on_one(order):
    X, truth = blobs(100_003)
    X = np.asarray(X, order=order)
    model = TClust(init=truth).fit(X)
    # Weights send the rows through the loop that looks at each.
    assert_identical(model, TClust(init=truth).fit(X, sample_weight=np.ones(len(X))))
    X[-1, 2] = np.nan
    with pytest.raises(ValueError, match="NaN at row 100002, column 2"):
        model.fit(X)
    X[-1, 2] = 1e200
    assert model.fit(X).labels_[-1] == -1
