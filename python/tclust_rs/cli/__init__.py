"""The ``tclust`` command. Its flags are public; this package's Python names are not."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._support.notices import notice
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

        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: notice(as_flags(str(message)))
            COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("tclust: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (OSError, ValueError, ImportError, MemoryError, RuntimeError) as error:
        named = isinstance(error, OSError) and error.filename
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and named else str(error)
        print(f"tclust: error: {' '.join(cause.splitlines()) or type(error).__name__}", file=sys.stderr)
        return 1
    return 0


@contextmanager
def _lasting_imports() -> Iterator[None]:
    """Exempt the objects that the imports create from garbage collection.

    They live until the process ends, and scanning them again and again would take a fifth of a short run.
    """
    if "sklearn" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
