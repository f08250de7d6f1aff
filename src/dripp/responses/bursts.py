"""Part a change in a rhythm's power into the rate of its bursts and their amplitude.

Each peak of the envelope counts once, and is either the noise's or a burst's. A threshold would
take a burst that gets weaker for one that is missing. So a mixture is fitted to the power of all
peaks: a gamma law for the noise, and a log-normal one for the bursts. The baseline and the window
share the shapes of both, and each has its own numbers and scales.
"""

import numpy as np
from scipy.signal import find_peaks
from scipy.special import gammaln

from dripp.design.lags import Support
from dripp.glm.noise import power_of
from dripp.glm.power import capped
from dripp.glm.sizes import PowerReading
from dripp.stats import bootstrap
from dripp.vocabulary import BURSTS

_N_BINS, _N_STEPS = 48, 200
_FEWEST_PEAKS = 10  # in the baseline, and in the window
_FIRST_NOISE = 0.75  # the share of the peaks that start as noise
_LEAST_SPREAD = 0.2  # of the bursts' log power
_PRIOR = 0.5  # peaks of each kind that are added, so that no ratio is infinite
_UNCHANGED = np.log(1.25)  # the noise's power, from the baseline to the window
_MOST_BLOCKS = 64  # of trials, which are resampled
_FREE_SHARE = 0.1  # of the time before a support: with less that is free, its end is the baseline
_BASELINE = 0.25  # of a support's width, where no time is free
_BRIEFEST = 0.03  # seconds on each side of a burst's peak, within which there is no other
_TINY = 1e-30  # peaks in each bin, so that a law with none can still be fitted
_SURE = 80.0  # the log odds beyond which float32 overflows


def _as_noise(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a gamma law. Return the log of the peaks that it expects, and its mean.

    Both the `moments` and that log are given in the four terms of `_mixture`.
    """
    n_peaks, logs, _, powers = moments
    level = powers / n_peaks
    gap = (n_peaks * np.log(level) - logs).sum(axis=0) / n_peaks.sum(axis=0)
    gap = np.maximum(gap, _LEAST_SPREAD**2 / 2)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # as in Minka (2002)
    constant = np.log(n_peaks) + shape * np.log(shape / level) - gammaln(shape)
    return np.array(np.broadcast_arrays(constant, shape, 0, -shape / level)), level


def _as_bursts(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a log-normal law, as `_as_noise` does. Return its median in place of the mean."""
    n_peaks, logs, squares, _ = moments
    middle = logs / n_peaks
    variance = (squares - logs * middle).sum(axis=0) / n_peaks.sum(axis=0)
    variance = np.maximum(variance, _LEAST_SPREAD**2)
    constant = np.log(n_peaks / np.sqrt(2 * np.pi * variance)) - middle**2 / (2 * variance)
    terms = np.broadcast_arrays(constant, middle / variance, -1 / (2 * variance), 0)
    return np.array(terms), np.exp(middle)


def _mixture(counts: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit (resamples, 2, bins) by EM. Return the bursts' numbers and powers, and the noise's.

    The log of either density is a sum of four terms in the power, so a step is two products.
    """
    terms = np.array([np.ones(len(logs)), logs, logs**2, np.exp(logs)])
    by_bin = np.ascontiguousarray(counts.T) + _PRIOR / len(logs)  # (bins, 2, resamples)
    of_all, of_empty = np.tensordot(terms, by_bin, 1), _TINY * terms.sum(axis=1)[:, None, None]
    bursts = by_bin * (np.cumsum(by_bin, axis=0) > _FIRST_NOISE * of_all[0])
    for _ in range(_N_STEPS):
        of_bursts = np.tensordot(terms, bursts, 1)
        as_noise, level = _as_noise(of_all - of_bursts + of_empty)
        as_bursts, power = _as_bursts(of_bursts + of_empty)
        log_odds = np.tensordot(terms.T, as_noise - as_bursts, 1).clip(-_SURE, _SURE)
        is_loud = np.exp(logs)[:, None, None] >= level
        bursts = by_bin * (is_loud / (1 + np.exp(log_odds, dtype=np.float32)))
    return bursts.sum(axis=0).T + _PRIOR, power.T, level.T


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
        n_bursts, filled = counts.sum(axis=2) + _PRIOR, counts + _PRIOR / _N_BINS
        powers = np.exp(filled @ middles / n_bursts)
    rates = n_bursts / n_samples
    return rates[:, 1] / rates[:, 0], np.sqrt(powers[:, 1] / powers[:, 0])


def burst_columns(
    reading: PowerReading, u: np.ndarray, n_resamples: int, seed: int
) -> dict[str, float]:
    """Return the changes in percent, for the source that has an atom's topography (LCMV)."""
    glm, peak = reading.meter.glm, reading.peak
    design, timeline, noise = glm.design, glm.timeline, reading.meter.noise
    p = design.names.index(reading.driver)
    onsets, support = design.onsets[p], design.supports[p]
    whitener = noise.whitener(noise.band_gains(peak.low, peak.high))
    power = capped(power_of(reading.meter.source(peak, whitener @ whitener.T @ u)))
    blur = max(1 / (2 * (peak.high - peak.low)), _BRIEFEST * glm.time_scale)
    end = min(support.lower, 0) - blur
    lags = timeline.lags(Support(end - support.width, end))
    is_free = design.is_free(onsets[:, None] + lags * timeline.resolution)
    if is_free.mean() < _FREE_SHARE:
        is_free = lags * timeline.resolution > end - _BASELINE * support.width
    before = np.where(is_free, timeline.epochs(onsets, lags), -1)
    during = timeline.epochs(onsets, timeline.lags(reading.window))
    weights = bootstrap.block_weights(min(len(onsets), _MOST_BLOCKS), n_resamples, seed)
    ratios = burst_changes(power, before, during, 2 * blur / timeline.resolution, weights)
    changes = np.hstack([bootstrap.estimate(100 * (each - 1)) for each in ratios])
    return dict(zip(BURSTS, changes, strict=True))
