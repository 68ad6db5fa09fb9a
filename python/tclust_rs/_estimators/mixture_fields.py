"""What is stored of the automatic fit, and what stands in for the values that older formats lack."""

from typing import Any

import numpy as np

from .._support.types import Floats
from .saving import Field

# The extension's roles of a column. A stored model has their positions here.
ROLES = {
    "Used": "used",
    "Noise": "noise",
    "Constant": "constant",
    "TwoValued": "two-valued",
    "Redundant": "redundant",
    "Empty": "empty",
    "Category": "category",
    "Describes": "describes",
    "Identifier": "identifier",
    "Excluded": "excluded",
}
# A stored model has its strength's position here.
STRENGTHS = ("none", "weak", "clear")

# The parameters that score rows. "q" counts the columns that the fit used, and "m" the components of the mixture. The
# key "freedom" holds the degrees of freedom of their t distributions.
SCORER_FIELDS = {
    name: Field(f"_{name}", kind, axes, since=since)
    for name, kind, axes, since in [
        ("columns", int, "q", 1),
        ("centres", float, "q", 1),
        ("spreads", float, "q", 1),
        ("clusters", int, "m", 1),
        ("offsets", float, "m", 1),
        ("means", float, "u", 1),
        ("whitening", float, "w", 1),
        ("freedom", float, "", 1),
        ("background", float, "b", 1),
        ("low", float, "q", 1),
        ("high", float, "q", 1),
        ("closed_box", bool, "", 2),
        ("transforms", float, "t", 2),
        ("related", int, "r", 2),
        ("relations", float, "s", 2),
        ("bulk", float, "v", 2),
        ("fitted_columns", int, "f", 2),
        ("fitted_sizes", int, "f", 2),
        ("fitted_values", float, "g", 2),
        ("fitted_shares", float, "h", 2),
        ("plain_bulk", float, "V", 3),
        ("limits", float, "L", 3),
        ("unusual", int, "U", 3),
        ("by_score_alone", bool, "", 3),
    ]
} | {
    f"projection_{name}": Field(f"_projection_{name}", kind, axes, since=2, shared=True)
    for name, kind, axes in [
        ("columns", int, "P"),
        ("centres", float, "P"),
        ("spreads", float, "P"),
        ("noise", float, "P"),
        ("transforms", float, "T"),
        ("axes", float, "A"),
        ("variances", float, "D"),
    ]
}
# What the clusters' rows are like. "d" counts the columns among which covariances are kept, and "c" the categories.
DESCRIPTION_FIELDS = {
    "cluster_means": Field("means_", float, "kp", may_be_nan=True),
    "variances": Field("_variances", float, "kp", may_be_nan=True, since=2),
    "present": Field("_shares_present", float, "kp", since=2),
    "described": Field("_described", int, "d", since=2),
    "covariances": Field("_covariances", float, "kdd", may_be_nan=True),
    "category_columns": Field("_category_columns", int, "c", since=2),
    "category_sizes": Field("_category_sizes", int, "c", since=2),
    "category_values": Field("_category_values", float, "x", since=2),
    "category_shares": Field("_category_shares", float, "y", may_be_nan=True, since=2),
}
FIT_FIELDS = {
    "sizes": Field("sizes_", int, "k"),
    "evidence": Field("_evidence", float),
    "roles": Field("_roles", int, "p"),
    "alpha": Field("_alpha", float, optional=True),
    "strength": Field("_strength", int, since=2),
    "agreement": Field("agreement_", float, "k", may_be_nan=True, since=2),
    "separated_groups": Field("separated_groups_", int, "k", since=3),
    "pile_shares": Field("_pile_shares", float, "i", since=2),
    "converged": Field("converged_", bool, since=2),
}


def added_in_version_2(covariances: Floats, was_chosen: bool) -> dict[str, Any]:
    """Return the attributes that make a fit of format version 1 a model of today which scores as that one did.

    Such a fit transformed no column and checked no relation. It chose only clusters that lie apart, and did not
    measure their agreement. It had neither categories nor a projection, and kept the ``covariances`` of all columns.
    """
    n_clusters, fields = len(covariances), (SCORER_FIELDS | DESCRIPTION_FIELDS | FIT_FIELDS).values()
    strength = "none" if n_clusters == 1 else "clear" if was_chosen else "weak"
    return {
        **{field.attribute: np.empty(0, field.kind) for field in fields if field.since == 2},
        "_closed_box": False,
        "_covariances": covariances,
        "_variances": np.diagonal(covariances, axis1=1, axis2=2).copy(),
        "_shares_present": np.ones(covariances.shape[:2]),
        "_described": np.arange(covariances.shape[1]),
        "_strength": STRENGTHS.index(strength),
        "agreement_": np.full(n_clusters, np.nan),
        "converged_": True,
    }


def added_in_version_3(n_clusters: int, is_clear: bool) -> dict[str, Any]:
    """Return the same for a fit of format version 2.

    Its mixture alone told the outliers, and it called its clusters clear only if they lay apart.
    """
    return {
        **{field.attribute: np.empty(0, field.kind) for field in SCORER_FIELDS.values() if field.since == 3},
        "_by_score_alone": False,
        "separated_groups_": np.arange(n_clusters) * is_clear,
    }
