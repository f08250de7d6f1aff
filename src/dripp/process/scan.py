"""Search all latencies and widths for more activations than a model expects."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dripp.compiled import compiled
from dripp.process.model import Model
from dripp.process.timeline import Timeline

_MOST_DELAYS = 2048  # cells across the support
_MOST_CELLS = 20_000_000  # cells across the timeline


@dataclass(frozen=True)
class Grid:
    """The timeline in cells: cell `i` is centred on `i * step`."""

    timeline: Timeline
    lower: float
    upper: float
    resolution: float

    @cached_property
    def step(self) -> float:
        # A whole number of samples: otherwise some cells hold more samples than others.
        least = max(
            (self.upper - self.lower) / _MOST_DELAYS, self.timeline.runs[-1, 1] / _MOST_CELLS
        )
        return self.resolution * math.ceil(least / self.resolution)

    @cached_property
    def n_delays(self) -> int:
        return int((self.upper - self.lower) / self.step) + 1

    @cached_property
    def widths(self) -> np.ndarray:
        """The windows' widths in cells, from the narrowest kernel's to the whole support."""
        widths = np.round(3 * 1.5 ** np.arange(20)).astype(np.int64)
        return np.unique(np.minimum(widths, self.n_delays))

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of activations in each cell."""
        size = int((self.timeline.runs[-1, 1] + self.upper) / self.step) + 3
        cells = np.round(self.timeline.activations / self.step).astype(np.int64)
        return np.bincount(cells, minlength=size).astype(np.float32)

    def expected(self, model: Model) -> np.ndarray:
        """Return the number of activations that `model` expects in each cell."""
        borders = (np.arange(len(self.counts) + 1) - 0.5) * self.step
        total = self.timeline.observed(lambda t: model.integral(t, self.timeline.onsets), borders)
        return np.maximum(np.diff(total), 0).astype(np.float32)

    def positions(self, onsets: np.ndarray) -> np.ndarray:
        """Return where each onset's support begins, in cells."""
        return (onsets + self.lower) / self.step


@compiled
def scan(
    counts: np.ndarray, expected: np.ndarray, positions: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """Return each width's best window: its score, its first cell, and its excess count.

    Cells are summed over the supports that begin at `positions`. The score is the
    Poisson log-likelihood ratio of the window's count against the expected one.
    """
    n = widths[-1]
    seen, due = np.zeros(n, np.float32), np.zeros(n, np.float32)
    for position in positions:
        first = int(position + 0.5)
        own_counts, own_expected = counts[first : first + n], expected[first : first + n]
        for i in range(n):
            seen[i] += own_counts[i]
            due[i] += own_expected[i]
    total_seen, total_due = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        total_seen[i + 1] = total_seen[i] + seen[i]
        total_due[i + 1] = total_due[i] + due[i]

    best = np.zeros((len(widths), 3))
    for w, width in enumerate(widths):
        for first in range(n - width + 1):
            count = total_seen[first + width] - total_seen[first]
            mean = max(total_due[first + width] - total_due[first], 1e-9)
            excess = count - mean
            # excess^2 / (2 mean) bounds the score, and spares most logarithms.
            if excess > 0 and excess**2 > 2 * mean * best[w, 0]:
                score = count * math.log(count / mean) - excess
                if score > best[w, 0]:
                    best[w, 0], best[w, 1], best[w, 2] = score, first, excess
    return best
