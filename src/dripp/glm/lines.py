"""Find steady-state responses (SSVEP, ASSR): narrow lines in the spectrum of a driver's trials."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from dripp.design.lags import Support
from dripp.design.terms import Term
from dripp.glm.estimate import Estimate
from dripp.glm.model import Glm
from dripp.glm.noise import power_of, whitener_of
from dripp.glm.observed import parts_of
from dripp.glm.significance import Evidence, max_t, sign_flip_test
from dripp.results.glm_peaks import Peak, Shape
from dripp.scratch import Sliceable, allocate, blocks
from dripp.series import nearest
from dripp.signal.gamma import SEAM
from dripp.signal.shapes import RELATED, cosine
from dripp.stats.resampling import surrogates_for

_SHORTEST, _LONGEST = 0.9, 8.0  # seconds: of a support that can show a line, and of what is used
_LOWEST, _FEWEST_CYCLES = 3.0, 10  # Hz, and in the window: with fewer, a wave looks like a line
_PAST_THE_LOWPASS = 1.15  # the filter falls slowly, and 40 Hz is a common rate of stimulation
# From a line, in Hz and at least in bins: to the end of its lobe, and of its surround.
_LOBE, _SURROUND = (0.4, 2.5), (2.0, 10)
_NARROW = 0.4  # the most that the power rises just beyond its lobe, as a share of the line's rise
_MOST_OTHERS = 400  # windows with which the trials are compared
_MOST_SHARES = 32
_OF_THE_GAP = 0.5  # the most that a window takes of the time between two trials
_HALF_BAND = 0.5  # Hz on each side, in which a line's size is read


@dataclass(frozen=True)
class Spectra:
    """The log power in windows at a term's support, less its mean in all windows."""

    window: Support
    time_scale: float
    by_channel: Estimate  # of the trials, as (shares, frequencies, channels)
    prominence: np.ndarray  # (frequencies, channels) of that mean, which may hold the line too
    trials: np.ndarray  # (windows, frequencies), summed over the whitened channels
    others: np.ndarray  # the same, at other times
    are_apart: bool  # whether those lack much of the trials' time


def _bins(reach: tuple[float, float], frequencies: np.ndarray, time_scale: float) -> int:
    return round(max(reach[0] / time_scale / (frequencies[1] - frequencies[0]), reach[1]))


def _prominence(values: np.ndarray, frequencies: np.ndarray, time_scale: float) -> np.ndarray:
    """Return how far each frequency of the second axis stands out from its surround."""
    size = 2 * _bins(_SURROUND, frequencies, time_scale) + 1
    return values - ndimage.uniform_filter1d(values, size, axis=1)


@dataclass(frozen=True)
class _Windows:
    glm: Glm
    lags: np.ndarray

    @cached_property
    def _n_fft(self) -> int:
        return fft.next_fast_len(2 * len(self.lags), real=True)

    @cached_property
    def _parts(self) -> list[tuple[Glm, np.ndarray, np.ndarray]]:
        """The signal and then its gamma band, each with its bins and their gains."""
        glm, duration = self.glm, len(self.lags) / self.glm.sfreq
        hertz = fft.rfftfreq(self._n_fft, 1 / glm.sfreq)
        lowest = max(_LOWEST / glm.time_scale, _FEWEST_CYCLES / duration)
        highest = SEAM + 1 if glm.gamma else min(_PAST_THE_LOWPASS * glm.lowpass, hertz[-2])
        bins = np.flatnonzero((hertz >= lowest) & (hertz < highest))
        parts = [(glm, bins, np.ones(len(bins), np.float32))]
        if glm.gamma and len(bins) and (band := (gamma := glm.gamma()).band):
            true, last = hertz + gamma.shift, hertz[bins[-1]]
            bins = np.flatnonzero((true > last + hertz[1] / 2) & (band.gains(true) == 1))
            # Increments tilt a spectrum. Undo that, lest it have a step where the parts meet.
            gains = np.sin(np.pi * last / glm.sfreq) / np.sin(np.pi * hertz[bins] / glm.sfreq)
            parts.append((gamma, bins, gains.astype(np.float32)))
        return parts

    @property
    def frequencies(self) -> np.ndarray:
        step = self.glm.sfreq / self._n_fft
        return np.hstack([glm.shift + step * bins for glm, bins, _ in self._parts])

    def starts(self, times: np.ndarray, apart: int) -> np.ndarray:
        """Return the first samples of the windows that are whole, at least so many `apart`."""
        ends = self.glm.timeline.epochs(times, self.lags[[0, -1]])
        starts = [-apart]
        for first in ends[(ends[:, 0] >= 0) & (np.diff(ends)[:, 0] == len(self.lags) - 1), 0]:
            starts += [first] * bool(first - starts[-1] >= apart)
        return np.array(starts[1:], int)

    def spectra(self, starts: np.ndarray) -> np.ndarray:
        """Return (frequencies, windows, channels)."""
        taper = signal.windows.tukey(len(self.lags), 0.25).astype(np.float32)[:, None]
        shape = len(self.frequencies), len(starts), self.glm.increments.shape[1]
        spectra = np.empty(shape, np.complex64)
        for number, start in enumerate(starts):  # one at a time, it stays in the cache
            each = []
            for glm, bins, gains in self._parts:
                window = taper * glm.increments[start : start + len(taper)]
                each.append(gains[:, None] * fft.rfft(window, self._n_fft, axis=0)[bins])
            spectra[:, number] = np.vstack(each)
        return spectra


