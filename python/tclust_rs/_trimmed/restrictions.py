"""What each restriction on the scatter matrices means: in words, in parameters, and in a warning where it binds."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from .._core import LARGEST_FACTOR
from .._input.models import PARSIMONIOUS
from .._models.saving import Field
from .._support.notes import ConstraintWarning

# What is saved of normal clusters under a restriction. "t" is the length of a packed triangle.
NORMAL_FIELDS = {
    "means": Field("means_", float, "kp"),
    "covariances": Field("covariances_", float, "kpp"),
    "weights": Field("weights_", float, "k"),
    "whitening": Field("_whitening", float, "kt"),
    "offsets": Field("_offsets", float, "k"),
    "objective": Field("objective_", float),
    "constrained": Field("constrained_", bool),
    "unconstrained_ratio": Field("unconstrained_ratio_", float, may_be_infinite=True),
    "unconstrained_shape_ratio": Field("_shape_ratio", float, may_be_infinite=True),
    "unconstrained_between_ratio": Field("_between_ratio", float, may_be_infinite=True, optional=True),
    "restr_factor": Field("_factor", float, may_be_infinite=True, since=3),
    "scaled": Field("_scaled", bool, since=3),
}


def factor_of_selection(restr_factor: float | str, restriction: Any) -> float | str:
    """Return the factor for fits that compare numbers of clusters. Unless the volumes vary freely, "auto" is 50."""
    is_auto = isinstance(restr_factor, str) and restr_factor == "auto"
    return 50 if is_auto and not str(restriction).startswith("V") else restr_factor


def uses_restr_factor(restriction: str) -> bool:
    """Whether ``restr_factor`` bounds anything. It does not where all clusters have one volume."""
    return restriction != "sigma" and not (restriction in PARSIMONIOUS and restriction.startswith("E"))


def restriction_in_words(settings: Mapping[str, Any], unconstrained_ratio: float) -> str:
    """Return the line of a summary that says how the scatter matrices may differ."""
    name = settings["restriction"]
    phrases = [f"model {name} ({PARSIMONIOUS[name]})"] if name in PARSIMONIOUS else []
    if uses_restr_factor(name):
        bound = f"{'eigenvalue' if name == 'eigen' else 'determinant'} ratio at most {settings['restr_factor']:g}"
        phrases.append(f"{bound} (unconstrained: {unconstrained_ratio:.4g})")
    phrases = phrases or ["one scatter matrix for all clusters"]
    return ", ".join(phrases + [f"on columns scaled by {settings['scale']}"] * bool(settings["scale"]))


def scatter_parameters(settings: Mapping[str, Any], k: int, p: int) -> float:
    """Return how many parameters the scatter matrices of ``k`` clusters in ``p`` columns count for.

    Of values whose ratio is at most c, the first counts in full and each other as 1 - 1/c (Cerioli et al. 2018;
    García-Escudero, Mayo-Iscar and Riani 2022). So slack bounds give the usual count.
    """
    name, factor, rotation = settings["restriction"], settings["restr_factor"], p * (p - 1) / 2
    if name == "eigen":
        return float(k * rotation + 1 + (k * p - 1) * (1 - 1 / factor))
    if name == "sigma":
        return p * (p + 1) / 2
    volumes, shape = (k - 1) * (1 - factor ** (-1 / p)), 1 - 1 / settings["shape_factor"]
    if name == "deter":
        return float(k * rotation + 1 + volumes + k * (p - 1) * shape)
    shapes = {"I": 0, "E": 1, "V": 1 + (k - 1) * (1 - 1 / settings["between_factor"])}[name[1]]
    rotations = {"I": 0, "E": 1, "V": k}[name[2]]
    return float(1 + volumes * (name[0] == "V") + shapes * (p - 1) * shape + rotations * rotation)


def binding_factors(
    settings: Mapping[str, Any], ratio: float, shape_ratio: float, between_ratio: float
) -> Iterator[ConstraintWarning]:
    """Yield a warning for each of the three factors that is below its ratio in the clusters' own scatter matrices."""
    yield from binding("restr_factor", settings["restr_factor"], ratio, settings["restriction"] == "eigen")
    yield from binding("shape_factor", settings["shape_factor"], shape_ratio)
    yield from binding("between_factor", settings["between_factor"], between_ratio, False)


def binding(name: str, factor: float, ratio: float, of_eigenvalues: bool = True) -> Iterator[ConstraintWarning]:
    """Yield a warning if the option ``name`` is below the ``ratio`` that the clusters would have without it."""
    factor = min(factor, LARGEST_FACTOR if of_eigenvalues else np.inf)
    # A factor of 1 asks for equal scatters. It always binds, so a warning would tell the user nothing.
    if 1 < factor < ratio:
        remedy = f"{name}={float(Context(3, ROUND_CEILING).create_decimal(ratio)):g} would free these clusters"
        if of_eigenvalues and ratio > LARGEST_FACTOR:
            remedy = "no factor would free these clusters: one is flat, or the units differ vastly (then set scale)"
        yield ConstraintWarning(f"The constraint binds at {name}={factor:g}; {remedy}.")
