"""What makes a model a scikit-learn estimator."""

from functools import cache
from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._input.rows import column_keys
from .._models.estimator import takes_missing
from .._models.features import name_columns
from .._support.notes import Unconverged
from .._support.warnings import NotConvergedWarning
from .._trimmed.trimmed import Trimmed, as_start


class Adapter:
    """It stands before a model among an estimator's bases, and scikit-learn's `BaseEstimator` stands after it."""

    def _options(self: Any) -> dict[str, Any]:
        return dict(self.get_params(deep=False))

    def _learn_columns(self, X: Any) -> None:
        learn_columns(self, X)

    def _check_columns(self, X: Any) -> None:
        validate_data(self, X, reset=False, skip_check_array=True)

    def _as_warning(self, note: Warning) -> Warning:
        return NotConvergedWarning(str(note)) if isinstance(note, Unconverged) else note

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # scikit-learn inspects the signature on every call, which would take a tenth of the time of a small fit.
        return super()._get_param_names()  # type: ignore[misc, no-any-return]

    def __sklearn_tags__(self: Any) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = takes_missing(self)
        return tags

    def __sklearn_clone__(self) -> Any:
        twin = super().__sklearn_clone__()  # type: ignore[misc]
        if isinstance(self, Trimmed):
            # scikit-learn clones the value of every option, which would discard the fit of a model given as `init`.
            twin.set_params(init=self.init)
            # A parameter search also clones the values in its grid. So that a clone can still serve as `init`, it
            # remembers the fit that it came from.
            if source := as_start(self):
                vars(twin)["_source"] = source
        return twin


def learn_columns(estimator: Any, X: Any) -> None:
    """Set ``n_features_in_``, and ``feature_names_in_`` also for frames that scikit-learn does not know."""
    if type(X) is np.ndarray and X.ndim == 2:
        estimator.n_features_in_ = X.shape[1]
        estimator.__dict__.pop("feature_names_in_", None)
    else:
        validate_data(estimator, X, skip_check_array=True)
    name_columns(estimator, column_keys(X))
