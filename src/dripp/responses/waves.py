"""The waves of a term's average: each has a latency, a shape and a p-value of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from dripp.atoms.arrays import Dictionary, peak_signs
from dripp.atoms.dictionary import taper
from dripp.atoms.whitened import whiten_atoms
from dripp.design.lags import Support
from dripp.design.regression import Average, Fitted
from dripp.design.terms import Term
from dripp.responses.bumps import Bump, BumpSearch, gaussians
from dripp.responses.naming import rival_channels
from dripp.responses.steady import train_at
from dripp.series import peak_places
from dripp.signal.shapes import SAME, Waveform, likeness
from dripp.signal.spectra import Bands
from dripp.signal.white import WhiteSignal
from dripp.stats import bootstrap
from dripp.stats.resampling import MaxTest, Resampler, SignFlips
from dripp.vocabulary import ECHO, RINGING

_N_FOLDS, _FEWEST_BLOCKS = 5, 3
# In seconds, at the usual time scale.
_SMOOTHING = 0.005  # of the average, before its peaks are read
NEAR = 0.02  # from a peak to its bump
_APART = 0.05  # between two waves, unless they are both large and unlike
_ZERO_CROSSING = 0.08  # a wave that is low for no longer than this has not ended
_ENDED = 1 / 3  # of a wave's height
_FEWEST_LOBES = 5  # of a wave that oscillates, and is told once
_TAPER, _LEAST_TAPER = 4.0, 0.1  # half a waveform's window: in bump widths, and in seconds


class Template(NamedTuple):
    """A peak of an average, as an atom. Lags and widths are in samples."""

    lag: int
    width: float  # of its bump
    reach: float  # on each side, within which it comes in single trials
    topography: np.ndarray  # whitened
    atom: Dictionary  # in the signal's own space, with the lag at its middle
    height: float  # of its wave, in deviations of the noise


class Wave(NamedTuple):
    is_searched: bool  # or else it lies in a margin, and only explains what rings into the search
    p_value: float
    latency: np.ndarray  # in seconds, followed by the ends of its interval
    template: Template
    folds: list[Template]  # for cross-validation: each was made without one fold of the signal
    fold_of_sample: np.ndarray
    score: float  # a normal score
    train: tuple[Support, float] | None  # its delays and frequency, if it is one of many cycles
    first_lag: int  # from which those of the templates count

    def waveform(self, white: WhiteSignal) -> Waveform:
        return Waveform(self.template.atom.v[0], white.sfreq, white.time_scale)

    def held_out(self, levels: np.ndarray, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """Return for each sample the lag and the channel at which the other folds peak."""
        rivals = rival_channels(self.template.atom.u[0], levels, channel)
        lags = np.array([self.first_lag + fold.lag for fold in self.folds])
        best = [np.abs(fold.atom.u[0, rivals]).argmax() for fold in self.folds]
        return lags[self.fold_of_sample], rivals[best][self.fold_of_sample]


@dataclass(frozen=True)
class _Peaks:
    """The peaks of a weighted sum of (blocks, lags, components)."""

    shares: np.ndarray
    weights: np.ndarray
    search: BumpSearch
    white: WhiteSignal

    @cached_property
    def average(self) -> np.ndarray:
        return np.tensordot(self.weights, self.shares, 1)

    @cached_property
    def _coloured(self) -> np.ndarray:
        """The average with its own time course, and still white in space."""
        return self.white.whitener.colour_waveforms(self.average.T).T

    def _heights_of(self, coloured: np.ndarray) -> np.ndarray:
        """Return the largest value over the channels at each lag, in units of their noise."""
        whitener = self.white.whitener
        own = gaussian_filter1d(whitener.mixing @ coloured.T, self.white.n_samples(_SMOOTHING))
        return np.abs(own / whitener.levels[:, None]).max(axis=0)

    @cached_property
    def heights(self) -> np.ndarray:
        return self._heights_of(self._coloured)

    def template(self, lag: int, width: float) -> Template:
        """Return the atom with the widest window in which its waveform peaks at the lag."""
        whitener, length = self.white.whitener, self.white.length
        bump = whitener.whiten_waveforms(gaussians(np.array([lag]), width, len(self.average)))
        u, offsets = bump[0] @ self.average, np.arange(length) - length // 2
        course = (self._coloured @ u)[lag + offsets]
        reach = window = max(_TAPER * width, self.white.n_samples(_LEAST_TAPER))
        while True:
            v = course * taper(length) * np.exp(-((offsets / window) ** 4))
            if abs(offsets[np.abs(v).argmax()]) <= self.white.n_samples(NEAR) or window < 1:
                break
            window /= 1.5
        u, v = peak_signs(v[None])[0] * u, peak_signs(v[None]) * v
        atom = Dictionary.of_unit_norm((whitener.mixing @ u)[None], v)
        white = whiten_atoms(atom, whitener)[0]
        height = white.v[0] @ self.average[lag + offsets] @ white.u[0]
        return Template(lag, width, reach, u / np.linalg.norm(u), atom, float(height))

    def template_near(self, lag: int, earlier: list[Template]) -> Template:
        """Choose the lag, the width and the window anew, for a wave that other trials showed."""
        reach, lags = round(self.white.n_samples(NEAR)), self.search.lags
        near = range(max(lag - reach, lags.start), min(lag + reach + 1, lags.stop))
        lag = near[self.heights[near].argmax()]
        return self.template(lag, self.bump(lag, earlier).width)

    def bump(self, lag: int, earlier: list[Template]) -> Bump:
        """Return the best bump at a lag, beyond what earlier and larger waves account for."""
        without = [wave.topography for wave in earlier if self.reaches(wave, lag)]
        if earlier:
            without += self._larger_waves(lag)
        return self.search.best_near(self.weights, lag, self.white.n_samples(NEAR), without)

    def _larger_waves(self, lag: int) -> list[np.ndarray]:
        """Return the topographies of the waves whose ringing a peak might be."""
        near = np.abs(np.arange(len(self.average)) - lag) < self.white.n_samples(RINGING)
        larger = near & (ECHO * self.heights > self.heights[lag])
        if not larger.any():
            return []
        _, sizes, topographies = np.linalg.svd(self._coloured[larger], full_matrices=False)
        return list(topographies[sizes > _ENDED * sizes[0]])

    def _goes_on(self, wave: Template, lag: int) -> bool:
        """Say whether a wave lasts to a lag. Its next lobe is another wave, unless it has many."""
        course, crossing = self._coloured @ wave.topography, self.white.n_samples(_ZERO_CROSSING)
        envelope = maximum_filter1d(np.abs(course), max(round(crossing), 1))
        first, last = sorted([wave.lag, lag])
        if envelope[first : last + 1].min() <= _ENDED * np.abs(course[[first, last]]).min():
            return False
        pieces = np.cumsum(envelope <= (least := _ENDED * abs(course[wave.lag])))
        high = np.flatnonzero((pieces == pieces[wave.lag]) & (np.abs(course) > least))
        turns = high[1:][np.diff(np.sign(course[high])) != 0]
        return len(turns) + 1 >= _FEWEST_LOBES or not ((turns > first) & (turns <= last)).any()

    def reaches(self, wave: Template, lag: int) -> bool:
        """Say whether a wave's topography at this lag is still that wave, or its ringing."""
        own, other = np.abs(self._coloured[[wave.lag, lag]] @ wave.topography)
        rings = abs(lag - wave.lag) < self.white.n_samples(RINGING) and other < ECHO * own
        return bool(rings) or self._goes_on(wave, lag)

    def stands_apart(self, lag: int, wave: Template) -> bool:
        """Say whether a peak is far from a wave, its next lobe, or a large wave elsewhere."""
        distance = abs(lag - wave.lag)
        if distance > self.white.n_samples(_APART) or not self.reaches(wave, lag):
            return True
        u = wave.topography
        rest = self._heights_of(self._coloured - np.outer(self._coloured @ u, u))
        return bool(
            distance > self.white.n_samples(NEAR) and rest[lag] > ECHO * self.heights[wave.lag]
        )


