"""An estimate as a sum of independent shares: those of blocks of trials, or of subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from dripp.design.lags import Support
from dripp.design.regression import Fitted

# Subtracting the eyes changes a wave of the brain by about this share, however many the trials.
GAIN_ERROR = 0.03
_ROUNDING = 1e-9  # seconds
_FAR = 8.0  # widths. Beyond, a Gaussian would give subnormal numbers, which are slow.


@dataclass(frozen=True)
class Estimate:
    """One term's response, as (shares, lags, ...)."""

    times: np.ndarray  # of the lags, in seconds; or their frequencies, in a spectrum
    shares: np.ndarray  # they sum to the estimate, and their spread gives its error
    null: np.ndarray  # the shares whose signs are arbitrary if there is no response

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        term: int,
        units: np.ndarray | None = None,
        constant: bool = False,
        for_test: bool = True,
    ) -> "Estimate":
        """Read a term from a fit. The `constant` may follow as one more lag, at infinity.

        The null shares are costly, and mean nothing unless it is `for_test`.
        """
        regression = fitted.regression
        times, columns = regression.lags[term], regression.columns[term]
        if constant:
            times, columns = np.append(times, np.inf), np.append(columns, -1)
        distinct, places = np.unique(columns, return_inverse=True)
        errors, null = (
            shares[:, places] for shares in fitted.shares(term, distinct, units, for_test)
        )
        shares = errors + fitted.values(columns).astype(np.float32) / len(errors)
        return cls(times * regression.timeline.resolution, shares, null)

    @cached_property
    def value(self) -> np.ndarray:
        return self.shares.sum(axis=0)

    def map(self, linear: Callable[[np.ndarray], np.ndarray]) -> "Estimate":
        """Apply a linear function of (shares, lags, ...) that keeps the shares apart."""
        return replace(self, shares=linear(self.shares), null=linear(self.null))

    def later_by(self, seconds: float) -> "Estimate":
        """Return it in the time of events that come so much later."""
        return replace(self, times=self.times - seconds)

    def during(self, window: Support) -> np.ndarray:
        """Say which lags lie in a window. If none does, the nearest one counts."""
        distances = np.maximum(window.lower - self.times, self.times - window.upper)
        return distances <= max(distances.min(), 0) + _ROUNDING

    def cropped(self, window: Support) -> "Estimate":
        kept = self.during(window)
        return Estimate(self.times[kept], self.shares[:, kept], self.null[:, kept])

    def mean(self, window: Support) -> np.ndarray:
        """Return the shares of the mean over a window."""
        return self.shares[:, self.during(window)].mean(axis=1)

    def against(self, baseline: Support) -> "Estimate":
        before = self.during(baseline)
        return self.map(lambda shares: shares - shares[:, before].mean(axis=1, keepdims=True))


def standard_error(shares: np.ndarray) -> np.ndarray:
    """Return that of the sum over the first axis. One share alone has none."""
    n = len(shares)
    return shares.std(axis=0, dtype=float) * (n / np.sqrt(n - 1) if n > 1 else np.nan)


def t_value(shares: np.ndarray) -> np.ndarray:
    return np.nan_to_num(shares.sum(axis=0) / np.maximum(standard_error(shares), 1e-30))


def interval(shares: np.ndarray, gain_error: float = 0.0) -> np.ndarray:
    """Return the sum of some shares, and the ends of its 95% interval.

    `gain_error` is the deviation of a factor that they all have, and so cannot show.
    """
    value = shares.sum(dtype=float)
    error = np.hypot(standard_error(shares), gain_error * value)
    return value + special.stdtrit(len(shares) - 1, 0.975) * error * np.array([0, -1, 1])


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return the shares of a ratio of two sums (the delta method), if its divisor is positive."""
    divisor = below.sum(axis=0) if np.all(below.sum(axis=0) > 0) else np.nan
    value = above.sum(axis=0) / divisor
    return value / len(above) + (above - value * below) / divisor


def from_the_others(shares: np.ndarray) -> np.ndarray:
    """Return for each share the sum of all others: a template that has not seen it."""
    return shares.sum(axis=0) - shares


def merged(shares: np.ndarray, most: int) -> np.ndarray:
    """Add neighbouring shares together, until there are no more than so many."""
    return np.array([part.sum(axis=0) for part in np.array_split(shares, min(most, len(shares)))])


def smoothing(
    times: np.ndarray, centres: np.ndarray | float, width: float, order: int = 0
) -> np.ndarray:
    """Return the matrix (centres, times) that smooths a course, and takes a derivative.

    Beyond its ends, the course stays level. The kernel is a Gaussian, so order 2 is a Mexican
    hat, upside down.
    """
    edges = (times[1:] + times[:-1]) / 2
    x = ((np.atleast_1d(centres)[:, None] - edges) / width).clip(-_FAR, _FAR)
    if order:
        density = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
        steps = special.eval_hermitenorm(order - 1, -x) * density / width**order
    else:
        steps = special.ndtr(x)
    return -np.diff(steps, prepend=float(not order), append=0).astype(np.float32)
