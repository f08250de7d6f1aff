"""Find the samples around each stimulus, among the stretches of a signal laid end to end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dripp.process.peaks import Support
from dripp.results.signal import Preparation

_LONGEST = 2.0  # seconds of the support that are averaged; later waves hardly keep their phase


def averaged_lags(support: Support, delay: float, sfreq: float, length: int) -> np.ndarray:
    """Return the samples of an average, with half an atom's `length` to spare at each end."""
    last = min(support.upper + delay, support.lower + _LONGEST)
    return np.arange(
        round(support.lower * sfreq) - length // 2, round(last * sfreq) + length // 2 + 1
    )


@dataclass(frozen=True)
class Axis:
    """All runs on one axis of samples, too far apart for an epoch to reach the next."""

    run_starts: np.ndarray
    stretches: np.ndarray  # run, start and stop of each stretch that counts
    sfreq: float

    @classmethod
    def of(
        cls, preparation: Preparation, stretches: np.ndarray, support: Support, length: int
    ) -> "Axis":
        gap = length + round((support.upper + _LONGEST) * preparation.sfreq)
        starts = np.cumsum([gap, *(n + gap for n in preparation.n_times)])
        return cls(starts, stretches, preparation.sfreq)

    @cached_property
    def counted(self) -> np.ndarray:
        """The samples of the stretches."""
        return np.concatenate([self.run_starts[n] + np.arange(a, b) for n, a, b in self.stretches])

    def seconds(self, runs: pd.Series, times: pd.Series) -> np.ndarray:
        """Return times within runs as seconds on the axis."""
        return times.to_numpy(float) + self.run_starts[runs.to_numpy(int)] / self.sfreq

    def samples(self, seconds: np.ndarray) -> np.ndarray:
        return np.rint(seconds * self.sfreq).astype(int)

    def places(self, samples: np.ndarray) -> np.ndarray:
        """Return where samples lie among the stretches end to end, or else -1."""
        places = np.searchsorted(self.counted, samples)
        return np.where(self.counted.take(places, mode="clip") == samples, places, -1)

    def epochs(self, samples: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Return the places of (stimuli, lags), for the stimuli that have any."""
        places = self.places(samples[:, None] + lags)
        return places[(places >= 0).any(axis=1)]
