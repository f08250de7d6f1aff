"""Simulated EEG with coloured noise that channels share, and waves to put in it."""

import mne
import numpy as np
from scipy.signal import lfilter

SFREQ = 150.0
MONTAGE = mne.channels.make_standard_montage("biosemi32")
PLACES = MONTAGE.get_positions()["ch_pos"]


def patch(centre, width=0.06):
    """A topography that falls off with the distance from an electrode, in metres."""
    distances = np.linalg.norm(np.array(list(PLACES.values())) - PLACES[centre], axis=1)
    return np.exp(-((distances / width) ** 2))


def stimuli(rng, seconds=120, gap=(1.2, 2.0)):
    times = 2 + np.cumsum(rng.uniform(*gap, int(seconds / gap[0])))
    return times[times < seconds - 3]


def waves(times, seconds=120, width=0.035, hertz=0.0, phases=0.0):
    delays = np.arange(seconds * SFREQ)[:, None] / SFREQ - times
    samples, events = np.nonzero(np.abs(delays) < 10 * width)  # farther off, a wave is nothing
    delays, phases = delays[samples, events], np.broadcast_to(phases, delays.shape[1])[events]
    values = np.exp(-0.5 * (delays / width) ** 2) * np.cos(2 * np.pi * hertz * delays + phases)
    return np.bincount(samples, values, len(np.arange(seconds * SFREQ)))


def background(rng, seconds=120, n_channels=32):
    """Slow sources all over the scalp, and a little sensor noise; its deviation is about 1."""
    sources = lfilter([0.4], [1, -0.9], rng.normal(size=(len(PLACES), int(seconds * SFREQ))))
    mixed = np.array([patch(name) for name in PLACES]).T @ sources / 1.5
    return (mixed + 0.2 * rng.normal(size=mixed.shape))[:n_channels]


def as_raw(data, **drivers):
    info = mne.create_info(list(PLACES)[: len(data)], SFREQ, "eeg")
    raw = mne.io.RawArray(1e-5 * data, info).set_montage(MONTAGE)
    for name, onsets in drivers.items():
        raw.annotations.append(onsets, 0, name)
    return raw


# Eight channels in a row, at 250 Hz and in volts.
EIGHT = ["Fz", "FCz", "C3", "Cz", "C4", "Pz", "POz", "Oz"]


def noise(rng, seconds=120):
    """About 12 µV, which neighbours share."""
    slow = lfilter([0.43], [1, -0.9], rng.normal(size=(8, seconds * 250)))
    mixing = np.exp(-(np.subtract.outer(range(8), range(8)) ** 2.0))
    return 1e-5 * (mixing @ slow + 0.2 * rng.normal(size=slow.shape))


def bumps(peaks, channel="Cz", size=20, width=0.04, seconds=120):
    course = np.exp(-0.5 * ((np.arange(seconds * 250)[:, None] / 250 - peaks) / width) ** 2)
    spread = np.exp(-(((np.arange(8) - EIGHT.index(channel)) / 1.5) ** 2))
    return 1e-6 * size * np.outer(spread, course.sum(axis=1))


def eight(data, types="eeg", names=EIGHT, **events):
    raw = mne.io.RawArray(data, mne.create_info(names, 250, types))
    for label, onsets in events.items():
        raw.annotations.append(onsets, 0, label)
    return raw
