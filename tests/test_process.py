"""Signals, forks, threads and the progress bar."""

import io
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from helpers import assert_identical, blobs, python
from tclust_rs import AutoTClust, TClust
from tclust_rs._input import check
from tclust_rs._support import progress

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")

# Each of these fits would run for many minutes. The timer can only fire if the fit releases the GIL.
INTERRUPTED = """
import os, signal, threading, numpy as np
from tclust_rs import AutoTClust, RobustMixture, TClust
signal.signal(signal.SIGINT, signal.default_int_handler)
for shape, model in [
    ((20_000, 10), TClust(9, n_init=10**6, search="multistart")),
    ((3000, 1000), TClust(3, n_init=10**4)),
    ((20_000, 400), RobustMixture(60)),
    ((2000, 4), AutoTClust(n_boot=10**6, full_grid=True)),
]:
    X = np.random.default_rng(0).standard_normal(shape)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        model.fit(X)
    except KeyboardInterrupt:
        print(TClust(1, restr_factor=1).fit(X[:100, :2]).sizes_)
"""


@posix
def test_ctrl_c_stops_a_fit_and_the_next_one_works():
    assert python(INTERRUPTED).splitlines() == ["[95]"] * 4


@posix
def test_a_forked_child_fits_after_its_parent():
    code = """
import os, numpy as np
from tclust_rs import TClust
X = np.random.default_rng(0).standard_normal((70_000, 2))
X[:20_000] += 20
def work():
    model = TClust(2, n_jobs=2, random_state=0).fit(X)
    print(model.objective_.hex(), *np.bincount(model.predict(X, trim=False)), flush=True)
work()
if not os.fork():
    work()
    os._exit(0)
print(os.wait()[1])
"""
    parent, child, status = python(code).splitlines()
    assert (child, status) == (parent, "0")
    assert child.split()[1:] == ["50000", "20000"]


def test_fits_from_several_threads(olive):
    def fit(seed):
        return TClust(4, restr_factor=1, random_state=seed).fit(olive)

    with ThreadPoolExecutor(4) as pool:
        for seed, model in enumerate(pool.map(fit, range(8))):
            assert_identical(model, fit(seed))


def test_joblib_limits_the_threads_of_its_workers():
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        assert joblib.Parallel(2)(joblib.delayed(check.threads)(None) for _ in range(2)) == [1, 1]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("verbose", "stream", "patience", "shown"),
    [
        (True, io.StringIO, 60, True),
        (False, Terminal, 0, False),
        ("auto", Terminal, 0.001, True),
        ("auto", Terminal, 60, False),
        ("auto", io.StringIO, 0, False),
    ],
)
def test_the_progress_bar(verbose, stream, patience, shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", patience)
    TClust(search="multistart", n_init=3000, n_jobs=1, verbose=verbose, random_state=0).fit(blobs(2000, 10)[0])
    assert ("/3000" in sys.stderr.getvalue()) == shown


def test_a_bar_that_appears_late_counts_the_next_stage_from_zero(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 1e-9)
    with progress.Progress("auto") as bar:
        bar("first", 7, 9)
        bar("second", 0, 5)
    assert "second" in sys.stderr.getvalue()
    assert "-" not in sys.stderr.getvalue()


def test_the_selection_shows_the_cell_under_test(geyser, capsys):
    AutoTClust(alphas=[0.05], n_boot=20, verbose=True, random_state=0).fit(geyser)
    assert "k=3, alpha=0.05" in capsys.readouterr().err


def test_a_notebook_without_widgets_gets_a_bar_and_no_warning():
    code = """
import sys, types, warnings
kernel = sys.modules["ipykernel.zmqshell"] = types.SimpleNamespace(config={"IPKernelApp": 1})
sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: kernel)
sys.modules["ipywidgets"] = None
from tclust_rs import TClust, datasets
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    TClust(1, restr_factor=1e6, verbose=True).fit(datasets.load_geyser().data)
print([warning.category.__name__ for warning in caught], "tqdm.notebook" in sys.modules)
"""
    assert python(code) == "[] True"
