"""The warnings that users see."""

from sklearn.exceptions import ConvergenceWarning

from .notes import ConstraintWarning as ConstraintWarning
from .notes import EmptyClusterWarning as EmptyClusterWarning


class NotConvergedWarning(ConvergenceWarning):  # type: ignore[misc]
    """The best run was still changing after ``max_iter`` steps."""


class NoSolutionWarning(UserWarning):
    """No pair of a number of clusters and a trimming level passed the bootstrap test."""
