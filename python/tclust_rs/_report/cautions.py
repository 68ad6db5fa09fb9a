"""What an answer says of its outliers as a whole: bad batches, what the outliers share, and rows nearly as odd."""

import math
from collections.abc import Callable

import numpy as np

from .._automatic.robust import RobustMixture
from .._automatic.summary import batch_note
from .._describing.traits import shared_value
from .._support.text import one_line
from .answer import Answer

# It gives what to type for an option's new value.
Command = Callable[[str, float], str]
_MOST_SHARED, _MOST_NAMED = 2, 3


def batches(answer: Answer, command: Command) -> tuple[str, str] | None:
    """Return the words on the clusters that may be bad batches, and what to type to make outliers of their rows."""
    model = answer.model
    if not isinstance(model, RobustMixture) or not model.unusual_.any():
        return None
    in_batch = np.isin(answer.source.labels, np.flatnonzero(model.unusual_))
    if len(set(model.separated_groups_[~model.unusual_])) == 1 or not in_batch.any():
        return batch_note(model), command("n_clusters", 1)
    return batch_note(model), _down_to(answer, answer.scores[in_batch].min(), command)


def _down_to(answer: Answer, score: float, command: Command) -> str:
    """Return what to type so that every row with this score or more is an outlier, and today's outliers stay so."""
    score = answer.scores[(answer.source.labels < 0) & np.isfinite(answer.scores)].min(initial=score)
    rows = max(answer.n_scored, 1)
    scale = 10 ** len(str(rows))
    return command("alpha", min(math.ceil(scale * np.sum(answer.scores >= score) / rows), scale - 1) / scale)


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
    names = "; ".join(one_line(answer.row_names[at], 30) for at in answer.among_kept(rows[:_MOST_NAMED]))
    count = "row in a cluster is" if len(rows) == 1 else "rows in clusters are"
    words = f"{len(rows):,} {count} very unusual too{', such as' if len(rows) > _MOST_NAMED else ':'} {names}."
    return words, _down_to(answer, answer.scores[rows].min(), command)
