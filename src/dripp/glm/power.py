"""The power of fixed bands in each frame, from Morlet wavelets."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft, ndimage, special

from dripp.design.regression import Regression
from dripp.glm.model import Glm
from dripp.glm.noise import power_of, robust_whitener
from dripp.glm.observed import parts_of
from dripp.results.maps import PowerView
from dripp.scratch import Sliceable, allocate, blocks
from dripp.signal.gamma import LOWPASS

BAND_EDGES = 4.0, 7.5, 14.0, 30.0, 65.0, 160.0  # Hz: theta, alpha, beta, gamma and high gamma
_N_CYCLES, _PER_OCTAVE = 5, 3  # of the wavelets
_NARROWEST = 1.2  # the ratio of a band's edges, where the low-pass cuts it
_DRIFT, _DRIFT_SUPPORTS = 30.0, 6  # what is slower than both is drift: seconds, and supports
_FLOOR = 0.3  # of the median power; it is added before the log, to tame the nulls
_LEAST_EXPECTED = 0.05  # of the usual power
_LOUDEST, _LOUDEST_TESTED = 0.995, 0.95  # the quantiles at which power is capped


def capped(power: np.ndarray, quantile: float = _LOUDEST) -> np.ndarray:
    """Cap each column, lest one artifact decide its mean."""
    return np.minimum(power, np.quantile(power, quantile, axis=0))


def bands_of(glm: Glm) -> np.ndarray:
    """Return the edges (bands, 2) of those that a signal holds."""
    edges = np.clip(np.array(BAND_EDGES) / glm.time_scale, LOWPASS if glm.band else 0, glm.lowpass)
    return np.column_stack([edges[:-1], edges[1:]])[edges[1:] > _NARROWEST * edges[:-1]]


def slow_mean(values: np.ndarray, glm: Glm) -> np.ndarray:
    """Return the drift of (frames, ...)."""
    seconds = max(_DRIFT * glm.time_scale, _DRIFT_SUPPORTS * glm.design.reach.width)
    size = round(seconds / glm.frames.resolution)
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, size, axis=0), size, axis=0)


def response_in_drift(relative: np.ndarray, regression: Regression, glm: Glm) -> np.ndarray:
    """Take (frames, channels) of power over its drift. Return the factor that corrects it.

    Where a driver comes in blocks, that drift has held a part of its response.
    """
    return slow_mean(regression.fit(relative).predicted(slice(None)), glm).clip(_LEAST_EXPECTED)


def _wavelet_power(
    spectrum: np.ndarray, frequency: float, middles: np.ndarray, glm: Glm
) -> np.ndarray:
    """Return one wavelet's (frames, 2, channels): of the whitened, and of the plain channels."""
    n_fft = 2 * (len(spectrum) - 1)
    hertz, deviation = glm.shift + fft.rfftfreq(n_fft, 1 / glm.sfreq), frequency / _N_CYCLES
    band = np.abs(hertz - frequency) < 2.5 * deviation
    wavelet = np.exp(-np.square((hertz[band] - frequency) / deviation) / 2).astype(np.float32)
    length = fft.next_fast_len(max(int(band.sum()), len(middles)))
    analytic = fft.ifft(spectrum[band] * wavelet[:, None], length, axis=0)
    in_frame = max(round(glm.frames.resolution * glm.sfreq * length / n_fft), 1)
    firsts = np.rint(middles * length / n_fft).astype(int) - in_frame // 2
    framed = analytic.take(firsts + np.arange(in_frame)[:, None], axis=0, mode="clip")
    views = power_of(framed, robust_whitener(analytic)), power_of(framed)
    power = np.stack([view.sum(axis=0) for view in views], axis=1)
    usual = np.median(power[::4], axis=0)
    return power / np.where(usual > 0, usual, np.inf)


def _normal_scores(values: np.ndarray) -> np.ndarray:
    scores = np.empty_like(values)
    normal = special.ndtri((np.arange(len(values)) + 0.5) / len(values))[:, None]
    np.put_along_axis(scores, values.argsort(axis=0), normal, axis=0)
    return scores


def _of_band(spectrum: np.ndarray, band: np.ndarray, middles: np.ndarray, glm: Glm) -> np.ndarray:
    """Return (frames, views, channels), less the drift.

    Flips of signs would take skewed power for a fall. So what is tested is in normal scores, or
    is the capped amplitude, which is nearly symmetric too and leaves bursts their weight.
    """
    n_wavelets = max(round(_PER_OCTAVE * np.log2(band[1] / band[0])), 1)
    frequencies = np.geomspace(band[0], band[1], 2 * n_wavelets + 1)[1::2]
    each = [_wavelet_power(spectrum, hertz, middles, glm) for hertz in frequencies]
    white = np.sum([np.log(power[:, 0] + _FLOOR) for power in each], axis=0)
    plain = capped(np.sum([power[:, 1] for power in each], axis=0))
    plain /= np.maximum(slow_mean(plain, glm), 1e-6)
    white -= slow_mean(white, glm)
    amplitude = np.sqrt(capped(plain, _LOUDEST_TESTED))
    return np.stack([_normal_scores(white), plain, amplitude], axis=1)


def band_power(
    signals: Sequence[tuple[Glm, Callable[[slice], np.ndarray]]], regression: Regression
) -> Sliceable:
    """Return (frames, features) for a regression. The features are (bands, views, channels)."""
    glm = signals[0][0]
    shape = sum(len(bands_of(own)) for own, _ in signals), len(PowerView), glm.increments.shape[1]
    frames = allocate(len(middles := glm.frame_samples), math.prod(shape))
    for part in parts_of(glm.increments):
        first, stop = np.searchsorted(middles, [part.start, part.stop])
        n_fft = 2 * fft.next_fast_len((part.stop - part.start) // 2 + 1, real=True)
        within, each = middles[first:stop] - part.start, []
        for source, read in signals if len(within) else []:
            spectrum = fft.rfft(read(part), n_fft, axis=0)
            each += [_of_band(spectrum, band, within, source) for band in bands_of(source)]
        if each:
            frames[first:stop] = np.stack(each, axis=1).reshape(len(within), -1)
    parts = list(blocks(*frames.shape))  # a whole column would bring all frames into memory
    for columns in np.arange(frames.shape[1]).reshape(shape)[:, PowerView.RELATIVE]:
        relative = np.vstack([frames[times, columns] for times in parts])
        relative *= response_in_drift(relative, regression, glm)
        for times in parts:
            frames[times, columns] = relative[times]
    return frames
