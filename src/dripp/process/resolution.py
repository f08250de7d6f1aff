"""Find the sampling grid on which event times lie."""

from collections.abc import Iterable

import numpy as np

USUAL = 0.005  # seconds: the step for times on no grid, or on a finer one

_COARSEST = 0.1
_LONGEST_GAP = 4.0  # seconds; longer gaps would only make the search slower
_FEWEST_GAPS = 30  # so many do not all fit a grid by chance
_FEWEST_LENGTHS = 8  # a strict rhythm, whose gaps are all alike, tells nothing of the grid
_ROUNDING = 0.00105  # what writing both ends to the millisecond may do to a gap
_BIN = 0.001
_N_BINS = 2**15  # for a spectrum whose steps are an eighth of 1 / _LONGEST_GAP


def find_resolution(trains: Iterable[np.ndarray]) -> float:
    """Return the longest step of which all gaps are multiples, or else `USUAL`.

    Each train is the sorted times of one run. A cell that held now one sample and now two
    would make the same comb in every trial, which the test would take for a response.
    """
    gaps = np.concatenate([np.zeros(0), *map(np.diff, trains)])
    gaps = gaps[(gaps > _ROUNDING) & (gaps < _LONGEST_GAP)]
    if len(gaps) < _FEWEST_GAPS:
        return USUAL
    # At the sampling rate, every gap is a whole number of turns, and its cosine is 1.
    cosines = np.fft.rfft(np.bincount(np.rint(gaps / _BIN).astype(int)), _N_BINS).real / len(gaps)
    rates = np.fft.rfftfreq(_N_BINS, _BIN)
    summits = (cosines > np.roll(cosines, 1)) & (cosines >= np.roll(cosines, -1)) & (cosines > 0.7)
    for rate in rates[summits & (rates > 0.99 / _COARSEST) & (rates < 0.99 / USUAL)]:
        samples = np.rint(gaps * rate)
        step = gaps @ samples / max(samples @ samples, 1)
        fits = np.abs(gaps - step * samples).max() < _ROUNDING
        if fits and len(np.unique(samples)) >= _FEWEST_LENGTHS:
            return float(f"{step:.9g}")
    return USUAL
