"""The ``tclust`` command. Its flags are public; this package's Python names are not."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._support.files import keep_private
from .._support.notices import notice
from .._support.text import one_line
from ._arguments import parse
from ._messages import as_flags


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        with _lasting_imports():
            from ._commands import COMMANDS

        with warnings.catch_warnings(), _stopping_cleanly():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: notice(as_flags(str(message)))
            COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt:
        print("tclust: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (OSError, ValueError, ImportError, MemoryError, RuntimeError) as error:
        named = isinstance(error, OSError) and error.filename
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and named else str(error)
        print(f"tclust: error: {one_line(cause) or type(error).__name__}", file=sys.stderr)
        return 1
    finally:
        keep_private([])
    return 0


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Let a request to terminate unwind the command, so that no half-written file stays behind."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main and hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda own, _: sys.exit(128 + own))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _lasting_imports() -> Iterator[None]:
    """Exempt the objects that the imports create from garbage collection.

    They live until the process ends, and scanning them again and again would take a fifth of a short run.
    """
    if f"{__name__}._commands" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
