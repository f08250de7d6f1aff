"""The model: a baseline and each driver's peaks, and the rate that they give."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.design.lags import Support, pair
from dripp.design.terms import Design
from dripp.process import kernel
from dripp.process.peaks import Fall, Peak, Rise

LEAST_BASELINE = 1e-9  # per second; keeps `alpha / baseline` finite
_NODES_PER_SIGMA = 6  # in the integral over falls
_MOST_NODES = 5_000_000


class Rates(NamedTuple):
    """A rate in two parts, per second."""

    spontaneous: np.ndarray  # what the falls leave of the baseline
    added: np.ndarray  # by the rises

    @property
    def total(self) -> np.ndarray:
        return self.spontaneous + self.added


@dataclass(frozen=True)
class Model:
    """A baseline, and for each driver one peak or more. The first is its main one.

    The paper's model has one `Rise` for each driver, whose `alpha` may be 0.
    """

    baseline: float
    peaks: tuple[tuple[Peak, ...], ...]
    supports: Sequence[Support]  # of each driver

    @classmethod
    def flat(cls, baseline: float, supports: Sequence[Support]) -> "Model":
        """Return the model in which no driver has any effect."""
        return cls(baseline, tuple((Rise.idle(own),) for own in supports), supports)

    @property
    def has_only_rises(self) -> bool:
        """Whether each driver has one rise, and nothing else."""
        return all(len(own) == 1 and isinstance(own[0], Rise) for own in self.peaks)

    def each_peak(self) -> Iterator[tuple[int, Peak]]:
        """Yield every peak, after the number of its driver."""
        return ((p, peak) for p, own in enumerate(self.peaks) for peak in own)

    def with_peaks(self, p: int, *peaks: Peak) -> "Model":
        """Return a copy with other peaks for driver `p`."""
        return Model(self.baseline, (*self.peaks[:p], peaks, *self.peaks[p + 1 :]), self.supports)

    def without(self, drivers: Collection[int]) -> "Model":
        """Return a copy in which `drivers` have no effect."""
        idle = Model.flat(self.baseline, self.supports).peaks
        peaks = tuple(idle[p] if p in drivers else own for p, own in enumerate(self.peaks))
        return replace(self, peaks=peaks)

    def changes(self, p: int) -> list[float]:
        """Return the activations gained per stimulus through each of driver `p`'s peaks."""
        return [peak.change(self.baseline, self.supports[p]) for peak in self.peaks[p]]

    def alpha(self, p: int) -> float:
        """Return the activations gained per stimulus through driver `p`'s main peak."""
        return self.peaks[p][0].change(self.baseline, self.supports[p])

    def latency_and_jitter(self, p: int, k: int = 0) -> tuple[float, float]:
        """Return those of one of driver `p`'s peaks."""
        return self.peaks[p][k].latency_and_jitter(self.supports[p])

    def response(self, p: int, delays: np.ndarray) -> np.ndarray:
        """Return the rate at `delays` after a lone onset of driver `p`."""
        terms = [(peak, peak.term(delays, self.supports[p])) for peak in self.peaks[p]]
        return self.combine(terms, len(delays)).total

    def rate(self, times: np.ndarray, onsets: Sequence[np.ndarray]) -> np.ndarray:
        """Return the rate at sorted `times`."""
        terms = [(peak, self._term(p, peak, times, onsets[p])) for p, peak in self.each_peak()]
        return self.combine(terms, len(times)).total

    def combine(self, terms: Sequence[tuple[Peak, np.ndarray]], size: int) -> Rates:
        """Return the rate at `size` times, given each peak's term there."""
        spontaneous, added = np.full(size, self.baseline, float), np.zeros(size)
        if falls := [term for peak, term in terms if peak.scales_baseline]:
            spontaneous *= np.exp(sum(falls[1:], falls[0]))
        for peak, term in terms:
            if not peak.scales_baseline:
                added += term
        return Rates(spontaneous, added)

    def _term(self, p: int, peak: Peak, times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        """Sum a peak's term over all onsets within reach of sorted `times`."""
        index, delays = pair(times, onsets, *self.supports[p])
        return np.bincount(index, peak.term(delays, self.supports[p]), len(times))

    def elapsed(self, p: int, rise: Peak, times: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        """Return the mass of a rise's kernels up to sorted `times`."""
        index, delays = pair(times, onsets, *self.supports[p])
        masses = kernel.cumulative(delays, rise.m, rise.sigma, *self.supports[p])
        return _n_ended(times, onsets, self.supports[p].upper) + np.bincount(
            index, masses, len(times)
        )

    def integral(self, times: np.ndarray, onsets: Sequence[np.ndarray]) -> np.ndarray:
        """Return the integral of the rate up to sorted `times`."""
        total = self.baseline * times - self._lost(times, onsets)
        for p, peak in self.each_peak():
            if isinstance(peak, Rise) and peak.alpha > 0:
                total += peak.alpha * self.elapsed(p, peak, times, onsets[p])
        return total

    def nll(self, activations: np.ndarray, design: Design) -> float:
        """Return the negative log-likelihood of the activations in the observed time."""
        ends = self.integral(design.timeline.spans.ravel(), design.onsets).reshape(-1, 2)
        return float(np.diff(ends).sum() - np.log(self.rate(activations, design.onsets)).sum())

    def _lost(self, times: np.ndarray, onsets: Sequence[np.ndarray]) -> np.ndarray | float:
        """Return what the falls take away up to `times`. Where they overlap, no formula does."""
        falls = [(p, peak) for p, peak in self.each_peak() if isinstance(peak, Fall)]
        if not falls:
            return 0.0
        end = max(onsets[p].max(initial=0) + self.supports[p].upper for p, _ in falls)
        step = min(min(self.supports[p].width / 4, fall.sigma) for p, fall in falls)
        step /= _NODES_PER_SIGMA
        borders, step = np.linspace(0, end, min(int(end / step), _MOST_NODES), retstep=True)
        nodes = borders[1:] - step / 2
        terms = [(fall, self._term(p, fall, nodes, onsets[p])) for p, fall in falls]
        missing = self.baseline - self.combine(terms, len(nodes)).spontaneous
        return np.interp(times, borders, np.append(0, step * np.cumsum(missing)))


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
