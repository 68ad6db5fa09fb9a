"""The sheet of a workbook that sums up the clusters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._models.base import Model, names_with_claims
from .._models.features import shown_names
from .._models.profile import sentence
from .._models.summaries import telling_columns
from .._trimmed.lines import equations
from .._trimmed.regression import TrimmedRegression

_MOST_COLUMNS = 50


def summary_sheet(model: Model | TrimmedRegression, counts: Mapping[int, int]) -> list[list[object]]:
    """Return a row for each cluster and one for the outliers, given how many of the written rows have each label."""
    columns: dict[str, Any]
    if isinstance(model, TrimmedRegression):
        names, columns = equations(model), {"residual sd": model.scales_, "intercept": model.intercept_}
        columns |= {f"slope of {name}": own for name, own in zip(shown_names(model), model.coef_.T, strict=True)}
    else:
        found, named = model.profile(), names_with_claims(model)
        names = [own.text for own in named]
        evidence = ("; ".join(claim.words for claim in own.claims.values()) for own in named)
        columns = {"what sets it apart": [words or sentence(found, j) for j, words in enumerate(evidence)]}
        columns |= {
            f"fitted mean of {found.columns[at]}": found.means[:, at] for at in telling_columns(model, _MOST_COLUMNS)
        }
    total, cells = max(sum(counts.values()), 1), [np.asarray(own).tolist() for own in columns.values()]
    rows = [[j, name, counts[j], counts[j] / total, *(own[j] for own in cells)] for j, name in enumerate(names)]
    return [["cluster", "name", "rows", "share", *columns], *rows, [-1, "outliers", counts[-1], counts[-1] / total]]
