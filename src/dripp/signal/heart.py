"""Find the average heartbeat, which is subtracted at each beat.

In EEG the heart's topography is as broad as a posterior wave's, so a spatial filter would take
much of that wave too. Its timing is its own.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, correlate, find_peaks, sosfiltfilt
from scipy.signal.windows import tukey

from dripp.series import robust_deviation
from dripp.signal.noise import Whitener

# In seconds.
BEFORE_QRS, AFTER_QRS = 0.15, 0.45  # a beat's span, to the end of the T wave
SHORTEST_GAP, LONGEST_GAP = 0.4, 1.5  # 150 to 40 beats a minute
_FADING = 0.15  # the share of a beat's span in which it fades in and out
_LEAST_MATCH = 0.5  # of an average beat's
_QRS_BAND = 8.0, 25.0  # Hz
_N_STARTS, _N_STEPS = 64, 8  # of the search for spiky sources
_LOUDEST = 0.03  # the share of the samples among which it starts
_SPIKE, _TALL = 2.0, 5.0  # deviations: from where a sample counts, and up to where it counts more
_EVERY = 4  # samples, of which one is enough for a deviation
_QRS = 3.0  # deviations: noise passes it about once in ten beats


def spike_trains(white: np.ndarray, sfreq: float) -> Iterator[np.ndarray]:
    """Yield the samples at which each spiky source of (samples, components) peaks.

    This is projection pursuit: from a loud sample, a direction moves to the mean of its spikes.
    """
    if sfreq <= 2 * _QRS_BAND[1] or len(white) < _N_STARTS / _LOUDEST:
        return
    band = butter(2, _QRS_BAND, "bandpass", fs=sfreq, output="sos")
    fast = sosfiltfilt(band, white, axis=0).astype(np.float32)
    power = uniform_filter1d(np.square(fast).sum(axis=1), round(SHORTEST_GAP * sfreq))
    fast /= np.sqrt(np.maximum(power, np.median(power) or 1))[:, None]  # muscles are spiky too
    variances, axes = np.linalg.eigh(fast.T @ fast / len(fast))
    fast = fast @ (axes / np.sqrt(variances + variances.mean() / 100))
    loudest = np.argsort(-np.square(fast).sum(axis=1))[: round(_LOUDEST * len(fast))]
    directions = fast[loudest[:: len(loudest) // _N_STARTS]]
    for _ in range(_N_STEPS):
        courses = directions @ fast.T / (np.linalg.norm(directions, axis=1)[:, None] + 1e-30)
        excess = np.abs(courses).clip(_SPIKE, _TALL) - _SPIKE
        directions = np.copysign(np.square(excess), courses) @ fast
    for course in directions @ fast.T:
        upright = course * np.sign(np.square(course) @ course)
        least = _QRS * robust_deviation(course[::_EVERY])
        yield find_peaks(upright, least, distance=SHORTEST_GAP / 2 * sfreq)[0]


def every_beat(course: np.ndarray, some: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the sample at which each beat starts, given the samples of `some` as (beats, lags)."""
    usual = course[some].mean(axis=0)
    matches = correlate(course, usual, "valid") / (usual @ usual)
    return find_peaks(matches, _LEAST_MATCH, distance=SHORTEST_GAP * sfreq)[0]


def average_beat(white: np.ndarray, beats: np.ndarray, whitener: Whitener) -> np.ndarray:
    """Return (lags, channels) in the signal's own space. `beats` are samples, as (beats, lags)."""
    margin = len(whitener.taps) // 2  # what colouring needs on each side
    lags = np.arange(-margin, beats.shape[1] + margin)
    average = np.array([white.take(beats[:, 0] + lag, 0, mode="clip").mean(axis=0) for lag in lags])
    beat = (whitener.mixing @ whitener.colour_waveforms(average.T))[:, margin:-margin]
    return (beat * tukey(beat.shape[1], _FADING)).T
