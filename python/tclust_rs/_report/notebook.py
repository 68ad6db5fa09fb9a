"""The report that Python users ask for."""

import os
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._automatic.robust import RobustMixture
from .._automatic.summary import column_notes, fit_notes
from .._input.naming import positions_of
from .._input.rows import column_keys, is_dask, row_index
from .._models.base import Model, describing_table, labels_of
from .._models.estimator import notes_of
from .._models.features import check_fitted, encoded, plan_of, shown_names
from .._support.files import whole_file
from .._support.text import one_line
from .._support.types import Ints
from .answer import Answer, Source
from .answer_page import as_page
from .terminal import as_text

# Of a Dask collection, about this many rows are brought together.
_MOST_POOLED = 100_000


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


def report(model: Model, X: ArrayLike, *, names: Any = None, title: str = "Clusters") -> Report:
    """Return the named clusters, a picture, and the outliers with their reasons.

    Parameters
    ----------
    model : estimator
        A fitted clustering, such as a `RobustMixture` or a `TClust`.
    X : array or frame
        The rows. Columns that the model was not fitted on describe the clusters too, unless it excluded them.
    names : str or int, default=None
        The column that names the rows. By default it is looked for, and otherwise rows go by the frame's index.
    title : str, default="Clusters"
        The heading of the page.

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
    if not isinstance(model, Model):
        raise TypeError(f"report needs a fitted model such as RobustMixture or TClust, not a {type(model).__name__}")
    check_fitted(model)
    table, is_sample = _pooled(X) if is_dask(X) else (X, False)
    answer = Answer(model, _source(model, table, names, is_sample))
    notes = [*column_notes(model), *fit_notes(model)] if isinstance(model, RobustMixture) else []
    command = "{}={}".format
    return Report(
        as_page(answer, title, command, notes + notes_of(model)), as_text(answer, "n_clusters={}", command, [])
    )


def _pooled(X: Any) -> tuple[Any, bool]:
    """Return a Dask collection's rows, or a sample of them, and whether it is one."""
    rows = len(X) if hasattr(X, "map_partitions") else X.copy().compute_chunk_sizes().shape[0]
    if rows <= _MOST_POOLED:
        return X.compute(), False
    if hasattr(X, "map_partitions"):
        return X.sample(frac=_MOST_POOLED / rows, random_state=0).compute(), True
    return X.copy().compute_chunk_sizes()[:: rows // _MOST_POOLED + 1].compute(), True


def _source(model: Model, X: Any, names: Any, is_sample: bool) -> Source:
    labels, rows, keys, index = labels_of(model, X), encoded(model, X), column_keys(X), row_index(X)
    whole, own = describing_table(model, X), shown_names(model)
    excluded = {own[at] for at, role in plan_of(model).unread.items() if role == "excluded"}
    shown = whole.only([at for at, name in enumerate(whole.names) if name not in excluded]) if excluded else whole
    index = None if index is not None and X.index.name in excluded else index
    naming = None if names is None else whole.only(positions_of([names], keys, len(whole.names), "names")[:1]).take

    def fallback(places: Ints) -> list[str]:
        own = (places if index is None else index[places]).tolist()
        return [f"Row {name}" if isinstance(name, int | float) else one_line(name, 60) for name in own]

    has_own_names = index is not None and not np.array_equal(index, np.arange(len(rows)))
    return Source(rows, labels, shown.take, fallback, has_own_names, naming, is_sample)
