"""Tell a response from a rhythm that happens to be in step with the stimuli.

A rhythm's phase wanders, since each beat starts from the last. With its beats in another
order, it locks to the stimuli as well as before. A response starts from its own stimulus each
time, and loses that lock.
"""

import numpy as np
from scipy.fft import dct

from dripp.compiled import compiled
from dripp.design.lags import pair
from dripp.design.timeline import inside
from dripp.process.histogram import Grid
from dripp.process.scan import Window
from dripp.stats.resampling import Permutations, max_test

_TOLERANCE = 0.2  # of the usual gap, within which a gap is one beat
_LEAST_SHARE = 0.4  # of the time in such gaps; independent activations spend a fifth there
_OUTLIER = 3.0  # in median errors of a gap
_FEWEST_BEATS = 10  # fewer gaps are often alike by chance


def _beats(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the places in `times` at which a beat ends; none if the atom keeps no beat."""
    span = np.searchsorted(spans[:, 0], times, "right")
    gaps = np.where(np.diff(span) == 0, np.diff(times), 0)
    if not gaps.any():
        return np.zeros(0, int)
    # By their length, so that an extra activation within a beat counts for little.
    usual = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
    errors = np.abs(gaps / usual - 1)
    regular = errors < _TOLERANCE
    if regular.sum() < _FEWEST_BEATS or gaps[regular].sum() < _LEAST_SHARE * gaps.sum():
        return np.zeros(0, int)
    # A stray activation near a beat, taken for the beat, would make the phase wander more.
    return 1 + np.flatnonzero(regular & (errors <= _OUTLIER * np.median(errors[regular])))


@compiled
def _shuffled(times: np.ndarray, beats: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Move the stretch from each beat to the next to a new place in line, with all it holds."""
    moved = times.copy()
    if len(places):
        n, now = beats[0], times[beats[0]]
        for stretch in np.argsort(places):
            for i in range(beats[stretch], beats[stretch + 1]):
                n, now = n + 1, now + (times[i + 1] - times[i])
                moved[n] = min(now, times[beats[-1]])
    return moved


def rhythm_p_value(
    grid: Grid, p: int, best: Window, n_surrogates: int, rng: np.random.Generator
) -> float:
    """Return how often the atom's beats, in another order, lock as well to driver `p`.

    `best` is the strongest window after it. The result is 0 for an atom that keeps no beat.
    """
    times, design, n_delays = grid.activations, grid.design, len(grid.delays[p])
    is_beat = np.isin(np.arange(len(times)), _beats(times, design.timeline.spans))
    # No rhythm of the body stays within the narrowest window for a whole recording.
    if not is_beat.any() or best.width == grid.widths[p][0]:
        return 0.0
    within = [inside(times, run[None]) for run in design.timeline.runs]
    runs = [(times[own], np.flatnonzero(is_beat[own])) for own in within]

    n_moving = [max(len(beats) - 1, 0) for _, beats in runs]
    orders = Permutations(np.arange(sum(n_moving)), np.repeat(np.arange(len(runs)), n_moving))
    # A cosine transform mirrors the ends, and makes smoothing a product.
    turns = np.pi * np.arange(1, n_delays) / n_delays
    smoothing = np.exp(-np.square(turns * best.sigma(grid) / grid.step))

    def delays_counted(order: np.ndarray) -> np.ndarray:
        of_runs = zip(runs, np.split(order, np.cumsum(n_moving)[:-1]), strict=True)
        moved = np.concatenate([_shuffled(*run, places) for run, places in of_runs])
        delays = pair(moved, design.onsets[p], *design.supports[p])[1] - design.supports[p].lower
        return np.bincount(grid.cells(delays), minlength=n_delays)[:n_delays]

    def locking(draws: np.ndarray) -> np.ndarray:
        """Return how uneven each histogram of delays is, at the scale of the best window."""
        counts = np.array([delays_counted(order) for order in draws], float)
        return np.square(dct(counts, norm="ortho")[:, 1:]) @ smoothing

    return max_test(locking, orders, n_surrogates, rng).p_value
