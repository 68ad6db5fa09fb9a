"""A sample of labelled rows in which no cluster is lost."""

import numpy as np

from .._support.types import Bools, Ints


def sampled_rows(labels: Ints, most: float, least: float) -> Bools:
    """Return which rows are drawn: about ``most``, but about ``least`` of each cluster and of the outliers, or all."""
    chances = np.maximum(most / len(labels), least / np.maximum(np.bincount(labels + 1), 1))
    return np.asarray(np.random.default_rng(0).random(len(labels)) < chances[labels + 1])
