"""The automatic fit of blocks: it learns from a sample, and then counts and describes its clusters in all rows."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MixtureScorer, describe_clusters, fit_robust
from .._input.cells import Kind
from .._input.reading import tallies_of
from .._input.vocabulary import Tally
from .._support.extras import require
from .._support.types import Floats
from .labels import LazyLabels
from .sample import Sample, draw, sample_size
from .source import Blocks, Report, by_name, on_sample

# The fit learns its parameters from this many rows, or of a wide table from about this many cells.
_LEAST_ROWS, _MOST_CELLS = 50_000, 40_000_000


def tallies_in_blocks(X: Any, skipped: Collection[int]) -> tuple[list[Kind], dict[int, Tally]]:
    """Return what `tallies_of` would for a whole Dask collection. It takes a pass only if there may be names."""
    if not hasattr(X, "map_partitions"):
        return ["number"] * X.shape[1], {}
    header = require("dask.dataframe.utils", "dask").make_meta(X)
    kinds, tallies = tallies_of(header, skipped)
    if not tallies and not any(dtype == np.dtype(object) for dtype in header.dtypes):
        return kinds, tallies
    dask = require("dask", "dask")
    parts = (dask.delayed(by_name)(list(X.columns), part) for part in X.to_delayed())
    for own_kinds, own in dask.compute(*(dask.delayed(tallies_of)(part, list(skipped)) for part in parts)):
        # A partition's column of objects passes for numbers if it is empty.
        kinds = [new if old == "number" else old for old, new in zip(kinds, own_kinds, strict=True)]
        tallies |= {at: tallies.get(at, Tally()) + tally for at, tally in own.items()}
    return kinds, tallies


def fit_automatic(
    blocks: Blocks, seed: int, options_for: Callable[[Floats, int], dict[str, Any]], report: Report
) -> dict[str, Any]:
    """Return what ``fit_robust`` would for all rows. ``options_for`` gets the sample and the number of all rows."""
    size = sample_size(columns := blocks.rows.shape[1], min(_LEAST_ROWS, _MOST_CELLS // columns))
    if not (sample := draw(blocks, size, seed, True, report, repeats_only=True)):
        rows, weights = blocks.collect(report)
        return fit_robust(rows, options_for(rows, len(rows)) | {"sample_weight": weights}, report)
    options = options_for(sample.rows, sample.n_rows)
    fit = fit_robust(sample.rows, options | {"sample_weight": sample.weights}, on_sample(report))
    described = fit["candidates"][0]["described"].tolist()
    counted = blocks.run(
        partial(_describe, [each["parts"] for each in fit["candidates"]], described), "counting", report
    )
    found = zip(fit["candidates"], zip(*filter(None, counted), strict=True), strict=True)
    return fit | {"candidates": [_joined(*pair, blocks, sample, not rank) for rank, pair in enumerate(found)]}


def _joined(
    fit: dict[str, Any], counted: tuple[Any, ...], blocks: Blocks, sample: Sample, best: bool
) -> dict[str, Any]:
    sizes, masses, means, products, outlying, unused = map(np.array, zip(*counted, strict=True))
    mass, described = masses.sum(axis=0), fit["described"]
    own = {key: fit[key].copy() for key in ("cluster_means", "variances", "present", "covariances", "agreement")}
    # With gaps, describing a cluster takes many steps, so the sample's description stands. So it does for categories
    # and for the columns of a wide table.
    if not sample.has_gaps:
        shifts = np.where(masses[..., None] > 0, means - own["cluster_means"][:, described], 0)
        shift = np.einsum("bk,bkp->kp", masses / mass, shifts)
        between = np.einsum("bk,bkp,bkq->kpq", masses, shifts - shift, shifts - shift)
        own["covariances"] = (products.sum(axis=0) + between) / mass[:, None, None]
        own["cluster_means"][:, described] += shift
        own["variances"][:, described] = np.diagonal(own["covariances"], axis1=1, axis2=2)
    order = np.argsort(-mass, kind="stable")
    own = {key: values[order] for key, values in (own | {"sizes": sizes.sum(axis=0), "masses": mass}).items()}
    tables = np.split(fit["category_shares"], np.cumsum(fit["category_sizes"] * len(order)))
    own["category_shares"] = np.concatenate(
        [shares.reshape(len(order), -1)[order].ravel() for shares in tables[:-1]] or [np.empty(0)]
    )
    parts = fit["parts"] | {"clusters": np.append(np.argsort(order), -1)[fit["parts"]["clusters"]]}
    labels = LazyLabels(blocks, partial(_label, parts), sample.n_rows, own["sizes"], np.int64 if best else np.int16)
    alpha = float(outlying.sum() / (outlying.sum() + mass.sum()))
    return fit | own | {"parts": parts, "labels": labels, "alpha": alpha, "n_unused": int(unused.sum())}


def _describe(
    candidates: list[dict[str, Any]], described: list[int], index: int, rows: Floats, weights: Floats | None
) -> list[Any]:
    scorers = [MixtureScorer(rows.shape[1], parts) for parts in candidates]
    return describe_clusters(scorers, rows, weights, described) if len(rows) else []


def _label(parts: dict[str, Any], index: int, rows: Floats, weights: Floats | None) -> NDArray[np.int16]:
    labels = MixtureScorer(rows.shape[1], parts).predict(rows).astype(np.int16)
    return labels if weights is None else np.where(weights > 0, labels, np.int16(-1))
