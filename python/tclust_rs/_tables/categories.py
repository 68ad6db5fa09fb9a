"""A table's columns of text, and which of them the automatic fit takes for categories."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._input.cells import Kind
from .._input.reading import Reading, learn_reading, tallies_of
from .._input.vocabulary import Tally
from .._support.progress import Progress
from .files import Part
from .table import Table, joined

# Of a table in parts, about this many rows tell which categories take part.
_SAMPLED_ROWS = 50_000


def text_reading(
    table: Table, names: Sequence[str], listed: Collection[str], tallies: Mapping[int, Tally] | None = None
) -> Reading:
    """Return how these columns of text are read. ``tallies`` are those of all parts, if there are several."""
    if not names:
        return Reading()
    kinds, own = tallies_of(table.frame[list(names)])
    # The reader has parsed the numbers already, so text stays text.
    coded: list[Kind] = ["coded" if kind == "text" else kind for kind in kinds]
    return learn_reading(names, coded, tallies or own, (), [at for at, name in enumerate(names) if name in listed])


def survey(parts: Sequence[Part], names: Sequence[str]) -> tuple[Table, dict[int, Tally]]:
    """Return rows from all over a table in parts, and the tallies of the named columns in all its rows."""
    tables, tallies, rng = [], dict[int, Tally](), np.random.default_rng(0)
    with Progress("auto") as progress:
        for done, part in enumerate(parts):
            progress("reading categories", done, len(parts))
            table = part.read()
            own = tallies_of(table.frame[list(names)])[1] if names else {}
            tallies |= {at: tallies.get(at, Tally()) + tally for at, tally in own.items()}
            rows = np.sort(rng.permutation(len(table.frame))[: -(-_SAMPLED_ROWS // len(parts))])
            tables.append(replace(table, frame=table.frame[rows], lines=table.lines[rows], originals=()))
    return joined(tables), tallies
