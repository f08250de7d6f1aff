"""What dripp's rhythms are compared with: a search of the spectrum, and a test of Morlet power."""

from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy import fft, sparse
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from dripp.signal.stretches import Prepared
from dripp.validation.plain_average import FEWEST_EPOCHS, N_PERMUTATIONS, epochs_of

_LOWEST, _OF_RATE = 5.0, 0.45  # Hz, and a share of the sampling rate
_AROUND, _RIDGE, _TAPER = 2.0, 0.01, 0.25  # Hz on each side of a line; of the mean variance
_N_FREQUENCIES, _N_TIMES, _N_CYCLES = 10, 20, 5  # of the Morlet power
_BASELINE, _MOST_EPOCHS = 0.5, 100  # seconds


class PowerPeak(NamedTuple):
    p_value: float = 1.0
    frequency: float = np.nan


def _highest(prepared: Prepared) -> float:
    return min(prepared.signal.info["lowpass"], _OF_RATE * prepared.preparation.sfreq)


def _lags(prepared: Prepared, start: float, stop: float) -> range:
    return range(*(round(own * prepared.preparation.sfreq) for own in (start, stop)))


def _some(epochs: np.ndarray) -> np.ndarray:
    return epochs[:: len(epochs) // _MOST_EPOCHS + 1]


def spectral_peak(
    prepared: Prepared,
    onsets: pd.DataFrame,
    others: pd.DataFrame,
    support: tuple[float, float],
    seed: int,
) -> PowerPeak:
    """Return the line that stands out most after some onsets, by permuting them with the `others`.

    Without other drivers, the epochs just before the supports take their place.
    """
    if others.empty:
        others = onsets.assign(onset=onsets.onset - np.ptp(support))
    lags = _lags(prepared, *support)
    own, rest = (_some(epochs_of(prepared, table, lags)) for table in (onsets, others))
    frequencies = fft.rfftfreq(2 * len(lags), 1 / prepared.preparation.sfreq)
    kept = (frequencies >= _LOWEST) & (frequencies <= _highest(prepared))
    if min(len(own), len(rest)) < FEWEST_EPOCHS or not kept.any():
        return PowerPeak()
    spectra = fft.rfft(np.vstack([own, rest]) * tukey(len(lags), _TAPER), 2 * len(lags))
    spectra = spectra[..., kept].transpose(2, 1, 0)  # (frequencies, channels, epochs)
    size = 2 * max(round(_AROUND / frequencies[1]), 2) + 1
    noise = uniform_filter1d((spectra @ spectra.conj().swapaxes(1, 2)).real, size, axis=0)
    noise += (
        _RIDGE
        * noise.diagonal(axis1=1, axis2=2).mean(axis=1)[:, None, None]
        * np.eye(noise.shape[1])
    )
    logs = np.log((spectra.conj() * np.linalg.solve(noise, spectra)).real.sum(axis=1))
    lines = logs - uniform_filter1d(logs, size, axis=0)
    lines = (lines - lines.mean(axis=1, keepdims=True)) / lines.std(axis=1, keepdims=True)
    labels = np.arange(lines.shape[1]) < len(own)
    shuffled = np.random.default_rng(seed).permuted(np.tile(labels, (N_PERMUTATIONS, 1)), axis=1)
    scores, maxima = lines @ labels, (lines @ shuffled.T).max(axis=0)
    return PowerPeak(
        ((maxima >= scores.max()).sum() + 1) / (N_PERMUTATIONS + 1),
        frequencies[kept][scores.argmax()],
    )


def morlet_cluster(
    prepared: Prepared, onsets: pd.DataFrame, support: tuple[float, float], seed: int
) -> PowerPeak:
    """Return MNE's surest cluster over frequency and time at any channel, against a baseline."""
    sfreq, margin = prepared.preparation.sfreq, _N_CYCLES / _LOWEST
    start = min(support[0], 0) - _BASELINE
    lags = _lags(prepared, start - margin, support[1] + margin)
    if (
        len(epochs := _some(epochs_of(prepared, onsets, lags))) < FEWEST_EPOCHS
        or _highest(prepared) <= _LOWEST
    ):
        return PowerPeak()
    frequencies = np.geomspace(_LOWEST, _highest(prepared), _N_FREQUENCIES)
    times = np.array(lags) / sfreq
    before = np.flatnonzero((times >= start) & (times < start + _BASELINE))
    within = np.flatnonzero((times >= support[0]) & (times < support[1]))
    parts = [before, *np.array_split(within, min(_N_TIMES, len(within)))]

    def changes(channel: np.ndarray) -> np.ndarray:
        power = mne.time_frequency.tfr_array_morlet(
            channel[:, None], sfreq, frequencies, _N_CYCLES, output="power"
        )
        means = np.stack([np.log(power[:, 0, :, part]).mean(axis=0) for part in parts], axis=2)
        return means[..., 1:] - means[..., :1]

    values = np.stack(
        [changes(own) for own in epochs.swapaxes(0, 1) if own.std(axis=1).all()], axis=1
    )
    adjacency = mne.stats.combine_adjacency(sparse.eye_array(values.shape[1]), *values.shape[2:])
    t_values, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        values, n_permutations=N_PERMUTATIONS, adjacency=adjacency, seed=seed, verbose="error"
    )
    if not clusters:
        return PowerPeak()
    best = max(clusters, key=lambda cluster: abs(t_values[cluster].sum()))
    return PowerPeak(p_values.min(), frequencies[best[1][np.abs(t_values[best]).argmax()]])
