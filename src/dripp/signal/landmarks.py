"""Heartbeats, blinks and eye movements, where the recording shows them."""

import mne
import numpy as np
from scipy.signal import find_peaks

from dripp.recordings.channel_types import key
from dripp.series import mask_of
from dripp.signal import quality
from dripp.signal.scalp import FEWEST_CHANNELS

_FRONTAL = ("fp1", "fp2", "fpz", "af7", "af8")
_SHORTEST = 12.0  # seconds; MNE's detectors filter over ten
_SACCADE_SPEED = 6.0  # in robust deviations of an EOG channel's slope
_BLINK_SECONDS = 0.3  # on each side of its peak
_OF_BLINKS = 1.0, 10.0  # Hz
_VISIBLE, _CLEAR, _FEWEST = 3.0, 5.0, 5  # a blink's height in deviations; and blinks, for a pattern


def _mean_channel(
    raw: mne.io.BaseRaw, picks: list[int], kind: str, usable: np.ndarray
) -> mne.io.RawArray:
    step = int(60 * raw.info["sfreq"])
    starts = range(0, raw.n_times, step)
    mean = np.concatenate([raw.get_data(picks, t, t + step).mean(axis=0) for t in starts])
    quality.bridge(mean, ~(usable & np.isfinite(mean)))
    return mne.io.RawArray(mean[None], mne.create_info([kind], raw.info["sfreq"], kind))


def heartbeats(raw: mne.io.BaseRaw, usable: np.ndarray) -> np.ndarray:
    """Return the beats' times, from an ECG channel or else the magnetometers."""
    picks = [*mne.pick_types(raw.info, ecg=True)[:1]]
    picks = picks or [*mne.pick_types(raw.info, meg="mag", ref_meg=False)]
    if not picks or raw.duration < _SHORTEST or raw.info["sfreq"] < 80:
        return np.empty(0)
    trace = _mean_channel(raw, picks, "ecg", usable)
    if not np.ptp(trace.get_data()):
        return np.empty(0)
    times = mne.preprocessing.find_ecg_events(trace)[0].reshape(-1, 3)[:, 0] / raw.info["sfreq"]
    gaps = np.diff(times)
    # The detector finds something in any noise; a heart keeps time.
    regular = len(gaps) >= 5 and quality.level(gaps) < 0.2 * np.median(gaps) < 0.4
    return times if regular else np.empty(0)


def _come_back(trace: np.ndarray, peaks: np.ndarray, sfreq: float) -> np.ndarray:
    """Say after which peaks the trace returns. The eyelid does, and a shifted gaze does not."""
    reach = round(_BLINK_SECONDS * sfreq)
    up, down = (trace[peaks] - trace.take(peaks + side, mode="clip") for side in (-reach, reach))
    return np.abs(up - down) < 0.5 * np.abs(up + down)


def _candidates(trace: mne.io.RawArray) -> np.ndarray:
    return mne.preprocessing.find_eog_events(trace).reshape(-1, 3)[:, 0].astype(int)


def _in_all_channels(
    raw: mne.io.BaseRaw, picks: np.ndarray, usable: np.ndarray, some: np.ndarray
) -> np.ndarray:
    """Return the samples at which the pattern of `some` blinks stands clear of the noise.

    A headband's reference is on the forehead, so its frontal pair shows only a part of a blink.
    """
    if len(some) < _FEWEST:
        return some[:0]
    rows = [_mean_channel(raw, [pick], "eog", usable).get_data()[0] for pick in picks]
    slow = mne.filter.filter_data(np.array(rows), raw.info["sfreq"], *_OF_BLINKS)
    reach = round(_BLINK_SECONDS * raw.info["sfreq"])
    between = slow[:, usable & ~mask_of(some[:, None] + [-reach, reach], raw.n_times)]
    weights = np.linalg.lstsq(between @ between.T, np.median(slow[:, some], axis=1), 1e-6)[0]
    course = weights @ slow * usable
    return find_peaks(course, _CLEAR * quality.level(weights @ between), distance=reach)[0]


def blinks(raw: mne.io.BaseRaw, usable: np.ndarray) -> np.ndarray:
    """Return the blinks' times, from an EOG channel or else the frontal electrodes."""
    frontal = [i for i, name in enumerate(raw.ch_names) if key(name) in _FRONTAL]
    groups = [[i] for i in mne.pick_types(raw.info, eog=True)] or [frontal]
    best, clearest = np.empty(0), 0.0
    if not groups[0] or usable.sum() < _SHORTEST * raw.info["sfreq"] or raw.info["sfreq"] <= 30:
        return best
    for picks in groups:
        trace = _mean_channel(raw, picks, "eog", usable)
        slow = mne.filter.filter_data(trace.get_data()[0], raw.info["sfreq"], *_OF_BLINKS)
        if not (noise := quality.level(slow[usable])):
            continue
        samples = _candidates(trace)
        heights = np.abs(slow[samples]) / noise
        clear = heights > _CLEAR  # without any blink, the detector returns the largest noise
        if picks is not frontal:
            clear &= _come_back(trace.get_data()[0], samples, raw.info["sfreq"])
        elif len(picks) > 1 and len(eeg := mne.pick_types(raw.info, eeg=True)) < FEWEST_CHANNELS:
            sharper = _in_all_channels(raw, eeg, usable, samples[heights > _VISIBLE])
            if len(sharper) and np.median(np.abs(slow[sharper])) > _VISIBLE * noise:
                return sharper / raw.info["sfreq"]
        if clear.any() and np.median(heights[clear]) > clearest:
            best, clearest = samples[clear] / raw.info["sfreq"], np.median(heights[clear])
    return best


def eye_movements(raw: mne.io.BaseRaw, usable: np.ndarray, blinks: np.ndarray) -> np.ndarray:
    """Return the times of the quick steps in the EOG channels that are no part of a blink."""
    sfreq, picks = raw.info["sfreq"], mne.pick_types(raw.info, eog=True)
    if not len(picks) or usable.sum() < _SHORTEST * sfreq or sfreq <= 60:
        return np.empty(0)
    speed = np.zeros(raw.n_times)
    for pick in picks:
        trace = _mean_channel(raw, [pick], "eog", usable).get_data()[0]
        slope = np.gradient(mne.filter.filter_data(trace, sfreq, None, 15))
        speed = np.maximum(speed, np.abs(slope) / (quality.level(slope[usable]) or np.inf))
    around_blinks = np.rint((blinks[:, None] + [-_BLINK_SECONDS, _BLINK_SECONDS]) * sfreq)
    speed[~usable | mask_of(around_blinks.astype(int), raw.n_times)] = 0
    return find_peaks(speed, _SACCADE_SPEED, distance=sfreq / 10)[0] / sfreq
