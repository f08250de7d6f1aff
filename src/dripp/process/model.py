"""The model's parameters, and the rate that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dripp.compiled import compiled
from dripp.process import kernel


@compiled
def pair(
    times: np.ndarray, onsets: np.ndarray, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the index in `times` and the delay of each pair within the support.

    Both arrays are sorted.
    """
    first = np.empty(len(onsets), np.int64)
    stop = np.empty(len(onsets), np.int64)
    i = j = total = 0
    for s, onset in enumerate(onsets):
        while i < len(times) and times[i] - onset < lower:
            i += 1
        while j < len(times) and times[j] - onset <= upper:
            j += 1
        first[s], stop[s] = i, j
        total += j - i
    index, delays = np.empty(total, np.uint32), np.empty(total)
    n = 0
    for s, onset in enumerate(onsets):
        for i in range(first[s], stop[s]):
            index[n], delays[n] = i, times[i] - onset
            n += 1
    return index, delays


@dataclass(frozen=True)
class Model:
    """A baseline, and a weighted kernel for each driver.

    `theta` is the baseline followed by `alpha, m, sigma` of each driver in turn: the
    form that the compiled loops take.
    """

    theta: np.ndarray
    lower: float
    upper: float

    @classmethod
    def flat(cls, baseline: float, n_drivers: int, lower: float, upper: float) -> "Model":
        """Return the model in which no driver has any effect."""
        idle = [0.0, (lower + upper) / 2, upper - lower]
        return cls(np.array([baseline, *idle * n_drivers]), lower, upper)

    @property
    def baseline(self) -> float:
        return float(self.theta[0])

    @property
    def alpha(self) -> np.ndarray:
        return self.theta[1::3]

    @property
    def m(self) -> np.ndarray:
        return self.theta[2::3]

    @property
    def sigma(self) -> np.ndarray:
        return self.theta[3::3]

    def with_driver(self, p: int, alpha: float, m: float, sigma: float) -> "Model":
        """Return a copy with other parameters for driver `p`."""
        theta = self.theta.copy()
        theta[1 + 3 * p : 4 + 3 * p] = alpha, m, sigma
        return replace(self, theta=theta)

    def without(self, p: int) -> "Model":
        """Return a copy in which driver `p` has no effect."""
        return self.with_driver(p, *Model.flat(0, 1, self.lower, self.upper).theta[1:])

    def shape(self, p: int) -> tuple[float, float, float, float]:
        """Return driver `p`'s arguments to the functions of `kernel`."""
        return self.m[p], self.sigma[p], self.lower, self.upper

    def latency_and_jitter(self, p: int) -> tuple[float, float]:
        """Return the mean and standard deviation of a kernel; NaN where alpha is 0."""
        return kernel.moments(*self.shape(p))[1:] if self.alpha[p] > 0 else (np.nan, np.nan)

    def response(self, p: int, delays: np.ndarray) -> np.ndarray:
        """Return the rate at `delays` after a lone onset of driver `p`."""
        return self.baseline + self.alpha[p] * kernel.density(delays, *self.shape(p))

    def rate(self, times: np.ndarray, onsets: Sequence[np.ndarray]) -> np.ndarray:
        """Return the rate at sorted `times`."""
        rate = np.full(len(times), self.baseline)
        for p in np.flatnonzero(self.alpha).tolist():
            index, delays = pair(times, onsets[p], self.lower, self.upper)
            values = kernel.density(delays, *self.shape(p))
            rate += self.alpha[p] * np.bincount(index, values, len(times))
        return rate

    def elapsed(self, p: int, times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        """Return the mass of driver `p`'s kernels up to sorted `times`."""
        index, delays = pair(times, onsets, self.lower, self.upper)
        within = np.bincount(index, kernel.cumulative(delays, *self.shape(p)), len(times))
        return _n_ended(times, onsets, self.upper) + within

    def integral(self, times: np.ndarray, onsets: Sequence[np.ndarray]) -> np.ndarray:
        """Return the integral of the rate up to sorted `times`."""
        total = self.baseline * times
        for p in np.flatnonzero(self.alpha).tolist():
            total += self.alpha[p] * self.elapsed(p, times, onsets[p])
        return total


@compiled
def _n_ended(times: np.ndarray, onsets: np.ndarray, upper: float) -> np.ndarray:
    # The comparison is the complement of `pair`'s, so rounding never counts a kernel twice.
    counts = np.empty(len(times))
    n = 0
    for i, time in enumerate(times):
        while n < len(onsets) and time - onsets[n] > upper:
            n += 1
        counts[i] = n
    return counts