def _distinct(
    peaks: _Peaks, test: MaxTest, searched: range, sure: float
) -> list[tuple[Template, float]]:
    """Return the significant waves, the surest first and of those the highest, with their scores.

    The best in the `searched` lags is among them even if it is not significant. One in a margin
    has to beat every surrogate.
    """
    heights, found = peaks.heights, list[tuple[Template, float]]()
    lags = [t for t in peaks.search.lags if 0 < heights[t] == heights[t - 1 : t + 2].max()]
    bumps = {lag: peaks.bump(lag, []) for lag in lags}
    while True:
        p_values = {
            lag: test.p_value_of(bump.score)
            for lag, bump in bumps.items()
            if lag in searched or bump.score > test.maxima.max()
        }
        lag = min(p_values, key=lambda lag: (p_values[lag], -heights[lag]), default=None)
        has_wave = any(wave.lag in searched for wave, _ in found)
        if lag is None or (has_wave and p_values[lag] >= sure):
            return found
        found.append((wave := peaks.template(lag, bumps[lag].width), bumps[lag].score))
        bumps = {lag: bump for lag, bump in bumps.items() if peaks.stands_apart(lag, wave)}
        for lag in bumps:
            if len(found) == 1 or peaks.reaches(wave, lag):  # else its bump stays as it was
                bumps[lag] = peaks.bump(lag, [earlier for earlier, _ in found])


