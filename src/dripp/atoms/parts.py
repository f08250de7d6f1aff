"""The distinct parts of a driver's average, each as a topography and a waveform."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from dripp.atoms.arrays import Dictionary
from dripp.atoms.bumps import Bump, Search, gaussians
from dripp.atoms.dictionary import taper
from dripp.atoms.whitening import Whitener
from dripp.vocabulary import ECHO, RINGING

MOST_PARTS = 3
_WORTH_AN_ATOM = 0.05  # the p-value of any part but the first
# In seconds.
_SMOOTHING = 0.005  # of the average, before its peaks are read
_NEAR = 0.02  # from a peak to its bump
_APART = 0.05  # between two parts, unless they are both large and unlike
_ZERO_CROSSING = 0.08  # a wave that is low for no longer than this has not ended
_ENDED = 1 / 3  # of a wave's height
_TAPER, _LEAST_TAPER = 4.0, 0.1  # half a waveform's window: in bump widths, and in seconds


@dataclass(frozen=True)
class Part:
    """A peak of an average, and the recipe for its atom."""

    lag: int
    p_value: float
    shape: np.ndarray  # (lags,): the whitened bump, whose match with the average is the topography
    window: np.ndarray  # (an atom's length,), centred on the peak

    def cut_out(self, course: np.ndarray) -> np.ndarray:
        """Return an atom's length of a time course over all lags."""
        return course[self.lag - len(self.window) // 2 :][: len(self.window)]

    def atom(self, average: np.ndarray, whitener: Whitener) -> Dictionary:
        """Return the atom, in the signal's own space, from a whitened (lags, components)."""
        u = self.shape @ average
        course = whitener.colour_waveforms(average @ u)
        v = self.cut_out(course) * self.window
        return Dictionary.of_unit_norm((whitener.mixing @ u)[None], v[None])


@dataclass(frozen=True)
class PartFinder:
    average: np.ndarray  # (lags, components), whitened
    searched: range  # the lags at which a part may peak; half an atom is to spare on each side
    search: Search
    whitener: Whitener
    sfreq: float
    length: int  # of an atom

    def parts(self) -> list[Part]:
        """Return the parts that the test is surest of. Of equally sure ones, the highest."""
        heights = self._heights
        own = heights[self.searched]
        peaks = np.array(self.searched)[own == maximum_filter1d(own, 3)].tolist()
        parts: list[Part] = []
        while peaks and len(parts) < MOST_PARTS:
            bumps = {lag: self._bump(lag, parts) for lag in peaks}
            lag = min(peaks, key=lambda lag: (bumps[lag].p_value, -heights[lag]))
            if parts and bumps[lag].p_value >= _WORTH_AN_ATOM:
                break
            parts.append(self._part(lag, bumps[lag]))
            peaks = [other for other in peaks if self._stands_apart(other, parts[-1])]
        return parts

    def _heights_of(self, average: np.ndarray) -> np.ndarray:
        """Return the largest value over the channels at each lag, in units of their noise."""
        own = self.whitener.colour_waveforms(self.whitener.mixing @ average.T)
        own = gaussian_filter1d(own, _SMOOTHING * self.sfreq)
        return np.abs(own / self.whitener.levels[:, None]).max(axis=0)

    @cached_property
    def _heights(self) -> np.ndarray:
        return self._heights_of(self.average)

    def _stands_apart(self, lag: int, part: Part) -> bool:
        """Say whether a peak is far from a part, or else a large wave in another place."""
        if abs(lag - part.lag) > _APART * self.sfreq:
            return True
        u = part.shape @ self.average
        rest = self._heights_of(self.average - np.outer(self.average @ u, u) / (u @ u))
        return bool(
            abs(lag - part.lag) > _NEAR * self.sfreq and rest[lag] > ECHO * self._heights[part.lag]
        )

    def _bump(self, lag: int, parts: list[Part]) -> Bump:
        """Return the best bump at a lag, beyond what earlier parts and larger waves account for."""
        without = [part.shape @ self.average for part in parts if self._reaches(part, lag)]
        if parts:
            without += self._larger_waves(lag)
        return self.search.best_near(lag, _NEAR * self.sfreq, without)

    def _larger_waves(self, lag: int) -> list[np.ndarray]:
        """Return the topographies of the waves whose ringing a peak might be."""
        near = np.abs(np.arange(len(self.average)) - lag) < RINGING * self.sfreq
        larger = near & (ECHO * self._heights > self._heights[lag])
        if not larger.any():
            return []
        _, sizes, topographies = np.linalg.svd(self._coloured[larger], full_matrices=False)
        return list(topographies[sizes > _ENDED * sizes[0]])

    @cached_property
    def _coloured(self) -> np.ndarray:
        """The average with its own time course, and still white in space."""
        return self.whitener.colour_waveforms(self.average.T).T

    def _reaches(self, part: Part, lag: int) -> bool:
        """Say whether a part's topography at this lag is still its own wave, or its ringing."""
        course = np.abs(self._coloured @ (part.shape @ self.average))
        envelope = maximum_filter1d(course, max(round(_ZERO_CROSSING * self.sfreq), 1))
        first, last = sorted([part.lag, lag])
        goes_on = envelope[first : last + 1].min() > _ENDED * min(course[first], course[last])
        rings = last - first < RINGING * self.sfreq and course[lag] < ECHO * course[part.lag]
        return bool(goes_on or rings)

    def _part(self, lag: int, bump: Bump) -> Part:
        """Return the part with the widest window in which its waveform peaks at the lag."""
        width, middle = bump.scale.width, self.length // 2
        shape = self.whitener.whiten_waveforms(gaussians(np.array([lag]), width, len(self.average)))
        reach = max(_TAPER * width, _LEAST_TAPER * self.sfreq)
        while True:
            window = taper(self.length) * np.exp(
                -(((np.arange(self.length) - middle) / reach) ** 4)
            )
            part = Part(lag, bump.p_value, shape[0], window)
            peak = np.abs(part.atom(self.average, self.whitener).v).argmax()
            if abs(peak - middle) <= _NEAR * self.sfreq or reach < 1:
                return part
            reach /= 1.5
