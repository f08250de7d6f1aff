"""Simulated single channels: a night's EEG with spindles, and an LFP with artifacts."""

import numpy as np

from dripp.papers.standins.signal import pink_noise


def night(
    duration: float, sfreq: float, rng: np.random.Generator, heights: tuple[float, float] = (12, 35)
) -> tuple[np.ndarray, np.ndarray]:
    """Return EEG in microvolts, and the onset and duration of three spindles a minute.

    With the default `heights`, the lowest and shortest spindles are no stronger than the noise.
    """
    times = np.arange(round(duration * sfreq)) / sfreq
    trace = 8.0 * pink_noise(1, len(times), sfreq, rng)[0].astype(float)
    onsets = 3.0 * np.sort(rng.choice(int(duration / 3) - 1, round(duration / 20), replace=False))
    lengths = rng.uniform(0.6, 1.6, len(onsets))
    for onset, length in zip(onsets, lengths, strict=True):
        near = slice(*np.searchsorted(times, [onset, onset + length]))
        wave = np.sin(2 * np.pi * (rng.uniform(12, 14.5) * times[near] + rng.random()))
        trace[near] += rng.uniform(*heights) * np.sin(np.pi * (times[near] - onset) / length) * wave
    return trace, np.column_stack([onsets, lengths])


def striatal_lfp(duration: float, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Return a 3 Hz rhythm whose peaks carry 80 Hz bursts, with a large artifact every 15 s."""
    times = np.arange(round(duration * sfreq)) / sfreq
    phase = 2 * np.pi * np.cumsum(3 + 8 * rng.normal(size=len(times))) / sfreq
    bursts = np.maximum(np.cos(phase), 0) ** 4 * np.cos(2 * np.pi * 80 * times)
    trace = np.cos(phase) + 0.6 * bursts + 0.12 * pink_noise(1, len(times), sfreq, rng)[0]
    for onset in rng.uniform(0, duration, round(duration / 15)):
        near = slice(*np.searchsorted(times, [onset, onset + rng.uniform(1, 3)]))
        trace[near] += 10 * pink_noise(1, int(4 * sfreq), sfreq, rng)[0, : len(times[near])]
    return trace