def _latency(
    peaks: _Peaks, wave: Template, filters: np.ndarray, n_resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the lag at which a wave peaks, and its interval. Each block has its own filter."""
    courses = peaks.white.whitener.colour_waveforms(np.einsum("blc,bc->bl", peaks.shares, filters))
    courses = gaussian_filter1d(courses, wave.width / 2)
    counts = bootstrap.block_counts(len(courses), n_resamples, rng)
    reach = round(2 * wave.width + peaks.white.n_samples(NEAR))
    sums = np.vstack([peaks.weights, counts * peaks.weights]) @ courses
    places = peak_places(sums, wave.lag - reach, wave.lag + reach)
    if abs(places[0] - wave.lag) >= reach:  # the other folds show only a slope here
        return np.array([wave.lag, np.nan, np.nan])
    return np.append(places[0], bootstrap.interval(places[1:]))


def _is_same(wave: Wave, latency: float, template: Template, time_scale: float) -> bool:
    """Say whether a peak was only the shoulder of a wave, to which its own time course leads."""
    is_near = abs(wave.latency[0] - latency) < _APART * time_scale
    first, other = wave.template.atom.u[0], template.atom.u[0]
    return is_near and first @ other > 0 and likeness(first, other) > SAME


def _train(
    course: np.ndarray, lag: int, first_lag: int, height: float, white: WhiteSignal
) -> tuple[Support, float] | None:
    if not (train := train_at(course, lag, height, white.sfreq / Bands.lowest(white))):
        return None
    return Support(
        *(first_lag + np.array([train.start, train.stop])) / white.sfreq
    ), white.sfreq / train.period


def find_waves(
    white: WhiteSignal,
    fitted: Fitted,
    term: int,
    sure: float,
    n_surrogates: int,
    n_resamples: int,
    seed: int,
) -> list[Wave]:
    """Search one term of a regression of the white signal. Under `sure`, a p-value passes."""
    timeline, own = fitted.regression.timeline, fitted.regression.terms[term]
    lags = timeline.lags(own.ringing_in)
    average = fitted.average(term, np.intersect1d(lags, fitted.regression.lags[term]))
    signs = SignFlips(len(average.shares))
    return search_average(average, own, white, signs, sure, n_surrogates, n_resamples, seed)


def search_average(
    average: Average,
    term: Term,
    white: WhiteSignal,
    weights: Resampler,
    sure: float,
    n_surrogates: int,
    n_resamples: int,
    seed: int,
) -> list[Wave]:
    """Search a weighted sum of whitened blocks, such as an average or a difference of two."""
    n_blocks, n_lags, _ = average.shares.shape
    if n_blocks < _FEWEST_BLOCKS:
        return []
    # An atom's length of silence on each side makes room for the atom of any lag.
    shares = np.pad(average.shares, [(0, 0), (white.length, white.length), (0, 0)])
    first_lag = average.lags[0] - white.length
    search = BumpSearch(shares, range(white.length, white.length + n_lags), white)
    first, last = np.rint(np.multiply(term.searched, white.sfreq)).astype(int) - first_lag
    searched = range(first - 1, last + 2)
    rng = np.random.default_rng(seed)
    test = search.test(weights, searched, n_surrogates, rng)
    peaks = _Peaks(shares, weights.original, search, white)

    fold_of_block = np.arange(n_blocks) % _N_FOLDS
    fold_of_sample = np.repeat(fold_of_block.astype(np.int8), np.diff(average.borders))
    kept = [fold_of_block != fold for fold in np.unique(fold_of_block)]
    without_fold = [
        replace(peaks, weights=peaks.weights * np.float32(own / own.mean())) for own in kept
    ]
    waves: list[Wave] = []
    near_search = term.searched.widened(NEAR * white.time_scale, NEAR * white.time_scale)
    for template, score in _distinct(peaks, test, searched, sure):
        p_value = test.p_value_of(score)
        folds = [
            others.template_near(template.lag, [wave.folds[k] for wave in waves])
            for k, others in enumerate(without_fold)
        ]
        filters = np.array([fold.topography for fold in folds])
        filters *= np.sign(filters @ template.topography)[:, None]
        lag = _latency(peaks, template, filters[fold_of_block], n_resamples, rng)
        latency = (first_lag + lag) / white.sfreq
        if any(_is_same(wave, latency[0], template, white.time_scale) for wave in waves):
            continue
        # A significant bump may be the flank of a wave that peaks beyond the search.
        peaks_within = p_value >= sure or near_search.holds(latency[0])
        is_searched = template.lag in searched and peaks_within
        first_seen, last_seen = (
            np.rint(np.multiply(term.support, white.sfreq)).astype(int) - first_lag
        )
        first_seen = max(first_seen, white.length)
        course = (peaks.average @ template.topography)[
            first_seen : min(last_seen, white.length + n_lags) + 1
        ]
        train = _train(
            course, template.lag - first_seen, first_lag + first_seen, template.height, white
        )
        waves.append(
            Wave(
                is_searched,
                p_value,
                latency,
                template,
                folds,
                fold_of_sample,
                score,
                train,
                first_lag,
            )
        )
    return waves
