"""Go beyond one rise for each driver, as far as the data support it."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from dripp.process.fisher import refine
from dripp.process.histogram import Histogram
from dripp.process.model import Model
from dripp.process.peaks import Fall, Peak, Rise
from dripp.process.scan import Window, best_windows, dispersion

MOST_PEAKS = 4  # for each driver
_N_PLACES = 2  # at which a further rise is tried, and a further fall
_PLATEAU = 12.0  # the flatness of a fall that lasts
# Gains are in log-likelihood. The test finds no fall that gains less than this.
_FIRST_FALL = 4.5
_PLATEAU_GAIN = 3.0  # over a fall of the normal shape
_IN_ITS_WINDOW = 0.8  # of a lone peak's gain, at least
_PROMISING = 0.65  # of the needed gain, in a window; the rest may come as other peaks make room
_MARGIN = 3.0  # over the logarithm of the number of delays, which is about what chance gains


def needed_gain(histogram: Histogram) -> float:
    """Return the gain that earns a further peak, where activations are independent."""
    return math.log(max(map(len, histogram.grid.delays))) + _MARGIN


@dataclass(frozen=True)
class _Fit:
    """A model, and what it leaves unexplained."""

    histogram: Histogram
    model: Model
    is_refined: bool = False

    @cached_property
    def loss(self) -> float:
        """The least loss near the model. The EM's optimum, from exact times, lies a little off."""
        return self.histogram.loss(
            self.model if self.is_refined else refine(self.histogram, self.model)
        )

    @cached_property
    def _expected(self) -> np.ndarray:
        return self.histogram.expected(self.histogram.rates(self.model).total)

    def windows(self, p: int, sign: int) -> list[Window]:
        """Return the best windows after driver `p` that the model leaves unexplained."""
        return best_windows(self.histogram.grid, self._expected, p, sign)

    def dispersion(self, window: Window, p: int | None = None) -> float:
        """Return how many times more than a Poisson count the count in such a window varies.

        Bursts raise it, and with it the gains of chance. It is taken over all time, or else at
        the window's delay after driver `p`, since it may be only the response that is bursty.
        """
        grid = self.histogram.grid
        firsts = np.arange(0, grid.n_cells - window.width, window.width)
        if p is not None:
            firsts = grid.first_cells(p) + window.first
        return dispersion(grid.counts, self._expected, firsts, window.width)

    def explaining(self, p: int, window: Window, beside: Sequence[Peak]) -> "_Fit":
        """Return the best fit in which driver `p` has these peaks, and one more for the window."""
        grid = self.histogram.grid
        m, sigma = window.centre(grid, p), window.sigma(grid)

        def fitted(peak: Peak) -> _Fit:
            model = refine(self.histogram, self.model.with_peaks(p, *beside, peak))
            return _Fit(self.histogram, model, is_refined=True)

        if not window.is_fall:
            return fitted(Rise((window.seen - window.due) / len(grid.design.onsets[p]), m, sigma))
        depth = 1 - window.seen / window.due
        dip = fitted(Fall(depth, m, sigma))
        plateau = fitted(Fall(depth, m, window.width * grid.step / 2, _PLATEAU))
        return plateau if plateau.loss < dip.loss - _PLATEAU_GAIN else dip


def _apart(windows: list[Window]) -> list[Window]:
    """Keep the best windows that lie at different places."""
    kept: list[Window] = []
    for new in windows:
        if all(new.first >= w.first + w.width or w.first >= new.first + new.width for w in kept):
            kept.append(new)
    return kept[:_N_PLACES]


def _are_distinct(model: Model, p: int, delays: np.ndarray) -> bool:
    """Say whether a reader would see each of a driver's peaks in its curve.

    Otherwise they only mend each other's shape, as two normal curves do for one skewed peak.
    """
    whole = model.response(p, delays) - model.baseline
    summits = []
    for peak in model.peaks[p]:
        own = model.with_peaks(p, peak).response(p, delays) - model.baseline
        if not own.any() or not 0.5 < whole @ own**3 / (own**4).sum() < 2:
            return False
        summits.append(int(np.abs(own).argmax()))
    for a, b in combinations(sorted(summits), 2):
        between = whole[a : b + 1] * np.sign(whole[a])
        if between[-1] > 0 and between.min() > min(between[0], between[-1]) / 2:
            return False  # there is no valley between them
    return True


def _with_a_fall_instead(fit: _Fit, p: int) -> Iterator[_Fit]:
    """Yield the fit with a fall in place of driver `p`'s one rise, if that is likelier."""
    histogram, model = fit.histogram, fit.model
    if not isinstance(model.peaks[p][0], Rise):
        return
    freed = (
        model.alpha(p)
        * len(histogram.grid.design.onsets[p])
        / histogram.grid.design.timeline.duration
    )
    null = _Fit(histogram, replace(model.without([p]), baseline=model.baseline + freed))
    for window in null.windows(p, -1)[:1]:
        least = _FIRST_FALL * min(null.dispersion(window), 1)
        to_beat = max(least, histogram.loss(null.model) - histogram.loss(model))
        # A fit gains more than its window, since the baseline goes up to make room for the fall.
        outside = 1 - window.due / histogram.counts.sum()
        if window.due > 1 and window.score > _IN_ITS_WINDOW * outside * to_beat:
            found = null.explaining(p, window, beside=[])
            if found.loss < fit.loss and found.loss < null.loss - least:
                yield found


def _with_another_peak(fit: _Fit, p: int) -> Iterator[_Fit]:
    """Yield each fit in which driver `p` has one more peak, and the data support it."""
    if len(fit.model.peaks[p]) == MOST_PEAKS or not fit.model.alpha(p):
        return
    needed = needed_gain(fit.histogram)
    for window in (*_apart(fit.windows(p, 1)), *_apart(fit.windows(p, -1))):
        promise = window.score / (_PROMISING * needed)
        if promise > 1 and promise > fit.dispersion(window):
            found = fit.explaining(p, window, beside=fit.model.peaks[p])
            excess = max(1, found.dispersion(window), found.dispersion(window, p))
            supported = fit.loss - found.loss > needed * excess
            if supported and _are_distinct(found.model, p, fit.histogram.grid.delays[p]):
                yield found


def _strongest_first(model: Model, delays: list[np.ndarray]) -> Model:
    """Order each driver's peaks by the log-likelihood that each would gain alone."""

    def strength(p: int, peak: Peak) -> float:
        ratio = model.with_peaks(p, peak).response(p, delays[p]) / model.baseline
        return float((ratio * np.log(ratio) - ratio + 1).sum())

    for p, own in enumerate(model.peaks):
        ranked = sorted(((strength(p, peak), peak) for peak in own), key=lambda pair: -pair[0])
        kept = [peak for gain, peak in ranked if gain > 0]
        model = model.with_peaks(p, *kept or [Rise.idle(model.supports[p])])
    return model


def extend(histogram: Histogram, model: Model, drivers: Collection[int]) -> Model:
    """Give `drivers` the falls and further peaks that they need. Without any, return `model`."""
    if not histogram.counts.any() or not drivers:
        return model
    first = fit = _Fit(histogram, model)
    for propose in (_with_a_fall_instead, _with_another_peak):
        while better := [found for p in drivers for found in propose(fit, p)]:
            fit = min(better, key=lambda found: found.loss)
    return model if fit is first else _strongest_first(fit.model, histogram.grid.delays)
