"""What atoms look like: their spectra, their extent in time, and their likeness in space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_PADDING = 8  # times the waveform's length, for a finer spectrum
FEWEST_TO_CENTRE = 8


@dataclass(frozen=True)
class Waveform:
    values: np.ndarray
    sfreq: float

    @cached_property
    def frequencies(self) -> np.ndarray:
        return np.fft.rfftfreq(_PADDING * len(self.values), 1 / self.sfreq)

    @cached_property
    def power(self) -> np.ndarray:
        """The share of the energy at each of the frequencies."""
        power = np.abs(np.fft.rfft(self.values, _PADDING * len(self.values))) ** 2
        return power / (power.sum() or 1.0)

    def share(self, low: float, high: float = np.inf) -> float:
        return float(self.power[(self.frequencies >= low) & (self.frequencies < high)].sum())

    @cached_property
    def frequency(self) -> float:
        """The spectrum's peak in Hz, once the waveform's mean is taken out."""
        centred = Waveform(self.values - self.values.mean(), self.sfreq)
        return float(self.frequencies[centred.power.argmax()])

    @property
    def extent(self) -> np.ndarray:
        """The seconds around the peak between which nine tenths of the energy lie."""
        energy = np.cumsum(self.values**2)
        ends = np.searchsorted(energy / energy[-1], [0.05, 0.95])
        return (ends - np.abs(self.values).argmax()) / self.sfreq

    @property
    def duration(self) -> float:
        return len(self.values) / self.sfreq

    def left_in_average(self, jitter: float) -> float:
        """Return the share of the wave that survives averaging with this jitter, in seconds."""
        return float(self.power @ np.exp(-0.5 * (2 * np.pi * self.frequencies * jitter) ** 2))


def likeness(first: np.ndarray, second: np.ndarray) -> float:
    """Return the absolute cosine of two topographies.

    With enough channels their means are taken out, since a shared reference makes all alike.
    """
    cosines = [_cosine(first, second)]
    if len(first) >= FEWEST_TO_CENTRE:
        cosines.append(_cosine(first - first.mean(), second - second.mean()))
    return min(cosines)


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return float(abs(first @ second) / norms) if norms else 1.0
