"""Opening saved models of every kind."""

import os
from typing import TypeAlias, get_args

from .._estimators.cellwise import CellwiseTClust
from .._estimators.kmeans import TrimmedKMeans
from .._estimators.linear import LinearGrouping
from .._estimators.regression import TrimmedRegression
from .._estimators.reweighted import ReweightedTClust
from .._estimators.robust import RobustMixture
from .._estimators.tclust import TClust
from .._models.estimator import read_model

Loadable: TypeAlias = (
    CellwiseTClust | LinearGrouping | ReweightedTClust | RobustMixture | TClust | TrimmedKMeans | TrimmedRegression
)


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
    return read_model(path, get_args(Loadable))  # type: ignore[no-any-return]
