"""The shapes that a response is built from.

A `Rise` adds activations, and a `Fall` takes a share of the baseline's away, so the rate
is never negative.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from dripp.process import kernel

WIDEST = 2.0  # largest sigma, in support widths: such a kernel is flat to within 12%
_DEEPEST = 0.99  # of a fitted fall: one activation at its bottom must stay possible
_REACH = 6  # in sigmas, beyond which a fall has no effect
_N_NODES = 200

Bounds: TypeAlias = list[tuple[float, float]]


class Support(NamedTuple):
    """The earliest and the latest delay of a response, in seconds."""

    lower: float
    upper: float

    @property
    def width(self) -> float:
        return self.upper - self.lower


def _sigmas(support: Support, narrowest: float) -> tuple[float, float]:
    return narrowest, max(WIDEST * support.width, narrowest)


@dataclass(frozen=True)
class Rise:
    """A peak of `alpha` extra activations per stimulus: the kernel of Allain et al. (2022).

    Their delays follow a normal law of mean `m` and standard deviation `sigma`, in seconds,
    truncated to the support.
    """

    alpha: float
    m: float
    sigma: float

    scales_baseline: ClassVar[bool] = False

    @classmethod
    def idle(cls, support: Support) -> "Rise":
        """Return the rise of a driver that has no effect."""
        return cls(0.0, (support.lower + support.upper) / 2, support.width)

    def bounds(self, support: Support, narrowest: float) -> Bounds:
        """Return the range in which each field is fitted. An idle rise stays idle, as in EM."""
        return [(0, np.inf if self.alpha else 0), support, _sigmas(support, narrowest)]

    def term(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return what an onset adds to the rate at `delays`."""
        return self.alpha * kernel.density(delays, float(self.m), float(self.sigma), *support)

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
    """A dip that takes the share `depth` of the baseline away at the delay `m`.

    With a `flatness` of 2, it has the shape of a normal curve of standard deviation `sigma`.
    A greater one flattens its bottom, towards a box from `m - sigma` to `m + sigma`.
    """

    depth: float
    m: float
    sigma: float
    flatness: float = 2.0

    scales_baseline: ClassVar[bool] = True

    def bounds(self, support: Support, narrowest: float) -> Bounds:
        """Return the range in which each field is fitted. Few data can tell the flatness."""
        return [(0, _DEEPEST), support, _sigmas(support, narrowest), (self.flatness, self.flatness)]

    def _share(self, delays: np.ndarray) -> np.ndarray:
        distance = np.minimum(np.abs(delays - self.m) / self.sigma, 2 * _REACH)
        return self.depth * np.exp(-(distance**self.flatness) / 2)

    def term(self, delays: np.ndarray, support: Support) -> np.ndarray:
        """Return what an onset adds to the logarithm of the baseline at `delays`."""
        within = (delays >= support.lower) & (delays <= support.upper)
        with np.errstate(divide="ignore"):  # a simulated fall may be complete
            return np.log1p(-self._share(delays) * within)

    def _areas(self, support: Support) -> tuple[np.ndarray, np.ndarray]:
        """Return delays across the fall, and its area around each."""
        start, stop = np.clip(self.m + _REACH * self.sigma * np.array([-1, 1]), *support)
        step = (stop - start) / _N_NODES
        delays = start + step * (np.arange(_N_NODES) + 0.5)
        return delays, step * self._share(delays)

    def change(self, baseline: float, support: Support) -> float:
        """Return the activations gained per lone stimulus, which is a negative number."""
        return -baseline * float(self._areas(support)[1].sum())

    def latency_and_jitter(self, support: Support) -> tuple[float, float]:
        """Return the mean and the standard deviation of the lost activations' delays."""
        delays, areas = self._areas(support)
        if not areas.any():
            return np.nan, np.nan
        mean = areas @ delays / areas.sum()
        return float(mean), float(np.sqrt(areas @ (delays - mean) ** 2 / areas.sum()))


Peak: TypeAlias = Rise | Fall
