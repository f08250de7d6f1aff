"""How strongly each trial shows a response, at each delay near it (a matched filter).

The response is a peak of the curves' mean. Its height gives a trial's size, and its slope there
says whether the trial is early or late. No curve has seen a trial's label.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from dripp.design.labels import Labels
from dripp.design.lags import Support
from dripp.design.regression import Fitted
from dripp.responses.bumps import gaussians
from dripp.scratch import blocks
from dripp.series import peak_places, timing_of
from dripp.signal.noise import Whitener
from dripp.vocabulary import Kind

# In widths of the response: its standard deviation in time.
_REACH, _TAIL, _STEP = 4.0, 3.0, 0.25  # of the curves; of a filter; between two delays
HALF_HEIGHT = 2.355  # the duration of a normal curve at half its height
_MOST_COMPONENTS = 64
_N_STEPS, _DAMPING = 30, 0.5  # of Newton's method
_PRESENT = 2.0  # the normal score from which some trials have a peak
_MOST_OUTSIDE = 0.1  # the share of the trials that a line may lead beyond the curves


def score_of_mean(values: np.ndarray) -> float:
    """Return the mean over its standard error."""
    return float(values.sum() / (values.std() * np.sqrt(len(values)) or np.inf))


@dataclass(frozen=True)
class Curves:
    values: np.ndarray  # (trials, delays)
    delays: np.ndarray  # in seconds and evenly spaced, with the response in the middle

    @cached_property
    def _derivatives(self) -> list[np.ndarray]:
        slopes = np.gradient(self.values, self.delays, axis=1)
        return [self.values, slopes, np.gradient(slopes, self.delays, axis=1)]

    def at(self, delays: np.ndarray | float, derivative: int = 0) -> np.ndarray:
        """Return each trial's curve at one delay, or at its own."""
        places = np.interp(delays, self.delays, np.arange(len(self.delays)))
        coordinates = np.broadcast_arrays(np.arange(len(self.values)), places)
        return map_coordinates(self._derivatives[derivative], coordinates, order=1, mode="nearest")

    def peaks_of(self, rows: np.ndarray, widths: float) -> np.ndarray:
        """Return the delay at which each row is highest, within some widths of the response."""
        middle, reach = len(self.delays) // 2, round(widths / _STEP)
        places = peak_places(rows, middle - reach, middle + reach)
        return np.interp(places, np.arange(len(self.delays)), self.delays)

    @cached_property
    def peak(self) -> float:
        return float(self.peaks_of(self.values.mean(axis=0)[None], 1)[0])

    @property
    def latencies(self) -> np.ndarray | None:
        """Each trial's, to first order around the peak. There are none without a clear peak."""
        if score_of_mean(bends := -self.at(self.peak, 2)) < _PRESENT:
            return None
        return self.peak + self.at(self.peak, 1) / bends.mean()

    def follow(self, labels: Labels) -> tuple[np.ndarray, np.ndarray] | None:
        """Fit a latency that is linear in the labels, so that the trials peak together.

        Return each trial's delay on that line, and its own latency to first order. Unlike the
        trials' own peaks, these are not drawn to the mean where the response is weak. There is no
        line unless both the high and the low values have the response.
        """
        x = labels.values[labels.unit_of_trial].astype(float)
        x -= x.mean()
        line, longest = np.full(len(x), self.peak), self.delays[1] - self.delays[0]
        for _ in range(_N_STEPS):
            slopes, bends = self.at(line, 1), -self.at(line, 2)
            if bends.mean() <= 0:
                return None
            # Far from the line, the trials with extreme values lie on flanks, which do not bend.
            bend = labels.weights @ (x * bends)
            turn = labels.weights @ slopes / max(bend, _DAMPING * bends.mean())
            move = slopes.mean() / bends.mean() + x * turn
            line = line + move * _DAMPING / max(np.abs(move).mean() / longest, 1)
        is_outside = (line <= self.delays[0]) | (line >= self.delays[-1])
        least = min(score_of_mean(bends[x > 0]), score_of_mean(bends[x <= 0]))
        if bend <= 0 or least < _PRESENT or is_outside.mean() > _MOST_OUTSIDE:
            return None
        return line, line + self.at(line, 1) / bend


def delays_around(latency: float, width: float, further: float = 0.0) -> np.ndarray:
    """Return those of the curves of a response. They may reach some seconds `further`."""
    n_steps = round((_REACH + further / width) / _STEP)
    return latency + width * _STEP * np.arange(-n_steps, n_steps + 1)


def extent_of(response: Any, resolution: float) -> tuple[float, float]:
    """Return the middle of a row of responses and its width, in seconds."""
    if response.kind == Kind.RHYTHM and np.isfinite(response.start):
        timing = timing_of(response.start, response.end)
        return timing["latency"], max(timing["jitter"], resolution)
    width = np.fmax((response.end - response.start) / HALF_HEIGHT, response.jitter)
    return response.latency, np.fmax(width, resolution)


def filters_at(delays: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return (delays, times): a normal curve of the response's width at each of its delays."""
    step = times[1] - times[0]
    return gaussians((delays - times[0]) / step, (delays[1] - delays[0]) / _STEP / step, len(times))


def topographies_without_each(at_peak: np.ndarray) -> np.ndarray:
    """Take whitened (trials, components). Return for each trial the mean of the others, of norm 1.

    A topography that has seen a trial would find that trial's own noise in it.
    """
    others = at_peak.sum(axis=0) - at_peak
    norms = np.linalg.norm(others, axis=1, keepdims=True)
    return others / np.where(norms > 0, norms, np.inf)


def curves_of(
    fitted: Fitted, term: int, onsets: np.ndarray, delays: np.ndarray, whitener: Whitener | None
) -> Curves:
    """Take the regression of a whitened signal, or of a rhythm's envelope without a `whitener`."""
    timeline, tail = fitted.regression.timeline, _TAIL / _STEP * (delays[1] - delays[0])
    lags = timeline.lags(Support(delays[0] - tail, delays[-1] + tail))
    filters = filters_at(delays, lags * timeline.resolution)
    filters = (whitener.whiten_waveforms(filters) if whitener else filters).astype(np.float32)
    parts = blocks(len(onsets), len(lags) * fitted.signal.shape[1])
    matched = np.vstack(
        [
            filters @ fitted.trials(term, lags, onsets[some])[..., :_MOST_COMPONENTS]
            for some in parts
        ]
    )
    if not whitener:
        return Curves(matched[..., 0].astype(float), delays)
    topographies = topographies_without_each(matched[:, len(delays) // 2])
    return Curves(np.einsum("tdc,tc->td", matched, topographies, dtype=float), delays)
