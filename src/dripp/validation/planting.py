"""Made-up stimuli, and responses of a known size in a real background."""

import mne
import numpy as np
import pandas as pd

from dripp.recordings.quality import level
from dripp.results.signal import Preparation, Prepared

DRIVER = "made up"
SUPPORT = (0.0, 0.8)
LATENCY = 0.3
_WIDTH, _FREQUENCY = 0.05, 5.0  # of the planted wave: a cosine under a normal curve
_REACH = 4 * _WIDTH
_N_STIMULI, _LEAST_GAP = 60, 1.0


def made_up_onsets(preparation: Preparation, rng: np.random.Generator) -> pd.DataFrame:
    """Return stimuli at random times of the usable signal, too far apart to overlap."""
    slots = [
        (run, onset)
        for run, start, stop in preparation.stretches
        for onset in np.arange(
            start, stop - 2 * _LEAST_GAP * preparation.sfreq, 1.5 * _LEAST_GAP * preparation.sfreq
        )
    ]
    chosen = np.sort(rng.permutation(len(slots))[:_N_STIMULI])
    onsets = pd.DataFrame([slots[i] for i in chosen], columns=["run", "onset"])
    seconds = onsets.onset / preparation.sfreq + rng.uniform(0, _LEAST_GAP / 2, len(onsets))
    return onsets.assign(driver=DRIVER, onset=seconds)


def plant(
    prepared: Prepared,
    onsets: pd.DataFrame,
    topography: np.ndarray,
    size: float,
    jitter: float,
    rng: np.random.Generator,
) -> Prepared:
    """Return a copy with a wave after each onset.

    Its peak is `size` deviations of the background, at the channel where that ratio is highest.
    """
    preparation, data = prepared.preparation, prepared.signal.get_data("all")
    noise = np.array([level(row) for row in np.hstack(prepared.stretches())])
    pattern = size * topography / np.abs(topography[noise > 0] / noise[noise > 0]).max()
    times = np.arange(data.shape[1]) / preparation.sfreq
    starts = onsets.run.map(preparation.first_sample) / preparation.sfreq
    for peak in starts + onsets.onset + rng.normal(LATENCY, jitter, len(onsets)):
        near = slice(*np.searchsorted(times, [peak - _REACH, peak + _REACH]))
        delays = times[near] - peak
        wave = np.exp(-0.5 * (delays / _WIDTH) ** 2) * np.cos(2 * np.pi * _FREQUENCY * delays)
        data[:, near] += np.outer(pattern, wave)
    return Prepared(mne.io.RawArray(data, prepared.signal.info, verbose="error"), preparation)
