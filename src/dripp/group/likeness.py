"""How alike the responses of different subjects are, in space, in waveform and in time."""

from dataclasses import dataclass

import numpy as np

from dripp.signal.shapes import FEWEST_TO_CENTRE, Waveform

_OCTAVES = np.arange(0, 9, 0.25)  # the grid of spectra, from 1 to 512 Hz
_OF_PEOPLE = 0.5  # octaves by which one rhythm's frequency differs between people
# By how much one response's latency differs between people: seconds, and a share of the latency.
_LEAST_SPREAD, _SPREAD = 0.03, 0.2
_BLOCK = 1000  # responses compared at a time, to bound the memory


def coarse_spectrum(wave: Waveform) -> np.ndarray:
    """Return a spectrum of unit norm, which knows neither the wave's sign nor its shift."""
    octaves = np.log2(np.maximum(wave.frequencies, 1))
    spectrum = np.exp(-(((_OCTAVES[:, None] - octaves) / _OF_PEOPLE) ** 2) / 2) @ wave.power
    return (spectrum / (np.linalg.norm(spectrum) or 1)).astype(np.float32)


@dataclass(frozen=True)
class Features:
    """What several responses look like. Each array has a row for each."""

    u: np.ndarray  # over all channels of the data set; NaN where its recording lacks one
    spectra: np.ndarray
    latency: np.ndarray
    jitter: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Features":
        return Features(self.u[rows], self.spectra[rows], self.latency[rows], self.jitter[rows])


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the signed likeness of each pair of topographies, on the channels that both have.

    With enough channels their means are taken out, since the reference decides those.
    """
    a, b = np.nan_to_num(first), np.nan_to_num(second)
    in_a, in_b = (np.isfinite(u).astype(np.float32) for u in (first, second))
    n_shared, sum_a, sum_b = in_a @ in_b.T, a @ in_b.T, in_a @ b.T
    per_channel = (n_shared >= FEWEST_TO_CENTRE) / np.maximum(n_shared, 1)
    squares = (a**2 @ in_b.T - per_channel * sum_a**2) * (in_a @ (b**2).T - per_channel * sum_b**2)
    products = a @ b.T - per_channel * sum_a * sum_b
    return np.clip(products / np.sqrt(np.where(squares > 0, squares, np.inf)), -1, 1)


def _likeness(first: Features, second: Features) -> np.ndarray:
    latency, jitter = first.latency[:, None], first.jitter[:, None]
    between_people = _LEAST_SPREAD + _SPREAD * np.abs(latency + second.latency) / 2
    variances = between_people**2 + jitter**2 + second.jitter**2
    in_time = np.exp(-((latency - second.latency) ** 2) / (2 * variances))
    return np.abs(correlations(first.u, second.u)) * (first.spectra @ second.spectra.T) * in_time


def likeness(first: Features, second: Features) -> np.ndarray:
    """Return a number from 0 to 1 for each pair: the product of its three likenesses."""
    blocks = np.array_split(np.arange(len(first.u)), len(first.u) // _BLOCK + 1)
    return np.vstack([_likeness(first[rows], second) for rows in blocks])
