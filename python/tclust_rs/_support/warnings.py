"""What a fit warns of."""

from sklearn.exceptions import ConvergenceWarning

from .types import public


@public
class NotConvergedWarning(ConvergenceWarning):  # type: ignore[misc]
    """The best run was still changing after ``max_iter`` steps."""


@public
class EmptyClusterWarning(UserWarning):
    """Some of the requested clusters got no rows and were dropped."""


@public
class ConstraintWarning(UserWarning):
    """The restriction changed the clusters' scatter matrices, or alone keeps one from collapsing on ties."""


@public
class NoSolutionWarning(UserWarning):
    """No pair of a number of clusters and a trimming level passed the bootstrap test."""
