"""What the public estimators share: scikit-learn's conventions."""

from sklearn import base, exceptions

from dripp import errors


class _NotFitted(errors.NotFittedError, exceptions.NotFittedError):
    """Caught by either name."""


class Estimator(base.BaseEstimator):
    """Gives `get_params`, `set_params` and `clone`. Fitted attributes end in an underscore."""

    def _require(self, attribute: str) -> None:
        if not hasattr(self, attribute):
            raise _NotFitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
