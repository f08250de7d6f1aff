"""Search the bands and the lines, and give each change in power its band and its topography."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.signal import find_peaks

from dripp.design.terms import Design
from dripp.responses.power import Change, PowerSearch
from dripp.responses.rhythms import NEXT_BAND, Rhythm, steady_rhythm
from dripp.series import spans_of
from dripp.signal.shapes import RELATED, SAME, likeness
from dripp.signal.spectra import Bands, Lines, covariances, is_hum
from dripp.signal.white import WhiteSignal

_SMOOTHING = 0.15  # of a spectrum, in octaves
_TO_OCTAVE = 1 / 3  # in octaves: by so much a harmonic may miss twice its fundamental
_OF_HARMONIC = 0.5  # the least change at a fundamental, as a share of that at its harmonic
_OF_THE_BAND = 1 / 3  # of the change at a rhythm's frequency: its band reaches as far as that
_VISIBLE = 3.0  # the normal score from which a harmonic's fundamental counts
_BY_CHANCE = 3.0  # the relative change at one frequency in one frame: twice its standard error
_FAINT = 0.3  # of the usual whitened level; only a signal without noise has fainter frequencies
_SEEN = 1 / 3  # of a frame: how far it sees to each side of its middle
_NARROW = 2.0  # a line's change over that of its flanks, in decibels
_MAIN_LOBE = 2  # of a Hann window's spectrum, in steps of one cycle in the window


def _spectrum(
    powers: np.ndarray, shares: np.ndarray, frequencies: np.ndarray, found: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the frequency of the largest change near the `found` bins, and its band's bins.

    Which of a rhythm and its harmonic changes more is a matter of chance. So the lower names it, if
    the `shares` by which the power changes have a clear peak there too.
    """
    if not powers[found].any():
        return float(frequencies[found].mean()), found
    octaves = np.log2(frequencies)
    kernel = np.exp(-0.5 * ((octaves[:, None] - octaves) / _SMOOTHING) ** 2)
    smooth, relative = (kernel @ own / kernel.sum(axis=1) for own in (powers, shares))
    is_near = np.abs(octaves - np.log2(frequencies[found].mean())) < np.log2(NEXT_BAND)
    peak = np.where(is_near, smooth, 0).argmax()
    start, stop = next(
        own for own in spans_of(smooth >= _OF_THE_BAND * smooth[peak]) if peak < own[1]
    )
    bins = np.union1d(np.arange(start, stop), found if peak in found else [peak])
    clear, _ = find_peaks(relative, _OF_HARMONIC * max(relative[peak], 0))
    lower = [k for k in clear if abs(octaves[peak] - octaves[k] - 1) < _TO_OCTAVE and smooth[k]]
    peak = max(lower, key=relative.__getitem__, default=peak)
    bins = np.union1d(bins, np.arange(peak, bins[0]))
    weights = np.fmax(kernel[peak], np.abs(np.arange(len(smooth)) - peak) == 1)
    return float(np.average(frequencies, weights=weights * smooth)), bins


def _is_of(changed: np.ndarray, u: np.ndarray) -> bool:
    """Say whether a change is that of a learnt source. Its filter passes a little of any other."""
    is_at_its_peak = abs(changed[np.abs(u).argmax()]) > np.abs(changed).max() / 2
    return likeness(changed, u) > (RELATED if is_at_its_peak else SAME)


def _in_bands(
    bands: Bands, search: PowerSearch, changes: list[Change], white: WhiteSignal, learnt: np.ndarray
) -> Iterator[Rhythm]:
    if not changes:
        return
    frames, mixing = replace(bands.frames, signal=white.for_coding), white.whitener.mixing
    usual, hum = covariances(frames.sample()), is_hum(frames.frequencies, frames.step)
    hum[0] = False  # so that some frequency is left

    @cache
    def excess(term: int, step: int) -> np.ndarray:
        """Return how the covariances in one bin of a term's support exceed the usual ones."""
        around = search.around[term]
        own = around.frames[:, around.first_bin + step].ravel()
        return covariances(frames.sample(own, 1 / len(around.edges))) - usual

    for change in changes:
        found, source = bands.bins_and_source(change.feature)
        filters, sign = bands.filters[..., [source]], np.sign(change.score)
        patterns = usual @ filters
        if (patterns * filters)[found].sum(axis=1).mean() < _FAINT:
            continue
        steps = range(*search.around[change.term].windows[change.window])
        seen = np.mean([excess(change.term, step) @ filters for step in steps], axis=0)
        # A loud frequency changes much by chance, so only what exceeds chance is counted.
        by_chance = _BY_CHANCE / np.sqrt(len(search.around[change.term].frames_in(change.window)))
        shares = sign * (seen * filters).sum(axis=(1, 2))
        powers = np.maximum(shares - by_chance, 0) * np.square(mixing @ patterns).sum(axis=(1, 2))
        powers = np.interp(frames.frequencies, frames.frequencies[~hum], powers[~hum])
        frequency, bins = _spectrum(powers, shares, frames.frequencies, found)
        changed = mixing @ seen[found].sum(axis=(0, 2))
        is_learnt = source < len(learnt) and _is_of(changed, learnt[source])
        low, high = frames.frequencies[bins[[0, -1]]]
        yield Rhythm(
            change.term,
            search.delays(change),
            float(np.clip(frequency, low, high)),
            (low - frames.step / 2, high + frames.step / 2),
            learnt[source] if is_learnt else changed,
            change.score,
            change.p_value,
            is_learnt=is_learnt,
            power=powers[bins].sum() * abs(change.score),
        )


