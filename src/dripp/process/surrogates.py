"""Test a driver by moving its onsets and leaving the activations alone."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from dripp.compiled import compiled
from dripp.process.model import Model
from dripp.process.scan import Grid, scan

_ENOUGH = 20  # surrogates at least as strong as the data, after which a link is plainly absent
_BATCH = 64
_SHARED = 0.8  # of each one's onsets, above which two drivers cannot be told apart


def twins(onsets: tuple[np.ndarray, ...], tolerance: float) -> list[list[int]]:
    """Group the drivers that share nearly all their onsets. Most groups hold one."""

    def share(a: np.ndarray, b: np.ndarray) -> float:
        near = np.searchsorted(b, a + tolerance, "right") > np.searchsorted(b, a - tolerance)
        return float(near.mean()) if len(a) else 0.0

    shares = np.array([[share(a, b) for b in onsets] for a in onsets])
    n_groups, group = connected_components(np.minimum(shares, shares.T) > _SHARED)
    return [np.flatnonzero(group == g).tolist() for g in range(n_groups)]


def merge(onsets: list[np.ndarray], tolerance: float) -> np.ndarray:
    """Return the union of several drivers' onsets, counting coinciding ones once."""
    times = np.sort(np.concatenate(onsets))
    return times[np.diff(times, prepend=-np.inf) > tolerance]


def _leeway(onsets: np.ndarray, runs: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return how early and how late each onset may move: half way to its neighbours.

    A gap counts for no more than a usual one, so that no onset strays into a rest
    period, where the rate may differ. Gaps are weighted by their length up to the
    support's `width`, lest stimuli that come in quick trains make the usual gap tiny.
    """
    run = runs[np.searchsorted(runs[:, 0], onsets, "right") - 1]
    gaps = np.diff(onsets)
    usual = 4 * width
    if gaps.any():
        weights = np.minimum(gaps, width)
        usual = float(np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf"))
    half = np.minimum(np.concatenate([[np.inf], gaps, [np.inf]]), usual) / 2
    return np.maximum(onsets - half[:-1], run[:, 0]), np.minimum(onsets + half[1:], run[:, 1])


@compiled
def _scores(
    counts: np.ndarray, expected: np.ndarray, positions: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    scores = np.zeros(len(positions))
    for i in range(len(positions)):
        for window in scan(counts, expected, positions[i], widths):
            scores[i] = max(scores[i], window[0])
    return scores


def p_value(
    grid: Grid, null: Model, onsets: np.ndarray, n_surrogates: int, rng: np.random.Generator
) -> float:
    """Return how often moved onsets find as strong a window as the true ones.

    `null` is the fit without this driver. The test stops early on clear non-links, by
    the rule of Besag and Clifford (1991), which keeps the p-value valid.
    """
    expected = grid.expected(null)
    observed = _scores(grid.counts, expected, grid.positions(onsets)[None], grid.widths)[0]
    early, late = map(grid.positions, _leeway(onsets, grid.timeline.runs, grid.upper - grid.lower))
    n_stronger = 0
    for done in range(0, n_surrogates, _BATCH):
        size = (min(_BATCH, n_surrogates - done), len(onsets))
        moved = early + (late - early) * rng.random(size)
        # Equal counts must tie, whatever the rounding of the expected ones.
        scores = _scores(grid.counts, expected, moved, grid.widths)
        stronger = np.flatnonzero(scores >= observed * (1 - 1e-4))
        if n_stronger + len(stronger) >= _ENOUGH:
            return float(_ENOUGH / (done + stronger[_ENOUGH - n_stronger - 1] + 1))
        n_stronger += len(stronger)
    return (n_stronger + 1) / (n_surrogates + 1)
