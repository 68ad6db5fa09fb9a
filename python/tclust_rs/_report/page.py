"""An answer as one HTML page that loads nothing. The templates escape all text, and none of it enters the script."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import known_rows
from .._automatic.summary import close_rival, evidence_table
from .._core import VERSION
from .._support.text import listing, one_line, percent, plural
from .answer import LEGEND, MOST_OUTLIERS, Answer, Partition, gaps, verdict
from .cautions import Command, batches, mislabelled, overlooked, shared, worth_labelling
from .picture import look, picture
from .sections import Grid, Section, fit_sections
from .subject import Piped

_MOST_COLUMNS = 40
# A wide table's outliers take long to explain, so no more than about this many of their cells are.
_MOST_EXPLAINED_CELLS = 200_000


class _Nesting(NamedTuple):
    other: Partition
    # The rows that each cluster shares with each of the other's, and whether that is the finer cluster's largest share.
    counts: list[list[int]]
    is_largest: list[list[bool]]


def as_page(
    answer: Answer | None, title: str, command: Command, notes: Sequence[str], sections: Iterable[Section] = ()
) -> str:
    """``command`` gives what to type for another answer. A selection that found nothing has only its ``sections``."""
    facts = _facts(answer, command) if answer else {}
    sections = [*(fit_sections(answer) if answer else ()), *sections]
    notes = [note[:1].upper() + note[1:] for note in notes]
    return str(_template().render(title=title, answer=answer, command=command, sections=sections, notes=notes, **facts))


@cache
def _template() -> Any:
    # Most runs make no page, and need not wait for this import.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__)
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    helpers = verdict, gaps, plural, percent, one_line, picture, look, _kind, _columns, _nestings, zip
    pages.globals.update({own.__name__.lstrip("_"): own for own in helpers}, version=VERSION, legend=LEGEND)
    return pages.get_template("page.html")


def _facts(answer: Answer, command: Command) -> dict[str, Any]:
    return {
        "batches": None if answer.source.is_new else batches(answer, command),
        "overlooked": None if answer.source.is_new else overlooked(answer, command),
        "shared": shared(answer),
        "labelling": [own for own in (mislabelled(answer), worth_labelling(answer)) if own],
        "outliers": answer.outliers(min(MOST_OUTLIERS, max(_MOST_EXPLAINED_CELLS // answer.rows.shape[1], 10))),
        "listed": _listed(answer),
        "method": list(_method(answer)),
    }


def _kind(partition: Partition) -> str:
    first = partition.answer.first
    if partition is first:
        return "best"
    if first.k == 1:
        return "only a cut"
    rival = close_rival(first.model) if isinstance(first.model, RobustMixture) else None
    return ("coarser" if partition.k < first.k else "finer") + ", nearly as good" * bool(rival is partition.model)


def _columns(partition: Partition) -> list[tuple[str, bool, Any]]:
    """Return the most telling columns: each one's name, whether it took part, and its cells with their traits."""
    counted = {partition.subject.columns[at] for at in partition.subject.counted}
    constant = {own.name for own in partition.answer.described.columns if len(own.values) == 1}
    shown = [own for own in partition.summaries.items() if own[0] not in constant and any(own[1].typical)]
    return [(name, name in counted, zip(*summary, strict=True)) for name, summary in shown[:_MOST_COLUMNS]]


def _nestings(partition: Partition) -> Iterator[_Nesting]:
    first, *others = partition.answer.partitions
    for other in (own for own in (others if partition is first else [first]) if min(own.k, partition.k) > 1):
        rows = min(partition.rows, other.rows, key=len)
        own, theirs = (each.subject.labels[np.searchsorted(each.rows, rows)] for each in (partition, other))
        counts = np.zeros((partition.k + 1, other.k + 1), np.int64)
        np.add.at(counts, (own + 1, theirs + 1), 1)
        counts = counts[1:, 1:]
        is_largest = counts == (counts.max(axis=0) if other.k > partition.k else counts.max(axis=1, keepdims=True))
        yield _Nesting(other, counts.tolist(), is_largest.tolist())


def _listed(answer: Answer) -> str:
    """Return a line for each of the table's rows: its name, a tab, and its label, which is empty if it was left out."""
    if answer.all_names is None or answer.source.totals is not None:
        return ""
    labels = np.full(len(answer.all_names), "", object)
    labels[answer.source.places[answer.has_values]] = answer.subject.labels[answer.has_values]
    return "\n".join(f"{name}\t{label}" for name, label in zip(answer.all_names, labels, strict=True))


def _method(answer: Answer) -> Iterator[str | Grid]:
    model, subject = answer.model, answer.subject
    columns = listing([subject.columns[at] for at in subject.counted])
    if isinstance(subject, Piped):
        made = plural(model.n_features_in_, "column")
        yield f"The fit used {made} that a pipeline made from the table. The clusters are described by {columns}."
    else:
        yield f"The fit used {columns}."
    if not isinstance(model, RobustMixture):
        yield f"The fit is {type(model).__name__}. It sets aside what fits worst, so that this cannot distort the rest."
    elif count := len(known_rows(model)):
        yield f"The clusters follow the labels of {plural(count, 'known row')}. Groups with no known row are new."
    else:
        yield (
            "Groups that empty space parts were found first. Several robust models then divided the rows into each "
            "number of clusters, and the answer is the one on which they agree best."
        )
    if isinstance(model, RobustMixture) and len(answer.partitions) > 1:
        yield (
            "The score ranks the numbers of clusters, and is 0 for the best; it is no probability. "
            "The agreement tells, from 0 to 1, how well other models find the same clusters."
        )
        yield Grid(*evidence_table(model))
