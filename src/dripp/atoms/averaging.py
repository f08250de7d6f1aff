"""Each driver's average, with the overlap of all responses undone by regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from dripp.scratch import Sliceable, blocks

_MOST_BLOCKS = 64
_MOST_COLUMNS, _MOST_PER_DRIVER = 4000, 800  # beyond these, neighbouring lags share a column
# Per stimulus. The first keeps the regression solvable. The second holds down what the design
# can hardly tell apart, such as the slow waves of drivers that come close together.
_SOLVABLE, _RIDGE = 1e-6, 0.1


@dataclass(frozen=True)
class Average:
    """One driver's average, as a sum over blocks of time.

    Where the driver has no response, the blocks are independent and their signs are arbitrary,
    whatever the other drivers do.
    """

    shares: np.ndarray  # (blocks, lags, components)
    borders: np.ndarray  # block b spans the samples from borders[b] to borders[b + 1]


class Regression:
    """A signal, regressed on all drivers' lagged onsets at once, and on a constant."""

    def __init__(self, signal: Sliceable, epochs: Sequence[np.ndarray]) -> None:
        """`signal` is (samples, components). A driver's epochs are (stimuli, lags): the sample
        at each lag, or -1 where none was recorded."""
        self.signal, self.epochs = signal, epochs
        self.n_times, self.n_components = signal.shape
        n_lags = epochs[0].shape[1]
        step = -(-n_lags // min(_MOST_PER_DRIVER, max(_MOST_COLUMNS // len(epochs), 1)))
        self.column_of_lag = np.arange(n_lags) // step
        constant = sparse.csr_array(np.ones((self.n_times, 1), np.float32))
        self.design = sparse.hstack([*map(self._lagged, epochs), constant], format="csr")
        gram = (self.design.T @ self.design).toarray().astype(float)
        gram[np.diag_indices_from(gram)] += _SOLVABLE * step * max(map(len, epochs))
        self._factor = linalg.cho_factor(gram, overwrite_a=True)
        self.fit = linalg.cho_solve(self._factor, self._products(0, self.n_times))

    def _products(self, start: int, stop: int, fit: np.ndarray | None = None) -> np.ndarray:
        """Multiply the design's columns with the signal, or with what a fit leaves of it."""
        total = np.zeros((self.design.shape[1], self.n_components))
        for times in blocks(stop, self.n_components, start):
            design, signal = self.design[times], self.signal[times]
            total += design.T @ (signal if fit is None else signal - design @ fit)
        return total

    def _lagged(self, epochs: np.ndarray) -> sparse.csr_array:
        stimulus, lag = np.nonzero(epochs >= 0)
        entries = np.ones(len(lag), np.float32), (epochs[stimulus, lag], self.column_of_lag[lag])
        return sparse.csr_array(entries, shape=(self.n_times, self.column_of_lag[-1] + 1))

    def trials(self, driver: int, lags: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return a driver's (stimuli, lags, components), without the other stimuli's responses."""
        own = self.fit[driver * (self.column_of_lag[-1] + 1) + self.column_of_lag[lags]]
        epochs = self.epochs[driver][:, lags]
        trials = np.zeros((*epochs.shape, self.n_components), self.signal[:1].dtype)
        fit = self.fit.astype(trials.dtype)
        for some in blocks(len(epochs), own.size):
            recorded = epochs[some] >= 0  # elsewhere, the average stands in
            samples = epochs[some][recorded]
            trials[some][recorded] = self.signal[samples] - self.design[samples] @ fit
        trials += own
        return trials

    def _borders(self, driver: int) -> np.ndarray:
        """Cut the signal where epochs begin, into blocks with equally many of them."""
        epochs = self.epochs[driver]
        starts = np.unique(np.where(epochs >= 0, epochs, self.n_times).min(axis=1))
        groups = np.array_split(starts, min(len(starts), _MOST_BLOCKS))
        return np.array([0, *(group[0] for group in groups[1:]), self.n_times])

    def average(self, driver: int) -> Average:
        width = self.column_of_lag[-1] + 1
        own = slice(driver * width, (driver + 1) * width)
        rows = linalg.cho_solve(self._factor, np.eye(len(self.fit))[own].T).T  # of the inverse
        square = rows[:, own]
        fit_of_others = self.fit - rows.T @ linalg.solve(square, self.fit[own])
        ridge = _RIDGE * (self.epochs[driver] >= 0).sum() / width
        estimator = linalg.solve(np.eye(width) + ridge * square, rows)

        borders = self._borders(driver)
        each = (estimator @ self._products(*ends, fit_of_others) for ends in pairwise(borders))
        shares = [share[self.column_of_lag] for share in each]
        return Average(np.array(shares, np.float32), borders)
