"""The shapes that a response is built from.

A `Rise` adds activations, and a `Fall` takes a share of the baseline's away, so the rate
is never negative.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from dripp.design.lags import Support
from dripp.process import kernel

WIDEST = 2.0  # largest sigma, in support widths: such a kernel is flat to within 12%
_DEEPEST = 0.99  # of a fitted fall: one activation at its bottom must stay possible

Bounds: TypeAlias = list[tuple[float, float]]


def _sigmas(support: Support, narrowest: float) -> tuple[float, float]:
    return narrowest, max(WIDEST * support.width, narrowest)


@dataclass(frozen=True)
class Rise:
    """A rise in rate after each stimulus: the kernel of Allain et al. (2022).

    The delays of the extra activations follow a normal distribution, truncated to the support.

    Parameters
    ----------
    alpha
        The activations that one stimulus adds.
    m
        The mean of that distribution before it is truncated, in seconds.
    sigma
        Its standard deviation before it is truncated, in seconds.

    Examples
    --------
    >>> import dripp
    >>> dripp.Rise(alpha=0.8, m=0.1, sigma=0.02)
    Rise(alpha=0.8, m=0.1, sigma=0.02)
    """

    alpha: float
    m: float
    sigma: float

    scales_baseline: ClassVar[bool] = False

    @classmethod
    def idle(cls, support: Support) -> "Rise":
        """Return the rise of a driver that has no effect."""
        return cls(0.0, (support.lower + support.upper) / 2, support.width)

    @property
    def fitted(self) -> tuple[float, float, float]:
        """The fields that a fit moves."""
        return float(self.alpha), float(self.m), float(self.sigma)

    def moved(self, alpha: float, m: float, sigma: float) -> "Rise":
        return Rise(alpha, m, sigma)

    def bounds(self, support: Support, narrowest: float) -> Bounds:
        """Return the range of each of `fitted`. An idle rise stays idle, as in EM."""
        return [(0, np.inf if self.alpha else 0), support, _sigmas(support, narrowest)]

    def term(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return what an onset adds to the rate at `delays`."""
        return self.alpha * kernel.density(delays, float(self.m), float(self.sigma), *support)

    def with_slopes(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return `term` at delays within the support, then its derivatives by `fitted`."""
        return kernel.with_slopes(delays, *self.fitted, *support)

    def change(self, baseline: float, support: Support) -> float:
        """Return the activations gained per stimulus."""
        return self.alpha

    def latency_and_jitter(self, support: Support) -> tuple[float, float]:
        """Return the mean and the standard deviation of the delays; NaN without any."""
        if self.alpha == 0:
            return np.nan, np.nan
        return kernel.moments(self.m, self.sigma, *support)[1:]


@dataclass(frozen=True)
class Fall:
    """A fall in rate after each stimulus.

    Parameters
    ----------
    depth
        The share of the baseline that is taken away at the bottom, from 0 to 1.
    m
        The delay of the bottom, in seconds.
    sigma
        The width, in seconds.
    flatness
        At 2, the fall has the shape of a normal curve with the standard deviation `sigma`. A higher
        value flattens its bottom, towards a box from `m - sigma` to `m + sigma`.

    Examples
    --------
    >>> import dripp
    >>> dripp.Fall(depth=0.7, m=2.0, sigma=1.5, flatness=12)
    Fall(depth=0.7, m=2.0, sigma=1.5, flatness=12)
    """

    depth: float
    m: float
    sigma: float
    flatness: float = 2.0

    scales_baseline: ClassVar[bool] = True

    @property
    def fitted(self) -> tuple[float, float, float]:
        """The fields that a fit moves. Few data can tell the flatness."""
        return float(self.depth), float(self.m), float(self.sigma)

    def moved(self, depth: float, m: float, sigma: float) -> "Fall":
        return Fall(depth, m, sigma, self.flatness)

    def bounds(self, support: Support, narrowest: float) -> Bounds:
        """Return the range of each of `fitted`."""
        return [(0, _DEEPEST), support, _sigmas(support, narrowest)]

    def term(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return what an onset adds to the logarithm of the baseline at `delays`."""
        within = (delays >= support.lower) & (delays <= support.upper)
        return np.where(within, self.with_slopes(delays, support)[0], 0.0)

    def with_slopes(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return `term` at delays within the support, then its derivatives by `fitted`."""
        return kernel.dip_with_slopes(delays, *self.fitted, float(self.flatness))

    def _moments(self, support: Support) -> tuple[float, float, float]:
        return kernel.dip_moments(float(self.m), float(self.sigma), float(self.flatness), *support)

    def change(self, baseline: float, support: Support) -> float:
        """Return the activations gained per lone stimulus, which is a negative number."""
        return -baseline * self.depth * self._moments(support)[0]

    def latency_and_jitter(self, support: Support) -> tuple[float, float]:
        """Return the mean and the standard deviation of the lost activations' delays."""
        return self._moments(support)[1:] if self.depth else (np.nan, np.nan)


Peak: TypeAlias = Rise | Fall
