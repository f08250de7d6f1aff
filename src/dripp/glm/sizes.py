"""Measure a peak at its channel: a wave in the signal's unit, and a rhythm's power in percent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, signal, special

from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Term
from dripp.glm.estimate import Estimate, ratio, t_value
from dripp.glm.lines import notched
from dripp.glm.model import Glm, erp_of
from dripp.glm.noise import Noise, power_of
from dripp.glm.power import capped, response_in_drift, slow_mean
from dripp.glm.significance import CLEAR, SIGNIFICANT
from dripp.results.glm_peaks import Peak, Shape
from dripp.series import spans_of

_FILTER_ORDER = 4
_HALF_AMPLITUDE = 1 / 4  # as a share of the power
_FLOOR = 0.05  # of the usual power; it is added before the log, to tame the nulls between bursts
_LEAK = 1.03  # times a band's edges. What leaks from the stronger band below seems to lie so high.
_REPEATED = 0.8  # of a t-value that a search has picked, so much comes again in other trials


def window_of(peak: Peak) -> Support:
    """Return the lags over which its size is read."""
    return Support(peak.latency, peak.latency) if peak.is_wave else Support(peak.start, peak.end)


def shown_at_channel(
    peaks: Sequence[Peak], evidence: Sequence[np.ndarray], drivers: Sequence[str]
) -> list[int]:
    """Return the numbers of the peaks that the shares at their channels bear out.

    The search has seen all channels, so a peak may be significant and show at none. Until a
    driver has a peak of some shape, an interval that excludes zero is enough. If none of its peaks
    in the brain shows, the first still tells that it has a response.
    """
    families, shown, of_brain = set(), [], dict[str, list[int]]()
    for k, (peak, shares, driver) in enumerate(zip(peaks, evidence, drivers, strict=True)):
        family = driver, peak.shape, bool(peak.label)
        least = CLEAR[peak.shape] if family in families else SIGNIFICANT
        if peak.sign * t_value(shares) > least:
            families.add(family)
            shown.append(k)
        if not peak.label:
            of_brain.setdefault(driver, []).append(k)
    return sorted(shown + [ks[0] for ks in of_brain.values() if set(ks).isdisjoint(shown)])


def reliability(peak: Peak, size: np.ndarray) -> float:
    """Return the chance that a second recording like this one has a significant size there."""
    expected = _REPEATED * peak.sign * t_value(size)
    return float(special.ndtr((expected - SIGNIFICANT) / np.sqrt(2)))


def analytic(increments: np.ndarray, band: tuple[float, float], sfreq: float) -> np.ndarray:
    """Return the analytic signal of one band of a course, given its increments."""
    high = min(band[1], 0.49 * sfreq)
    edges = np.clip(band[0], high / 20, 0.99 * high), high
    sections = signal.butter(_FILTER_ORDER, edges, "bandpass", fs=sfreq, output="sos")
    passed = signal.sosfiltfilt(sections, increments.cumsum(dtype=float), padtype=None)
    return signal.hilbert(passed.astype(np.float32), fft.next_fast_len(len(passed)))[: len(passed)]


@dataclass(frozen=True, eq=False)
class Meter:
    """Reads a recording, given the peaks that were `found` in it, if it was searched."""

    glm: Glm
    found: Sequence[Peak] | None = None

    @cached_property
    def fitted(self) -> Fitted:
        """The fit in which the waves that were found get the moments that overlap leaves in doubt.

        Quick stimuli hardly tell the slow part of a response from that of their neighbours. That
        would make every size unsure, although the waves themselves are brief.
        """
        if self.found is None:
            return self.glm.fit(self.glm.terms)
        terms = []
        for number, term in enumerate(self.glm.terms):
            waves = (peak for peak in self.found if peak.is_wave and not peak.is_outside)
            spans = [wave.span for wave in waves if wave.term == number]
            brief = [span for span in spans if span.width < term.window.width]
            terms.append(replace(term, preferred=brief or spans))
        return self.glm.fit(terms)

    @cached_property
    def _of_interpolated(self) -> dict[int, "Meter"]:
        """Such a channel is read in the time in which it works."""
        return {k: Meter(self.glm.working(k), self.found) for k in self.glm.interpolated}

    @cached_property
    def noise(self) -> Noise:
        return self.glm.noise_of(self.fitted)

    @property
    def _lines(self) -> list[Peak]:
        return [peak for peak in self.found or [] if peak.shape == Shape.LINE]

    def power_regression(self, peak: Peak) -> Regression:
        """A line's baseline is all time without it, since so narrow a band blurs across a pause."""
        if peak.shape != Shape.LINE:
            return self.glm.of_bands
        with_line = {one.term for one in self._lines if one.low < peak.high and peak.low < one.high}
        terms = enumerate(self.glm.terms)
        return self.glm.power_regression([replace(t, weights=k in with_line) for k, t in terms])

    @cached_property
    def _of_waves(self) -> Regression:
        return self.glm.regression_of(self.found)

    def _after(self, driver: str, erp: Estimate) -> Estimate:
        """Return a term's rERP as one of its drivers', from the start of that one's baseline."""
        member = self.glm.design.member(driver)[1]
        support = member.support.shifted(-member.lag)
        baseline = self.glm.timeline.baseline_of(support)
        erp = erp.later_by(member.lag).against(baseline)
        return erp.cropped(Support.around(baseline, support))

    def average(self, driver: str) -> Estimate:
        """Return a driver's rERP at all channels, in one share."""
        term, regression = self.glm.design.member(driver)[0], self.fitted.regression
        levels = self.fitted.values(regression.columns[term]).cumsum(axis=0)[None]
        for channel, meter in self._of_interpolated.items():
            levels[..., channel] = meter.fitted.values(regression.columns[term])[
                :, channel
            ].cumsum()
        return self._after(driver, Estimate(regression.lags[term] / self.glm.sfreq, levels, levels))

    def erp(self, driver: str, channel: int) -> Estimate:
        """Return a driver's rERP at one channel, as (shares, lags)."""
        fitted = self.fitted.regression.fit(self.glm.through(self.glm.alone(channel)))
        erp = erp_of(fitted, self.glm.design.member(driver)[0], for_test=False)
        return self._after(driver, erp.map(lambda shares: shares[..., 0]))

    def source(self, peak: Peak, weights: np.ndarray) -> np.ndarray:
        """Return the analytic signal of a rhythm in a weighted sum of the channels.

        A band is read in what the lines and the waves leave, as it was found.
        """
        glm = self.glm.holding(peak)
        course = glm.through(weights[:, None])
        if peak.shape != Shape.LINE:
            course = course if glm.shift else self._of_waves.fit(course).studentized(slice(None))
            course = notched(course, self._lines, glm)[:]
        return analytic(course[:, 0], (peak.low - glm.shift, peak.high - glm.shift), glm.sfreq)

    def read(self, peak: Peak, driver: str) -> "Reading":
        """Take a peak whose times are from the driver's onsets."""
        meter = self._of_interpolated.get(peak.channel, self)
        return (WaveReading if peak.is_wave else PowerReading)(meter, peak, driver)


