"""An answer as one HTML page that loads nothing. Users' text stays text, and none of it enters the script."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.summary import close_rival, evidence_table
from .._core import VERSION
from .._models.base import counted_columns
from .._models.features import shown_names
from .._support.html import heading, text
from .._support.text import listing, one_line, percent, plural
from .answer import LEGEND, MOST_OUTLIERS, Answer, Cluster, Partition, gaps, verdict
from .cautions import Command, batches, overlooked, shared
from .picture import picture, symbol

_MOST_TRAITS, _MOST_COLUMNS = 3, 40
# A wide table's outliers take long to explain, so no more than about this many of their cells are.
_MOST_EXPLAINED_CELLS = 200_000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_ARROWS = {1: " ▲", -1: " ▼", 0: ""}


def as_page(answer: Answer, title: str, command: Command, notes: Sequence[str]) -> str:
    """``command`` gives what to type for another answer."""
    style, script = (
        files(__package__).joinpath(f"report.{kind}").read_text(encoding="utf-8") for kind in ("css", "js")
    )
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style>"
    )
    body = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="verdict">{escape(verdict(answer.first))}</p>',
        *_advice(batches(answer, command), "To treat such rows as outliers"),
        *_switch(answer),
        *(_section(at, partition, command) for at, partition in enumerate(answer.partitions)),
        *_outliers(answer),
        *_advice(overlooked(answer, command), "To flag such rows too"),
        *_method(answer, notes),
        f"<footer>Made by tclust {VERSION}.</footer><script>{script}</script>",
    ]
    return "\n".join([f'<!doctype html>\n<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"])


def _advice(found: tuple[str, str] | None, purpose: str) -> list[str]:
    """Return a paragraph with some words and what to type, if there are any."""
    return [f"<p>{escape(found[0])} {purpose}: <code>{escape(found[1])}</code></p>"] if found else []


def _kind(partition: Partition) -> str:
    first = partition.answer.first
    if partition is first:
        return "best"
    if first.k == 1:
        return "only a cut"
    rival = close_rival(first.model) if isinstance(first.model, RobustMixture) else None
    return ("coarser" if partition.k < first.k else "finer") + ", nearly as good" * bool(rival is partition.model)


def _switch(answer: Answer) -> Iterator[str]:
    for at, partition in enumerate(answer.partitions if len(answer.partitions) > 1 else ()):
        yield (
            f'<input type="radio" name="answer" id="answer-{at}"{" checked" * (not at)}>'
            f'<label for="answer-{at}">{plural(partition.k, "cluster")}: {_kind(partition)}</label>'
        )


def _section(at: int, partition: Partition, command: Command) -> str:
    answer, parts = partition.answer, [f'<section class="answer answer-{at}">']
    if at:
        words = f"{escape(verdict(partition))} To get them: <code>{escape(command('n_clusters', partition.k))}</code>"
        parts.append(f"<p>{words}</p>")
    if apart := gaps(partition):
        parts.append(f"<p>{escape(apart)}</p>")
    total = max(answer.n_rows, 1)
    items = "".join(_item(number, cluster, total, partition.k) for number, cluster in enumerate(partition.clusters))
    parts.append(f'<div class="overview"><ol class="clusters">{items}</ol>{picture(partition)}</div>')
    parts += [f'<p class="quiet">{escape(LEGEND)}</p>'] * (partition.k > 1)
    parts += _columns(partition)
    others = [answer.first] if at else answer.partitions[1:]
    if others := [other for other in others if min(other.k, partition.k) > 1]:
        parts.append(heading("How the answers nest"))
        parts += [_nesting(partition, other) for other in others]
    return "\n".join([*parts, "</section>"])


def _item(number: int, cluster: Cluster, total: int, k: int) -> str:
    traits = "; ".join(trait.words for trait in cluster.traits[:_MOST_TRAITS])
    traits = traits or (
        "No single column sets it apart beyond chance" if k > 1 else "There is no other cluster to set it against"
    )
    members = f'<p class="quiet">Typical: {escape("; ".join(cluster.members))}</p>' * bool(cluster.members)
    size = f'<span class="quiet">{plural(cluster.size, "row")}, {percent(cluster.size / total)}</span>'
    name = f"{symbol(number)}<strong>{number} · {escape(cluster.name)}</strong>"
    return f"<li>{name} {size}{text(traits + '.')}{members}</li>"


def _grid(header: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Return a table whose rows have headings. All that it is given is HTML already."""
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "".join(
        f'<tr><th scope="row">{name}</th>{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>' for name, cells in rows
    )
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _labels(partition: Partition) -> list[str]:
    return [f"{symbol(number)} {number} · {escape(name)}" for number, name in enumerate(partition.names)]