def _line(search: PowerSearch, lines: Lines, change: Change, white: WhiteSignal) -> Rhythm | None:
    """Describe a line, unless its flanks change nearly as much, as in a click or a broad fall."""
    places, scores = lines.places(change.feature), search.scans[change.term].scores[change.window]
    place = places[0] if scores[places[0]] > min(_VISIBLE, scores[places[-1]]) else places[-1]
    frames, around = replace(lines.frames, signal=white.for_coding), search.around[change.term]
    spectra = frames.sample(around.frames_in(change.window))
    within = lines.through(place, spectra)
    nearby = lines.through(place, frames.sample(np.unique(around.frames)))
    gains = np.log(np.abs(within).mean(axis=1) / np.abs(nearby).mean(axis=1))
    steps = np.abs(np.arange(len(gains)) - place)
    flanks = gains[(steps >= _MAIN_LOBE * frames.padding) & (steps <= lines.n_neighbours)]
    is_narrow = len(flanks) and gains[place] > _NARROW * abs(flanks.mean())
    if not is_narrow or np.abs(within[place]).mean() < _FAINT:
        return None
    pattern = white.whitener.mixing @ (within[place].conj() @ spectra[place])
    u = np.linalg.svd([pattern.real, pattern.imag], full_matrices=False)[2][0]
    window = search.delays(change, _SEEN * frames.length / frames.sfreq)
    evidence = change.score, change.p_value
    return steady_rhythm(change.term, window, frames.frequencies[place], u, *evidence, white)


def _in_lines(
    lines: Lines, search: PowerSearch, changes: list[Change], white: WhiteSignal
) -> Iterator[Rhythm]:
    told, reach = list[tuple[int, int]](), _MAIN_LOBE * lines.frames.padding
    for change in sorted(changes, key=lambda own: -own.score):
        places = lines.places(change.feature)
        if not any((change.term, k + n) in told for k in places for n in range(-reach, reach + 1)):
            told += [(change.term, place) for place in places]
            if rhythm := _line(search, lines, change, white):
                yield rhythm


def find_rhythms(
    white: WhiteSignal,
    design: Design,
    learnt: np.ndarray,
    highest: float,
    is_bridged: np.ndarray,
    sure: float,
    n_surrogates: int,
    seed: int,
) -> list[Rhythm]:
    """Return every change up to the `highest` frequency that has a p-value under `sure`.

    `learnt` are the atoms' topographies. Bands and lines each get half of the level.
    """
    if highest < Bands.lowest(white) + white.resolution:
        return []

    def searched(
        features: Bands | Lines, margin: float, is_spoilt: np.ndarray
    ) -> tuple[PowerSearch, list[Change]]:
        search = PowerSearch(features, design.terms(margin, margin), design.timeline, is_spoilt)
        return search, search.changes(sure / 2, n_surrogates, np.random.default_rng(seed))

    lines = Lines(white, max(own.width for own in design.supports), highest)
    found = list(_in_lines(lines, *searched(lines, 0, is_bridged), white))
    bands = Bands(white, learnt, highest)
    # The step from one stretch to the next has power in every band, but makes no line.
    is_broken, margin = is_bridged.copy(), white.length / 2 / white.sfreq
    is_broken[white.bounds[:-1]] = is_broken[-1] = True
    found += _in_bands(bands, *searched(bands, margin, is_broken), white, learnt)
    return [own._replace(p_value=2 * own.p_value) for own in found]
