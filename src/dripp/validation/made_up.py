"""Made-up stimuli, and responses of a known size in a real background."""

import mne
import numpy as np
import pandas as pd

from dripp.signal.quality import level
from dripp.signal.stretches import Preparation, Prepared

DRIVER = "made up"
SUPPORT = (0.0, 0.8)
LATENCY = 0.3
_WIDTH, _FREQUENCY = 0.05, 5.0  # of the planted wave: a cosine under a normal curve
_REACH = 4 * _WIDTH
_N_STIMULI, _LEAST_GAP = 60, 1.0


def random_onsets(preparation: Preparation, rng: np.random.Generator) -> pd.DataFrame:
    """Return stimuli at random times of the usable signal, too far apart to overlap.

    They keep to no grid, which might be in step with the recording's real stimuli.
    """
    run, start, stop = np.array(preparation.stretches).T
    room = np.maximum((stop - start) / preparation.sfreq - _LEAST_GAP, 0)  # for an onset
    n_stimuli = min(_N_STIMULI, int(room.sum() / (1.5 * _LEAST_GAP)))
    slack = np.sort(rng.uniform(0, room.sum() - n_stimuli * _LEAST_GAP, n_stimuli))
    times = slack + _LEAST_GAP * np.arange(n_stimuli)  # with the stretches' room end to end
    stretch = np.searchsorted(np.cumsum(room), times, "right")
    onsets = start[stretch] / preparation.sfreq + times - (np.cumsum(room) - room)[stretch]
    return pd.DataFrame({"driver": DRIVER, "run": run[stretch], "onset": onsets})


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
