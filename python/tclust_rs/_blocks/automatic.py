"""The automatic fit of blocks: it learns from a sample, and then counts and describes its clusters in all rows."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MixtureScorer, describe_clusters, fit_robust
from .._support.types import Floats
from .labels import LazyLabels
from .sample import Sample, draw, sample_size
from .source import Blocks, Report, on_sample

# The fit learns its parameters from this many rows.
_LEAST_ROWS = 50_000


def fit_automatic(blocks: Blocks, options: dict[str, Any], report: Report) -> dict[str, Any]:
    """Return what ``fit_robust`` would for all rows."""
    size = sample_size(blocks.rows.shape[1], _LEAST_ROWS)
    if not (sample := draw(blocks, size, options["random_state"], True, report, repeats_only=True)):
        rows, weights = blocks.collect(report)
        return fit_robust(rows, options | {"sample_weight": weights}, report)
    fit = fit_robust(sample.rows, options | {"sample_weight": sample.weights}, on_sample(report))
    counted = blocks.run(partial(_describe, [each["parts"] for each in fit["candidates"]]), "counting", report)
    found = zip(fit["candidates"], zip(*filter(None, counted), strict=True), strict=True)
    return fit | {"candidates": [_joined(*pair, blocks, sample, not rank) for rank, pair in enumerate(found)]}


def _joined(
    fit: dict[str, Any], counted: tuple[Any, ...], blocks: Blocks, sample: Sample, best: bool
) -> dict[str, Any]:
    sizes, masses, means, products, outlying, unused = map(np.array, zip(*counted, strict=True))
    mass, own = masses.sum(axis=0), {key: fit[key] for key in ("cluster_means", "covariances", "agreement")}
    # With gaps, describing a cluster takes many steps, so the sample's description stands.
    if not sample.has_gaps:
        shifts = np.where(masses[..., None] > 0, means - own["cluster_means"], 0)
        shift = np.einsum("bk,bkp->kp", masses / mass, shifts)
        between = np.einsum("bk,bkp,bkq->kpq", masses, shifts - shift, shifts - shift)
        covariances = (products.sum(axis=0) + between) / mass[:, None, None]
        own |= {"cluster_means": own["cluster_means"] + shift, "covariances": covariances}
    order = np.argsort(-mass, kind="stable")
    own = {key: values[order] for key, values in (own | {"sizes": sizes.sum(axis=0), "masses": mass}).items()}
    parts = fit["parts"] | {"clusters": np.append(np.argsort(order), -1)[fit["parts"]["clusters"]]}
    labels = LazyLabels(blocks, partial(_label, parts), sample.n_rows, own["sizes"], np.int64 if best else np.int16)
    alpha = float(outlying.sum() / (outlying.sum() + mass.sum()))
    return fit | own | {"parts": parts, "labels": labels, "alpha": alpha, "n_unused": int(unused.sum())}


def _describe(candidates: list[dict[str, Any]], index: int, rows: Floats, weights: Floats | None) -> list[Any]:
    scorers = [MixtureScorer(rows.shape[1], parts) for parts in candidates]
    return describe_clusters(scorers, rows, weights) if len(rows) else []


def _label(parts: dict[str, Any], index: int, rows: Floats, weights: Floats | None) -> NDArray[np.int16]:
    labels = MixtureScorer(rows.shape[1], parts).predict(rows).astype(np.int16)
    return labels if weights is None else np.where(weights > 0, labels, np.int16(-1))
