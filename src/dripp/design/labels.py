"""What tells trials apart: their condition, or a covariate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import orth

_FEWEST_NEIGHBOURS = 8  # units in a stratum
_OF_RARER = 3  # units without the commonest value that a stratum holds on average
_CLUSTERED = -3.0  # the normal score of the runs test, below which values come in blocks
_NOTHING_LEFT = 1e-3  # of the values' deviation


def _come_in_blocks(values: np.ndarray) -> bool:
    """Say whether the value changes far less often than by chance (Wald and Wolfowitz)."""
    n, counts = len(values), np.unique(values, return_counts=True)[1].astype(float)
    if len(counts) < 2:
        return False
    squares, cubes = (counts**2).sum(), (counts**3).sum()
    variance = (squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3) / (n**2 * (n - 1))
    fewest = n - squares / n + _CLUSTERED * np.sqrt(max(variance, 0))
    return bool(np.count_nonzero(np.diff(values)) < fewest)


def _n_rarer(values: np.ndarray) -> int:
    """Count those that are not the commonest."""
    return len(values) - np.unique(values, return_counts=True)[1].max(initial=0)


def _neighbours(values: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return each unit's stratum: a few that follow each other in one run."""
    size = max(_FEWEST_NEIGHBOURS, round(_OF_RARER * len(values) / (_n_rarer(values) or 1)))
    _, lengths = np.unique(runs, return_counts=True)
    sizes = [len(part) for n in lengths for part in np.array_split(range(n), max(n // size, 1))]
    return np.repeat(np.arange(len(sizes)), sizes)


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return each group's mean along the first axis. `groups` count up from 0."""
    _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    counts = counts.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    return np.add.reduceat(values, firsts) / counts


@dataclass(frozen=True)
class Labels:
    """A unit is compared only within its stratum, so that slow drift passes for no effect.

    A unit is a trial, or else a whole block of trials with one value.
    """

    unit_of_trial: np.ndarray
    values: np.ndarray  # for each unit; 1 in the first condition of a contrast, and 0 in the second
    strata: np.ndarray  # of each unit, in rising order
    in_blocks: bool
    # (units, columns) that are held fixed, along with a trend in each stratum. A contrast has none.
    others: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray, runs: np.ndarray) -> "Labels":
        """Take the trials in the order of time, each with its condition and its run."""
        if _come_in_blocks(values):
            begins = np.append(True, (np.diff(values) != 0) | (np.diff(runs) != 0))
            return cls(np.cumsum(begins) - 1, values[begins], np.zeros(begins.sum(), int), True)
        return cls(np.arange(len(runs)), values, _neighbours(values, runs), False)

    @classmethod
    def of_covariate(cls, values: np.ndarray, runs: np.ndarray, others: np.ndarray) -> "Labels":
        """Nobody has randomised a covariate, so it may drift even among neighbours."""
        labels = cls.of(values, runs)
        if labels.in_blocks:
            labels = replace(labels, strata=_neighbours(labels.values, labels.strata))
        return replace(labels, others=labels.unit_means(others))

    def within_strata(self, values: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return what the strata's means and some (trials, columns) leave of the trials' values."""
        both, strata = np.column_stack([values, others]), self.strata[self.unit_of_trial]
        both = both - _means(both, strata)[strata]
        return both[:, 0] - both[:, 1:] @ np.linalg.lstsq(both[:, 1:].round(9), both[:, 0], 1e-6)[0]

    def unit_means(self, of_trials: np.ndarray) -> np.ndarray:
        """Return each unit's mean along the first axis."""
        return _means(of_trials, self.unit_of_trial)

    @cached_property
    def _trend(self) -> np.ndarray:
        """Each unit's place in its stratum, as a column with a mean square of 1 there."""
        places = np.arange(len(self.strata), dtype=float)
        places -= _means(places, self.strata)[self.strata]
        spreads = np.sqrt(_means(places**2, self.strata))[self.strata]
        return (places / np.where(spreads > 0, spreads, 1))[:, None].astype(np.float32)

    def _less_drift(self, units: np.ndarray) -> np.ndarray:
        units = units - _means(units, self.strata)[self.strata]
        if self.others is None:
            return units
        return units - self._trend * _means(self._trend * units, self.strata)[self.strata]

    @cached_property
    def _basis(self) -> np.ndarray:
        """What the other columns add to the drift, as orthonormal columns."""
        if self.others is None or not self.others.size:
            return np.empty((len(self.strata), 0), np.float32)
        spreads = self.others.std(axis=0)
        others = self._less_drift(self.others / np.where(spreads > 0, spreads, np.inf))
        return orth(others[:, others.std(axis=0) > _NOTHING_LEFT]).astype(np.float32)

    def residuals(self, units: np.ndarray) -> np.ndarray:
        """Return what drift and the other columns leave of (units, ...)."""
        flat = self._less_drift(units.reshape(len(units), -1))
        if self._basis.size:
            flat -= self._basis @ (self._basis.T @ flat)
        return flat.reshape(units.shape)

    @cached_property
    def _centred(self) -> np.ndarray:
        values = self.values - self.values.mean()
        centred = self.residuals(values)
        return centred * (centred.std() > _NOTHING_LEFT * values.std())

    @property
    def vary(self) -> bool:
        """Whether the labels differ in a way that drift and the other columns do not."""
        return bool(self._centred.any())

    @property
    def regressor(self) -> np.ndarray:
        """Each trial's value, less what drift and the other columns account for."""
        return self._centred[self.unit_of_trial]
