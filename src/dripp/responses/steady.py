"""Tell waves from rhythms. A wave has power too, and a steady rhythm has peaks in the average."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft

from dripp.responses.rhythms import Rhythm
from dripp.signal.shapes import RELATED, Waveform, likeness

FEWEST_CYCLES = 6  # of a steady rhythm
_LONGER, _PADDING = 1.25, 8  # from one duration that is tried to the next; of their spectra
_N_STARTS = 8  # of a train, within its duration
_REACH = 0.25  # seconds from a wave, within which it changes the power
ABOVE_A_WAVE = 2.0  # a wave's jitter hides its fast parts, up to so many times its band
_NEAR_A_LINE = 0.3  # of its frequency


class Train(NamedTuple):
    """Cycles of one frequency that keep their phase. All is in samples."""

    start: int
    stop: int
    period: float


def train_at(course: np.ndarray, lag: int, height: float, longest_period: float) -> Train | None:
    """Return the cycles around a lag of a whitened course, if they fit better than one wave."""
    best, found, length = height**2, None, len(course)
    while length >= 2 * FEWEST_CYCLES and 0 <= lag < len(course):
        starts = np.arange(
            max(lag - length + 1, 0), min(lag, len(course) - length) + 1, length // _N_STARTS
        )
        spectra = fft.rfft(course[starts[:, None] + np.arange(length)], _PADDING * length)
        cycles = np.arange(spectra.shape[1]) / _PADDING
        is_allowed = cycles >= max(FEWEST_CYCLES, length / longest_period)
        energies = 2 * np.square(np.abs(spectra)) / length * is_allowed
        if energies.max() > best:
            row, column = np.unravel_index(energies.argmax(), energies.shape)
            start = int(starts[row])
            best, found = (
                energies.max(),
                Train(start, start + length, length / cycles[column]),
            )
        length = int(length / _LONGER)
    return found


def is_of_wave(rhythm: Rhythm, latency: float, u: np.ndarray, waveform: Waveform) -> bool:
    """Say whether a rise in power is that of a wave of the same term."""
    reach = _REACH * waveform.time_scale
    is_brief = rhythm.window.width < 2 * waveform.duration or rhythm.band[0] < waveform.band[0]
    return bool(
        rhythm.score > 0
        and is_brief
        and rhythm.window.widened(reach, reach).holds(latency)
        and rhythm.band[0] < ABOVE_A_WAVE * waveform.band[1]
        and likeness(rhythm.topography, u) > RELATED
    )


def is_near_a_wave(
    delay: float, lowest: float, waves: Iterable[tuple[float, float]], time_scale: float
) -> bool:
    """Say whether power from some Hz up may be that of a wave, with its (latency, highest Hz)."""
    reach = _REACH * time_scale
    return any(abs(delay - peak) <= reach and lowest < ABOVE_A_WAVE * top for peak, top in waves)


def is_of_line(rhythm: Rhythm, latency: float, waveform: Waveform) -> bool:
    """Say whether a peak of the same term's average is only a cycle of a steady rhythm."""
    band = waveform.frequency * (1 - _NEAR_A_LINE), waveform.frequency * (1 + _NEAR_A_LINE)
    reach = _REACH * waveform.time_scale
    is_long = rhythm.window.width * rhythm.frequency >= FEWEST_CYCLES
    is_in_band = rhythm.has_harmonic_in(band) and band[1] > rhythm.frequency
    return (
        rhythm.is_steady
        and is_long
        and is_in_band
        and rhythm.window.widened(reach, reach).holds(latency)
    )
