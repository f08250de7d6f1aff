"""The timeline in cells, each as long as a whole number of samples."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dripp.process.peaks import Support
from dripp.process.timeline import Timeline

_MOST_DELAYS = 2048  # cells across the support
_MOST_CELLS = 20_000_000  # cells across the timeline
_ROUNDING = 1e-6  # of a cell


@dataclass(frozen=True)
class Grid:
    """Cell `i` is centred on `i * step`."""

    timeline: Timeline
    support: Support

    @property
    def resolution(self) -> float:
        return self.timeline.resolution

    @cached_property
    def step(self) -> float:
        # A whole number of samples: otherwise some cells hold more samples than others.
        least = max(self.support.width / _MOST_DELAYS, self.timeline.runs[-1, 1] / _MOST_CELLS)
        return self.resolution * math.ceil(least / self.resolution)

    @cached_property
    def _first_delay(self) -> int:
        return math.ceil(self.support.lower / self.step - _ROUNDING)

    @cached_property
    def delays(self) -> np.ndarray:
        """The delay of each cell of a support, in seconds."""
        last = max(int(self.support.upper / self.step + _ROUNDING), self._first_delay)
        return np.clip(self.step * np.arange(self._first_delay, last + 1), *self.support)

    @cached_property
    def widths(self) -> np.ndarray:
        """The windows' widths in cells, from the narrowest kernel's to the whole support."""
        widths = np.round(3 * 1.5 ** np.arange(20)).astype(np.int64)
        return np.unique(np.minimum(widths, len(self.delays)))

    @cached_property
    def n_cells(self) -> int:
        return int((self.timeline.runs[-1, 1] + self.support.upper) / self.step) + 3

    def cells(self, times: np.ndarray) -> np.ndarray:
        return np.rint(times / self.step).astype(np.int64)

    def first_cells(self, onsets: np.ndarray) -> np.ndarray:
        """Return the cell in which each onset's support begins."""
        return self.cells(onsets) + self._first_delay

    def count(self, times: np.ndarray) -> np.ndarray:
        """Return the number of `times` in each cell."""
        return np.bincount(self.cells(times), minlength=self.n_cells).astype(np.float32)

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of activations in each cell."""
        return self.count(self.timeline.activations)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The observed time in each cell."""
        borders = (np.arange(self.n_cells + 1) - 0.5) * self.step
        return np.maximum(np.diff(self.timeline.observed(lambda times: times, borders)), 0)
