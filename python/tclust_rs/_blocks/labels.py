"""Labels that are computed when they are first read."""

from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.progress import Progress
from .._support.types import Ints
from .source import Blocks, Task


@dataclass(frozen=True)
class LazyLabels:
    blocks: Blocks
    # It gives a block exactly the labels that the fit counted.
    task: Task[NDArray[np.int16]]
    n_rows: int
    sizes: Ints
    dtype: type = np.int64

    def __len__(self) -> int:
        return self.n_rows

    def compute(self, verbose: object) -> NDArray[Any]:
        try:
            with Progress(verbose) as progress:
                found = self.blocks.run(self.task, "labelling", progress)
        except (OSError, ValueError, CancelledError) as error:
            remedy = "save(path, labels=False) keeps the model without them"
            raise RuntimeError(
                f"labels_ needs the fit's rows, which cannot be read again ({error}); {remedy}"
            ) from error
        counts = np.sum([np.bincount(labels + 1, minlength=len(self.sizes) + 1) for labels in found], axis=0)
        if counts.sum() != self.n_rows or not np.array_equal(counts[1:], self.sizes):
            raise RuntimeError(
                "the rows have changed since the fit, so they have no labels_; use predict, or fit again"
            )
        return np.concatenate(found, dtype=self.dtype)
