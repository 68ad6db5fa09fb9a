import pytest
from hypothesis import settings
from tclust_rs import available_simd, datasets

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
