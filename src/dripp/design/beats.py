"""Events that keep a beat of their own, as the heart does, and not that of any driver."""

import numpy as np

from dripp.design.terms import Design
from dripp.series import nearest

_TOLERANCE = 0.2  # of the usual gap, within which a gap is one beat
_LEAST_SHARE = 0.4  # of the time in such gaps; independent activations spend a fifth there
_OUTLIER = 3.0  # in median errors of a gap
_FEWEST_BEATS = 10  # fewer gaps are often alike by chance


def _strays_from(times: np.ndarray, onsets: np.ndarray, gap: float) -> float:
    """Return how far the activations usually are from one phase after the onsets, in gaps."""
    phases = np.exp(2j * np.pi * (times[nearest(times, onsets)] - onsets) / gap)
    return float(np.median(np.abs(np.angle(phases / phases.mean())))) / (2 * np.pi)


def free_beats(times: np.ndarray, design: Design) -> np.ndarray:
    """Return those of the sorted `times` that end a beat; none unless they are a free rhythm.

    Their gaps have to be regular, and to predict a beat better than any driver's onsets do.
    """
    span = np.searchsorted(design.timeline.spans[:, 0], times, "right")
    gaps = np.where(np.diff(span) == 0, np.diff(times), 0)
    if not gaps.any():
        return np.empty(0)
    # By their length, so that an extra activation within a beat counts for little.
    usual = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
    errors = np.abs(gaps / usual - 1)
    regular = errors < _TOLERANCE
    if regular.sum() < _FEWEST_BEATS or gaps[regular].sum() < _LEAST_SHARE * gaps.sum():
        return np.empty(0)
    error = max(np.median(errors[regular]), design.timeline.resolution / usual)
    drivers = [onsets for onsets in design.onsets if len(onsets) >= _FEWEST_BEATS]
    if any(_strays_from(times, onsets, usual) <= error for onsets in drivers):
        return np.empty(0)
    # A stray activation near a beat, taken for the beat, would make the phase wander more.
    return times[1:][regular & (errors <= _OUTLIER * error)]
