"""Find the average heartbeat, which is subtracted at each beat.

In EEG the heart's topography is as broad as a posterior wave's, so a spatial filter would take
much of that wave too. Its timing is its own.
"""

import numpy as np
from scipy.signal import correlate, find_peaks
from scipy.signal.windows import tukey

from dripp.signal.noise import Whitener

# In seconds.
BEFORE_QRS, AFTER_QRS = 0.15, 0.45  # a beat's span, to the end of the T wave
SHORTEST_GAP, LONGEST_GAP = 0.4, 1.5  # 150 to 40 beats a minute
_FADING = 0.15  # the share of a beat's span in which it fades in and out
_LEAST_MATCH = 0.5  # of an average beat's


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
