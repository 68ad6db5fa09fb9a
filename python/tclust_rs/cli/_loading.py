"""Opening a saved model without scikit-learn."""

from pathlib import Path
from typing import Any

from .._automatic.robust import RobustMixture
from .._models.estimator import read_model
from .._trimmed.cellwise import CellwiseTClust
from .._trimmed.kmeans import TrimmedKMeans
from .._trimmed.linear import LinearGrouping
from .._trimmed.regression import TrimmedRegression
from .._trimmed.reweighted import ReweightedTClust
from .._trimmed.tclust import TClust


def load(path: Path) -> Any:
    kinds = CellwiseTClust, LinearGrouping, ReweightedTClust, RobustMixture, TClust, TrimmedKMeans, TrimmedRegression
    return read_model(path, kinds)
