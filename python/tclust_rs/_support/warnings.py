"""What a fit warns of."""

from sklearn.exceptions import ConvergenceWarning


class NotConvergedWarning(ConvergenceWarning):  # type: ignore[misc]
    """The best run was still changing after ``max_iter`` steps."""


class EmptyClusterWarning(UserWarning):
    """Some of the requested clusters got no rows and were dropped."""


class ConstraintWarning(UserWarning):
    """The restriction changed the clusters' scatter matrices, or alone keeps one from collapsing on ties."""


class NoSolutionWarning(UserWarning):
    """No pair of a number of clusters and a trimming level passed the bootstrap test."""
