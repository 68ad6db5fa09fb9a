"""What the command line says about the rows of a regression. Their response is their last column, if they have one."""

from typing import Any

import numpy as np

from .._models.estimator import scorer_of
from .._support.text import about, one_line, spoken
from .._support.types import Floats, Ints
from .._tables.rows import Rows
from .._trimmed.regression import (
    TrimmedRegression,
    expected_responses,
    likeliest_lines,
    predictor_moments,
    responses_on,
)
from ._messages import MOST_PRINTED, worst_paragraphs

# Where a predictor lies this many standard deviations out, no line can tell what the response should be.
_FAR_PREDICTOR = 4


def fit_lines(model: TrimmedRegression, rows: Rows) -> TrimmedRegression:
    model.fit(rows.first(len(rows.columns) - 1), rows.values[:, -1], rows.weights)
    model.response_name_ = rows.columns[-1]
    return model


def label_by_lines(model: TrimmedRegression, rows: Rows, trim: bool) -> Ints:
    """Return each row's cluster. Without a response it is the most probable one, and no row is trimmed."""
    values = np.ascontiguousarray(rows.values)
    if not _has_response(model, rows):
        return likeliest_lines(model, values)
    labels, scores = scorer_of(model).assign(values)
    return np.where(trim & (scores < model.threshold_), -1, labels)


def line_columns(model: TrimmedRegression, rows: Rows) -> dict[str, Any]:
    """Return each row's response on its nearest line and its residual, or if it has no response the expected one."""
    if not _has_response(model, rows):
        return {"fitted": expected_responses(model, np.ascontiguousarray(rows.values))}
    fitted = _fitted(model, rows, label_by_lines(model, rows, trim=False))
    return {"fitted": fitted, "residual": rows.values[:, -1] - fitted}


def line_reasons(model: TrimmedRegression, rows: Rows, labels: Ints) -> list[str | None]:
    """Return what is wrong with each trimmed row, its response or a predictor, and None for the other rows."""
    nearest, found = label_by_lines(model, rows, trim=False), np.full(len(labels), None)
    fitted, (means, deviations) = _fitted(model, rows, nearest), predictor_moments(model)
    for row in np.flatnonzero(labels < 0):
        line, values, response = nearest[row], rows.values[row], model.n_features_in_
        expected, spreads = np.append(means[line], fitted[row]), np.append(deviations[line], model.scales_[line])
        with np.errstate(all="ignore"):
            misses = np.nan_to_num(abs(values - expected) / spreads)
        at = int(misses[:response].argmax())
        if model.x_factor is None or misses[at] < min(misses[response], _FAR_PREDICTOR):
            at = response
        value, usual = spoken(values[at], spreads[at] / 2, whole=True), about(expected[at], spreads[at])
        contrast = "about {} was expected on line {}" if at == response else "about {} is usual on line {}"
        found[row] = f"{one_line(rows.columns[at])} is {value}; {contrast.format(usual, line)}"
    return list(found.tolist())


def line_explanations(model: TrimmedRegression, rows: Rows, labels: Ints) -> list[str]:
    """Return a paragraph on the worst trimmed rows, if there are any."""
    if not (worst := worst_trimmed(model, rows.values, labels, MOST_PRINTED)):
        return []
    reasons = line_reasons(model, rows, labels)
    return worst_paragraphs("outliers", ((rows.numbers[row], reasons[row]) for row in worst))


def worst_trimmed(model: TrimmedRegression, values: Floats, labels: Ints, most: int) -> list[int]:
    """Return the trimmed rows that score lowest, worst first."""
    if not len(trimmed := np.flatnonzero(labels < 0)):
        return []
    return list(trimmed[np.argsort(scorer_of(model).assign(values[trimmed])[1], kind="stable")[:most]].tolist())


def _has_response(model: TrimmedRegression, rows: Rows) -> bool:
    return len(rows.columns) > model.n_features_in_


def _fitted(model: TrimmedRegression, rows: Rows, clusters: Ints) -> Floats:
    return responses_on(model, rows.values[:, : model.n_features_in_], clusters)
