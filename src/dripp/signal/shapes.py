"""What atoms look like: their spectra, their extent in time, and their likeness in space."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_PADDING = 8  # times the waveform's length, for a finer spectrum
_RHYTHM_WIDTH, _RHYTHM_SHARE = 3.0, 0.6  # Hz on each side of its frequency, and the energy there
_LOBE, _BURST_LOBES = 0.25, 4  # a lobe's least height, as a share of the peak; and two cycles
FEWEST_TO_CENTRE = 8
SLOW, FAST = 8.0, 20.0  # Hz: the eyes are below the first, and muscle above the second
RELATED, SAME = 0.5, 0.8  # the likeness of topographies


@dataclass(frozen=True)
class Waveform:
    values: np.ndarray
    sfreq: float
    time_scale: float = 1.0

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

    def peak_above(self, low: float) -> float:
        """Return the spectrum's peak from `low` Hz up, once the waveform's mean is taken out."""
        centred = Waveform(self.values - self.values.mean(), self.sfreq)
        return float(self.frequencies[(centred.power * (self.frequencies >= low)).argmax()])

    @cached_property
    def frequency(self) -> float:
        return self.peak_above(0)

    @property
    def usual_frequency(self) -> float:
        """What the frequency would be at the usual time scale."""
        return self.frequency * self.time_scale

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies between which eight tenths of the energy lie."""
        low, high = self.frequencies[np.searchsorted(np.cumsum(self.power)[:-1], [0.1, 0.9])]
        return float(low), float(high)

    def is_in(self, band: tuple[float, float]) -> bool:
        """Say whether its frequency lies in a band, as far as the duration can tell."""
        return band[0] - 1 / self.duration < self.frequency < band[1] + 1 / self.duration

    @property
    def width(self) -> int:
        """The number of samples that reach half of the peak."""
        return int(np.count_nonzero(np.abs(self.values) > np.abs(self.values).max() / 2))

    @property
    def extent(self) -> np.ndarray:
        """The seconds around the peak between which nine tenths of the energy lie."""
        energy = np.cumsum(self.values**2)
        ends = np.searchsorted(energy / energy[-1], [0.05, 0.95])
        return (ends - np.abs(self.values).argmax()) / self.sfreq

    @property
    def is_rhythm(self) -> bool:
        width = _RHYTHM_WIDTH / self.time_scale
        in_band = self.share(self.frequency - width, self.frequency + width)
        return self.frequency > 2 * width and in_band > _RHYTHM_SHARE

    @property
    def oscillates(self) -> bool:
        """Whether it is a rhythm, or a burst of cycles too short for so narrow a spectrum."""
        heights = np.abs(self.values)
        signs = np.sign(self.values[heights > _LOBE * heights.max()])
        n_lobes = 1 + int(np.count_nonzero(np.diff(signs)))
        return self.is_rhythm or (
            self.usual_frequency > 2 * _RHYTHM_WIDTH and n_lobes >= _BURST_LOBES
        )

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
    cosines = [abs(cosine(first, second))]
    if len(first) >= FEWEST_TO_CENTRE:
        cosines.append(abs(cosine(first - first.mean(), second - second.mean())))
    return min(cosines)


def alike(topographies: np.ndarray) -> np.ndarray:
    """Say for each pair of topographies whether they are those of one source."""
    return np.array([[likeness(u, other) > SAME for other in topographies] for u in topographies])


def cosine(first: np.ndarray, second: np.ndarray) -> float:
    norms = math.sqrt(first @ first) * math.sqrt(second @ second)
    return float(first @ second / norms) if norms else 1.0
