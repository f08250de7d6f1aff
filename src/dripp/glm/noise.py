"""The noise of the channels: its covariance at any frequency, and the moments when it is loud."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

_SHRINKAGE = 0.02  # of a covariance towards its diagonal, and more where samples are few
_BINS_PER_OCTAVE = 4
_LOUD, _LOUDEST = 2.0, 1e4  # times the usual power: where a moment's weight falls from, and to
_MOST_SAMPLES = 10_000  # for one covariance


def inverse_root(covariance: np.ndarray, n_samples: float = np.inf) -> np.ndarray:
    """Return the ZCA whitener, whose outputs stay nearest to the channels."""
    variances = covariance.diagonal()
    levels = np.sqrt(np.where(variances > 1e-12 * variances.max(), variances, np.inf))
    values, vectors = np.linalg.eigh(covariance / np.outer(levels, levels))
    values = np.maximum(values, 0) + _SHRINKAGE + len(values) / n_samples
    return ((vectors / np.sqrt(values)) @ vectors.T / levels[:, None]).astype(np.float32)


def _real_parts(values: np.ndarray) -> np.ndarray:
    """Return (1 or 2, ...): a real matrix multiplies these far faster than complex values."""
    return np.stack([values.real, values.imag]) if np.iscomplexobj(values) else values[None]


def whitener_of(samples: np.ndarray) -> np.ndarray:
    """Take (..., channels), real or complex. Multiply such samples by what is returned."""
    rows = _real_parts(samples).reshape(-1, samples.shape[-1])
    return inverse_root((rows.T @ rows).astype(float) / samples[..., 0].size)


def power_of(values: np.ndarray, whitener: np.ndarray | None = None) -> np.ndarray:
    """Take (..., channels), real or complex."""
    if whitener is None:
        return np.square(values.real) + np.square(values.imag)
    white = _real_parts(values).reshape(-1, len(whitener)) @ whitener
    return np.square(white, out=white).reshape(-1, *values.shape).sum(axis=0)


def robust_whitener(samples: np.ndarray) -> np.ndarray:
    """Return the whitener of (samples, channels), with the loud ones scaled down."""
    some = samples[:: len(samples) // _MOST_SAMPLES + 1]
    power = power_of(some, whitener_of(some)).sum(axis=1)
    return whitener_of(some * np.sqrt(_discounts(power))[:, None])


def _discounts(power: np.ndarray) -> np.ndarray:
    limit = _LOUD * np.median(power)
    return limit / power.clip(limit, _LOUDEST * limit) if limit > 0 else np.ones_like(power)


def loudness_weights(samples: np.ndarray, n_smooth: int) -> np.ndarray:
    """Return a weight for each sample: 1 as a rule, and the inverse of its power where it is loud.

    It changes slowly, so that an artifact has one weight from its rise to its fall.
    """
    power = power_of(samples, robust_whitener(samples)).sum(axis=1)
    weights = _discounts(ndimage.uniform_filter1d(power, n_smooth).clip(0))
    return ndimage.uniform_filter1d(ndimage.minimum_filter1d(weights, 2 * n_smooth), n_smooth)


@dataclass(frozen=True)
class Noise:
    """The channels' cross-spectra, in narrow bands."""

    frequencies: np.ndarray
    spectra: np.ndarray  # (frequencies, channels, channels): each band's part of the covariance
    counts: np.ndarray  # of the independent samples behind each

    @classmethod
    def of_increments(cls, increments: np.ndarray, sfreq: float) -> "Noise":
        """Take the differences from sample to sample, as (samples, channels)."""
        size = fft.next_fast_len(max(len(increments), 2), real=True)
        hertz = fft.rfftfreq(size, 1 / sfreq)[1:]
        gains = 2 * np.sin(np.pi * hertz / sfreq).astype(np.float32)
        spectrum = fft.rfft(increments, size, axis=0)[1:] / gains[:, None]
        cuts = np.flatnonzero(np.diff(np.floor(_BINS_PER_OCTAVE * np.log2(hertz / sfreq)))) + 1
        bands = [np.vstack([band.real, band.imag]) for band in np.split(spectrum, cuts)]
        return cls(
            np.array([band.mean() for band in np.split(hertz, cuts)]),
            np.array([band.T @ band for band in bands], float) * 2 / size**2,
            np.array([len(band) for band in bands]),
        )

    def whitener(self, gains: np.ndarray) -> np.ndarray:
        """Return that of the noise behind a filter, which has these gains at the frequencies."""
        weights = np.square(gains / (gains.max() or 1))
        powers = weights * np.trace(self.spectra, axis1=1, axis2=2) + 1e-100
        n_samples = powers.sum() ** 2 / (powers**2 / self.counts).sum()
        return inverse_root(np.tensordot(weights, self.spectra, 1), n_samples)

    def hat_gains(self, width: float) -> np.ndarray:
        """Return those of a Mexican hat, whose Gaussian has a deviation of `width` seconds."""
        squares = np.square(2 * np.pi * self.frequencies * width)
        return squares * np.exp(-squares / 2)

    def band_gains(self, low: float, high: float) -> np.ndarray:
        """Return those of a band-pass. A narrow one gets the nearest frequency."""
        distances = np.maximum(low - self.frequencies, self.frequencies - high)
        return (distances <= max(distances.min(), 0)).astype(float)

    def levels(self, width: float) -> np.ndarray:
        """Return each channel's deviation behind a Mexican hat."""
        return np.sqrt(np.square(self.hat_gains(width)) @ self.spectra.diagonal(axis1=1, axis2=2))
