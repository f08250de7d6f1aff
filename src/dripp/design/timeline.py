"""The one time axis: all runs end to end, and the time in them that was observed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dripp.design.lags import Support

_ROUNDING = 1e-6  # of a sample
BASELINE = 0.2  # seconds before an event and its support
_UNCUT = Support(-np.inf, np.inf)


def inside(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Say which times lie in one of the sorted, disjoint `spans`, ends included."""
    return np.searchsorted(spans[:, 0], times, "right") > np.searchsorted(spans[:, 1], times)


def spans_without(spans: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return the time in `spans` and in none of `holes`, sorted. Each set may overlap itself."""
    edges = np.unique(np.concatenate([spans, holes]))
    middles = (edges[:-1] + edges[1:]) / 2
    kept = inside(middles, np.sort(spans, axis=0)) & ~inside(middles, np.sort(holes, axis=0))
    return edges[np.flatnonzero(np.diff(kept, prepend=False, append=False))].reshape(-1, 2)


@dataclass(frozen=True)
class Timeline:
    """Runs start on a sample, and lie so far apart that no support reaches the next."""

    runs: np.ndarray  # (runs, 2): start and end of each
    spans: np.ndarray  # (spans, 2): the observed time, sorted and disjoint
    resolution: float  # the sampling period
    time_scale: float = 1.0  # what constants in seconds are multiplied by
    baseline: Support | None = None  # of the ERPs, if the user gave one
    epoch: Support = _UNCUT  # the delays that were recorded, if the signal came as epochs

    @classmethod
    def of(
        cls, durations: ArrayLike, resolution: float, reach: Support, time_scale: float = 1.0
    ) -> "Timeline":
        """Lay out runs that are observed throughout. `reach` holds every support."""
        before, after = max(-reach.lower, 0), max(reach.upper, 0)
        steps = np.append(2 * before, np.add(durations, 2 * (before + after)))[:-1]
        starts = np.cumsum(np.ceil(steps / resolution) * resolution)
        runs = np.column_stack([starts, starts + durations])
        return cls(runs, runs, resolution, time_scale)

    def baseline_of(self, support: Support) -> Support:
        end = min(support.lower, 0)
        start = max(end - BASELINE * self.time_scale, self.epoch.lower)
        return self.baseline or Support(start, max(start, end))

    def place(self, runs: ArrayLike, times: ArrayLike) -> np.ndarray:
        """Return times within runs as times on the axis."""
        return np.asarray(times, float) + self.runs[np.asarray(runs, int), 0]

    def run_of(self, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.runs[:-1, 1], times)

    def observing(self, spans: Sequence[np.ndarray]) -> "Timeline":
        """Return a copy in which each run's (start, stop) seconds were observed."""
        placed = [own + start for own, start in zip(spans, self.runs[:, 0], strict=True)]
        return replace(self, spans=np.concatenate(placed))

    def observing_samples(self, stretches: np.ndarray) -> "Timeline":
        """Return a copy in which the samples of these (run, start, stop) were observed."""
        seconds = np.maximum(stretches[:, 1:] - 0.5, 0) * self.resolution
        return replace(self, spans=self.place(stretches[:, :1], seconds))

    def without(self, holes: np.ndarray) -> "Timeline":
        return replace(self, spans=spans_without(self.spans, holes)) if len(holes) else self

    @property
    def duration(self) -> float:
        """The observed time."""
        return float(np.diff(self.spans).sum())

    def integral(
        self, times: np.ndarray, primitive: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> np.ndarray:
        """Integrate over the observed time up to sorted `times`. By default, count its seconds."""
        ends = primitive(self.spans.ravel()).reshape(-1, 2)
        before = np.concatenate([[0], np.cumsum(np.diff(ends))])
        span = np.maximum(np.searchsorted(self.spans[:, 0], times, "right") - 1, 0)
        clipped = np.clip(times, self.spans[span, 0], self.spans[span, 1])
        return before[span] + primitive(clipped) - ends[span, 0]

    def samples(self, times: ArrayLike) -> np.ndarray:
        return np.rint(np.asarray(times) / self.resolution).astype(int)

    def lags(self, delays: Support) -> np.ndarray:
        """Return the samples from one delay to another, both included."""
        first, last = self.samples(delays)
        return np.arange(first, last + 1)

    @cached_property
    def _span_samples(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each span's first sample and its end, and the observed samples before it."""
        first, stop = np.ceil(self.spans.T / self.resolution - _ROUNDING).astype(int)
        return first, stop, np.append(0, np.cumsum(stop - first))

    @property
    def n_samples(self) -> int:
        """The number of observed samples."""
        return int(self._span_samples[2][-1])

    @property
    def times(self) -> np.ndarray:
        """Those of the observed samples."""
        first, stop, before = self._span_samples
        return (
            np.repeat(first - before[:-1], stop - first) + np.arange(before[-1])
        ) * self.resolution

    def epochs(self, onsets: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Return (onsets, lags): places among the observed samples, or -1 where there is none."""
        first, stop, before = self._span_samples
        samples = self.samples(onsets)[:, None] + lags
        span = np.maximum(np.searchsorted(first, samples, "right") - 1, 0)
        same_run = self.run_of(self.spans.mean(axis=1))[span] == self.run_of(onsets)[:, None]
        seen = (samples >= first[span]) & (samples < stop[span]) & same_run
        return np.where(seen, before[span] + samples - first[span], -1)

    def train(self, times: np.ndarray, marks: ArrayLike = 1.0) -> np.ndarray:
        """Return the sum of the events' marks at each observed sample."""
        places = self.epochs(times, np.zeros(1, int))[:, 0]
        seen = places >= 0
        return np.bincount(places[seen], np.broadcast_to(marks, len(times))[seen], self.n_samples)
