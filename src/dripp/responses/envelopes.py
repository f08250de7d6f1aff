"""Measure a rhythm in the signal: where and when its power changes, and by how much."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, signal

from dripp.design.lags import Support
from dripp.design.timeline import inside
from dripp.responses.bursts import burst_changes
from dripp.responses.measuring import Recorded
from dripp.signal.spectra import Frames, covariances, is_hum, whitening
from dripp.stats import bootstrap
from dripp.vocabulary import with_interval

_MOST_BLOCKS = 64
_MOST_STEPS = 60  # in a support, at which a window may begin or end
_BROAD = 6  # halves of an atom's resolution: from so wide a band, hum is taken out
_FILTER_ORDER = 4
_FREE_SHARE = 0.1  # of the time before a support: with less that is free, its end is the baseline
_BASELINE = 0.25  # of a support's width, where no time is free
_LOUDEST = 0.999  # the quantile at which power is capped, lest one artifact decide the mean
_OF_MEMORY = 0.2  # the share of the usual frames that is enough for one band's covariance


def _block_sums(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return (2, blocks, lags): the sum of the values at (trials, lags), and how many they are."""
    groups = np.array_split(places, min(len(places), _MOST_BLOCKS))
    sums = [[(values[own] * (own >= 0)).sum(axis=0), (own >= 0).sum(axis=0)] for own in groups]
    return np.swapaxes(sums, 0, 1)


def _best_window(course: np.ndarray, found: np.ndarray) -> slice:
    """Return the plateau that fits a rise best, around the middle of the `found` lags."""
    edges = np.unique(np.linspace(0, len(course), _MOST_STEPS + 1).round().astype(int))
    start, stop = (edges[own] for own in np.triu_indices(len(edges), 1))
    sums = np.append(0, np.cumsum(course))
    fits = (sums[stop] - sums[start]) / np.sqrt(stop - start)
    best = np.where((start <= found.mean()) & (stop > found.mean()), fits, -np.inf).argmax()
    return slice(start[best], stop[best])


def _power(analytic: np.ndarray) -> np.ndarray:
    power = np.square(np.abs(analytic))
    return np.minimum(power, np.quantile(power, _LOUDEST))


