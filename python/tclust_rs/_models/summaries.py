"""The lines, tables and warnings that the summaries of several estimators share."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._support.notes import EmptyClusterWarning, Unconverged
from .._support.text import plural, table
from .._support.types import Floats, Ints
from .base import Model
from .estimator import Estimator, unused_rows
from .features import names_of

_COLUMNS_SHOWN = 8


def search_notes(converged: bool, steps: int, asked: int, found: int) -> Iterator[Warning]:
    """Yield a warning if the fit has not converged, and one if it ``found`` fewer clusters than were ``asked`` for."""
    if not converged:
        yield Unconverged(f"The fit was still changing after {plural(steps, 'step')}; raise max_iter.")
    if found < asked:
        yield EmptyClusterWarning(
            f"Dropped {plural(asked - found, 'empty cluster')} of {asked}: the best fit found has {found}."
        )


def convergence(converged: bool, steps: int) -> str:
    return f"{'converged' if converged else 'not converged'} after {plural(steps, 'step')}"


def unused_note(model: Estimator) -> list[str]:
    """Return a line on the rows that did not count, if there are any."""
    count = plural(unused_rows(model), "row")
    return [f"Left out and labelled -1: {count} with no value or no weight."] if unused_rows(model) else []


def means_table(
    model: Model,
    means: Floats,
    weights: Floats | None = None,
    title: str = "Sizes and means",
    words: Mapping[int, list[str] | None] | None = None,
) -> str:
    """Return the clusters' sizes and their means in the most telling columns.

    ``words`` has for some columns the cells that stand in for the means, or None to leave the column out.
    """
    columns = {"cluster": [str(j) for j in range(model.n_clusters_)], "size": [str(n) for n in model.sizes_]}
    if weights is not None:
        columns["weight"] = [f"{weight:.3f}" for weight in weights]
    names, own = names_of(model), words or {}
    shown = [at for at in range(len(names)) if own.get(at, True)]
    if len(shown) > _COLUMNS_SHOWN:
        separations = model.profile().separations[:, shown]
        shown = [shown[at] for at in _most_telling(separations, _COLUMNS_SHOWN)]
        title += (
            f" (the {_COLUMNS_SHOWN} most telling columns)"
            if model.n_clusters_ > 1
            else f" (first {_COLUMNS_SHOWN} columns)"
        )
    header = [*columns, *(names[at] for at in shown)]
    cells = [*columns.values(), *(own.get(at) or [f"{x:.5g}" for x in means[:, at]] for at in shown)]
    return f"{title}:\n{table(header, zip(*cells, strict=True))}"


def telling_columns(model: Model, most: int) -> list[int]:
    """Return in the table's order the columns of numbers, or the ``most`` of them that set the clusters apart best."""
    found = model.profile()
    numeric = np.flatnonzero(np.isfinite(found.means[0]))
    return list(numeric[_most_telling(found.separations[:, numeric], most)].tolist())


def _most_telling(separations: Floats, most: int) -> Ints:
    """Return in order the places of the best columns. Every cluster's best comes before any cluster's second best."""
    ranks = np.argsort(np.argsort(-separations, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.sort(np.lexsort([-separations.max(axis=0), ranks])[:most])