def _columns(partition: Partition) -> Iterator[str]:
    names, summaries = shown_names(partition.model), list(partition.summaries.items())[:_MOST_COLUMNS]
    counted, count = {names[at] for at in counted_columns(partition.model)}, len(partition.answer.described.columns)
    yield heading("The clusters, column by column")
    yield text(
        "A cell has the median, the commonest value with its share, or the range of dates. It is empty if most rows "
        "have no value, and bold where a cluster differs from the others both markedly and beyond chance. "
        "The most telling columns come first"
        + (f", and {len(summaries)} of {count:,} are shown." if len(summaries) < count else ".")
    )
    rows = []
    constant = {own.name for own in partition.answer.described.columns if len(own.values) == 1}
    for name, (typical, traits) in (own for own in summaries if own[0] not in constant and any(own[1].typical)):
        cells = [
            f"<strong>{escape(own)}{_ARROWS[trait.direction]}</strong>" if trait else escape(own)
            for own, trait in zip(typical, traits, strict=True)
        ]
        rows.append(
            (escape(one_line(name, 60)) + ' <span class="quiet">(took no part)</span>' * (name not in counted), cells)
        )
    yield _grid(["column", *_labels(partition)], rows)


def _nesting(partition: Partition, other: Partition) -> str:
    both = (partition.all_labels >= 0) & (other.all_labels >= 0)
    counts = np.zeros((partition.k, other.k), np.int64)
    np.add.at(counts, (partition.all_labels[both], other.all_labels[both]), 1)
    largest = counts == (counts.max(axis=0) if other.k > partition.k else counts.max(axis=1, keepdims=True))
    cells = [
        [f"<strong>{n:,}</strong>" if bold and n else f"{n:,}" if n else "" for n, bold in zip(*own, strict=True)]
        for own in zip(counts.tolist(), largest, strict=True)
    ]
    rows = "sampled rows" if partition.answer.source.is_sample else "rows"
    words = f"The {rows} that each of these {partition.k} clusters shares with each of the {other.k} of another answer."
    words += " Rows that either answer takes for outliers are not counted."
    return text(words) + _grid(["", *_labels(other)], zip(_labels(partition), cells, strict=True))


def _outliers(answer: Answer) -> Iterator[str]:
    yield heading(plural(answer.n_outliers, "outlier") if answer.n_outliers else "No outliers")
    if not (outliers := answer.outliers(min(MOST_OUTLIERS, max(_MOST_EXPLAINED_CELLS // answer.rows.shape[1], 10)))):
        yield text("Every row fits a cluster.")
        return
    shown = f" These are the {len(outliers)} most unusual." * (len(outliers) < answer.n_outliers)
    yield text(
        f"These rows fit no cluster of the best answer.{shown} "
        "What was expected follows from a row's other cells, in the cluster that those fit best."
    )
    if common := shared(answer):
        yield text(common)
    yield '<p class="search" hidden><label>Search <input type="search"></label></p>'
    head = '<th>row</th><th data-numeric aria-sort="descending">how unusual</th>'
    head += "<th data-numeric>nearest cluster</th><th>why</th>"
    cells = (
        (own.name, f"{own.score:.2f}" if own.score < 1e6 else f"{own.score:.3g}", own.nearest, own.reason)
        for own in outliers
    )
    body = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in cells)
    yield f'<div class="scroll"><table id="outliers"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _method(answer: Answer, notes: Sequence[str]) -> Iterator[str]:
    model, names = answer.model, shown_names(answer.model)
    yield heading("Method and notices")
    yield text(f"The fit used {listing([names[at] for at in counted_columns(model)])}.")
    if not isinstance(model, RobustMixture):
        yield text(f"The fit is {one_line(model)}. It sets aside the rows that fit worst, and those are the outliers.")
    else:
        yield text(
            "Several robust models were fitted for each number of clusters, "
            "and the answer is the one on which they agree best."
        )
    if isinstance(model, RobustMixture) and len(model.candidates_) > 1:
        yield text(
            "The score ranks the numbers of clusters, and is 0 for the best; it is no probability. "
            "The agreement tells, from 0 to 1, how well other models find the same clusters."
        )
        header, rows = evidence_table(model)
        yield _grid(header, ((row[0], row[1:]) for row in rows))
    if notes:
        yield f"<ul>{''.join(f'<li>{escape(note[:1].upper() + note[1:])}</li>' for note in notes)}</ul>"
