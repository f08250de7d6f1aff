"""Tell a response from a rhythm that happens to be in step with the stimuli.

A rhythm's phase wanders, since each beat starts from the last. With its beats in another
order, it locks to the stimuli as well as before. A response starts from its own stimulus each
time, and loses that lock.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.fft import dct

from dripp.design.beats import free_beats
from dripp.design.lags import pair
from dripp.design.terms import Design
from dripp.process.histogram import Grid
from dripp.process.scan import Window
from dripp.stats.resampling import Permutations, max_test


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
    return max_test(locking, orders, n_surrogates, rng)
