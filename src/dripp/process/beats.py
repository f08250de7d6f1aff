"""Tell a response from a rhythm that happens to be in step with the stimuli.

A rhythm's phase wanders, since each beat starts from the last. With its beats in another
order, it locks to the stimuli as well as before. A response starts from its own stimulus each
time, and loses that lock.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.fft import dct

from dripp.design.lags import pair
from dripp.design.terms import Design
from dripp.process.histogram import Grid
from dripp.process.scan import Window
from dripp.series import nearest
from dripp.stats.resampling import Permutations, max_test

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


def beats_of_atoms(
    trains: Sequence[np.ndarray], alike: np.ndarray, design: Design
) -> list[np.ndarray]:
    """Return the beats of the free rhythm that each atom is part of, if any.

    A source may be split over several atoms, of which none has every beat. `alike` marks for each
    atom those that have its topography.
    """
    sources = [np.sort(np.concatenate([[], *compress(trains, own)])) for own in alike]
    return [
        max(free_beats(own, design), free_beats(source, design), key=len)
        for own, source in zip(trains, sources, strict=True)
    ]


def rhythm_p_value(
    grid: Grid,
    beats: np.ndarray,
    p: int,
    best: Window,
    n_surrogates: int,
    rng: np.random.Generator,
) -> float:
    """Return how often an atom locks as well to driver `p`, with its beats in another order.

    The stretch from each beat to the next moves with all that it holds, within its run. `best` is
    the strongest window after the driver. Without beats, the result is 0.
    """
    times, design, n_delays = grid.activations, grid.design, len(grid.delays[p])
    runs = design.timeline.run_of(beats)
    within_run = np.diff(runs) == 0
    starts, lengths, runs = beats[:-1][within_run], np.diff(beats)[within_run], runs[1:][within_run]
    if not len(starts):
        return 0.0
    stretch = np.searchsorted(starts, times, "right") - 1
    moves = (stretch >= 0) & (times < (starts + lengths)[stretch])
    # A cosine transform mirrors the ends, and makes smoothing a product.
    turns = np.pi * np.arange(1, n_delays) / n_delays
    smoothing = np.exp(-np.square(turns * best.sigma(grid) / grid.step))

    def delays_counted(order: np.ndarray) -> np.ndarray:
        shifts = np.empty(len(order))
        shifts[order] = np.cumsum(lengths[order]) - np.cumsum(lengths)[order]
        moved = np.sort(times + moves * shifts[stretch])
        delays = pair(moved, design.onsets[p], *design.supports[p])[1] - design.supports[p].lower
        return np.bincount(grid.cells(delays), minlength=n_delays)[:n_delays]

    def locking(draws: np.ndarray) -> np.ndarray:
        """Return how uneven each histogram of delays is, at the scale of the best window."""
        counts = np.array([delays_counted(order) for order in draws], float)
        return np.square(dct(counts, norm="ortho")[:, 1:]) @ smoothing

    orders = Permutations(np.arange(len(starts)), runs)
    return max_test(locking, orders, n_surrogates, rng).p_value
