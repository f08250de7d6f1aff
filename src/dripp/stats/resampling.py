"""The test of a link: the largest statistic of a search, against the same search on surrogates.

This is the max-T test of Westfall and Young (1993). Its p-values allow for the whole search. What
the null hypothesis says is up to the resampler.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

TIE = 1e-4  # relative: equal statistics must tie, whatever the rounding
_ENOUGH = 20  # surrogates that match the data, after which an effect is plainly absent
_FIRST_BATCH, _LARGEST_BATCH = 64, 512  # small ones stop early, and large ones multiply faster
_FEWEST_SURROGATES = 1999
_ROOM = 4  # how many times smaller than needed the least p-value is


class Resampler(Protocol):
    """Draws rows of numbers that are as likely as the original row, if there is no effect."""

    @property
    def original(self) -> np.ndarray: ...

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray: ...


@dataclass(frozen=True)
class Jitter:
    """A shift for each event, from its `earliest` to its `latest`."""

    earliest: np.ndarray
    latest: np.ndarray

    @property
    def original(self) -> np.ndarray:
        return np.zeros(len(self.earliest))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.earliest + (self.latest - self.earliest) * rng.random((n, len(self.earliest)))


@dataclass(frozen=True)
class Permutations:
    """Values that change places, each within its stratum."""

    original: np.ndarray
    strata: np.ndarray  # whole numbers, in rising order

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.original[np.argsort(self.strata + rng.random((n, len(self.strata))), axis=1)]


@dataclass(frozen=True)
class Directions:
    """Weights of unit norm for some Gaussian values. The original ones take their mean."""

    n_values: int

    @property
    def original(self) -> np.ndarray:
        return np.full(self.n_values, self.n_values**-0.5)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        weights = rng.standard_normal((n, self.n_values))
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def max_test(
    statistic: Callable[[np.ndarray], np.ndarray],
    resampler: Resampler,
    n_surrogates: int,
    rng: np.random.Generator,
    observed: float | None = None,
) -> float:
    """Return a search's p-value. `statistic` gives its largest value for each row of draws.

    `observed` is the value to test, if it is not that of the original row. The test stops early
    where there is no effect, by the rule of Besag and Clifford (1991), which keeps it valid.
    """
    if observed is None:
        observed = float(statistic(resampler.original[None])[0])
    maxima, least = np.empty(0), observed - TIE * abs(observed)
    while (n_left := n_surrogates - len(maxima)) > 0:
        size = min(max(len(maxima), _FIRST_BATCH), _LARGEST_BATCH, n_left)
        maxima = np.append(maxima, statistic(resampler.draw(size, rng)))
        if len(matches := np.flatnonzero(maxima >= least)) >= _ENOUGH:
            return _ENOUGH / int(matches[_ENOUGH - 1] + 1)
    return (int((maxima >= least).sum()) + 1) / (len(maxima) + 1)


def surrogates_for(n_tests: int, level: float) -> int:
    """Return enough surrogates for a lone effect to pass the correction over so many tests."""
    return max(_FEWEST_SURROGATES, math.ceil(_ROOM * n_tests / level) - 1)
