"""Part a change in a rhythm's power into the rate of its bursts and their amplitude.

Each peak of the envelope counts once, and is either the noise's or a burst's. A threshold would
take a burst that gets weaker for one that is missing. So a mixture is fitted to the power of all
peaks: a gamma law for the noise, and a log-normal one for the bursts. The baseline and the window
share the shapes of both, and each has its own numbers and scales.
"""

import numpy as np
from scipy.signal import find_peaks
from scipy.stats import gamma, norm

_N_BINS, _N_STEPS = 48, 200
_FEWEST_PEAKS = 10  # in the baseline, and in the window
_FIRST_NOISE = 0.75  # the share of the peaks that start as noise
_LEAST_SPREAD = 0.2  # of the bursts' log power
_PRIOR = 0.5  # peaks of each kind that are added, so that no ratio is infinite
_UNCHANGED = np.log(1.25)  # the noise's power, from the baseline to the window
_BOTH = (1, 2)  # the axes of both times and all bins


def _mean(values: np.ndarray, counts: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
    return (values * counts).sum(axis, keepdims=True) / counts.sum(axis, keepdims=True)


def _as_noise(counts: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a gamma law. Return the peaks that it expects at each log power, and its mean."""
    level = _mean(np.exp(logs), counts, 2)
    gap = np.maximum(_mean(np.log(level) - logs, counts, _BOTH), _LEAST_SPREAD**2 / 2)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # as in Minka (2002)
    scaled = shape * np.exp(logs) / level
    return counts.sum(axis=2, keepdims=True) * scaled * gamma.pdf(scaled, shape), level


def _as_bursts(counts: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a log-normal law. Return the peaks that it expects at each log power, and its median."""
    middle = _mean(logs, counts, 2)
    spread = np.maximum(np.sqrt(_mean((logs - middle) ** 2, counts, _BOTH)), _LEAST_SPREAD)
    return counts.sum(axis=2, keepdims=True) * norm.pdf(logs, middle, spread), np.exp(middle)


def _mixture(counts: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit (resamples, 2, bins) by EM. Return the bursts' numbers and powers, and the noise's."""
    counts = counts + _PRIOR / len(logs)
    shares = (np.cumsum(counts, axis=2) > _FIRST_NOISE * counts.sum(axis=2, keepdims=True)) * 1.0
    tiny = np.finfo(np.float32).tiny
    for _ in range(_N_STEPS):
        noise, level = _as_noise(counts * (1 - shares) + tiny, logs)
        bursts, power = _as_bursts(counts * shares + tiny, logs)
        shares = np.where(np.exp(logs) < level, 0, (bursts + tiny) / (bursts + tiny + noise))
    return (counts * shares).sum(axis=2) + _PRIOR, power[..., 0], level[..., 0]


def burst_changes(
    power: np.ndarray, before: np.ndarray, during: np.ndarray, apart: float, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratios of the bursts' rates and amplitudes, for each row of the blocks' `weights`.

    `before` and `during` are (trials, lags) of samples, or -1. Bursts lie so many samples `apart`.
    """
    peaks = find_peaks(power, distance=max(apart, 1))[0]
    is_in = [np.isin(peaks, own) for own in (before, during)]
    if min(own.sum() for own in is_in) < _FEWEST_PEAKS:
        return np.full(len(weights), np.nan), np.full(len(weights), np.nan)
    logs = np.log(power[peaks], dtype=float)
    edges = np.histogram_bin_edges(logs[is_in[0] | is_in[1]], _N_BINS)
    bins = np.full(len(power), _N_BINS)  # one more bin holds the samples that are no peak
    bins[peaks] = np.digitize(logs, edges[1:-1])

    def histograms(places: np.ndarray) -> np.ndarray:
        blocks = np.array_split(places, weights.shape[1])
        return weights @ [np.bincount(bins[own[own >= 0]], None, _N_BINS + 1) for own in blocks]

    counts = np.stack([histograms(before), histograms(during)], axis=1)
    middles, n_samples = (edges[1:] + edges[:-1]) / 2, np.maximum(counts.sum(axis=2), 1)
    n_bursts, powers, noise = _mixture(counts := counts[..., :_N_BINS], middles)
    of_bursts, of_noise = (
        np.diff(np.log(own[0]))[0] for own in (n_bursts / n_samples * powers, noise)
    )
    if abs(of_noise) > _UNCHANGED and of_bursts / of_noise < 1 / 2:
        # What passed for noise is the rhythm, which never pauses. So every peak is a burst.
        n_bursts, powers = (
            counts.sum(axis=2) + _PRIOR,
            np.exp(_mean(middles, counts + _PRIOR / _N_BINS, 2))[..., 0],
        )
    rates = n_bursts / n_samples
    return rates[:, 1] / rates[:, 0], np.sqrt(powers[:, 1] / powers[:, 0])
