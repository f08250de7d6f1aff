"""Search maps of band power for a change that trials, or subjects, have in common.

The test is on the mass of each octave's rise or fall over all times and channels, as in a cluster
test. It says that the octave changes. The peaks of that change then say where and when.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from dripp.signal.spectra import FIRST_BAND
from dripp.stats import bootstrap
from dripp.stats.resampling import Resampler, max_test

_SMOOTHING, _STRIDE = 3, 2  # in frames
_THRESHOLD = 2.0  # the score above which a frame and channel adds to the mass
_AS_CLEAR = 0.25  # of the best peak's mass: so clear a peak elsewhere is told too
_SIGNS = (-1, 1)


class Patch(NamedTuple):
    sign: int
    p_value: float
    bands: np.ndarray  # those of its octave
    frames: slice
    top: int  # the frame with the largest change
    channel: int
    held_out: list[tuple[slice, int]]  # for each unit, the frames and channel that the others give

    def read(self, power: np.ndarray) -> np.ndarray:
        """Return each unit's value in its (frames, bands, channels), where the others peak."""
        places = zip(power, self.held_out, strict=True)
        return np.array([own[frames, self.bands, c].mean() for own, (frames, c) in places])


def octaves_of(lows: np.ndarray) -> list[np.ndarray]:
    """Return the places of each octave's halves, given the Hz at which each half begins."""
    octaves = np.rint(2 * np.log2(lows / FIRST_BAND)) // 2
    return [np.flatnonzero(octaves == own) for own in np.unique(octaves)]


def _scores(weights: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Studentise weighted sums of (units, ..., channels).

    Few units give a poor variance, so half of it is that of all channels.
    """
    variances = np.tensordot(weights**2, power**2, 1) if np.ptp(weights**2) else (power**2).sum(0)
    variances = (variances + variances.mean(axis=-1, keepdims=True)) / 2
    return np.tensordot(weights, power, 1) / np.sqrt(np.where(variances > 0, variances, np.inf))


def _excess(scores: np.ndarray) -> np.ndarray:
    return np.square(np.maximum(scores - _THRESHOLD, 0))


def _masses(weights: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """Return (draws, octaves times signs), for (units, octaves, frames, channels)."""
    scores = _scores(weights, octaves)
    masses = [_excess(sign * scores).sum(axis=(2, 3)) for sign in _SIGNS]
    return np.stack(masses, axis=2).reshape(len(weights), -1)


def _largest_mass(weights: np.ndarray, octaves: np.ndarray, among: np.ndarray) -> np.ndarray:
    return _masses(weights, octaves)[:, among].max(axis=1)


def _window(excess: np.ndarray) -> slice:
    """Return the frames with the largest sum."""
    start, stop = np.triu_indices(len(excess) + 1, 1)
    sums = np.append(0, np.cumsum(excess))
    best = (sums[stop] - sums[start]).argmax()
    return slice(start[best], stop[best])


def _spot(
    some: np.ndarray, rises: np.ndarray, weights: np.ndarray, rivals: np.ndarray
) -> tuple[slice, int]:
    """Return where some units rise most: the frames at over half of that height, and the channel.

    The scores say roughly when. They level off, so they cannot say where the rise is highest.
    """
    scores, sums = _scores(weights[some], rises[some]), np.tensordot(weights[some], rises[some], 1)
    clearest = np.where(rivals, _excess(scores).sum(axis=0), -np.inf).argmax()
    heights = sums[_window(scores[:, clearest] - _THRESHOLD / 2)].mean(axis=0)
    channel = int(np.where(rivals, heights, -np.inf).argmax())
    return _window(sums[:, channel] - heights[channel] / 2), channel


def _peaks(
    rises: np.ndarray, weights: np.ndarray, are_near: np.ndarray
) -> Iterator[tuple[slice, int, int, list[tuple[slice, int]]]]:
    """Yield where smoothed (units, frames, channels) have more mass than any channel nearby."""
    masses, named = _excess(_scores(weights, rises)).sum(axis=0), list[int]()
    for peak in np.argsort(-masses):
        if masses[peak] >= max(_AS_CLEAR * masses.max(), masses[are_near[peak]].max()):
            rivals = are_near[peak] & (masses >= _AS_CLEAR * masses[peak])
            spot = partial(_spot, rises=rises, weights=weights, rivals=rivals)
            frames, channel = spot(np.ones(len(rises), bool))
            if not are_near[channel, named].any():
                named.append(channel)
                top = frames.start + int((weights @ rises[:, frames, channel]).argmax())
                yield frames, top, channel, bootstrap.held_out(len(rises), spot)


def find_patches(
    power: np.ndarray,
    lows: np.ndarray,
    are_near: np.ndarray,
    weights: Resampler,
    sure: float,
    n_surrogates: int,
    seed: int,
) -> Iterator[Patch]:
    """Search (units, frames, bands, channels). Under `sure`, a p-value passes.

    Once a change has passed, the rest are tested without it (the step-down of max-T).
    """
    if not (bands := octaves_of(lows)):
        return
    octaves = np.stack([power[:, :, own].mean(axis=2) for own in bands], axis=1)
    octaves = uniform_filter1d(octaves, _SMOOTHING, axis=2)
    tested = octaves[:, :, ::_STRIDE].copy()
    in_order = np.argsort(-_masses(weights.original[None], tested)[0])
    p_value = 0.0
    for rank, change in enumerate(in_order):
        statistic = partial(_largest_mass, octaves=tested, among=in_order[rank:])
        test = max_test(statistic, weights, n_surrogates, np.random.default_rng(seed))
        if (p_value := max(p_value, test.p_value)) >= sure:
            return
        octave, sign = change // len(_SIGNS), _SIGNS[change % len(_SIGNS)]
        for peak in _peaks(sign * octaves[:, octave], weights.original, are_near):
            yield Patch(sign, p_value, bands[octave], *peak)
