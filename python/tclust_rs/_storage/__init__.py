"""Opening saved models of every kind."""

import os
from typing import TypeAlias, get_args

from .._estimators.cellwise import CellwiseTClust
from .._estimators.estimator import restore
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.linear import LinearGrouping
from .._estimators.regression import TrimmedRegression
from .._estimators.reweighted import ReweightedTClust
from .._estimators.robust import RobustMixture
from .._estimators.saving import read_document
from .._estimators.tclust import TClust

Loadable: TypeAlias = (
    CellwiseTClust | LinearGrouping | ReweightedTClust | RobustMixture | TClust | TrimmedKMeans | TrimmedRegression
)
_KINDS: dict[str, type[Loadable]] = {kind.__name__: kind for kind in get_args(Loadable)}


def load(path: str | os.PathLike[str]) -> Loadable:
    """Return the model that ``save`` wrote. It predicts exactly as the saved one did.

    Parameters
    ----------
    path : str or path-like
        A JSON file written by a model's ``save``, or by ``--save`` at the command line.

    Returns
    -------
    estimator
        A fitted model of the class that was saved.
    """
    document = read_document(path)
    try:
        return restore(document, _KINDS, document["version"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing or not known") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
