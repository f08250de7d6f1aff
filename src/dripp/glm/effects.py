"""What a contrast or a covariate does to one response: to its size, and to its latency.

Both are read from the term's estimate. One that changes the size looks like the response, and one
that changes the latency looks like its slope.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dripp.design.lags import Support
from dripp.glm.estimate import Estimate, from_the_others, interval, ratio, smoothing, t_value
from dripp.glm.significance import sign_flip_test
from dripp.glm.sizes import window_of
from dripp.results.glm_peaks import Peak
from dripp.series import peak_places
from dripp.stats.correction import Share, family_wise
from dripp.vocabulary import ESTIMATE, Measure, with_interval

_OFFSETS = np.linspace(-2, 2, 41)  # widths from a peak, at which a condition may have it
_PRESENT = 2.0  # the t-value from which a condition has the response, and so a latency


class Slope(NamedTuple):
    shares: np.ndarray  # of the estimate
    null: np.ndarray  # of what is tested, which may combine all channels


@dataclass(frozen=True)
class Matched:
    """A matched filter for a peak of an estimate (shares, lags, channels).

    In time it is a Mexican hat for a wave, and a Gaussian for power. In space, each share gets the
    pattern of the others.
    """

    peak: Peak
    mean: Estimate
    whitener: np.ndarray
    # The share of its width with which a wave is timed, lest the hat's flanks reach the next one.
    for_latency: float = 0.7

    @property
    def _width(self) -> float:
        return max([self.peak.width, *np.diff(self.mean.times[:2])])

    @property
    def delays(self) -> np.ndarray:
        return self.peak.latency + self._width * _OFFSETS

    def _kernels(self, delays: np.ndarray | float, derivative: int = 0) -> np.ndarray:
        width = self._width * (self.for_latency if derivative and self.peak.is_wave else 1)
        return smoothing(self.mean.times, delays, width, 2 * self.peak.is_wave + derivative)

    @cached_property
    def _filters(self) -> np.ndarray:
        patterns = (self._kernels(self.peak.latency) @ self.mean.shares)[:, 0]
        return from_the_others(patterns) @ self.whitener @ self.whitener.T

    def curves(self, shares: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Return how strongly each share shows the peak, at each of the delays."""
        courses = np.einsum("slc,sc->sl", shares, self._filters)
        return courses @ self._kernels(self.delays, derivative).T

    def latencies(self, curves: np.ndarray) -> np.ndarray:
        places = peak_places(curves, 0, len(_OFFSETS))
        return np.interp(places, np.arange(len(_OFFSETS)), self.delays)

    def _in_proportion(self, effect: Estimate, heights: np.ndarray, top: int) -> np.ndarray:
        """Return a covariate's effect at a wave's channel, from all channels. That is far surer."""
        gain = ratio(self.curves(effect.shares)[:, top], heights[:, top])
        size = self.mean.mean(Support(*self.delays[[top, top]]))[:, self.peak.channel]
        return gain * size.sum() + gain.sum() * (size - size.mean())

    def slopes(self, effect: Estimate, levels: tuple[float, float]) -> dict[Measure, Slope]:
        """Take an effect with the same shares as the mean.

        In a contrast, `levels` are the regressor's values in the peak's condition and in the other.
        The size is then read between their latencies, lest a later response pass for a smaller one.
        """
        conditions = [self.mean.shares + level * effect.shares for level in levels]
        heights = [self.curves(shares) for shares in conditions]
        top, *tops = (shares.sum(axis=0).argmax() for shares in (np.sum(heights, axis=0), *heights))
        window = window_of(self.peak).shifted(self.delays[top] - self.delays[tops[0]])
        size = Slope(effect.mean(window)[:, self.peak.channel], self.curves(effect.null)[:, top])
        bends = [-self.curves(shares, 2)[:, k] for shares, k in zip(conditions, tops, strict=True)]
        is_a_flank = not all(0 < k < len(_OFFSETS) - 1 for k in tops)  # of some other response
        if is_a_flank or min(map(t_value, bends)) <= _PRESENT:
            return {Measure.SIZE: size}
        if levels[0] == levels[1]:  # to first order, a shift adds the response's slope
            shift = ratio(self.curves(effect.shares, 1)[:, top], bends[0])
            if self.peak.is_wave:
                size = size._replace(shares=self._in_proportion(effect, heights[0], top))
        else:  # each condition's own peak, with one step of Newton's method for its error
            first, second = (
                self.delays[k] / len(bend) + ratio(self.curves(shares, 1)[:, k], bend)
                for shares, k, bend in zip(conditions, tops, bends, strict=True)
            )
            shift = (first - second) / (levels[0] - levels[1])
        latency = Slope(shift, self.curves(effect.null, 1)[:, top])
        return {Measure.SIZE: size, Measure.LATENCY: latency}


def _estimate_of(shares: np.ndarray) -> dict[str, float]:
    return dict(zip(ESTIMATE, interval(shares), strict=True))


def found_effect(peak: Peak, shares: np.ndarray) -> dict[str, float]:
    """Return the columns of an effect that the search has found, given its size."""
    row = peak.columns("latency", "start", "end", "p_value", "q_value") | _estimate_of(shares)
    band = np.sqrt(peak.low * peak.high), peak.low, peak.high
    return row | dict(zip(with_interval("frequency"), band, strict=True))


def tested(
    slopes: Sequence[Slope], n_terms: int, level: float, seed: int
) -> list[dict[str, float]]:
    """Return the estimate, the p-value and the q-value of each slope of one term."""
    if not slopes:
        return []
    alpha, n_shares = level * Share.EFFECTS / n_terms, max(len(slope.null) for slope in slopes)
    padded = [np.pad(slope.null, (0, n_shares - len(slope.null))) for slope in slopes]
    nulls = np.nan_to_num(np.column_stack(padded))[..., None]
    alone = [sign_flip_test(nulls[:, [k]], alpha, seed).p_values[0] for k in range(len(slopes))]
    among_all = np.maximum(sign_flip_test(nulls, alpha, seed).p_values, alone)
    q_values = family_wise(among_all, n_terms, Share.EFFECTS)
    return [
        _estimate_of(slope.shares) | {"p_value": p_value, "q_value": q_value}
        for slope, p_value, q_value in zip(slopes, alone, q_values, strict=True)
    ]
