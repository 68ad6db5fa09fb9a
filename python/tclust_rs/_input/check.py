"""Checks of one option's type. The extension checks its own ranges."""

import os
import sys
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._support.errors import invalid

_LARGEST_COUNT = 2**63


def count(name: str, value: Any, least: int = 1, also: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < _LARGEST_COUNT:
        raise invalid(name, value, f"an integer of at least {least}{also}")
    return int(value)


def number(name: str, value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or (isinstance(value, int) and abs(value) > sys.float_info.max)
    ):
        raise invalid(name, value, "a number")
    # A float32 0.1 stands for the decimal that was typed, not for 0.10000000149.
    return float(str(value)) if isinstance(value, np.floating) else float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise invalid(name, value, "True or False")
    return bool(value)


def seed(random_state: Any) -> int:
    """Return the integer that keys every random stream of a fit."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int((random_state or np.random).randint(2**63 - 1, dtype=np.int64))
    if not isinstance(random_state, Integral) or not 0 <= int(random_state) < 2**64:
        raise invalid("random_state", random_state, "None, an integer from 0 to 2**64 - 1 or a NumPy generator")
    return int(random_state)


def generator(random_state: Any) -> np.random.Generator:
    return np.random.default_rng(seed(random_state))


def _cores() -> int:
    import joblib

    return int(joblib.cpu_count())


def threads(n_jobs: Any) -> int | None:
    """Return the number of threads, or None for every core that the process may use."""
    if n_jobs is None:
        # This is how joblib limits the threads of its workers.
        limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
        return min(int(limit), _cores()) if limit.isdecimal() and int(limit) else None
    if isinstance(n_jobs, Integral) and int(n_jobs) < 0:
        return max(1, _cores() + 1 + int(n_jobs))
    return count("n_jobs", n_jobs, also=", None, or -1 for every core")
