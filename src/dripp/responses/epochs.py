"""`Results.epochs`: plain trials, as earlier releases gave them. The analysis does not use them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from dripp.signal.stretches import Prepared

_BEFORE, _LEAST_BEFORE = 0.2, 0.2  # time before the stimulus: a share of that after, and seconds
_PIECE = 60  # seconds of signal that are read at a time
_MOST_BLOCKS = 64  # of neighbouring trials, which share a sign in the test
_TESTED = 6.0  # seconds after the stimulus; this bounds the test's memory
_RANKED_MARGIN = 1.0  # seconds on each side, so that a response does not shift the middle rank
_N_FLIPS, _FLIPS_AT_ONCE = 2000, 100
_MOST_POWER_TRIALS = 300  # evenly spread
_N_FREQUENCIES, _FREQUENCY_RATIO = 24, 12  # the highest frequency over the lowest
_CYCLES_PER_HZ, _FEWEST_CYCLES = 0.5, 2.0  # of a Morlet wavelet


def _as_ranks(blocks: np.ndarray) -> np.ndarray:
    """Rank each channel's values, around zero. Random signs need noise that blinks do not skew."""
    ranks = np.empty(blocks.shape, np.float32)
    for channel, values in enumerate(blocks.swapaxes(0, 1)):
        own = rankdata(values).reshape(values.shape)
        ranks[:, channel] = own - own.mean()
    return ranks


@dataclass(frozen=True, eq=False)
class Epochs:
    """The trials of one driver that lie in usable signal. They are read when they are needed."""

    prepared: Prepared
    samples: np.ndarray  # of the stimuli, in the runs end to end
    lags: np.ndarray  # in samples

    @classmethod
    def of(cls, prepared: Prepared, onsets: pd.DataFrame, latest: float) -> "Epochs":
        """Take the trials that are whole from a little before their stimulus to `latest` after."""
        preparation, sfreq = prepared.preparation, prepared.preparation.sfreq
        before = max(_BEFORE * latest, _LEAST_BEFORE)
        lags = np.arange(-max(round(before * sfreq), 1), round(latest * sfreq) + 1)
        runs, times, whole = onsets.run.to_numpy(), onsets.onset.to_numpy(float), []
        for run, start, stop in preparation.stretches:
            samples = np.rint(times[runs == run] * sfreq).astype(int)
            fit = (samples + lags[0] >= start) & (samples + lags[-1] < stop)
            whole.append(preparation.first_sample(run) + samples[fit])
        return cls(prepared, np.sort(np.concatenate(whole)), lags)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def delays(self) -> np.ndarray:
        return self.lags / self.prepared.preparation.sfreq

    def _read(self, samples: np.ndarray, margin: int = 0) -> Iterator[np.ndarray]:
        """Yield each trial as (channels, lags), with `margin` more samples at each end."""
        signal, lags = self.prepared.signal, np.arange(-margin, len(self.lags) + margin)
        pieces = samples // round(_PIECE * self.prepared.preparation.sfreq)
        for piece in np.unique(pieces):
            places = samples[pieces == piece, None] + self.lags[0] + lags
            places = places.clip(0, signal.n_times - 1)
            data = signal.get_data("all", places.min(), places.max() + 1)
            yield from (data[:, own] for own in places - places.min())

    @cached_property
    def _sums(self) -> tuple[np.ndarray, np.ndarray]:
        """The sum of all trials, and the ranked sums of blocks of trials at the tested lags."""
        n_channels, n_blocks = len(self.prepared.signal.ch_names), min(len(self), _MOST_BLOCKS)
        margin = round(_RANKED_MARGIN * self.prepared.preparation.sfreq)
        tested = margin + np.flatnonzero(self._tested)
        total = np.zeros((n_channels, len(self.lags)))
        blocks = np.zeros((n_blocks, n_channels, tested[-1] + 1 + margin), np.float32)
        for number, trial in enumerate(self._read(self.samples, margin)):
            total += trial[:, margin : margin + len(self.lags)]
            blocks[number * n_blocks // len(self)] += trial[:, : blocks.shape[-1]]
        return total, _as_ranks(blocks)[..., tested] if n_blocks else blocks

    @cached_property
    def _tested(self) -> np.ndarray:
        return (self.delays >= 0) & (self.delays <= _TESTED)

    @property
    def average(self) -> np.ndarray:
        """The mean of the trials, as (channels, lags)."""
        return self._sums[0] / max(len(self), 1)

    @cached_property
    def p_values(self) -> np.ndarray:
        """For each lag, the p-value of its largest t-value, corrected over channels and lags."""
        blocks, rng = self._sums[1], np.random.default_rng(0)
        # A sum over the root of its squares rises with the t-value, and signs leave those alone.
        norms = np.linalg.norm(blocks, axis=0)
        scaled = blocks / np.where(norms > 0, norms, 1)
        signs = rng.choice(np.array([-1, 1], np.float32), (_N_FLIPS, len(blocks)))
        by_chance = np.concatenate(
            [
                np.abs(np.tensordot(some, scaled, 1)).max(axis=(1, 2))
                for some in np.split(signs, _N_FLIPS // _FLIPS_AT_ONCE)
            ]
        )
        observed = np.abs(scaled.sum(axis=0)).max(axis=0)
        as_large = (by_chance[:, None] > observed) | np.isclose(by_chance[:, None], observed)
        p_values = np.ones(len(self.lags))
        p_values[self._tested] = (as_large.sum(axis=0) + 1) / (_N_FLIPS + 1)
        return p_values

    def power_change(self, channels: Sequence[int], highest: float) -> pd.DataFrame:
        """Return the power over that before the stimulus, less 1, by frequency and delay."""
        from mne.time_frequency import morlet, tfr_array_morlet

        sfreq = self.prepared.preparation.sfreq
        frequencies = np.geomspace(highest / _FREQUENCY_RATIO, highest, _N_FREQUENCIES)
        cycles = np.maximum(_CYCLES_PER_HZ * frequencies, _FEWEST_CYCLES)
        margin = max(map(len, morlet(sfreq, frequencies, cycles))) // 2 + 1
        some = self.samples[:: len(self) // _MOST_POWER_TRIALS + 1]
        trials = np.array([trial[list(channels)] for trial in self._read(some, margin)])
        power = tfr_array_morlet(trials, sfreq, frequencies, cycles, output="avg_power")
        power = power[..., margin:-margin]
        before = power[..., self.lags < 0].mean(axis=-1, keepdims=True)
        ratios = np.divide(power, before, out=np.ones_like(power), where=before > 0)
        return pd.DataFrame(ratios.mean(axis=0) - 1, frequencies, self.delays)
