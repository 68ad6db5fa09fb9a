import matplotlib
import pytest
from hypothesis import settings
from tclust_rs import available_simd, datasets
from tclust_rs.cli import main

matplotlib.use("Agg")
pytest.register_assert_rewrite("helpers")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def geyser():
    return datasets.load_geyser().data


@pytest.fixture
def banknotes():
    return datasets.load_banknotes().data


@pytest.fixture
def olive():
    return datasets.load_olive().data


@pytest.fixture(params=available_simd())
def every_simd(request, monkeypatch):
    monkeypatch.setenv("TCLUST_SIMD", request.param)
    return request.param


@pytest.fixture
def tclust(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, check its exit status, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        try:
            returned = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return run
