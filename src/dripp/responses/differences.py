"""Test and describe how one atom's activations differ between two conditions.

Activations come in bins of delay, as (trials, bins), with the overlap of other responses taken out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from dripp.design.labels import Labels
from dripp.series import peak_places
from dripp.stats import bootstrap
from dripp.stats.resampling import max_test

_REACH = 2.5  # of a window on each side of a bump's centre, in its widths
_ALIKE = 1 / 3  # of the best score
_HIGH = 0.5  # of a condition's highest peak
_CLEAR = 4.0  # the normal score from which a response has a window
_SHARED = 2.0  # and that which each condition needs at one place, to have a latency there

Interval = tuple[float, float, float]  # an estimate, and the ends of its 95% interval
_UNKNOWN: Interval = (np.nan, np.nan, np.nan)


class Window(NamedTuple):
    """Where an atom responds, in both conditions together."""

    start: float
    stop: float
    score: float  # a normal score, which is negative for a fall

    @property
    def is_clear(self) -> bool:
        return abs(self.score) >= _CLEAR


@dataclass(frozen=True)
class Windows:
    """Normal curves of all widths and places over the bins' `delays`."""

    delays: np.ndarray

    @cached_property
    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the width of each bump, in bins. Neighbours lie a width apart."""
        n_bins = len(self.delays)
        widths = 2 ** np.arange(max(int(np.log2(n_bins)), 1))
        centres, widths = np.array([(c, w) for w in widths for c in range(w // 2, n_bins, w)]).T
        return centres, widths

    @cached_property
    def _distances(self) -> np.ndarray:
        centres, widths = self.grid
        return ((np.arange(len(self.delays))[:, None] - centres) / widths).astype(np.float32)

    @cached_property
    def heights(self) -> np.ndarray:
        """(bins, bumps): they feel a difference in strength."""
        return np.exp(-(self._distances**2) / 2)

    @cached_property
    def slopes(self) -> np.ndarray:
        """(bins, bumps): they feel a difference in latency."""
        return self._distances * self.heights

    def delay_of(self, bump: int) -> float:
        return float(self.delays[self.grid[0][bump]])

    def window(self, shares: np.ndarray) -> Window:
        """Return where a response lies, given as a sum of independent (blocks, bins).

        That is around the clearest bump, and those like it whose windows join its own. Without a
        clear bump, it is everywhere.
        """
        (centres, widths), scores = self.grid, self.scores(shares)
        best = np.abs(scores).argmax()
        if abs(scores[best]) < _CLEAR:
            return Window(self.delays[0], self.delays[-1], scores[best])
        alike = centres[(widths == widths[best]) & (scores / scores[best] >= _ALIKE)]
        reach = round(_REACH * widths[best])
        chains = np.split(alike, np.flatnonzero(np.diff(alike) > 2 * reach) + 1)
        own = next(chain for chain in chains if centres[best] in chain)
        start, stop = self.delays.take([own[0] - reach, own[-1] + reach], mode="clip")
        return Window(start, stop, scores[best])

    def scores(self, shares: np.ndarray) -> np.ndarray:
        """Bumps of one width share their variance, since that of an empty bump is 0."""
        matched, widths = shares @ self.heights, self.grid[1]
        variances = np.bincount(widths, matched.var(axis=0))[widths] / np.bincount(widths)[widths]
        errors = np.sqrt(len(matched) * variances)
        return matched.sum(axis=0) / np.where(errors > 0, errors, np.inf)


def permutation_test(
    sizes: np.ndarray, bumps: Windows, labels: Labels, n_surrogates: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Return the p-value of the largest difference over all bumps, and the delay of that bump.

    An activation has a size of up to 1. Each difference is studentised as by Welch, since the
    responses to other events may make one condition noisier.
    """
    features = labels.of_units(sizes.astype(np.float32)) @ np.hstack([bumps.heights, bumps.slopes])
    if not features.any():
        return 1.0, np.nan
    # Where there is hardly an activation, the regression's own error is all that is left.
    squares, of_one_activation = features**2, np.float32(len(features) / len(sizes))

    def scores(weights: np.ndarray) -> np.ndarray:
        return np.abs(weights @ features) / np.sqrt(weights**2 @ squares + of_one_activation)

    test = max_test(lambda weights: scores(weights).max(axis=1), labels, n_surrogates, rng)
    return test.p_value, bumps.delay_of(scores(labels.original).argmax() % bumps.heights.shape[1])


def _nearest_peaks(courses: np.ndarray, near: range) -> np.ndarray:
    """Return each row's high peak nearest to the middle. The highest may be another wave's."""
    lags = np.arange(courses.shape[1])
    courses = np.where((lags >= near.start - 1) & (lags <= near.stop), courses, courses.min())
    is_peak = courses == maximum_filter1d(courses, 3)
    is_peak &= courses >= np.minimum(*np.outer([_HIGH, 1], courses.max(axis=1)))[:, None]
    nearest = np.where(is_peak, np.abs(lags - np.median(near)), np.inf).argmin(axis=1)
    others = np.abs(lags - nearest[:, None]) > 1
    return peak_places(np.where(others, courses.min(), courses), near[0], near[-1])


def peak_difference(
    courses: np.ndarray, near: range, labels: Labels, n_resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """Return by how many lags the first condition peaks later, and the interval of that.

    `courses` are (trials, lags). A condition that has no peak of its own `near` gives NaN.
    The estimate is the mean over the resamples, since a peak with two tops may jump between them.
    """
    units, places = labels.unit_means(courses), []
    for own in (units[labels.is_first], units[~labels.is_first]):
        counts = bootstrap.block_counts(len(own), n_resamples, rng)
        counts = counts if len(counts) else np.full((n_resamples, len(own)), np.nan)
        sums = np.vstack([own.sum(axis=0), counts @ own])
        found = np.where(np.isnan(sums[:, 0]), np.nan, _nearest_peaks(np.nan_to_num(sums), near))
        if not max(near[0], 0) < found[0] < min(near[-1], courses.shape[1] - 1):
            return np.array(_UNKNOWN)
        places.append(found)
    differences = places[0] - places[1]
    return np.append(np.nanmean(differences), bootstrap.interval(differences[1:]))


def latency_difference(
    counts: np.ndarray,
    bumps: Windows,
    window: Window,
    labels: Labels,
    n_resamples: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the difference in the latency of a peak that both conditions have in a window.

    A mean delay would take in a neighbouring wave that only one of them has.
    """
    counts, is_first = np.sign(window.score) * counts, labels.is_first[labels.unit_of_trial]
    centres, widths = bumps.grid
    within = (bumps.delays[centres] >= window.start) & (bumps.delays[centres] <= window.stop)
    scores = np.array([bumps.scores(counts[own]) * within for own in (is_first, ~is_first)])
    if len(bumps.delays) < 2 or not window.is_clear or scores.min(axis=0).max() < _SHARED:
        return np.array(_UNKNOWN)
    best = (scores / scores.max(axis=1, keepdims=True)).min(axis=0).argmax()
    reach = round(_REACH * widths[best])
    near = range(centres[best] - reach, centres[best] + reach + 1)
    courses = gaussian_filter1d(counts, widths[best] / 2, mode="constant")
    return peak_difference(courses, near, labels, n_resamples, rng) * np.diff(bumps.delays[:2])