def _whiteners(
    spectra: np.ndarray, frequencies: np.ndarray, time_scale: float
) -> list[tuple[slice, np.ndarray]]:
    """Return one for every few frequencies, since each rhythm has its own topography.

    The noise is that of the frequencies on either side, lest a line be whitened away.
    """
    lobe, reach = (_bins(own, frequencies, time_scale) for own in (_LOBE, _SURROUND))
    bins, whiteners = np.arange(len(frequencies)), []
    for low, high in pairwise([*bins[:: reach // 2], len(bins)]):
        apart = np.maximum(low - bins, bins + 1 - high)
        sides = bins[(apart > lobe) & (apart <= lobe + reach)][::2]
        whiteners.append((slice(low, high), whitener_of(spectra[sides])))
    return whiteners


def spectra_of(glm: Glm, term: Term) -> Spectra | None:
    """Return a term's spectra, unless its trials are too short or too few to show a line."""
    scale, timeline, n_channels = glm.time_scale, glm.timeline, glm.increments.shape[1]
    window = term.support.within(Support(-np.inf, term.support.lower + _LONGEST * scale))
    # Windows that fill the time from one trial to the next would all hold the line alike.
    gap = np.median(np.diff(term.onsets)) if len(term.onsets) > 1 else np.inf
    most = max(_OF_THE_GAP * gap, _SHORTEST * scale)
    windows = _Windows(glm, timeline.lags(window.near(window.lower, most)))
    length, frequencies = len(windows.lags), windows.frequencies
    if window.width < _SHORTEST * scale or len(frequencies) < 2 * _SURROUND[1]:
        return None
    trials = windows.starts(term.onsets, round(_SHORTEST * length))
    others = windows.starts(timeline.times[:: length // 2] - window.lower, 1)
    if min(len(trials), len(others)) < 2:
        return None
    is_apart = np.equal(*np.searchsorted(trials, [others - length // 2, others + length // 2]))
    are_apart = is_apart.sum() > 3 * len(trials)
    others = others[is_apart] if are_apart else others
    step = len(others) // _MOST_OTHERS + 1
    starts = np.append(trials, others[::step])
    n_batches = len(list(blocks(len(starts), length * n_channels)))
    is_trial, whiteners = np.arange(len(starts)) < len(trials), None
    n_shares = min(len(trials), _MOST_SHARES)
    share_of = nearest(trials, starts) * n_shares // len(trials) + n_shares * ~is_trial
    sums = np.zeros((2 * n_shares, len(frequencies), n_channels), np.float32)
    logs = np.empty((len(starts), len(frequencies)), np.float32)
    for batch in (slice(first, None, n_batches) for first in range(n_batches)):
        spectra = windows.spectra(starts[batch])
        whiteners = whiteners or _whiteners(spectra, frequencies, scale)
        white = np.vstack([power_of(spectra[bins], x).sum(axis=2) for bins, x in whiteners])
        logs[batch] = np.log(white.T + 1e-20)
        members = np.equal.outer(np.arange(2 * n_shares), share_of[batch]).astype(np.float32)
        sums += (members @ np.log(power_of(spectra) + 1e-20)).swapaxes(0, 1)
    counts = np.bincount(share_of, minlength=len(sums)).astype(np.float32)[:, None, None]
    (of_trials, of_others), (n_trials, n_others) = np.split(sums, 2), np.split(counts, 2)
    usual = of_others.sum(axis=0, keepdims=True) / n_others.sum()
    # For flips of signs, each share needs a baseline of its own: the windows around its trials.
    local = np.where(n_others > 0, of_others / np.maximum(n_others, 1), usual)
    shares, null = ((of_trials - n_trials * baseline) / len(trials) for baseline in (usual, local))
    logs -= logs[~is_trial].mean(axis=0)
    by_channel, are_apart = Estimate(frequencies, shares, null), bool(are_apart or step > 1)
    of_usual = _prominence(usual, frequencies, scale)[0]
    return Spectra(window, scale, by_channel, of_usual, logs[is_trial], logs[~is_trial], are_apart)


def _peaks(
    frequencies: np.ndarray,
    changes: np.ndarray,
    evidence: Evidence,
    window: Support,
    time_scale: float,
    alpha: float,
) -> list[Peak]:
    """Return the significant frequencies at which the power rises, and hardly around them.

    The `changes` are those of the log power, as (frequencies, channels).
    """
    p_values, z = evidence
    lobe, surround = (_bins(reach, frequencies, time_scale) for reach in (_LOBE, _SURROUND))
    peaks, edges = [], max(_HALF_BAND / time_scale, 1 / window.width) * np.array([-1, 1])
    for k in np.flatnonzero((p_values < alpha) & (z == ndimage.maximum_filter1d(z, surround))):
        rises = np.expm1(changes[:, channel := int(changes[k].argmax())])
        flanks = rises[:k][::-1][lobe : 2 * lobe], rises[k + 1 :][lobe : 2 * lobe]
        # A wave's spectrum falls steeply, so its low end would pass for a line.
        if len(flanks[0]) and max(np.hstack(flanks).mean(), 0) < _NARROW * rises[k]:
            when, band = (window.middle, *window), frequencies[k] + edges
            peak = Peak(Shape.LINE, 1, channel, changes[k], *when, *band)
            peaks.append(peak._replace(p_value=p_values[k], z=z[k]))
    return sorted(peaks, key=lambda peak: -peak.z)


def find_lines(spectra: Spectra, alpha: float, seed: int) -> list[Peak]:
    """Return the lines that stand out more in the trials than in windows drawn at other times.

    Such experiments often have under ten long trials, which are too few for flips of their signs.
    """
    frequencies = spectra.by_channel.times
    trials = _prominence(spectra.trials, frequencies, spectra.time_scale)
    others = _prominence(spectra.others, frequencies, spectra.time_scale)
    n_trials, n_others = len(trials), len(others)
    rng, chances = np.random.default_rng(seed), np.full(n_others, 1 / n_others)
    draws = rng.multinomial(n_trials, chances, surrogates_for(1, alpha)) @ others
    # The mean of the other windows has an error too. They overlap by half.
    of_mean = 1.5 * n_trials / n_others if spectra.are_apart else 0
    observed = trials.sum(axis=0) / np.sqrt(1 + of_mean)
    evidence = Evidence(max_t(np.vstack([observed, draws])), observed / (draws.std(axis=0) + 1e-6))
    changes = spectra.by_channel.value + spectra.prominence
    return _peaks(frequencies, changes, evidence, spectra.window, spectra.time_scale, alpha)


def find_shared_lines(
    spectrum: Estimate, window: Support, time_scale: float, alpha: float, seed: int
) -> list[Peak]:
    """Return the lines on which the shares of a cohort agree."""
    evidence = sign_flip_test(_prominence(spectrum.null, spectrum.times, time_scale), alpha, seed)
    return _peaks(spectrum.times, spectrum.value, evidence, window, time_scale, alpha)


def is_cycle_of(wave: Peak, line: Peak) -> bool:
    """Say whether a wave is one of a line's first or last cycles, which no notch can remove."""
    is_brief = (wave.end - wave.start) * line.low < 1
    return is_brief and cosine(np.abs(wave.topography), line.topography.clip(0)) > RELATED


def notched(values: Sliceable, lines: Iterable[Peak], glm: Glm) -> Sliceable:
    """Return (samples, channels) of a GLM's signal without some lines."""
    sfreq, bands = glm.sfreq, sorted({(x.low - glm.shift, x.high - glm.shift) for x in lines})
    bands = [(low, high) for low, high in bands if 0 < low + high < sfreq]
    if not bands:
        return values
    notches = (
        signal.iirnotch((low + high) / 2, (low + high) / 2 / (high - low), sfreq)
        for low, high in bands
    )
    sections, result = np.array([np.hstack(notch) for notch in notches]), allocate(*values.shape)
    for part in parts_of(values):
        result[part] = signal.sosfiltfilt(sections, values[part], axis=0, padtype=None)
    return result
