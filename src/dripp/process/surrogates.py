"""Test a driver by moving its onsets and leaving the activations alone."""

from collections.abc import Callable

import numpy as np

from dripp.process.coupling import Group
from dripp.process.grid import Grid
from dripp.process.scan import top_scores

TIE = 1e-4  # equal counts must tie, whatever the rounding of the expected ones
_ENOUGH = 20  # surrogates at least as strong as the data, after which a link is plainly absent
_BATCH = 64


def sequential_p_value(are_stronger: Callable[[int], np.ndarray], n_surrogates: int) -> float:
    """Return the share of surrogates that do as well as the data.

    `are_stronger` draws a number of them. This stops early on clear non-links, by the rule of
    Besag and Clifford (1991), which keeps the p-value valid.
    """
    n_stronger = 0
    for done in range(0, n_surrogates, _BATCH):
        stronger = np.flatnonzero(are_stronger(min(_BATCH, n_surrogates - done)))
        if n_stronger + len(stronger) >= _ENOUGH:
            return float(_ENOUGH / (done + stronger[_ENOUGH - n_stronger - 1] + 1))
        n_stronger += len(stronger)
    return (n_stronger + 1) / (n_surrogates + 1)


def _leeway(onsets: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return how early and how late each onset may move: half way to its neighbours.

    A gap counts for no more than a usual one, so that no onset strays into a rest
    period, where the rate may differ. Gaps are weighted by their length up to the
    support's `width`, lest stimuli that come in quick trains make the usual gap tiny.
    """
    gaps = np.diff(onsets)
    usual = 4 * width
    if gaps.any():
        weights = np.minimum(gaps, width)
        usual = float(np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf"))
    half = np.minimum(np.concatenate([[np.inf], gaps, [np.inf]]), usual) / 2
    return onsets - half[:-1], onsets + half[1:]


def moved_p_value(
    grid: Grid, expected: np.ndarray, group: Group, n_surrogates: int, rng: np.random.Generator
) -> float:
    """Return how often moved onsets find as strong a rise or fall as the true ones.

    `expected` is each cell's count without the group. Its drivers move together, trial by
    trial. Moved onsets are rounded to cells, so they keep the times' grid.
    """
    runs, onsets = grid.timeline.runs, grid.timeline.onsets

    def run_of(times: np.ndarray) -> np.ndarray:
        return runs[np.searchsorted(runs[:-1, 1], times)].T

    ends = {p: run_of(onsets[p]) for p in group.drivers}

    def scores(shifts: np.ndarray, least: float) -> np.ndarray:
        best = np.zeros(len(shifts))
        for p, _, trials in group.members:
            cells = grid.first_cells(np.clip(onsets[p] + shifts.take(trials, axis=1), *ends[p]))
            best = np.maximum(best, top_scores(grid.counts, expected, cells, grid.widths, least))
        return best

    to_reach = scores(np.zeros((1, len(group.onsets))), 0.0)[0] * (1 - TIE)
    limits = np.clip(_leeway(group.onsets, grid.support.width), *run_of(group.onsets))
    early, late = limits - group.onsets

    def are_stronger(n: int) -> np.ndarray:
        return scores(early + (late - early) * rng.random((n, len(early))), to_reach) >= to_reach

    return sequential_p_value(are_stronger, n_surrogates)
