"""What an answer points out beside its clusters: bad batches, rows nearly as odd as outliers, and rows to label."""

import math
from collections.abc import Callable

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.state import known_rows
from .._automatic.summary import batch_note
from .._describing.traits import shared_value
from .._support.text import one_line
from .._support.types import Ints
from .answer import Answer

# It gives what to type for an option's new value.
Command = Callable[[str, float], str]
_MOST_SHARED, _MOST_NAMED, _MOST_ASKED, _MOST_DOUBTED = 2, 3, 6, 10
# A row whose cluster has this probability is not worth asking about.
_CERTAIN = 0.9
_MOST_COMPARED = 50
# Flagging a batch may flag this many rows of other clusters for each of its own.
_MOST_OTHERS = 0.5


def batches(answer: Answer, command: Command) -> tuple[str, str] | None:
    """Return the words on the clusters that may be bad batches, and what to type to make outliers of their rows."""
    model = answer.model
    if not isinstance(model, RobustMixture) or not model.unusual_.any():
        return None
    in_batch = np.isin(answer.subject.labels, np.flatnonzero(model.unusual_))
    if len(set(model.separated_groups_[~model.unusual_])) == 1 or not in_batch.any():
        return batch_note(model), command("n_clusters", 1)
    least = answer.scores[in_batch].min()
    # A cluster that scores no higher than much of another is not the odd one out, and no alpha could flag it alone.
    if np.sum((answer.scores >= least) & ~in_batch & (answer.subject.labels >= 0)) > _MOST_OTHERS * in_batch.sum():
        return None
    return batch_note(model), _down_to(answer, least, command)


def _down_to(answer: Answer, score: float, command: Command) -> str:
    """Return what to type so that every row with this score or more is an outlier, and there are no fewer than now."""
    count = np.sum((answer.scores >= score) | ((answer.subject.labels < 0) & answer.has_values))
    rows = max(answer.n_scored, 1)
    scale = 10 ** len(str(rows))
    return command("alpha", min(math.ceil(scale * count / rows), scale - 1) / scale)


def shared(answer: Answer) -> str:
    """Return the values that many outliers have and few other rows, such as one site. It is empty if there are none."""
    is_outlier, is_other = answer.is_outlier & answer.is_drawn, (answer.first.labels >= 0) & answer.is_drawn
    columns = answer.described.columns
    found = (shared_value(column, is_outlier, is_other, len(columns)) for column in columns)
    traits = sorted((own for own in found if own), key=lambda own: -own.strength)[:_MOST_SHARED]
    return f"What the outliers share: {'; '.join(own.words for own in traits)}." if traits else ""


def overlooked(answer: Answer, command: Command) -> tuple[str, str] | None:
    """Return the words on the rows of ordinary clusters that score above most outliers, and what flags them too."""
    if not len(rows := answer.overlooked):
        return None
    names = _listed(answer, rows[:_MOST_NAMED])
    count = "row in a cluster is" if len(rows) == 1 else "rows in clusters are"
    words = f"{len(rows):,} {count} very unusual too{', such as' if len(rows) > _MOST_NAMED else ':'} {names}."
    # A known row keeps its label under any alpha.
    unknown = np.setdiff1d(rows, _known(answer))
    return words, _down_to(answer, answer.scores[unknown].min(), command) if len(unknown) else "remove their labels"


def mislabelled(answer: Answer) -> str:
    """Return the words on the known rows that fit other clusters far better than their own, if there are any."""
    if not len(_known(answer)) or not len(rows := getattr(answer.model, "mislabelled_", np.empty(0, np.int64))):
        return ""
    shown, names = rows[:_MOST_DOUBTED], answer.first.names
    nearest = answer.subject.probabilities(shown).argmax(axis=1)
    pairs = zip(answer.names_of(shown), answer.subject.labels[shown], nearest, strict=True)
    each = (f"{one_line(row, 30)} is marked {names[own]} but fits {names[other]}" for row, own, other in pairs)
    count = "known row looks" if len(rows) == 1 else "known rows look"
    return f"{len(rows):,} {count} mislabelled{', such as' if len(rows) > len(shown) else ':'} {'; '.join(each)}."


def worth_labelling(answer: Answer) -> str:
    """Return the words on the rows whose labels would help most, if some are known already.

    Those are the most typical row of each cluster that has no known row, and then one row of each other cluster.
    """
    if not len(known := _known(answer)):
        return ""
    first, named = answer.first, answer.subject.labels[known]
    rows = [row for j in range(first.k) if j not in named for row in first.typical(j)[:1]]
    rows += [row for j in np.unique(named).tolist() for row in _least_known(answer, j, known[named == j])]
    return f"Labels for these rows would help most: {_listed(answer, rows[:_MOST_ASKED])}." if rows else ""


def _least_known(answer: Answer, cluster: int, known: Ints) -> Ints:
    """Return a cluster's least certain row. If all are certain, return a typical one of those unlike its known rows."""
    if not len(rows := np.setdiff1d(answer.kept[answer.first.labels == cluster], known)):
        return rows
    if (certainties := answer.subject.probabilities(rows).max(axis=1)).min() < _CERTAIN:
        return rows[[certainties.argmin()]]
    places = answer.subject.features(np.r_[known[:_MOST_COMPARED], rows]).values
    labelled, places = places[: -len(rows)], places[-len(rows) :]
    distances = np.min([((places - own) ** 2).sum(axis=1) for own in labelled], axis=0)
    is_far = distances >= np.quantile(distances, 0.7)
    return np.asarray(rows[is_far][[((places[is_far] - np.median(places[is_far], axis=0)) ** 2).sum(axis=1).argmin()]])


def _known(answer: Answer) -> Ints:
    """Return the known rows, if the answer is about the rows that were fitted."""
    known = known_rows(answer.model) if isinstance(answer.model, RobustMixture) else np.empty(0, np.int64)
    return known if len(known) and np.array_equal(answer.subject.labels, answer.model.labels_) else known[:0]


def _listed(answer: Answer, rows: Ints | list[int]) -> str:
    return "; ".join(one_line(name, 30) for name in answer.names_of(rows))
