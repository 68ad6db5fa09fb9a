"""What is stored of the automatic fit, and what stands in for the values that older formats lack."""

from typing import Any

import numpy as np

from .saving import Field

# The extension's roles of a column. A stored model has their positions here.
ROLES = {
    "Used": "used",
    "Noise": "noise",
    "Constant": "constant",
    "TwoValued": "two-valued",
    "Redundant": "redundant",
    "Empty": "empty",
}
# A stored model has its strength's position here.
STRENGTHS = ("none", "weak", "clear")

# The parameters that score rows. "q" counts the columns that count and "m" the components.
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
    ]
}
FIT_FIELDS = {
    "cluster_means": Field("means_", float, "kp", may_be_nan=True),
    "covariances": Field("covariances_", float, "kpp", may_be_nan=True),
    "sizes": Field("sizes_", int, "k"),
    "evidence": Field("_evidence", float),
    "roles": Field("_roles", int, "p"),
    "alpha": Field("_alpha", float, optional=True),
    "strength": Field("_strength", int, since=2),
    "agreement": Field("agreement_", float, "k", may_be_nan=True, since=2),
    "pile_shares": Field("_pile_shares", float, "i", since=2),
    "converged": Field("converged_", bool, since=2),
}


def added_in_version_2(n_clusters: int, was_chosen: bool) -> dict[str, Any]:
    """Return the attributes that make a fit of format version 1 a model of today which scores as that one did.

    Such a fit transformed no column and checked no relation. It chose only clusters that lie apart, and did not
    measure their agreement.
    """
    strength = "none" if n_clusters == 1 else "clear" if was_chosen else "weak"
    return {
        "_closed_box": False,
        "_related": np.empty(0, np.int64),
        **{name: np.empty(0) for name in ("_transforms", "_relations", "_bulk", "_pile_shares")},
        "_strength": STRENGTHS.index(strength),
        "agreement_": np.full(n_clusters, np.nan),
        "converged_": True,
    }
