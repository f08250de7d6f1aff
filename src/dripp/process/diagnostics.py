"""The paper's t-test, and goodness of fit by time rescaling."""

import numpy as np
from scipy import stats

from dripp.design.lags import pair
from dripp.process.histogram import Grid
from dripp.process.model import Model


def t_test(grid: Grid, p: int) -> float:
    """Compare the chance of an activation per sample, inside a driver's supports and outside.

    Return Student's two-sided p-value; NaN where either side has no sample.
    """
    timeline, onsets = grid.design.timeline, grid.design.onsets[p]
    lower, upper = grid.design.supports[p]
    starts = onsets + lower
    stops = np.minimum(onsets + upper, np.append(starts[1:], np.inf))  # overlaps count once
    covered = timeline.integral(np.column_stack([starts, stops]).ravel())
    seconds = np.diff(covered)[::2].sum()
    within = len(np.unique(pair(grid.activations, onsets, lower, upper)[0]))

    samples = np.array([seconds, timeline.duration - seconds]) / timeline.resolution
    if samples.min() < 2:
        return np.nan
    chance = np.minimum([within, len(grid.activations) - within] / samples, 1)
    spread = np.sqrt(chance * (1 - chance) * samples / (samples - 1))
    if not spread.any():
        return float(chance[0] == chance[1])
    groups = np.column_stack([chance, spread, samples]).ravel()
    return float(stats.ttest_ind_from_stats(*groups).pvalue)


def rescaled_gaps(grid: Grid, model: Model) -> np.ndarray:
    """Return the gaps between activations, mapped so that a true model makes them uniform."""
    design = grid.design
    expected = design.timeline.integral(
        grid.activations, lambda t: model.integral(t, design.onsets)
    )
    return -np.expm1(-np.diff(expected, prepend=0))


def goodness_of_fit(gaps: np.ndarray) -> float:
    """Return the Kolmogorov-Smirnov p-value of `rescaled_gaps`; NaN without any."""
    return float(stats.kstest(gaps, "uniform").pvalue) if len(gaps) else np.nan
