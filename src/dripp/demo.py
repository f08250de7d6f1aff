"""A simulated oddball experiment, so that a first report needs no recording."""

import mne
import numpy as np
from scipy.signal import fftconvolve, lfilter

DRIVERS = {"standard": "standard", "target": "target"}
TRUTH = (
    "SIMULATED: every tone evokes a negative wave at Cz at 100 ms. A target also evokes a positive "
    "wave at Pz near 400 ms, and the 11 Hz bursts at C3 then pause. The eyes blink at random."
)
_SFREQ, _SECONDS = 150, 300


def simulate(seed: int = 0) -> mne.io.BaseRaw:
    """Return five minutes of EEG with 32 channels, whose annotations are the tones."""
    rng, montage = np.random.default_rng(seed), mne.channels.make_standard_montage("biosemi32")
    places, n_times = montage.get_positions()["ch_pos"], _SFREQ * _SECONDS
    lags = np.arange(-_SFREQ, _SFREQ + 1) / _SFREQ

    def topography(channel: str) -> np.ndarray:
        distances = np.linalg.norm(np.array([*places.values()]) - places[channel], axis=1)
        return np.exp(-np.square(distances / 0.06))

    def source(
        channel: str, times: np.ndarray, size: float, width: float, hertz: float = 0
    ) -> np.ndarray:
        """Return a waveform at some times, with its size in µV and its width in seconds."""
        waveform = size * np.exp(-np.square(lags / width) / 2) * np.cos(2 * np.pi * hertz * lags)
        train = np.bincount(np.rint(times * _SFREQ).astype(int), minlength=n_times)[:n_times]
        return np.outer(topography(channel), fftconvolve(train, waveform, "same"))

    tones = 2 + np.cumsum(rng.uniform(1.5, 2.1, 160))
    is_target, bursts = rng.random(len(tones)) < 0.3, rng.uniform(0, _SECONDS, 450)
    delays = bursts[:, None] - tones[is_target]
    is_lost = ((delays > 0.3) & (delays < 1.0)).any(axis=1) & (rng.random(len(bursts)) < 0.9)
    noise = lfilter([1.2], [1, -0.9], rng.normal(size=(len(places), n_times)))
    data = np.array(list(map(topography, places))) @ noise + rng.normal(size=noise.shape)
    data += source("Cz", tones + 0.1, -20, 0.02)
    data += source("Pz", rng.normal(tones[is_target] + 0.4, 0.04), 35, 0.06)
    data += source("C3", bursts[~is_lost], 25, 0.1, hertz=11)
    blinks = rng.uniform(0, _SECONDS, 60)
    data += source("Fp1", blinks, 90, 0.06) + source("Fp2", blinks, 90, 0.06)
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(montage.ch_names, _SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations(tones, 0, np.where(is_target, "target", "standard")))
    return raw.set_montage(montage)
