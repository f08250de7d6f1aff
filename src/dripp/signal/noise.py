"""Put a signal in units of its own noise, in space and in time.

Least squares spends its atoms on what is loud. Once every direction and every frequency is
equally loud, it spends them on what recurs.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from dripp.errors import InputError
from dripp.signal.loudness import scaled_down

_MOST_SAMPLES = 150_000  # from which the noise is estimated
_ROWS_AT_ONCE = 8
_RIDGE = 0.01  # of the mean eigenvalue, and more where samples are few
_FAINT = 0.3  # of the mean eigenvalue: a component with half its power in `prominence`
_NO_SIGNAL = 1e-4  # of the mean eigenvalue: a direction that a reference or a projection removed
# The spectrum is flattened down to a share of its top. The top is a quantile, since the peak
# may be drift or mains; the filters' stop bands are not brought back.
_TOP, _FLOOR, _LOWEST_FLOOR = 0.9, 0.1, 1e-3


def _pieces(runs: Sequence[np.ndarray], length: int) -> np.ndarray:
    """Return windows that overlap by half, spread over the runs, as (channels, pieces, times)."""
    means = [run.mean(axis=1, keepdims=True, dtype=float) for run in runs]
    places = [
        (number, start)
        for number, run in enumerate(runs)
        for start in range(0, run.shape[1] - length + 1, max(length // 2, 1))
    ]
    chosen = places[:: len(places) * length // _MOST_SAMPLES + 1]
    pieces, n_moving = np.empty((len(runs[0]), len(chosen), length)), 0
    for number, start in chosen:
        piece = runs[number][:, start : start + length]
        if (piece != piece[:, :1]).any():
            np.subtract(piece, means[number], out=pieces[:, n_moving])
            n_moving += 1
    if not np.isfinite(means).all():
        raise InputError("The signal holds NaN or infinite values. Split it around them.")
    if not n_moving:
        raise InputError("The signal is constant, so it has no noise level.")
    return np.ascontiguousarray(pieces[:, :n_moving])


def _scale_loud_ones_down(pieces: np.ndarray, heard: np.ndarray) -> None:
    """`heard` are the same pieces, in the space in which their loudness counts."""
    pieces *= scaled_down(np.sqrt(np.einsum("cpt,cpt->p", heard, heard)))[:, None]


def _levels(pieces: np.ndarray) -> np.ndarray:
    """Return each channel's root mean square; for a flat channel, the largest."""
    levels = np.sqrt(np.einsum("cpt,cpt->c", pieces, pieces) / pieces[0].size)
    return np.where(levels > 0, levels, levels.max())


