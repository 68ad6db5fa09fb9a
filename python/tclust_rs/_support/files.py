"""Writing a file whole or not at all."""

import errno
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# The permissions that new files must not have.
_withheld: list[int] = []


def keep_private(modes: Iterable[int]) -> None:
    """From now on keep the files that are written from the group, or from all others, if one of these modes does."""
    barred, modes = ((stat.S_IRGRP, stat.S_IRWXG), (stat.S_IROTH, stat.S_IRWXO)), list(modes)
    _withheld[:] = [rights for reading, rights in barred if not all(mode & reading for mode in modes)]


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace ``path`` only if the block ends well."""
    if (descriptor := _descriptor(Path(path))) is not None:
        # Opening it anew would empty a file that the shell is appending to.
        sys.stdout.flush()
        with os.fdopen(os.dup(descriptor), "wb") as stream:
            yield stream
        return
    check_writable(Path(path))
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe cannot be replaced, and a folder fails here under its own name.
        with Path(path).open("wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".tclust-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            with suppress(PermissionError):  # Some file systems have no modes.
                draft.chmod(stat.S_IMODE((target if target.exists() else draft).stat().st_mode) & ~sum(_withheld))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Refuse a read-only file, which could be replaced although it cannot be written."""
    marked = path.is_file() and not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if marked or (path.is_file() and not os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is read-only, and is not replaced", os.fspath(path))


def _descriptor(path: Path) -> int | None:
    """Return the open file of this process that ``path`` stands for, as /dev/stdout does."""
    name = os.path.normpath(path.absolute())
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]+)", name)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)
