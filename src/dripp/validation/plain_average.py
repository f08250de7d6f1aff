"""What dripp is compared with: MNE's permutation test on the average of the epochs."""

from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd

from dripp.signal.stretches import Prepared

_LONGEST = 1.0  # seconds of the support; a longer window would only weaken the test
N_PERMUTATIONS = 1000
FEWEST_EPOCHS = 3


@dataclass(frozen=True)
class AveragePeak:
    """The largest t-value over channels and times, and its test by sign flips."""

    p_value: float = 1.0
    t_value: float = np.nan
    latency: float = np.nan
    topography: np.ndarray | None = None
    p_by_latency: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    def p_value_near(self, latency: float, tolerance: float) -> float:
        near = np.abs(self.p_by_latency.index.to_numpy(float) - latency) < tolerance
        return float(self.p_by_latency.to_numpy()[near].min(initial=1))


def epochs_of(prepared: Prepared, onsets: pd.DataFrame, lags: range) -> np.ndarray:
    """Return the epochs that lie in usable signal, as (epochs, channels, times)."""
    preparation, epochs = prepared.preparation, []
    for (run, start, _), data in zip(preparation.stretches, prepared.stretches(), strict=True):
        samples = np.rint(onsets.onset[onsets.run == run] * preparation.sfreq).astype(int) - start
        whole = samples[(samples + lags.start >= 0) & (samples + lags.stop <= data.shape[1])]
        epochs += [data[:, sample + lags.start : sample + lags.stop] for sample in whole]
    return np.array(epochs, float)


def average_peak(
    prepared: Prepared, onsets: pd.DataFrame, support: tuple[float, float], seed: int
) -> AveragePeak:
    """Test the average after one driver's onsets."""
    sfreq, (lower, upper) = prepared.preparation.sfreq, support
    upper = min(upper, max(lower, 0) + _LONGEST)
    lags = range(round(max(lower, upper - 2 * _LONGEST) * sfreq), round(upper * sfreq) + 1)
    epochs = epochs_of(prepared, onsets, lags)
    if len(epochs) < FEWEST_EPOCHS:
        return AveragePeak()
    values = epochs.reshape(len(epochs), -1)
    varying = np.flatnonzero(values.std(axis=0))  # a reference channel may be flat
    t_values, p_values, _ = mne.stats.permutation_t_test(
        values[:, varying], N_PERMUTATIONS, seed=seed, verbose="error"
    )
    best = np.abs(t_values).argmax()
    time = varying[best] % len(lags)
    topography = epochs[:, :, time].mean(axis=0)
    by_latency = pd.Series(p_values).groupby(np.array(lags)[varying % len(lags)] / sfreq).min()
    return AveragePeak(
        p_values[best], abs(t_values[best]), lags[time] / sfreq, topography, by_latency
    )
