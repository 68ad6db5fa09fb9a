"""Fitting the input, whole or in blocks."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

import numpy as np

from .._input import check
from .._models.base import Model
from .._models.estimator import pending_labels, with_labels
from .._support.extras import require
from .._support.notices import notice
from .._support.types import Ints
from .._tables.blocks import blocks_of
from .._tables.rows import Rows
from .._trimmed.regression import TrimmedRegression
from ._inputs import Input, naming_source
from ._messages import speaking_of_flags
from ._steering import known_of, steered
from ._streams import SHOWN, Stream, Walk

_CONNECTING_SECONDS = 10

_Model = TypeVar("_Model", bound=Model)


def fitted(arguments: Namespace, model: _Model, given: Input | Stream) -> tuple[_Model, Input]:
    """Return the fit, and the rows whose labels it has.

    Of a table in blocks those are only some, and ``--output`` has been written on the way.
    """
    if isinstance(given, Input):
        with speaking_of_flags():
            _fit_whole(arguments, model, given.rows)
        return steered(arguments, model, given.rows), given
    with _scheduler(arguments), naming_source(arguments), speaking_of_flags():
        model.fit(blocks_of(*given))
    model = steered(arguments, model)
    pending, done = pending_labels(model), 0

    def label(index: int, rows: Rows) -> Ints:
        nonlocal done
        done += len(rows.values)
        if pending:
            weights = None if rows.weights is None else np.ascontiguousarray(rows.weights)
            return pending.task(index, rows.values, weights).astype(np.int64)
        return model.labels_[done - len(rows.values) : done]

    with naming_source(arguments):
        rows, labels = Walk(arguments, given, model, label, SHOWN).run()
    return with_labels(model, labels), Input([], rows)


def _fit_whole(arguments: Namespace, model: Any, rows: Rows) -> None:
    if isinstance(model, TrimmedRegression):
        model.fit(rows.first(len(rows.columns) - 1), rows.values[:, -1], rows.weights)
        model.response_name_ = rows.columns[-1]
    else:
        model.fit(rows, sample_weight=rows.weights, **known_of(arguments, rows))


def _scheduler(arguments: Namespace) -> AbstractContextManager[Any]:
    if arguments.scheduler:
        return _connected(arguments.scheduler)
    workers = check.threads(getattr(arguments, "n_jobs", None))
    return require("dask", "dask").config.set(num_workers=workers)  # type: ignore[no-any-return]


@contextmanager
def _connected(address: str) -> Iterator[None]:
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    lost = CancelledError, distributed.comm.CommClosedError, ConnectionError, distributed.client.ClosedClientError
    # The client logs a traceback for each failure that it also raises.
    logging.disable(logging.ERROR)
    try:
        with client:
            if not client.nthreads():
                notice(f"the scheduler at {address} has no workers yet; the fit waits for one")
            yield
    except lost:
        raise ValueError(f"--scheduler {address}: the scheduler went away during the fit") from None
    except distributed.KilledWorker:
        raise ValueError(f"--scheduler {address}: every worker died on one block; give them more memory") from None
    finally:
        logging.disable(logging.NOTSET)
