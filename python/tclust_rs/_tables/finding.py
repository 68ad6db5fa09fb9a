"""The files that folders and patterns stand for."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from .._support.notices import notice
from .._support.text import listing, plural
from .parquet import is_parquet

PARQUET, _TEXT = (".parquet", ".pq", ".parq", ".pqt"), (".csv", ".tsv", ".tab", ".txt")
# What * matches beside the parts of a table that Spark or Dask wrote.
_BOOKKEEPING = "_(SUCCESS|temporary|(common_|spark_)?metadata|(started|committed)_.*)"
# The folders of these tables keep files that are no longer part of them, and only a log tells which.
_LOGS = {"_delta_log": "a Delta Lake", ".hoodie": "a Hudi", "metadata/*.metadata.json": "an Iceberg"}


def list_files(given: Sequence[Path]) -> dict[Path, dict[str, str | None]]:
    """Return the files that these paths stand for, each with the cells that folders such as site=north give it."""
    if len(given) == 1 and not (found := given[0]).is_dir() and not _is_pattern(found):
        return {found: {}}
    files: dict[str, Path] = {}
    for path in (path for source in given for path in _matches(source) if not re.fullmatch(_BOOKKEEPING, path.name)):
        for file in _in_folder(path) if path.is_dir() else [path]:
            files.setdefault(os.path.realpath(file), file)
    if given and not files:
        raise ValueError(f"no table is among {listing(list(map(str, given)))}")
    for folder in {folder for file in files.values() for folder in file.absolute().parents}:
        for kind in (kind for log, kind in _LOGS.items() if any(folder.glob(log))):
            raise ValueError(f"{folder} is {kind} table, whose folder keeps removed rows; export it as plain Parquet")
    return {file: dict(_partitions(file)) for file in files.values()}


def would_list(given: Path, path: Path) -> bool:
    """Whether a folder or pattern would take in the file ``path``, which must exist."""
    sources = _matches(given)
    found = (file for own in sources if own.is_dir() for file in _walk(own) if file.suffix.lower() in PARQUET + _TEXT)
    return any(file.exists() and file.samefile(path) for file in (*sources, *found))


def _is_pattern(path: Path) -> bool:
    return not path.exists() and bool(re.search(r"[*?\[]", str(path)))


def _matches(given: Path) -> list[Path]:
    if not _is_pattern(given):
        return [given]
    found = map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
    folders = {path: path.parts if path.is_dir() else path.parent.parts for path in found}
    kept = (path for path, own in folders.items() if all(_is_visible(Path(name)) for name in {*own} - {*given.parts}))
    if not (matched := sorted(kept, key=_natural)):
        raise ValueError(f"no file matches {given}")
    return matched


def _in_folder(folder: Path) -> list[Path]:
    """Return a folder's Parquet files, whatever their names, or else its text files."""
    found = sorted(_walk(folder), key=_natural)
    for suffixes in (PARQUET, _TEXT[:-1], _TEXT):
        if files := [path for path in found if path.suffix.lower() in suffixes or is_parquet(path)]:
            if others := [path.name for path in sorted({*found} - {*files})]:
                notice(f"read {plural(len(files), 'file')} of {folder}, and left out {listing(others)}")
            return files
    raise ValueError(f"the folder {folder} has no Parquet or CSV file")


def _walk(folder: Path, above: Sequence[Path] = ()) -> Iterator[Path]:
    """Yield the files in and below a folder. Links are followed, unless they lead back."""
    for path in () if any(map(folder.samefile, above)) else filter(_is_visible, folder.iterdir()):
        yield from _walk(path, [*above, folder]) if path.is_dir() else [path] * (path.is_file() or not path.exists())


def _is_visible(path: Path) -> bool:
    """Names that begin with . or _ are for programs, unless they name a partition."""
    return not re.fullmatch(r"(?!\.\.$)[._][^=]*", path.name)


def _partitions(file: Path) -> Iterator[tuple[str, str | None]]:
    for name, value in (part.split("=", 1) for part in file.parent.parts if "=" in part[1:]):
        yield unquote(name), None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)


def _natural(path: Path) -> list[int | str]:
    """Put part.2 before part.10."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split("([0-9]+)", str(path)))]
