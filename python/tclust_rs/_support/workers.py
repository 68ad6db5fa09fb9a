"""Sharing bootstrap replicates among the workers of a joblib backend, such as Dask's."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

# Each worker gets several batches of replicates, so that one slow batch does not leave the others idle.
_BATCHES_A_WORKER = 3

_Batch = TypeVar("_Batch")
Watcher = Callable[[str, int, int], object]


def in_batches_of_replicates(
    job: Callable[[tuple[int, int], int | None, Watcher], _Batch],
    span: tuple[int, int],
    n_jobs: int | None,
    watcher: Watcher,
) -> list[_Batch]:
    """Return what ``job(batch, threads, watcher)`` makes of the replicates in a span, here or on the user's backend.

    Bind the rows into the job. If they were an argument of the tasks, Dask would store them on one worker and lose them
    if that worker died.
    """
    import joblib

    if (count := workers()) == 1:
        return [job(span, n_jobs, watcher)]
    ends = np.unique(np.linspace(*span, _BATCHES_A_WORKER * count + 1, dtype=int)).tolist()
    batches = (joblib.delayed(job)(batch, n_jobs or 1, _unwatched) for batch in pairwise(ends))
    return list(joblib.Parallel(count, batch_size=1)(batches))


def _unwatched(stage: str, done: int, total: int) -> None:
    """A worker has nobody to show its progress to."""


def workers() -> int:
    """Return the workers of the joblib backend that the user configured, or 1 if there is none."""
    from joblib.parallel import get_active_backend

    # joblib does not tell whether the user chose a backend. But a chosen one ignores `prefer`, so asking with two
    # preferences and getting the same backend shows that there is one.
    backend, n_jobs = get_active_backend(prefer="threads")
    try:
        other, _ = get_active_backend(prefer="processes")
    except ValueError:
        # Shared memory is required, which leaves only threads.
        other = backend
    return int(backend.effective_n_jobs(n_jobs or -1)) if backend is other and not backend.nesting_level else 1
