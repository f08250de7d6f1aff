"""Score a planned measure: a weighted sum over each trial's lags, and a t-test over the trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from mne.filter import create_filter
from scipy import signal, special
from scipy.ndimage import gaussian_filter1d

from dripp.design.epochs import Cut
from dripp.design.lags import Support
from dripp.design.regression import MOST_BLOCKS, Fitted
from dripp.glm.estimate import standard_error
from dripp.glm.model import Glm

_SMOOTHING = 1 / 25  # of its window: the deviation of a Gaussian with which power is drawn


def band_power(glm: Glm, increments: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """Return the channels' mean power behind MNE's band-pass, each stretch filtered on its own."""
    low, high = (hertz * glm.time_scale for hertz in band)
    taps = create_filter(None, glm.sfreq * glm.time_scale, low, high, verbose="error")
    taps = signal.hilbert(np.pad(taps, len(taps) // 2))[:, None]
    powers = []
    for steps in np.split(increments, np.flatnonzero(glm.weights == 0)[1:]):
        levels = steps.cumsum(axis=0, dtype=float)
        padded = np.pad(levels - levels.mean(axis=0), [(len(taps) // 2,), (0,)], "reflect")
        powers.append(np.square(np.abs(signal.oaconvolve(padded, taps, "valid", 0))).mean(axis=1))
    return np.hstack(powers)[:, None]


def mean_over(window: Support, times: np.ndarray) -> np.ndarray:
    """Return the weights of the samples from the one nearest to its start to that at its end."""
    first, last = (np.abs(times - end).argmin() for end in window)
    return np.isin(np.arange(len(times)), range(first, last + 1)) / (last + 1 - first)


class Scored(NamedTuple):
    """One driver's trials."""

    cut: Cut
    courses: np.ndarray  # (trials, lags), against the baseline
    scores: np.ndarray
    kernel: np.ndarray  # what gives those from the regressed signal
    # The same two to first order, with the error of a baseline by which power was divided.
    spread: np.ndarray
    spread_kernel: np.ndarray

    @classmethod
    def of(
        cls, cut: Cut, fitted: Fitted, window: Support, baseline: Support, is_power: bool
    ) -> "Scored":
        """Take a fit of the power, or else of the increments."""
        times, trials = cut.lags * fitted.regression.timeline.resolution, cut.trials(fitted)[..., 0]
        during, before = mean_over(window, times), mean_over(baseline, times)
        if is_power:
            usual, level = (trials @ before).mean(), (trials @ during).mean()
            scale = 100 / usual if usual > 0 else np.nan
            kernels = scale * np.array([during - before, during - before * level * scale / 100])
            courses = scale * (trials - (trials @ before)[:, None])
            courses = gaussian_filter1d(courses, _SMOOTHING * np.count_nonzero(during))
        else:
            kernels = np.tile((during - before)[::-1].cumsum()[::-1], (2, 1))
            courses = (levels := trials.cumsum(axis=1)) - (levels @ before)[:, None]
        return cls(cut, courses, trials @ kernels[0], kernels[0], trials @ kernels[1], kernels[1])


class _Part(NamedTuple):
    """What one driver's trials add to a score."""

    estimate: float
    variance: float
    df: int
    cut: Cut
    weights: np.ndarray  # (trials, lags)


def _part(trials: Scored, predictors: np.ndarray | None, weight: float) -> _Part:
    """Return the mean or, by least squares, the slope on the first of (trials, predictors)."""
    values, kernel = trials.scores, trials.kernel
    if predictors is None:
        values, kernel = trials.spread, trials.spread_kernel
    design = np.ones((len(values), 1))
    design = design if predictors is None else np.hstack([predictors, design])
    known = np.isfinite(design.sum(axis=1))
    design = np.where(known[:, None], design, 0)
    inverse, df = np.linalg.pinv(design), int(known.sum() - np.linalg.matrix_rank(design))
    residuals, weights = (values - design @ inverse @ values)[known], weight * inverse[0]
    variance = weights @ weights * (residuals @ residuals) / df if df > 0 else np.nan
    is_known = np.isclose(inverse[0] @ design[:, 0], 1)  # and not collinear with the others
    estimate = weights @ trials.scores if is_known else np.nan
    return _Part(
        estimate, variance if is_known else np.nan, df, trials.cut, np.outer(weights, kernel)
    )


@dataclass(frozen=True)
class Scores:
    """One measure."""

    fitted: Fitted
    trials: Mapping[str, Scored]  # by driver
    are_apart: bool
    is_power: bool

    def _in_blocks(self, parts: Sequence[_Part]) -> np.ndarray:
        """Return what each block of trials adds to the error. Blocks end where little counts."""
        regression = self.fitted.regression
        influence = np.sum([x.cut.influence(regression, x.weights) for x in parts], axis=0)
        ends = np.unique(np.hstack([part.cut.places.max(axis=1) for part in parts]))
        blocks = np.array_split(ends, min(len(ends), MOST_BLOCKS))
        cuts = [a[-1] + np.abs(influence[a[-1] : b[0]]).argmin() for a, b in pairwise(blocks)]
        return np.add.reduceat(influence * self.fitted.residual(slice(None))[:, 0], [0, *cuts])

    def test(
        self, weights: Mapping[str, float], predictors: np.ndarray | None = None
    ) -> dict[str, float]:
        """Return a weighted sum of some drivers' means or slopes, with Welch's t-test.

        Its standard error is the SME (Luck et al. 2021). Trials that overlap are not independent,
        so there it comes from blocks of them.
        """
        if not weights.keys() <= self.trials.keys():
            return {}
        parts = [_part(self.trials[name], predictors, weight) for name, weight in weights.items()]
        estimate, variance = np.sum([part[:2] for part in parts], axis=0)
        if not variance > 0:
            return {"estimate": estimate}
        df, error = variance**2 / sum(x.variance**2 / x.df for x in parts), np.sqrt(variance)
        if not self.are_apart:
            shares = self._in_blocks(parts)
            df, error = min(df, len(shares) - 1), standard_error(shares)
        reach, t = special.stdtrit(df, 0.975) * error * np.array([-1, 1]), estimate / error
        low, high = estimate + reach
        if self.is_power and len(parts) == 1 and predictors is None:  # a ratio, tested by its log
            ratio = max(100 + estimate, error / 100)
            t, (low, high) = (
                np.log(ratio / 100) * ratio / error,
                ratio * np.exp(reach / ratio) - 100,
            )
        test = {"sme": error, "t": t, "df": df, "p_value": 2 * special.stdtr(df, -abs(t))}
        return {"estimate": estimate, "low": low, "high": high, **test}
