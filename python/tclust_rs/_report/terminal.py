"""An answer as plain text that fits one screen."""

import textwrap
from collections.abc import Iterator

from .._automatic.robust import RobustMixture
from .._automatic.summary import close_rival, fit_notes
from .._support.text import one_line, percent, plural
from .answer import LEGEND, Answer, Cluster, Partition, gaps, other_answers, verdict
from .cautions import Command, batches, mislabelled, overlooked, shared, worth_labelling
from .subject import Piped

WIDTH = 100
# More clusters than this get one line each.
_MOST_DETAILED = 8
_MOST_TRAITS, _MOST_OUTLIERS = 4, 3
_INDENT = "    "


def as_text(answer: Answer, option: str, command: Command, notes: list[str]) -> str:
    """``option`` sets the number of clusters, with ``{}`` for it, and ``command`` gives all that is typed."""
    model, first = answer.model, answer.first
    lines = _wrapped(verdict(first))
    if batch := batches(answer, command):
        lines += [*_wrapped(batch[0]), f"To treat such rows as outliers: {batch[1]}"]
    lines += _wrapped(gaps(first))
    lines += [one_line(note, WIDTH) for note in (*_columns(answer), *notes)]
    if first.k > 1:
        lines += ["", *[LEGEND] * (first.k <= _MOST_DETAILED), *_clusters(first)]
    elif split := next(iter(answer.partitions[1:]), None):
        lines += ["", f"The best split is only a cut through one group; {option.format(split.k)} applies it:"]
        lines += [*[LEGEND] * (split.k <= _MOST_DETAILED), *_clusters(split)]
    if outliers := answer.outliers(_MOST_OUTLIERS):
        count = "outlier" if answer.n_outliers == 1 else plural(answer.n_outliers, "outlier")
        lines += ["", f"The {'most unusual of the ' * (len(outliers) < answer.n_outliers)}{count}:"]
        lines += [_reason(one_line(own.name, 2 * WIDTH // 5), own.reason) for own in outliers]
        lines += _wrapped(shared(answer))
    if more := overlooked(answer, command):
        lines += [*[""] * (not outliers), *_wrapped(more[0]), f"To flag such rows too: {more[1]}"]
    closing = [*_wrapped(mislabelled(answer)), *_wrapped(worth_labelling(answer))]
    if isinstance(model, RobustMixture):
        closing += fit_notes(model) + [f"There may be more clusters than the limit of {first.k}."] * (
            model.n_clusters == "auto" and first.k == model.max_clusters
        )
        rival = close_rival(model)
        for word, k in other_answers(model):
            note = ", nearly as good" * bool(rival and rival.n_clusters_ == k)
            closing.append(f"For a {word} answer{note}: {command('n_clusters', k)}")
    return "\n".join([*lines, *[""] * bool(closing), *closing])


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH)


def _listed(opening: str, names: list[str]) -> str:
    """Return a line with as many of the names as it has room for."""
    for count in range(min(len(names), WIDTH // 4), 0, -1):
        more = f" and {len(names) - count:,} more" * (count < len(names))
        if len(line := f"{opening}: {', '.join(map(repr, names[:count]))}{more}.") <= WIDTH:
            break
    return line


def _columns(answer: Answer) -> Iterator[str]:
    """Yield which columns took part, and which categories among them."""
    names, is_own = answer.subject.columns, not isinstance(answer.subject, Piped)
    roles = getattr(answer.model, "column_roles_", []) if is_own else []
    taking_part = [names[at] for at, role in enumerate(roles) if role == "category"]
    if numbers := [names[at] for at in answer.subject.counted if not roles or roles[at] != "category"]:
        yield _listed("Columns used" if is_own else "Columns before the pipeline", numbers)
    if taking_part:
        yield _listed("Categories that took part", taking_part)
    used = {*numbers, *taking_part}
    others = (own for own in answer.described.columns if own.kind == "category" and len(own.values) > 1)
    if describing := [own.name for own in others if own.name not in used]:
        yield _listed(
            "Categories that only describe" if taking_part else "No category took part; these only describe", describing
        )


def _clusters(partition: Partition) -> Iterator[str]:
    total = max(partition.answer.n_rows, 1)
    for number, cluster in enumerate(partition.clusters):
        size = f" ({plural(cluster.size, 'row')}, {percent(cluster.size / total)})"
        line = f"{number:>2}  {one_line(cluster.name, WIDTH - len(size) - len(_INDENT))}{size}"
        if partition.k > _MOST_DETAILED:
            yield line + "".join(
                f", as {one_line(name, WIDTH - len(line) - 5)}" for name in cluster.members[: len(line) < WIDTH - 20]
            )
            continue
        yield line
        yield from _traits(cluster) if cluster.traits or partition.subject.noun == "cluster" else ()
        if cluster.members:
            room = (WIDTH - len(f"{_INDENT}typical: ; ; ")) // _fitting(cluster.members)
            yield f"{_INDENT}typical: {'; '.join(one_line(name, room) for name in cluster.members)}"


def _fitting(members: list[str]) -> int:
    """Return by how many the room for the members' names is divided: 1 if they fit as they are."""
    return 1 if len(f"{_INDENT}typical: {'; '.join(members)}") <= WIDTH else len(members)


def _traits(cluster: Cluster) -> list[str]:
    """Return the most telling traits in at most two lines, none of which breaks a trait."""
    lines: list[str] = []
    for words in (one_line(trait.words, WIDTH - len(_INDENT)) for trait in cluster.traits[:_MOST_TRAITS]):
        if roomy := [at for at, line in enumerate(lines) if len(f"{line}; {words}") <= WIDTH]:
            lines[roomy[0]] += f"; {words}"
        elif len(lines) < 2:
            lines.append(_INDENT + words)
    return lines or [f"{_INDENT}no single column sets it apart beyond chance"]


def _reason(name: str, reason: str) -> str:
    """Return a line with as many of the reason's sentences as it has room for."""
    sentences = reason.split(". ")
    while len(sentences) > 1 and len(f"{_INDENT}{name}: {'. '.join(sentences)}.") > WIDTH:
        sentences.pop()
    return _INDENT + one_line(f"{name}: {'. '.join(sentences)}.", WIDTH - len(_INDENT))
