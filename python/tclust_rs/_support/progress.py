"""The progress bar."""

import sys
import time
import warnings
from typing import Any

from .errors import invalid

_PATIENCE_SECONDS = 2.0


class Progress:
    """A context manager and a callback that shows ``done`` of ``total`` on standard error."""

    def __init__(self, verbose: object) -> None:
        if verbose == "auto":
            watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
            delay = _PATIENCE_SECONDS if watched else float("inf")
        elif isinstance(verbose, int):
            delay = 0.0 if verbose else float("inf")
        else:
            raise invalid("verbose", verbose, 'True, False or "auto"')
        self._at_once = delay == 0
        self._due = time.monotonic() + delay
        self._bar: Any = None
        self._stage = ""

    def __enter__(self) -> "Progress":
        if self._at_once:
            self("reading", 0, 1)
        return self

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                # Without ipywidgets a notebook gets the text bar, which serves as well.
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm

            self._bar = tqdm(desc=stage, total=total, initial=done, leave=False, unit="", miniters=0)
        elif stage != self._stage or done < self._bar.n:
            self._bar.set_description(stage, refresh=False)
            self._bar.initial = 0
            self._bar.reset(total)
        self._stage = stage
        self._bar.update(done - self._bar.n)

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
