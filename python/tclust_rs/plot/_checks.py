"""Refusing what a plot cannot show, with the name of one that can."""

from types import UnionType

from .._models.base import Model
from .._trimmed.regression import TrimmedRegression


def check_kind(plot: str, given: object, kind: type | UnionType, wanted: str) -> None:
    """Raise a TypeError unless ``given`` is of the ``kind``, which the message describes as ``wanted``."""
    if not isinstance(given, kind):
        instead = "; use lines" if isinstance(given, TrimmedRegression) else "; use clusters" * isinstance(given, Model)
        raise TypeError(f"{plot} plots {wanted}, not a {type(given).__name__}{instead}")


def check_clustering(plot: str, given: object) -> None:
    """Raise a TypeError unless ``given`` is one of the estimators that cluster the rows of a table."""
    check_kind(plot, given, Model, "a clustering such as RobustMixture or TClust")
