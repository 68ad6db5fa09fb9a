"""What is said about the rows of a regression. Their response is their last column, if they have one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._models.estimator import scorer_of
from .._models.features import shown_names
from .._support.text import about, one_line, spoken
from .._support.types import Floats, Ints
from .regression import TrimmedRegression, expected_responses, likeliest_lines, predictor_moments, responses_on

# Where a predictor lies this many standard deviations out, no line can tell what the response should be.
_FAR_PREDICTOR = 4
_MOST_TERMS, _LONGEST_COLUMN = 2, 20


def label_by_lines(model: TrimmedRegression, rows: Floats, trim: bool) -> Ints:
    """Return each row's cluster. Without a response it is the most probable one, and no row is trimmed."""
    if rows.shape[1] == model.n_features_in_:
        return likeliest_lines(model, np.ascontiguousarray(rows))
    labels, scores = scorer_of(model).assign(np.ascontiguousarray(rows))
    return np.where(trim & (scores < model.threshold_), -1, labels)


def line_columns(model: TrimmedRegression, rows: Floats) -> dict[str, Any]:
    """Return each row's response on its nearest line and its residual, or if it has no response the expected one."""
    if rows.shape[1] == model.n_features_in_:
        return {"fitted": expected_responses(model, np.ascontiguousarray(rows))}
    fitted = responses_on(model, rows[:, :-1], label_by_lines(model, rows, trim=False))
    return {"fitted": fitted, "residual": rows[:, -1] - fitted}


def line_reasons(model: TrimmedRegression, rows: Floats, columns: Sequence[str]) -> list[tuple[int, str]]:
    """Return for each row its nearest line, and what is most wrong with it there: its response or a predictor."""
    nearest, found = label_by_lines(model, rows, trim=False), []
    fitted, (means, deviations) = responses_on(model, rows[:, :-1], nearest), predictor_moments(model)
    for line, values, on_line in zip(nearest.tolist(), rows, fitted, strict=True):
        expected, spreads = np.append(means[line], on_line), np.append(deviations[line], model.scales_[line])
        with np.errstate(all="ignore"):
            misses = np.nan_to_num(abs(values - expected) / spreads)
        at, response = int(misses[:-1].argmax()), model.n_features_in_
        if model.x_factor is None or misses[at] < min(misses[response], _FAR_PREDICTOR):
            at = response
        value, usual = spoken(values[at], spreads[at] / 2, whole=True), about(expected[at], spreads[at])
        contrast = "about {} was expected on line {}" if at == response else "about {} is usual on line {}"
        found.append((line, f"{one_line(columns[at])} is {value}; {contrast.format(usual, line)}"))
    return found


def equations(model: TrimmedRegression) -> list[str]:
    """Return each line as an equation, with the terms that move the response most."""
    names, found = [one_line(name, _LONGEST_COLUMN) for name in shown_names(model)], []
    for intercept, slopes, spreads in zip(model.intercept_, model.coef_, predictor_moments(model)[1], strict=True):
        shown = np.sort(np.argsort(-abs(slopes * spreads), kind="stable")[:_MOST_TERMS])
        terms = [f"{'-' if slopes[at] < 0 else '+'} {spoken(abs(slopes[at]))} {names[at]}" for at in shown]
        more = ["+ …"] * (len(slopes) > _MOST_TERMS)
        found.append(" ".join([one_line(model.response_name_, _LONGEST_COLUMN), "=", spoken(intercept), *terms, *more]))
    return found