def _spatial(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix that whitens, strongest component first, and the one that undoes it."""
    samples = pieces.reshape(len(pieces), -1)
    covariance, levels = samples @ samples.T / samples.shape[1], _levels(pieces)
    values, vectors = np.linalg.eigh(covariance / np.outer(levels, levels))
    kept = np.flatnonzero(values > _NO_SIGNAL * values.mean())[::-1]
    n_independent = samples.shape[1] / 4  # the pieces overlap, and the signal is low-passed
    spreads = np.sqrt(values[kept] + values.mean() * max(_RIDGE, len(pieces) / n_independent))
    return (vectors[:, kept] / spreads).T / levels, levels[:, None] * vectors[:, kept] * spreads


def _spectrum(pieces: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the mean power at each frequency of a window twice as long as the pieces."""
    n_channels, n_pieces, length = pieces.shape
    products = sum(own.T @ own / level**2 for own, level in zip(pieces, levels, strict=True))
    waves = fft.rfft(np.diag(np.hanning(length + 2)[1:-1]), 2 * length)  # (times, frequencies)
    return (waves.conj() * (products @ waves)).real.sum(axis=0) / (n_channels * n_pieces)


def _taps(gain: np.ndarray) -> np.ndarray:
    """Return the zero-phase filter with this gain at the frequencies of `_spectrum`."""
    taps = fft.fftshift(fft.irfft(gain))[1:]
    return taps * np.hanning(len(taps) + 2)[1:-1]


def _filtered(rows: np.ndarray, taps: np.ndarray, power: int = 1) -> np.ndarray:
    """Filter along the last axis, with silence beyond its ends. A power of -1 undoes that."""
    size = fft.next_fast_len(rows.shape[-1] + 2 * taps.shape[-1], real=True)
    gain = np.abs(fft.rfft(taps, size))
    gain = np.maximum(gain, _LOWEST_FLOOR * gain.max()).astype(rows.dtype) ** power
    return fft.irfft(fft.rfft(rows, size) * gain, size)[..., : rows.shape[-1]]


def without_muscle(runs: Sequence[np.ndarray], length: int, band: np.ndarray) -> list[np.ndarray]:
    """Level each whitened sensor's spectrum wherever it rises towards the top of the passband.

    Whitening in space lifts the fast noise of single sensors, which would take a third of the
    atoms. A rhythm's peak stays. `band` is in cycles per sample, and nothing passes above it.
    """
    first, last = np.searchsorted(fft.rfftfreq(2 * length), band).clip(1, length)
    spectra = np.array([_spectrum(row[None], np.ones(1)) for row in _pieces(runs, length)])
    spectra = spectra[:, first : last + 1]
    rising = np.minimum.accumulate(spectra[:, ::-1], axis=1)[:, ::-1]
    gains = np.sqrt(1 / np.maximum(rising / np.median(spectra), 1))
    gains = np.pad(np.pad(gains, [(0, 0), (first, 0)], "edge"), [(0, 0), (0, length - last)])
    taps = np.array(list(map(_taps, gains)))
    return [_filtered(run, taps) for run in runs]


@dataclass(frozen=True)
class Whitener:
    """One matrix and one filter, so that an atom of rank 1 stays so.

    After them, the noise's correlation with an atom of unit norm has a deviation of about 1.
    """

    spatial: np.ndarray  # (components, channels)
    mixing: np.ndarray  # (channels, components): undoes `spatial`
    taps: np.ndarray
    levels: np.ndarray  # each channel's deviation before whitening

    @classmethod
    def of(cls, runs: Sequence[np.ndarray], length: int) -> "Whitener":
        """Estimate the noise of (channels, times) runs, in windows of an atom's `length`."""
        pieces = _pieces(runs, length)
        _scale_loud_ones_down(pieces, pieces)
        _scale_loud_ones_down(pieces, np.tensordot(_spatial(pieces)[0], pieces, 1))
        levels = _levels(pieces)
        spectrum = _spectrum(pieces, levels)
        floor = max(_FLOOR * np.quantile(spectrum, _TOP), _LOWEST_FLOOR * spectrum.max())
        taps = _taps(np.sqrt(floor / np.maximum(spectrum, floor)))

        as_matrix = _filtered(np.eye(length), taps)
        for own in pieces:
            own[:] = own @ as_matrix
        spatial, mixing = _spatial(pieces)
        # Each component now has a variance of 1, but only in part of the spectrum.
        scale = np.sqrt(np.minimum(spectrum / floor, 1).mean())
        return cls(spatial * scale, mixing / scale, taps, levels)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return asdict(self)

    @cached_property
    def prominence(self) -> np.ndarray:
        """A weight for each component, which falls from 1 as it gets faint in the signal."""
        variances = np.square(self.mixing / self.levels[:, None]).sum(axis=0)
        weights = np.sqrt(variances / (variances + _FAINT * variances.mean()))
        return (weights / weights.max()).astype(np.float32)

    @cached_property
    def to_sensors(self) -> np.ndarray:
        """The rotation (channels, components) after which each row is nearest to one sensor."""
        left, _, right = np.linalg.svd(self.mixing / self.levels[:, None], full_matrices=False)
        return (left @ right).astype(np.float32)

    def whiten(self, run: np.ndarray) -> np.ndarray:
        """Return (components, times) for (channels, times)."""
        white = self.spatial.astype(np.float32) @ run
        reach = len(self.taps) // 2
        for rows in np.array_split(white, -(-len(white) // _ROWS_AT_ONCE)):
            centred = rows - rows.mean(axis=1, keepdims=True, dtype=float)
            mirrored = np.pad(centred, [(0, 0), (reach, reach)], "reflect")
            rows[:] = _filtered(mirrored, self.taps)[:, reach:-reach]
        return white

    def whiten_waveforms(self, v: np.ndarray) -> np.ndarray:
        return _filtered(v.astype(float), self.taps)

    def whiten_lags(self, wave: np.ndarray) -> np.ndarray:
        """Return (lags, components) for a brief wave of (lags, channels)."""
        return self.whiten_waveforms(self.spatial @ wave.T).T.astype(np.float32)

    def colour_waveforms(self, v: np.ndarray) -> np.ndarray:
        return _filtered(v.astype(float), self.taps, power=-1)
