"""Cellwise trimming (Zaccaria, García-Escudero, Greselin and Mayo-Iscar 2025)."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import Scorer, fit_cellwise
from .._input.options import (
    SETTING,
    AmountOrAuto,
    Choice,
    ChoiceOrNone,
    Count,
    CountOrAuto,
    Factor,
    Flag,
    Number,
    RandomState,
    RowsOrAuto,
    Threads,
)
from .._input.plan import Encoded, Plan
from .._input.rows import row_index
from .._models.batches import in_batches
from .._models.explanation import Explanation
from .._models.features import check_fitted, names_of, own_columns, shown_names
from .._models.saving import Field
from .._support.normal import softmax
from .._support.notes import ConstraintWarning
from .._support.text import about, listing, one_line, plural, spoken
from .._support.types import Bools, Floats, Ints
from .restrictions import NORMAL_FIELDS, binding_factors, restriction_in_words
from .trimmed import TRIMMED_FIELDS, Trimmed, settings_in_force

# What the extension finds in some rows, by name: `clusters`, `labels`, `scores`, `flagged`, `expected` and `residuals`.
_Found = dict[str, NDArray[Any]]
_Assess = Callable[[Floats], _Found]
# Flagging a row takes about as long as scoring it this often.
_PASSES_A_ROW = 20


class CellwiseTClust(Trimmed):
    """What the estimator of this name does, without scikit-learn. `_estimators/cellwise.py` describes it."""

    # "f" counts the flagged cells. Each has its place in the table, counted row by row.
    _FIELDS: ClassVar = {
        **NORMAL_FIELDS,
        "penalties": Field("_penalties", float, "kp"),
        "flagged": Field("_flagged", int, "f", optional=True, of_rows=True),
        "flag_counts": Field("_flag_counts", int, "p"),
        "capped": Field("_capped", bool),
    } | {key: field for key, field in TRIMMED_FIELDS.items() if key != "threshold"}

    means_: Floats
    covariances_: Floats
    weights_: Floats
    objective_: float
    constrained_: bool
    unconstrained_ratio_: float
    _shape_ratio: float
    _between_ratio: float = 1.0
    _whitening: Floats
    _offsets: Floats
    _penalties: Floats
    _flagged: Ints
    _flag_counts: Ints
    # Whether some column would have had more flags than `max_share` allows.
    _capped: bool

    def __init__(
        self,
        n_clusters: Annotated[Count, SETTING] = 3,
        *,
        level: Annotated[Number, SETTING] = 0.01,
        max_share: Annotated[Number, SETTING] = 0.25,
        restriction: Annotated[Choice, SETTING] = "eigen",
        restr_factor: Annotated[Factor, SETTING] = "auto",
        shape_factor: Annotated[Number, SETTING] = 1e10,
        between_factor: Annotated[Number, SETTING] = 1e10,
        equal_weights: Annotated[Flag, SETTING] = False,
        scale: Annotated[ChoiceOrNone, SETTING] = "auto",
        search: Choice = "thorough",
        n_init: CountOrAuto = "auto",
        init_steps: Count = 3,
        n_keep: Count = 5,
        max_iter: Count = 100,
        tol: Number = 1e-8,
        n_moves: AmountOrAuto = "auto",
        subsample: RowsOrAuto = "auto",
        init: ArrayLike | Trimmed | None = None,
        n_jobs: Threads = None,
        random_state: RandomState = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.level = level
        self.max_share = max_share
        self.restriction = restriction
        self.restr_factor = restr_factor
        self.shape_factor = shape_factor
        self.between_factor = between_factor
        self.equal_weights = equal_weights
        self.scale = scale
        self.search = search
        self.n_init = n_init
        self.init_steps = init_steps
        self.n_keep = n_keep
        self.max_iter = max_iter
        self.tol = tol
        self.n_moves = n_moves
        self.subsample = subsample
        self.init = init
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @property
    def flagged_(self) -> Bools:
        """Whether each cell of the fitted table is flagged, as an array of shape (n, p). A missing cell is not."""
        if "_flagged" not in vars(self):
            cause = "it does not hold its rows' labels; use flag" if "sizes_" in vars(self) else "it is not fitted"
            raise AttributeError(f"this {type(self).__name__} has no flagged_: {cause}")
        flagged = np.zeros((self._n_rows, self.n_features_in_), bool)
        flagged.flat[self._flagged] = True
        return flagged

    def flag(self, X: ArrayLike) -> Bools:
        """Return whether each cell is flagged.

        Each row is judged by itself, so on the fitted rows this is ``flagged_`` unless ``max_share`` held flags back.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, p)
            True where a cell does not fit the rest of its row. A missing cell is False.
        """
        return self._assess(X, lambda found, _: found["flagged"])

    def predict(self, X: ArrayLike, trim: bool = True, *, lazy: bool = False) -> Ints:
        """Return the cluster that each row's unflagged cells fit best. A row with most cells flagged is an outlier.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        trim : bool, default=True
            Whether outliers are labelled -1. Otherwise every row gets its best cluster.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Each row's cluster, from 0, or -1 for an outlier.
        """
        return self._assess(X, lambda found, _: found["labels" if trim else "clusters"], np.int64 if lazy else None)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each row's posterior probability of each cluster, given its unflagged cells.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, k)
            One column a cluster. Each row sums to 1.
        """
        check_fitted(self)
        scorer = self._scorer()
        scores = self._assess(X, lambda found, rows: scorer.cluster_scores(np.where(found["flagged"], np.nan, rows)))
        return np.asarray(softmax(scores))

    def score_samples(self, X: ArrayLike, *, lazy: bool = False) -> Floats:
        """Return each row's term in the objective: the log density of its unflagged cells, less the flags' penalties.


        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        lazy : bool, default=False
            Return a Dask array that is not yet computed. ``X`` must then be a Dask array or frame.

        Returns
        -------
        ndarray of shape (n,)
            Higher is a better fit.
        """
        return self._assess(X, lambda found, _: found["scores"], np.float64 if lazy else None)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`, over the rows that have a value.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n,), default=None
            Each row's weight. A whole number counts as that many copies of the row.

        Returns
        -------
        float
            Higher is a better fit.
        """
        total, kept = self._kept_total(X, sample_weight)
        return total / kept

    def impute(self, X: ArrayLike) -> Floats:
        """Return the cleaned table: each flagged or missing cell has its mean given the row's unflagged cells.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        ndarray of shape (n, p)
            A copy of the rows, as an array even if ``X`` is a frame.
        """
        return self._assess(X, _cleaned)

    def explain(self, X: ArrayLike) -> Explanation:
        """Return what was expected in each cell given the row's other unflagged cells, and how far off the cell is.

        A cell's contribution is the square of that difference, in conditional standard deviations.

        Parameters
        ----------
        X : array-like or frame of shape (n, p)
            The rows. A frame's columns are matched by name with those of the fit.

        Returns
        -------
        Explanation
            Each cell's contribution and expected value.
        """
        X = own_columns(self, X)
        both = self._assess(
            X, lambda found, rows: np.c_[found["clusters"], found["residuals"], found["expected"], rows]
        )
        residuals, expected, values = np.hsplit(both[:, 1:], 3)
        clusters, contributions = both[:, 0].astype(np.int64), np.nan_to_num(residuals) ** 2
        return Explanation(clusters, contributions, expected, values, shown_names(self), None, row_index(X))

    def _labels_of_rows(self, rows: Floats) -> Ints:
        return _assessor(self)(rows)["labels"]

    def _takes_missing(self) -> bool:
        return True

    def _assess(
        self, X: ArrayLike, choose: Callable[[_Found, Floats], NDArray[Any]], lazy: type | None = None
    ) -> NDArray[Any]:
        return in_batches(self, X, lambda assess, rows: choose(assess(rows), rows), _assessor, lazy)

    def _routine(self) -> Callable[..., dict[str, Any]]:
        return fit_cellwise

    def _adopt(self, fit: Mapping[str, Any], settings: dict[str, Any]) -> None:
        own = {"flagged": np.flatnonzero(fit["flagged"]), "flag_counts": fit["flagged"].sum(axis=0)}
        super()._adopt({**fit, **own}, settings)

    def _asked(self) -> tuple[int, float]:
        return self._settings["n_clusters"], 0

    def _scorer(self) -> Scorer:
        return Scorer("mixture", self.means_, self._whitening, self._offsets, -np.inf).with_gaps(0)

    def _work_a_row(self) -> int:
        return _PASSES_A_ROW * super()._work_a_row()

    def _ellipsoids(self) -> tuple[Floats, Floats]:
        return self.means_, self.covariances_

    def _labels(self, X: ArrayLike) -> Ints:
        return self.predict(X)

    def _completed(self, rows: Floats) -> Floats:
        found = _assessor(self)(rows)
        # A row that belongs to no cluster is drawn where it lies.
        return _cleaned(found | {"flagged": found["flagged"] & (found["labels"] >= 0)[:, None]}, rows)

    def _check_restored(self) -> None:
        super()._check_restored()
        _assessor(self)(self.means_)
        if "_flagged" in vars(self):
            is_inside = np.all((self._flagged >= 0) & (self._flagged < self._n_rows * self.n_features_in_))
            if not (is_inside and np.array_equal(self.flagged_.sum(axis=0), self._flag_counts)):
                raise ValueError('"flagged" and "flag_counts" disagree')

    def _notes(self) -> Iterator[Warning]:
        yield from super()._notes()
        yield from binding_factors(
            settings_in_force(self), self.unconstrained_ratio_, self._shape_ratio, self._between_ratio
        )
        if self._capped and (share := self._settings["max_share"]):
            fullest = listing([shown_names(self)[int(self._flag_counts.argmax())]])
            yield ConstraintWarning(
                f"More cells would be flagged than max_share={share:g} allows, most of all in column {fullest}. "
                "Those that are kept distort the fit. A cluster may be missing, or the column far from normal."
            )

    def _trimming(self, trimmed: int) -> str:
        count = int(self._flag_counts.sum())
        share = count / ((self._n_rows - self._n_unused) * self.n_features_in_)
        return (
            f"level {self._settings['level']:g}: {plural(count, 'cell')} flagged ({share:.1%}); "
            f"{plural(trimmed, 'row')} trimmed for having most cells flagged"
        )

    def _account(self) -> str:
        facts = [
            restriction_in_words(settings_in_force(self), self.unconstrained_ratio_),
            f"objective {self.objective_:.3f}",
        ]
        return self._lay_out("Cellwise TCLUST", facts, self.means_, self.weights_)


def flag_counts(model: CellwiseTClust) -> Ints:
    """Return the flagged cells of each column."""
    return model._flag_counts


def flags_in(model: CellwiseTClust, rows: Floats) -> Bools:
    """Return the flags of rows that are in the model's order of columns."""
    return _assessor(model)(rows)["flagged"] if len(rows) else np.zeros(rows.shape, bool)


def flagged_in_words(model: CellwiseTClust, rows: Floats, names: list[str], most: int) -> dict[int, str]:
    """Return for the worst rows that have flagged cells, worst first, what is wrong with those."""
    if not len(rows):
        return {}
    why = model.explain(Encoded(rows, names_of(model), Plan()) if hasattr(model, "feature_names_in_") else rows)
    flagged = flags_in(model, rows)
    worst = np.argsort(-(why.contributions * flagged).max(axis=1), kind="stable")[:most]
    return {row: cells_in_words(why, row, flagged[row], names) for row in worst.tolist() if flagged[row].any()}


def cells_in_words(why: Explanation, row: int, flagged: Bools, names: list[str]) -> str:
    order = np.argsort(-why.contributions[row], kind="stable")
    return ". ".join(_cell_in_words(why, row, at, names) for at in order[flagged[order]])


def _cell_in_words(why: Explanation, row: int, column: int, names: list[str]) -> str:
    value, expected = why.values[row, column], why.expected[row, column]
    miss = abs(value - expected)
    deviation = miss / np.sqrt(max(why.contributions[row, column], 1))
    found = f"{one_line(names[column])} is {spoken(value, miss / 10, whole=True)}"
    return f"{found}; about {about(expected, deviation)} was expected"


def _assessor(model: CellwiseTClust) -> _Assess:
    return partial(model._scorer().assess_cells, model._penalties, model._settings["level"])


def _cleaned(found: _Found, rows: Floats) -> Floats:
    return np.where(found["flagged"] | np.isnan(rows), found["expected"], rows)
