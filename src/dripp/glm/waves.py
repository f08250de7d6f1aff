"""Find the peaks of an ERP: Mexican hats of many widths, each on channels whitened for it."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dripp.glm.estimate import Estimate, from_the_others, smoothing, t_value
from dripp.glm.noise import Noise
from dripp.glm.significance import CLEAR, sign_flip_test
from dripp.results.glm_peaks import Peak, Shape
from dripp.series import peak_places, spans_of
from dripp.signal.scalp import Scalp, discounted
from dripp.signal.shapes import RELATED, cosine
from dripp.stats import bootstrap

_WIDEST = 0.226  # seconds: the deviation of a hat's Gaussian. The others follow in half-octaves.
_NARROWEST = 0.35  # cycles of the low-pass
_STEP = 0.6  # widths from one hat to the next
_SMOOTHEST = 0.025  # seconds; smoothing any more would move the peak of a skewed wave
_FLANKS = 2.5  # widths from a peak, at which it has to have fallen
_FALLEN = 3.5  # the t-value of that fall. A large wave has two side lobes to try at each width.
_RIPPLE = 0.05  # of the fall on its other side: any less may be the low-pass filter's ripple
_SAME_TIME, _NEAR = 0.025, 0.05  # seconds between two bumps of one peak: always, and if alike
_N_RESAMPLES = 200  # for the interval of a latency


class _Cell(NamedTuple):
    width: float
    time: float
    whitener: np.ndarray
    pattern: np.ndarray  # (shares, channels), whitened


class _Bump(NamedTuple):
    peak: Peak
    width: float
    falls: bool  # on both sides, at its channel too. A side lobe, a step or a shoulder does not.
    height: float  # the t-value at its channel, over the baseline


def _cells(erp: Estimate, noise: Noise, lowpass: float, time_scale: float) -> Iterator[list[_Cell]]:
    """Yield those of each width."""
    resolution = np.diff(erp.times[:2])[0]
    widths = time_scale * _WIDEST / np.sqrt(2) ** np.arange(20)
    for width in widths[widths >= min(_NARROWEST / lowpass, widths[0])]:
        times = erp.times[:: max(round(_STEP * width / resolution), 1)]
        whitener = noise.whitener(noise.hat_gains(width))
        patterns = -smoothing(erp.times, times, width, 2) @ erp.null @ whitener
        yield [_Cell(width, time, whitener, patterns[:, k]) for k, time in enumerate(times)]


def _bump(
    erp: Estimate, cell: _Cell, noise: Noise, scalp: Scalp, time_scale: float, seed: int
) -> _Bump:
    """Follow a significant cell to the ERP's peak, along filters that have not seen their share."""
    times, width, resolution = erp.times, cell.width, np.diff(erp.times[:2])[0]
    deviation = min(width / 3, _SMOOTHEST * time_scale)
    filters = from_the_others(cell.pattern) @ cell.whitener.T
    courses = (erp.shares @ filters[..., None])[..., 0]
    courses = ndimage.gaussian_filter1d(courses, deviation / resolution, mode="nearest")
    near = np.flatnonzero(np.abs(times - cell.time) <= max(width, 2.5 * resolution))
    course = courses.sum(axis=0)
    top = near[course[near].argmax()]
    reach = round(_FLANKS * width / resolution)
    sides = np.clip([top - reach, top + reach], 0, len(times) - 1)
    drops = courses[:, [top]] - courses[:, sides]
    is_two_sided = drops.sum(axis=0).min() > _RIPPLE * drops.sum(axis=0).max()
    falls = is_two_sided and t_value(drops).min() > _FALLEN and near[0] < top < near[-1]

    resampled = bootstrap.block_weights(len(courses), _N_RESAMPLES, seed) @ courses
    places = bootstrap.estimate(peak_places(resampled, *near[[0, -1]]))
    latency, *ends = times[0] + resolution * places
    is_high = course >= min((course[top] + course[sides].mean()) / 2, course[top])
    start, stop = next(span for span in spans_of(is_high) if span[0] <= top < span[1])
    window = times[[max(start, sides[0]), min(stop - 1, sides[1])]]
    level, *flanks = smoothing(times, times[[top, *sides]], deviation) @ erp.value
    topography = level - np.mean(flanks, axis=0) if falls else level
    shown = topography * (np.sign(topography) == np.sign(level))
    levels = noise.levels(width)
    channel = scalp.named_channel(discounted(shown if shown.any() else topography, levels))
    sign = int(np.sign(topography[channel]))
    at_ends = smoothing(times, window, deviation) @ erp.value[:, channel]
    falls = falls and (sign * (level[channel] - at_ends) > 0).all()
    peak = Peak(
        Shape.WAVE,
        sign=sign,
        channel=channel,
        topography=topography,
        latency=latency,
        start=window[0] - resolution / 2,
        end=window[1] + resolution / 2,
        latency_low=ends[0],
        latency_high=ends[1],
    )
    return _Bump(peak, width, bool(falls), float(sign * t_value(erp.shares[:, top, channel])))


def _is_same_peak(first: _Bump, other: _Bump, time_scale: float) -> bool:
    apart = abs(first.peak.latency - other.peak.latency)
    if apart < min(_SAME_TIME * time_scale, 2 * max(first.width, other.width)):
        return True
    is_near = apart < max(_NEAR * time_scale, min(first.width, other.width))
    return is_near and cosine(first.peak.topography, other.peak.topography) > RELATED


def _is_blend(bump: _Bump, bumps: list[_Bump], time_scale: float) -> bool:
    """Say whether a wide hat has joined two sources that narrower ones tell apart."""
    narrower = (part for part in bumps if part.width < bump.width)
    parts = [part for part in narrower if _is_same_peak(bump, part, time_scale)]
    return any(
        abs(cosine(first.peak.topography, other.peak.topography)) < RELATED
        and not _is_same_peak(first, other, time_scale)
        for first, other in combinations(parts, 2)
    )


def find_waves(
    erp: Estimate,
    noise: Noise,
    scalp: Scalp,
    lowpass: float,
    time_scale: float,
    alpha: float,
    seed: int,
) -> list[Peak]:
    """Return the significant peaks of an ERP, the surest first.

    A peak both rises and falls. A potential that only rises, and then lasts, is given where it is
    clearest, unless there are peaks.
    """
    by_width = list(_cells(erp, noise, lowpass, time_scale))
    cells = [cell for row in by_width for cell in row]
    p_values, z = sign_flip_test(np.stack([cell.pattern for cell in cells], axis=1), alpha, seed)
    rows = np.split(z, np.cumsum(list(map(len, by_width)))[:-1])
    is_top = np.hstack([row == ndimage.maximum_filter1d(row, 3) for row in rows])
    bumps = []
    for k in sorted(np.flatnonzero(is_top & (p_values < alpha)), key=lambda k: -z[k]):
        bump = _bump(erp, cells[k], noise, scalp, time_scale, seed)
        bumps.append(bump._replace(peak=bump.peak._replace(p_value=p_values[k], z=z[k])))
    falling, distinct = [bump for bump in bumps if bump.falls], list[_Bump]()
    pure = [bump for bump in falling if not _is_blend(bump, falling, time_scale)]
    pure.sort(key=lambda bump: bump.height < CLEAR[Shape.WAVE])  # each peak gets one that shows
    for bump in pure or sorted(bumps, key=lambda bump: -bump.height)[:1]:
        if not any(_is_same_peak(first, bump, time_scale) for first in distinct):
            distinct.append(bump)
    return sorted((bump.peak for bump in distinct), key=lambda peak: -peak.z)
