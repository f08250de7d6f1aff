"""What the public estimators share: scikit-learn's conventions."""

from collections.abc import Iterator
from contextlib import contextmanager

from sklearn import base, exceptions

from dripp import errors


class _NotFitted(errors.NotFittedError, exceptions.NotFittedError):
    """Caught by either name."""


class Estimator(base.BaseEstimator):
    """Gives `get_params`, `set_params` and `clone`. Fitted attributes end in an underscore."""

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Leave only the parameters if the fit fails, and no part of this fit or the last."""
        before = {name for name in vars(self) if not (name.endswith("_") or name == "_solver")}
        try:
            yield
        except BaseException:
            for name in vars(self).keys() - before:
                delattr(self, name)
            raise

    def _require(self, attribute: str) -> None:
        if not hasattr(self, attribute):
            raise _NotFitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
