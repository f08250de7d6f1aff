"""The gamma band above the default low-pass, in which the GLM also seeks lines and bands.

It is moved down in frequency (heterodyned), so that it fits the prepared signal's samples. That
keeps its power at every moment, and spares the atoms and the ERPs a higher rate.
"""

from typing import NamedTuple

import numpy as np

LOWPASS, SHIFT = 40.0, 29.0  # Hz: the default low-pass, and by how much the band is moved
SEAM = 35.0  # Hz. A line or a band that starts from here up is read in this signal.
HIGHEST, LEAST_TOP = 100.0, 48.0  # Hz: the most that is kept, and the least that is worth it
EDGE = 3.0  # Hz, in which the gain falls at each end
_NOTCH = 0.5, 1.5  # Hz from the mains: up to where the gain is 0, and from where it is 1


class Gamma(NamedTuple):
    top: float  # in Hz
    mains: list[float]  # the frequencies that are removed

    def gains(self, hertz: np.ndarray) -> np.ndarray:
        gains = np.interp(hertz, [SHIFT, SHIFT + EDGE, self.top, self.top + EDGE], [0, 1, 1, 0])
        for mains in self.mains:
            gains *= np.interp(np.abs(hertz - mains), _NOTCH, [0, 1])
        return gains

    def of(self, row: np.ndarray, sfreq: float, n_new: int) -> np.ndarray:
        """Return this band of a periodic course, in `n_new` samples over the same time."""
        from scipy import fft  # slow to import

        first = round(SHIFT * len(row) / sfreq)
        spectrum = fft.rfft(row)[first : first + n_new // 2 + 1]
        hertz = (first + np.arange(len(spectrum))) * sfreq / len(row)
        return fft.irfft(spectrum * self.gains(hertz), n_new) * n_new / len(row)
