"""Making a model of today from one that an earlier release saved or pickled. It predicts and scores as that one did."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._input.numerals import Spelling
from .._input.options import LATER_SETTINGS, marked_options
from .._support.types import Floats
from .saving import Field

# The places of the automatic fit's strengths in what is stored.
_NONE, _WEAK, _CLEAR = range(3)


def migrate(model: Any, fields: Mapping[str, Field], version: int) -> None:
    """Give a model that was stored in this format version, fitted or not, the attributes that it lacks."""
    state, kind = vars(model), cast(type, type(model))
    is_automatic, is_k_means = "roles" in fields, "scaled_means" in fields
    if is_k_means and version < 3:
        state["scale"] = state.get("_settings", {})["scale"] = None
    for name in LATER_SETTINGS.keys() & marked_options(kind):
        for values in (state, state.get("_settings", {})):
            values.setdefault(name, LATER_SETTINGS[name])
    if "sizes_" not in state:
        return
    # At first there were neither weights nor missing values.
    state.setdefault("_masses", model.sizes_.astype(np.float64))
    state.setdefault("_n_unused", 0)
    if "_n_rows" not in state:
        state["_n_rows"] = len(model.labels_)
    if "unconstrained_between_ratio" in fields:
        # The restrictions of the time did not bound this ratio, so any value will do.
        state.setdefault("_between_ratio", 1.0)
    if is_k_means:
        state.setdefault("_variance", 0.0)
        if version < 3:
            state.update(_scales=np.empty(0), _scaled_means=model.cluster_centers_[:, :0])
    if is_automatic:
        _migrate_automatic(state, version)
        lacking = (field for field in fields.values() if field.since > version and field.attribute not in state)
        state.update({field.attribute: np.empty(0, field.kind) for field in lacking})


def _migrate_automatic(state: dict[str, Any], version: int) -> None:
    state.setdefault("_alpha", (state["_n_rows"] - int(state["sizes_"].sum())) / max(state["_n_rows"], 1))
    if version < 2:
        covariances = state.pop("covariances_") if "covariances_" in state else state["_covariances"]
        state.update(_added_in_version_2(covariances, state["_settings"]["n_clusters"] == "auto"))
    if version < 3:
        # The mixture alone told the outliers, and the clusters were called clear only if they lay apart.
        state["_by_score_alone"] = state["_is_merged"] = False
        state["separated_groups_"] = np.arange(len(state["sizes_"])) * (state["_strength"] == _CLEAR)
    if "parsed" in (plan := state.get("_reading", {})):
        # Numbers in text had a decimal point and any unit, and a bound was always read at its limit.
        spellings = [[at, list(Spelling())] for at in plan["parsed"]]
        state["_reading"] = {"vocabularies": plan["vocabularies"], "unread": plan["unread"], "spellings": spellings}
        state["_reading"] |= {"codes": [], "na": []}


def _added_in_version_2(covariances: Floats, was_chosen: bool) -> dict[str, Any]:
    """Return what an automatic fit of format version 1 lacks, apart from the empty arrays.

    It transformed no column and checked no relation. It chose only clusters that lie apart, and did not measure their
    agreement. It had neither categories nor a projection, and kept the ``covariances`` of all columns.
    """
    return {
        "_closed_box": False,
        "_covariances": covariances,
        "_variances": np.diagonal(covariances, axis1=1, axis2=2).copy(),
        "_shares_present": np.ones(covariances.shape[:2]),
        "_described": np.arange(covariances.shape[1]),
        "_strength": _NONE if len(covariances) == 1 else _CLEAR if was_chosen else _WEAK,
        "agreement_": np.full(len(covariances), np.nan),
        "converged_": True,
    }
