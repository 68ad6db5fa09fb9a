"""What a fit warns of. The warnings that need scikit-learn are in `warnings`."""


class Unconverged(UserWarning):
    """An estimator gives this as a `NotConvergedWarning`."""


class EmptyClusterWarning(UserWarning):
    """Some of the requested clusters got no rows and were dropped."""


class ConstraintWarning(UserWarning):
    """The restriction changed the clusters' scatter matrices, or alone keeps one from collapsing on ties."""
