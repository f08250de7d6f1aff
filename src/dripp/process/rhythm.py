"""Tell a response from a rhythm that happens to be in step with the stimuli.

A rhythm's phase wanders, since each beat starts from the last. With its beats in another
order, it locks to the stimuli as well as before. A response starts from its own stimulus each
time, and loses that lock.
"""

import numpy as np
from scipy.fft import dct

from dripp.compiled import compiled
from dripp.process.grid import Grid
from dripp.process.model import pair
from dripp.process.scan import Window
from dripp.process.surrogates import TIE, sequential_p_value
from dripp.process.timeline import inside

_TOLERANCE = 0.2  # of the usual gap, within which a gap is one beat
_LEAST_SHARE = 0.4  # of the time in such gaps; independent activations spend a fifth there
_OUTLIER = 3.0  # in median errors of a gap
_FEWEST_BEATS = 10  # fewer gaps are often alike by chance
_N_SURROGATES = 399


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


def rhythm_p_value(grid: Grid, onsets: np.ndarray, best: Window, rng: np.random.Generator) -> float:
    """Return how often the atom's beats, in another order, lock as well to the onsets.

    `best` is the strongest window after them. The result is 0 for an atom that keeps no beat.
    """
    times = grid.timeline.activations
    is_beat = np.isin(np.arange(len(times)), _beats(times, grid.timeline.spans))
    # No rhythm of the body stays within the narrowest window for a whole recording.
    if not is_beat.any() or best.width == grid.widths[0]:
        return 0.0
    within = [inside(times, run[None]) for run in grid.timeline.runs]
    runs = [(times[own], np.flatnonzero(is_beat[own])) for own in within]

    def histogram(activations: np.ndarray) -> np.ndarray:
        cells = grid.cells(pair(activations, onsets, *grid.support)[1] - grid.support.lower)
        return np.bincount(cells, minlength=len(grid.delays))[: len(grid.delays)]

    def locking(histograms: list[np.ndarray]) -> np.ndarray:
        """Return how uneven each histogram of delays is, at the scale of the best window."""
        # A cosine transform mirrors the ends, and makes smoothing a product.
        waves = dct(np.array(histograms, float), norm="ortho")[:, 1:]
        turns = np.pi * np.arange(1, len(grid.delays)) / len(grid.delays)
        return np.square(waves) @ np.exp(-np.square(turns * best.sigma(grid) / grid.step))

    def drawn() -> np.ndarray:
        orders = (rng.permutation(max(len(beats) - 1, 0)) for _, beats in runs)
        return np.concatenate([_shuffled(*run, x) for run, x in zip(runs, orders, strict=True)])

    (observed,) = locking([histogram(times)])

    def are_stronger(n: int) -> np.ndarray:
        return locking([histogram(drawn()) for _ in range(n)]) >= observed * (1 - TIE)

    return sequential_p_value(are_stronger, _N_SURROGATES)
