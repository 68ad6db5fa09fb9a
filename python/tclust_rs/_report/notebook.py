"""The report that Python users ask for."""

import os
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._automatic.robust import RobustMixture
from .._automatic.summary import column_notes, fit_notes
from .._describing.columns import describe_columns
from .._input.naming import positions_of
from .._input.rows import column_keys, row_index
from .._input.table import Table, as_table
from .._judging.comparison import Comparison
from .._judging.fitted import Fitted, final_step, labelled_rows, pooled
from .._judging.resampling import Resampling
from .._models.base import describing_table
from .._models.estimator import count_rows, notes_of
from .._models.features import plan_of, shown_names
from .._support.files import whole_file
from .._support.text import one_line
from .._support.types import Ints
from .answer import Answer
from .page import as_page
from .sections import comparison_section, resampling_section
from .source import Source
from .subject import Lines, Piped, subject_of
from .terminal import as_text


@dataclass(frozen=True, repr=False)
class Report:
    """A fit as people read it. It shows itself in a notebook, and prints as the command's answer.

    Attributes
    ----------
    html : str
        The page: one file that loads nothing.
    text : str
        The answer in plain text.
    """

    html: str
    text: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. If writing fails, an existing file is left as it was.

        Parameters
        ----------
        path : str or path-like
            The HTML file to write.
        """
        with whole_file(Path(path)) as stream:
            stream.write(self.html.encode(errors="replace"))

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # The frame keeps the page's style and script apart from the notebook's.
        size = "width: 100%; height: 46rem; border: 0; background: #fff"
        return f'<iframe title="Clusters" sandbox="allow-scripts" style="{size}" srcdoc="{escape(self.html)}"></iframe>'


def report(
    model: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    names: Any = None,
    title: str = "Clusters",
    resampling: Resampling | None = None,
    comparison: Comparison | None = None,
) -> Report:
    """Return the named clusters, a picture, and the outliers with their reasons.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`; a `TrimmedRegression`; or a scikit-learn pipeline
        that ends in one of them. A pipeline's clusters are described in the columns of ``X``.
    X : array or frame
        The rows. Columns that the model was not fitted on describe the clusters too, unless it excluded them.
    y : array-like of shape (n,), default=None
        A regression's response. By default it is the column of ``X`` that has the response's name.
    names : str or int, default=None
        The column that names the rows. By default it is looked for, and otherwise rows go by the frame's index.
    title : str, default="Clusters"
        The heading of the page.
    resampling : Resampling, default=None
        The result of `resample`, for a section on how sure the clusters are.
    comparison : Comparison, default=None
        The result of `compare` on these rows, which are then new ones, for a section on what has changed.

    Returns
    -------
    Report
        It shows itself in a notebook, prints as text, and can be saved as one HTML page.

    Examples
    --------
    >>> from tclust_rs import RobustMixture, datasets, report
    >>> X = datasets.load_penguins(as_frame=True).data
    >>> report(RobustMixture().fit(X), X).text.splitlines()[0]
    '3 clusters and 1 outlier (0.3%) in 342 rows and 4 columns: the clusters lie clearly apart.'
    """
    (model, steps), (X, is_sample) = final_step(model, "report"), pooled(X)
    whole = describing_table(model, X) if steps is None else as_table(X)
    subject = subject_of(model, *labelled_rows(model, steps, X, y))
    totals = np.append(model.sizes_, count_rows(model)[1]) if is_sample and not comparison else None
    source = replace(_source(model, X, whole, names), totals=totals, is_new=bool(comparison))
    if isinstance(subject, Lines) and subject.columns[-1] not in whole.names:
        source = replace(source, table=source.table.with_numbers(subject.columns[-1], subject.rows[:, -1]))
    if steps is not None:
        subject = Piped.of(subject, describe_columns(source.table).columns)
    notes = [*column_notes(model), *fit_notes(model)] if isinstance(model, RobustMixture) and steps is None else []
    sections = [resampling_section(resampling)] if resampling else []
    sections += [comparison_section(comparison)] if comparison else []
    answer, command = Answer(subject, source), "{}={}".format
    text = [as_text(answer, "n_clusters={}", command, []), *(own.summary() for own in (resampling, comparison) if own)]
    return Report(as_page(answer, title, command, notes + notes_of(model), sections), "\n\n".join(text))


def _source(model: Fitted, X: Any, whole: Table, names: Any) -> Source:
    keys, index, own = column_keys(X), row_index(X), shown_names(model)
    excluded = {own[at] for at, role in plan_of(model).unread.items() if role == "excluded"}
    shown = whole.only([at for at, name in enumerate(whole.names) if name not in excluded]) if excluded else whole
    index = None if index is not None and X.index.name in excluded else index
    naming = None if names is None else whole.only(positions_of([names], keys, len(whole.names), "names")[:1])

    def fallback(places: Ints) -> list[str]:
        own = (places if index is None else index[places]).tolist()
        return [f"Row {name}" if isinstance(name, int | float) else one_line(name, 60) for name in own]

    has_own_names = index is not None and not np.array_equal(index, np.arange(len(whole)))
    return Source(shown, np.arange(len(whole)), fallback, has_own_names, naming)
