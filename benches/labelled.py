"""Real tables with their authors' labels, in the sets on which the automatic fit is judged.

A table is a CSV file whose last column is the label, with -1 for a known outlier. The first word of its name tells
its kind.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from tclust_rs import datasets

Problems = dict[str, tuple[np.ndarray, np.ndarray]]


def read(folder: Path | None, *kinds: str) -> Problems:
    """Return the tables of these kinds. An empty cell is NaN."""
    paths = sorted(path for kind in kinds for path in folder.glob(f"{kind}_*.csv")) if folder else ()
    tables = {path.stem: np.genfromtxt(path, delimiter=",", skip_header=1) for path in paths}
    return {name: (table[:, :-1], table[:, -1].astype(int)) for name, table in tables.items()}


def read_frames(folder: Path | None, kind: str) -> Problems:
    """Return the tables of one kind as pandas frames, with their text. Only an empty cell is missing."""
    paths = sorted(folder.glob(f"{kind}_*.csv")) if folder else ()
    frames = {path.stem: pd.read_csv(path, keep_default_na=False, na_values=[""]) for path in paths}
    return {name: (frame.iloc[:, :-1], frame.iloc[:, -1].to_numpy()) for name, frame in frames.items()}


def with_groups(folder: Path | None) -> dict[str, Problems]:
    """Return the sets of tables whose labels are groups; without a folder, the bundled tables."""
    if not folder:
        bunches = {name: getattr(datasets, f"load_{name}")() for name in ("banknotes", "olive", "penguins")}
        return {"bundled": {name: (b.data, np.unique(b.target, return_inverse=True)[1]) for name, b in bunches.items()}}
    sets = {"`num_`": read(folder, "num"), "`lit_` and `cyto_`": read(folder, "lit", "cyto")}
    return {name: tables for name, tables in sets.items() if tables}