@dataclass(frozen=True, eq=False)
class WaveReading:
    meter: Meter
    peak: Peak
    driver: str

    @cached_property
    def course(self) -> Estimate:
        return self.meter.erp(self.driver, self.peak.channel)

    @property
    def window(self) -> Support:
        return Support(self.peak.start, self.peak.end)

    @property
    def size(self) -> np.ndarray:
        return self.course.mean(window_of(self.peak))

    @property
    def evidence(self) -> np.ndarray:
        """The shares by which it is judged."""
        return self.size


@dataclass(frozen=True, eq=False)
class PowerReading:
    """The mean power is regressed, and not its logarithm, so that bursts count in full."""

    meter: Meter
    peak: Peak
    driver: str

    @cached_property
    def _frames(self) -> np.ndarray:
        """(frames, 4): the relative power, that times the cos and sin of its turn, and its log."""
        glm = self.meter.glm
        values = self.meter.source(self.peak, glm.alone(self.peak.channel)[:, 0])
        turns = np.angle(values * np.roll(values, 1).conj())
        columns = (capped(power_of(values)) * [np.ones_like(turns), np.cos(turns), np.sin(turns)]).T
        frames = ndimage.uniform_filter1d(columns, round(glm.frames.resolution * glm.sfreq), axis=0)
        frames = frames[glm.frame_samples]
        frames /= np.maximum(slow_mean(frames[:, :1], glm), 1e-30)
        logs = np.log(frames[:, 0].clip(0) + _FLOOR)
        frames *= response_in_drift(frames[:, :1], self._regression, glm)
        return np.column_stack([frames, logs])

    @cached_property
    def _regression(self) -> Regression:
        return self.meter.power_regression(self.peak)

    @cached_property
    def fitted(self) -> Fitted:
        return self._regression.fit(self._frames)

    @cached_property
    def percent(self) -> float:
        """What turns the regressed power into percent of the baseline."""
        baseline = float(self.fitted.coefficients[-1, 0])
        return 100 / baseline if baseline > 0 else np.nan

    @cached_property
    def _estimate(self) -> Estimate:
        term, member = self.meter.glm.design.member(self.driver)
        return Estimate.of(self.fitted, term, constant=True, for_test=False).later_by(member.lag)

    @cached_property
    def course(self) -> Estimate:
        times, shares = self._estimate.times[:-1], self._estimate.shares[..., 0]
        changes = 100 * ratio(shares[:, :-1], shares[:, -1:])
        return Estimate(times, changes, changes)

    @cached_property
    def window(self) -> Support:
        """A line lasts for the best half or more of its window, down to half its amplitude."""
        window = window_of(self.peak)
        if self.peak.shape != Shape.LINE:
            return window
        course = self.course.cropped(window)
        start, stop = np.triu_indices(len(course.times) + 1, max(len(course.times) // 2, 1))
        sums = np.append(0, np.cumsum(course.value))
        best = np.argmax((sums[stop] - sums[start]) / np.sqrt(stop - start))
        is_high = course.value > _HALF_AMPLITUDE * course.value[start[best] : stop[best]].mean()
        is_high[start[best] : stop[best]] = True
        first, end = next(span for span in spans_of(is_high) if span[0] <= start[best] < span[1])
        return Support(course.times[first], course.times[end - 1])

    @property
    def size(self) -> np.ndarray:
        return self.course.mean(self.window)

    @property
    def evidence(self) -> np.ndarray:
        """The shares by which it is judged. No loud moment decides the mean of the log power."""
        is_own = (
            self.peak.shape == Shape.LINE or self.peak.low < self._hertz / _LEAK < self.peak.high
        )
        agrees = is_own and self.peak.sign * self.size.sum() > 0
        return self._estimate.mean(self.window)[:, -1] * agrees

    @property
    def frequency(self) -> float:
        return float(np.clip(self._hertz, self.peak.low, self.peak.high))

    @property
    def _hertz(self) -> float:
        """A line's own, or else the mean frequency of the power that is gained or lost."""
        if self.peak.shape == Shape.LINE:
            return (self.peak.low + self.peak.high) / 2
        _, real, imaginary, _ = self.peak.sign * self._estimate.mean(self.window).sum(axis=0)
        glm = self.meter.glm.holding(self.peak)
        return float(glm.shift + np.arctan2(imaginary, real) * glm.sfreq / (2 * np.pi))

    def under(self, terms: Sequence[Term], units: np.ndarray) -> tuple[Estimate, Estimate]:
        """Return the first two terms of a contrast or a covariate, in percent of the baseline."""
        fitted = self.meter.glm.power_regression(terms).fit(self._frames[:, :1] * self.percent)
        return Estimate.of(fitted, 0, units), Estimate.of(fitted, 1, units, for_test=False)


Reading = WaveReading | PowerReading
