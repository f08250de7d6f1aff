"""The further high-pass with which the atoms see the prepared signal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Highpass:
    """MNE's FIR filter, designed once for many short pieces."""

    hertz: float
    sfreq: float
    time_scale: float  # MNE's transition bands are in Hz, and suit the usual one

    @cached_property
    def _taps(self) -> np.ndarray:
        from mne.filter import create_filter  # slow to import

        sfreq, hertz = self.sfreq * self.time_scale, self.hertz * self.time_scale
        return create_filter(None, sfreq, hertz, None, verbose="error")

    @property
    def reach(self) -> int:
        """The samples that it needs on each side."""
        return len(self._taps) // 2

    def __call__(self, data: np.ndarray) -> np.ndarray:
        """Filter (channels, times), with the ends mirrored."""
        from scipy.signal import oaconvolve

        padded = np.pad(data, [(0, 0), (self.reach, self.reach)], "reflect")
        return oaconvolve(padded, self._taps[None].astype(data.dtype), "valid", axes=1)
