"""Test and describe how one atom's activations differ between two conditions.

Activations come in bins of delay, as (trials, bins), with the overlap of other responses taken out.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dripp.process.relabelling import Relabelling
from dripp.vocabulary import CLEAR

_REACH = 2.5  # of a window on each side of a bump's centre, in its widths
_ALIKE = 1 / 3  # of the best score
_TIE = 1e-4

Interval = tuple[float, float, float]  # an estimate, and the ends of its 95% interval
_UNKNOWN: Interval = (np.nan, np.nan, np.nan)


class Window(NamedTuple):
    """Where an atom responds, in both conditions together."""

    start: float
    stop: float
    score: float  # a normal score, which is negative for a fall

    @property
    def is_clear(self) -> bool:
        return abs(self.score) >= CLEAR


@dataclass(frozen=True)
class Bumps:
    """Normal curves of all widths and places over the bins' `delays`."""

    delays: np.ndarray

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the width of each bump, in bins. Neighbours lie a width apart."""
        n_bins = len(self.delays)
        widths = 2 ** np.arange(max(int(np.log2(n_bins)), 1))
        centres, widths = np.array([(c, w) for w in widths for c in range(w // 2, n_bins, w)]).T
        return centres, widths

    @cached_property
    def _distances(self) -> np.ndarray:
        centres, widths = self._grid
        return ((np.arange(len(self.delays))[:, None] - centres) / widths).astype(np.float32)

    @cached_property
    def heights(self) -> np.ndarray:
        """(bins, bumps): they feel a difference in strength."""
        return np.exp(-(self._distances**2) / 2)

    @cached_property
    def slopes(self) -> np.ndarray:
        """(bins, bumps): they feel a difference in latency."""
        return self._distances * self.heights

    def delay_of(self, bump: int) -> float:
        return float(self.delays[self._grid[0][bump]])

    def window(self, shares: np.ndarray) -> Window:
        """Return where a response lies, given as a sum of independent (blocks, bins).

        That is around the clearest bump, and those like it whose windows join its own. Without a
        clear bump, it is everywhere.
        """
        (centres, widths), scores = self._grid, self._scores(shares)
        best = np.abs(scores).argmax()
        if abs(scores[best]) < CLEAR:
            return Window(self.delays[0], self.delays[-1], scores[best])
        alike = centres[(widths == widths[best]) & (scores / scores[best] >= _ALIKE)]
        reach = round(_REACH * widths[best])
        chains = np.split(alike, np.flatnonzero(np.diff(alike) > 2 * reach) + 1)
        own = next(chain for chain in chains if centres[best] in chain)
        start, stop = self.delays.take([own[0] - reach, own[-1] + reach], mode="clip")
        return Window(start, stop, scores[best])

    def _scores(self, shares: np.ndarray) -> np.ndarray:
        """Bumps of one width share their variance, since that of an empty bump is 0."""
        matched, widths = shares @ self.heights, self._grid[1]
        variances = np.bincount(widths, matched.var(axis=0))[widths] / np.bincount(widths)[widths]
        errors = np.sqrt(len(matched) * variances)
        return matched.sum(axis=0) / np.where(errors > 0, errors, np.inf)


def permutation_test(
    sizes: np.ndarray, bumps: Bumps, labels: Relabelling, draws: Iterable[np.ndarray]
) -> tuple[float, float]:
    """Return the p-value of the largest difference over all bumps, and the delay of that bump."""
    features = labels.of_units(sizes.astype(np.float32)) @ np.hstack([bumps.heights, bumps.slopes])
    norms = np.linalg.norm(features, axis=0)
    if not norms.any():
        return 1.0, np.nan
    features /= np.maximum(norms, _TIE * norms.max())
    observed = np.abs(labels.weights @ features)
    chance = np.array([x for weights in draws for x in np.abs(weights @ features).max(axis=1)])
    p_value = ((chance >= observed.max() - _TIE).sum() + 1) / (len(chance) + 1)
    return float(p_value), bumps.delay_of(observed.argmax() % bumps.heights.shape[1])


def _latency_difference(counts: np.ndarray, delays: np.ndarray, labels: Relabelling) -> Interval:
    """Return the difference of the mean delays, where each condition has a response to time."""
    totals, is_first = counts.sum(axis=1), labels.is_first[labels.unit_of_trial]
    conditions = [totals[is_first], totals[~is_first]]
    is_clear = [abs(own.mean()) > 2 * own.std() / np.sqrt(len(own)) for own in conditions]
    if not all(is_clear) or conditions[0].mean() * conditions[1].mean() < 0:
        return _UNKNOWN
    # A mean delay is a ratio. Each trial counts with its pull on that of its own condition.
    pulls = np.empty(len(counts))
    for own in (is_first, ~is_first):
        latency = (counts[own] @ delays).sum() / totals[own].sum()
        pulls[own] = latency + counts[own] @ (delays - latency) / totals[own].mean()
    return labels.difference(pulls)


def describe_differences(
    counts: np.ndarray,
    amplitudes: np.ndarray,
    delays: np.ndarray,
    window: Window,
    labels: Relabelling,
) -> list[float]:
    """Return the differences in count, amplitude and latency within a window, with intervals."""
    near = (delays >= window.start) & (delays <= window.stop)
    counts, amplitudes = counts[:, near], amplitudes[:, near]
    return [
        *labels.difference(counts.sum(axis=1)),
        *labels.difference(amplitudes.sum(axis=1)),
        *(_latency_difference(counts, delays[near], labels) if window.is_clear else _UNKNOWN),
    ]
