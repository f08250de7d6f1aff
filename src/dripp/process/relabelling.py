"""Which trials of two conditions may swap their labels, if the conditions do not differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dripp.series import batches

_FEWEST_NEIGHBOURS = 8  # trials in a stratum
_OF_RARER = 3  # trials of the rarer condition that a stratum holds on average
_CLUSTERED = -3.0  # the normal score of the runs test, below which conditions come in blocks


def _come_in_blocks(is_first: np.ndarray) -> bool:
    """Say whether the condition changes far less often than by chance (Wald and Wolfowitz)."""
    n = len(is_first)
    expected = 2 * is_first.sum() * (~is_first).sum() / n
    deviation = np.sqrt(expected * (expected - 1) / (n - 1))
    return bool(np.count_nonzero(np.diff(is_first)) < expected + _CLUSTERED * deviation)


@dataclass(frozen=True)
class Relabelling:
    """Units swap labels only within their stratum, so that slow drift passes for no difference.

    A unit is a trial, or else a whole block of one condition.
    """

    unit_of_trial: np.ndarray
    is_first: np.ndarray  # for each unit
    strata: np.ndarray  # of each unit, in rising order
    in_blocks: bool

    @classmethod
    def of(cls, is_first: np.ndarray, runs: np.ndarray) -> "Relabelling":
        """Take the trials in the order of time, each with its condition and its run."""
        if _come_in_blocks(is_first):
            begins = np.append(True, (np.diff(is_first) != 0) | (np.diff(runs) != 0))
            return cls(np.cumsum(begins) - 1, is_first[begins], np.zeros(begins.sum(), int), True)
        rarer = min(is_first.mean(), 1 - is_first.mean())
        size = max(_FEWEST_NEIGHBOURS, round(_OF_RARER / rarer))
        _, lengths = np.unique(runs, return_counts=True)
        sizes = [len(part) for n in lengths for part in np.array_split(range(n), max(n // size, 1))]
        strata = np.repeat(np.arange(len(sizes)), sizes)
        return cls(np.arange(len(runs)), is_first, strata, False)

    def of_units(self, of_trials: np.ndarray) -> np.ndarray:
        """Return each unit's mean along the first axis, less its stratum's."""
        units = _means(of_trials, self.unit_of_trial)
        return units - _means(units, self.strata)[self.strata]

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.is_first - _means(self.is_first.astype(float), self.strata)[self.strata]

    @cached_property
    def weights(self) -> np.ndarray:
        """The units' weights in the difference of the conditions, with a mean square of 1."""
        return (self._centred / (self._centred.std() or 1)).astype(np.float32)

    def draw(self, n_permutations: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield batches of (permutations, units): the weights under permuted labels."""
        for size in batches(n_permutations):
            order = np.argsort(self.strata + rng.random((size, len(self.strata))), axis=1)
            yield self.weights[order]

    def difference(self, of_trials: np.ndarray) -> tuple[float, float, float]:
        """Return the first condition's mean less the second's, and its 95% interval."""
        from scipy.stats import t  # slow to import

        if not self._centred.any():
            return np.nan, np.nan, np.nan
        units, shares = self.of_units(of_trials), self._centred / (self._centred @ self._centred)
        difference = float(shares @ units)
        # Each condition keeps its own variance, and the rarer one limits the degrees of freedom.
        free = len(units) - self.strata[-1] - 2
        n_rarer = min(self.is_first.sum(), (~self.is_first).sum())
        if min(free, n_rarer - 1) < 1:
            return difference, np.nan, np.nan
        errors = shares * (units - difference * self._centred)
        reach = t.ppf(0.975, min(free, n_rarer - 1)) * np.sqrt(errors @ errors * len(units) / free)
        return difference, difference - reach, difference + reach


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return each group's mean along the first axis. `groups` count up from 0."""
    _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    counts = counts.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    return np.add.reduceat(values, firsts) / counts