@dataclass(frozen=True)
class Envelopes:
    """The band of one row of the responses: in its source, and at one channel."""

    row: Any
    recorded: Recorded
    n_resamples: int
    seed: int
    found_in: np.ndarray | None = None  # the samples that give the topography, if not the atom

    @property
    def _band(self) -> tuple[float, float]:
        return self.row.frequency_low, self.row.frequency_high

    @property
    def _sign(self) -> int:
        return -1 if self.row.verdict == "suppressed" else 1

    @property
    def _blur(self) -> float:
        """The seconds by which the band's filter spreads power to each side."""
        return 1 / (2 * max(self._band[1] - self._band[0], 2 * self._slack))

    @property
    def _slack(self) -> float:
        """Half of the Hz that an atom can tell apart."""
        return self.recorded.atoms.sfreq / self.recorded.atoms.length / 2

    def _frames(self, hop: int) -> Frames:
        atoms, (low, high) = self.recorded.atoms, self._band
        band = low - self._slack, high + self._slack
        return Frames(self.recorded.samples, atoms.sfreq, atoms.length, hop, band)

    @cached_property
    def _covariance(self) -> np.ndarray:
        spectra = self._frames(self.recorded.atoms.length).sample(share=_OF_MEMORY)
        return covariances(spectra / (np.abs(spectra).max() or 1)).sum(axis=0)

    @property
    def _topography(self) -> np.ndarray:
        """The atom's, or how the covariances with the row's channel change in some samples."""
        if self.found_in is None:
            return self.recorded.artifacts.remove(self.recorded.atoms.u[self.row.atom])
        frames = self._frames(max(self.recorded.atoms.length // 2, 1))
        channel = self.recorded.channel_index(self.row.channel)
        during, usual = (
            covariances(frames.sample(own, _OF_MEMORY).astype(complex)).sum(axis=0)[channel]
            for own in (np.unique(np.rint(self.found_in / frames.hop).astype(int)), None)
        )
        return ((during - usual) / (np.abs(during - usual).max() or 1)).astype(np.float32)

    @cached_property
    def _levels(self) -> np.ndarray:
        variances = self._covariance.diagonal()
        return np.sqrt(np.where(variances > 0, variances, np.inf))

    def _analytic(self, weights: np.ndarray) -> np.ndarray:
        atoms, slack, course = self.recorded.atoms, self._slack, self.recorded.course(weights)
        low = np.clip(self._band[0], slack / 2, atoms.sfreq / 2 - slack)
        high = np.clip(self._band[1], low + slack / 2, atoms.sfreq / 2 - slack / 4)
        band = signal.butter(_FILTER_ORDER, (low, high), "bandpass", fs=atoms.sfreq, output="sos")
        course = signal.sosfiltfilt(band, course / (course.std() or 1), padlen=atoms.length - 1)
        size = fft.next_fast_len(len(course))
        spectrum = fft.rfft(course, size)
        if high - low > _BROAD * slack:  # a steady response may be at such a frequency
            spectrum[is_hum(fft.rfftfreq(size, 1 / atoms.sfreq), slack)] = 0
        return fft.ifft(spectrum, size)[: len(course)]  # without its negative frequencies

    @cached_property
    def _source(self) -> np.ndarray:
        """The analytic signal that a beamformer (LCMV) passes."""
        sphering = whitening(self._covariance / np.outer(self._levels, self._levels)) / self._levels
        return self._analytic(sphering.T @ sphering @ self._topography)

    @cached_property
    def _of_source(self) -> np.ndarray:
        return _power(self._source)

    @property
    def _trials(self) -> tuple[np.ndarray, Support]:
        design = self.recorded.design
        p = design.names.index(self.row.driver)
        return design.onsets[p], design.supports[p]

    @cached_property
    def _within(self) -> np.ndarray:
        """Each trial's samples in its support, as (trials, lags)."""
        (onsets, support), timeline = self._trials, self.recorded.design.timeline
        return timeline.epochs(onsets, timeline.lags(support))

    @cached_property
    def _before(self) -> np.ndarray:
        """Each trial's baseline. It lies outside every support, if the design leaves such time."""
        (onsets, support), design, blur = self._trials, self.recorded.design, self._blur
        timeline, end = design.timeline, min(support.lower, 0) - blur
        lags = timeline.lags(Support(end - support.width, end))
        spans = zip(design.onsets, design.supports, strict=True)
        covered = np.vstack([own[:, None] + reach.widened(blur, blur) for own, reach in spans])
        delays = lags * timeline.resolution
        is_free = ~inside(onsets[:, None] + delays, np.sort(covered, axis=0))
        if is_free.mean() < _FREE_SHARE:
            is_free = delays > end - _BASELINE * support.width
        return np.where(is_free, timeline.epochs(onsets, lags), -1)

    @property
    def is_observed(self) -> bool:
        return bool(self._within.max() >= 0 and self._before.max() >= 0)

    @cached_property
    def _windows(self) -> tuple[slice, list[slice]]:
        """The lags in which the source changes, and for each block those that other folds give."""
        timeline, amplitude = self.recorded.design.timeline, np.sqrt(self._of_source)
        sums, counts = _block_sums(amplitude, self._within)
        excess = self._sign * (sums - counts * amplitude[self._before[self._before >= 0]].mean())
        found = timeline.samples([self.row.start, self.row.end]) - timeline.samples(
            self._trials[1].lower
        )
        found = found.clip(0, excess.shape[1] - 1)

        def best(some: np.ndarray | slice) -> slice:
            return _best_window(excess[some].sum(axis=0), found)

        return best(slice(None)), bootstrap.held_out(len(excess), best)

    @cached_property
    def _weights(self) -> np.ndarray:
        return bootstrap.block_weights(len(self._windows[1]), self.n_resamples, self.seed)

    def _ratios(self, power: np.ndarray) -> np.ndarray:
        """Return the mean power in the window over the baseline's, for each of the weights."""
        sums = _block_sums(power, self._within)
        during = self._weights @ [
            sums[:, b, own].sum(axis=1) for b, own in enumerate(self._windows[1])
        ]
        usual = self._weights @ _block_sums(power, self._before).sum(axis=2).T
        with np.errstate(divide="ignore", invalid="ignore"):  # a resample may have no baseline
            return during[:, 0] / during[:, 1] / (usual[:, 0] / usual[:, 1])

    @property
    def course(self) -> np.ndarray:
        """The source's amplitude, turned so that the response is a rise."""
        amplitude = np.sqrt(self._of_source)
        return self._sign * (amplitude - amplitude.mean())

    @property
    def relative_power(self) -> np.ndarray:
        """The power at the row's channel, over that of the baseline."""
        alone = np.equal(self.recorded.prepared.signal.ch_names, self.row.channel)
        power = _power(self._analytic(alone.astype(np.float32)))
        return power / (power[self._before[self._before >= 0]].mean() or 1)

    @property
    def is_against_baseline(self) -> bool:
        """Whether the source changes from its baseline as it does from its wider surroundings.

        The time just before and after a long fall is a rise against those alone.
        """
        changes = self._sign * (bootstrap.interval(self._ratios(self._of_source)[1:]) - 1)
        return not changes.min() <= 0

    @property
    def locked_share(self) -> float:
        """The share of the source's rise in power that stays in the average."""
        places = self._within[:, self._windows[0]]
        trials = self._source[places[(places >= 0).all(axis=1)]]
        if len(trials) < 2:
            return 0.0
        locked = np.square(np.abs(trials.mean(axis=0))) - trials.var(axis=0, ddof=1) / len(trials)
        usual = np.square(np.abs(self._source[self._before[self._before >= 0]])).mean()
        rise = np.square(np.abs(trials)).mean() - usual
        return float(locked.mean() / rise) if rise > 0 else 0.0

    def columns(self) -> dict[str, Any]:
        window, timeline = self._windows[0], self.recorded.design.timeline
        times, apart = (self._before, self._within[:, window]), 2 * self._blur / timeline.resolution
        rates, amplitudes = burst_changes(self._of_source, *times, apart, self._weights)
        start, end = timeline.lags(self._trials[1])[window][[0, -1]] * timeline.resolution
        columns = {"unit": "%", "start": start, "end": end}
        sizes = self._ratios(self.relative_power)
        changes = {"size": sizes, "rate_change": rates, "amplitude_change": amplitudes}
        for name, ratios in changes.items():
            columns |= zip(with_interval(name), bootstrap.estimate(100 * (ratios - 1)), strict=True)
        return columns
