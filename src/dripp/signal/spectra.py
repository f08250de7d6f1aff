"""A whitened signal's power in sliding frames: in bands, and in narrow lines.

The channels are whitened again at each frequency, since each has its own noise. No filter here
has seen the stimuli.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import get_window

from dripp.scratch import Sliceable
from dripp.signal.white import WhiteSignal

_RIDGE = 0.05  # of a covariance's mean eigenvalue
_MAINS = np.array([50.0, 60.0])  # Hz
_FAINTEST = 1e-3  # of the power at the loudest frequency
_FLOOR = 0.1  # of the usual power; it keeps a silent frame from counting for much
_MOST_VALUES = 20_000_000  # of the frames from which a covariance is taken
_FEW_BINS = 64  # up to so many frequencies, a product is faster than an FFT
_FEWEST_CYCLES = 2  # in an atom's length, of the slowest rhythm
# Bands, in cycles in an atom's length. With 0.5 s, the octaves end at 7.5, 15, 30 and 60 Hz.
_FIRST_OCTAVE, _GAMMA = 1.875, 15.0
FIRST_BAND = 3.75  # Hz; the octaves from here are about theta, alpha, beta and gamma
_HOPS_OF_BANDS, _HOPS_OF_LINES = 4, 8  # in a frame
_LONGEST_FRAME = 10  # in atoms' lengths
_PADDING = 2  # of a line's frame, for a finer grid of frequencies
_FEWEST_NEIGHBOURS = 8  # on each side of a line, on that grid
_MOST_COMPONENTS = 64  # in which lines are sought


def _read_once(signal: Sliceable, samples: np.ndarray) -> np.ndarray:
    """Return `signal[samples]`. Frames overlap, and reading a sample costs more than copying it."""
    first = samples.min(initial=signal.shape[0])
    is_needed = np.zeros(samples.max(initial=first) - first + 1, bool)
    is_needed[samples - first] = True
    return signal[first + np.flatnonzero(is_needed)][np.cumsum(is_needed)[samples - first] - 1]


@dataclass(frozen=True)
class Frames:
    """Hann windows of `length` samples, one every `hop`, over (samples, components)."""

    signal: Sliceable
    sfreq: float
    length: int
    hop: int
    band: tuple[float, float]  # the frequencies that are kept, in Hz
    padding: int = 1  # times the length

    def __len__(self) -> int:
        return -(-self.signal.shape[0] // self.hop)

    @property
    def step(self) -> float:
        """The Hz between two of the frequencies."""
        return self.sfreq / (self.padding * self.length)

    @cached_property
    def bins(self) -> np.ndarray:
        """The frequencies, in steps."""
        lowest, highest = np.round(np.divide(self.band, self.step), 6)
        every = np.arange((self.padding * self.length + 1) // 2)
        return every[(every >= lowest) & (every <= highest)]

    @property
    def frequencies(self) -> np.ndarray:
        return self.bins * self.step

    def spectra(self, frames: np.ndarray) -> np.ndarray:
        """Return (frequencies, frames, components). Frame n has its middle at n hops."""
        samples = frames * self.hop + np.arange(self.length)[:, None] - self.length // 2
        pieces = _read_once(self.signal, samples % self.signal.shape[0])
        size = self.padding * self.length
        window = get_window("hann", self.length).astype(np.float32)
        if len(self.bins) > _FEW_BINS:
            return fft.rfft(pieces * window[:, None, None], size, axis=0)[self.bins]
        phases = 2 * np.pi * np.outer(np.arange(self.length), self.bins) / size
        waves = (window[:, None] * np.exp(-1j * phases)).astype(np.complex64)
        spectra = np.empty((len(self.bins), *pieces.shape[1:]), np.complex64)
        spectra.real = np.tensordot(waves.real, pieces, (0, 0))
        spectra.imag = np.tensordot(waves.imag, pieces, (0, 0))
        return spectra

    def sample(self, frames: np.ndarray | None = None, share: float = 1.0) -> np.ndarray:
        """Return the `spectra` of as many of some frames as fit in memory, evenly spread."""
        frames = np.arange(len(self)) if frames is None else frames
        n_values = len(frames) * self.length * self.padding * self.signal.shape[1]
        return self.spectra(frames[:: int(n_values / (share * _MOST_VALUES)) + 1])


def is_hum(frequencies: np.ndarray, reach: float) -> np.ndarray:
    """Say which frequencies lie within `reach` of a multiple of either mains frequency.

    Frames that are too short to tell it from its neighbours have it everywhere, and keep it.
    """
    if reach > np.ptp(_MAINS) / 2:
        return np.zeros(len(frequencies), bool)
    multiples = np.maximum(np.rint(frequencies[:, None] / _MAINS), 1) * _MAINS
    return (np.abs(frequencies[:, None] - multiples) <= reach).any(axis=1)


def covariances(spectra: np.ndarray) -> np.ndarray:
    """Return the real (frequencies, components, components)."""
    parts = np.concatenate([spectra.real, spectra.imag], axis=1)
    return parts.swapaxes(1, 2) @ parts / max(spectra.shape[1], 1)


def _with_floor(covariances: np.ndarray) -> np.ndarray:
    """Add faint noise at every frequency, lest rounding errors be all that there is at some."""
    loudest = covariances.diagonal(axis1=1, axis2=2).mean(axis=1).max()
    return covariances + _FAINTEST * loudest * np.eye(covariances.shape[1], dtype=np.float32)


def whitening(covariance: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that whitens each of (..., components, components)."""
    values, vectors = np.linalg.eigh(covariance.astype(float))
    values = values + _RIDGE * values.mean(axis=-1, keepdims=True) + np.finfo(np.float32).tiny
    return (vectors / np.sqrt(values)[..., None, :] @ vectors.swapaxes(-1, -2)).astype(np.float32)


def _bands(bins: np.ndarray) -> np.ndarray:
    """Return (bands, bins), true within half-octaves, octaves, and the whole of gamma."""
    octaves = np.log2(bins / _FIRST_OCTAVE)
    spans = [(low, low + 0.5) for low in np.arange(0, octaves[-1], 0.25)]
    spans += [(low, low + 1) for low in range(int(octaves[-1]) + 1)]
    spans += [(np.log2(_GAMMA / _FIRST_OCTAVE) + more, np.inf) for more in (0, 1)]
    bands = np.unique([(octaves >= low) & (octaves < high) for low, high in spans], axis=0)
    return bands[bands.any(axis=1)]


def band_of(lows: np.ndarray, highest: float) -> tuple[float, float]:
    """Return the ends of the half-octaves that begin at these Hz."""
    return float(lows[0]), float(min(round(lows[-1] * np.sqrt(2), 6), highest))


class HalfOctaves:
    """The power of (samples, channels) in fixed bands, so that recordings can be compared."""

    def __init__(self, signal: Sliceable, sfreq: float, length: int, highest: float) -> None:
        self.frames = Frames(signal, sfreq, length, 1, (_FEWEST_CYCLES * sfreq / length, highest))
        frequencies = self.frames.frequencies
        steps = np.floor(2 * np.log2(frequencies / FIRST_BAND))
        usable = ~is_hum(frequencies, self.frames.step)
        own = np.unique(steps[usable])
        self.lows = FIRST_BAND * 2 ** (own / 2)  # in Hz
        self._bands = ((steps == own[:, None]) & usable).astype(float)

    @cached_property
    def _sphering(self) -> np.ndarray:
        spectra = replace(self.frames, hop=self.frames.length).sample()
        levels = np.abs(spectra).mean(axis=(0, 1))
        levels = np.where(levels > 0, levels, np.inf)
        return whitening(_with_floor(covariances(spectra / levels))) / levels[:, None]

    def log_power(self, middles: np.ndarray) -> np.ndarray:
        """Return (frames, 2, bands, channels) around some samples: plain, and then whitened.

        A whitened channel sees less of its neighbours' sources, as after a Laplacian.
        """
        if not len(self.lows):  # the low-pass is below the slowest rhythm
            return np.empty((len(middles), 2, 0, self.frames.signal.shape[1]))
        plain = self.frames.spectra(middles)
        whitened = (np.ascontiguousarray(own) @ self._sphering for own in (plain.real, plain.imag))
        powers = np.square(np.abs(plain), dtype=float), sum(map(np.square, whitened))
        power = np.array([np.tensordot(self._bands, own, 1) for own in powers])
        floor = _FAINTEST * np.median(power, axis=2, keepdims=True) + np.finfo(float).tiny
        return np.moveaxis(np.log(power + floor), 2, 0)


class Bands:
    """The power of each source in each band.

    The sources are beamformers (LCMV) for some `topographies`, then the whitened sensors, and then
    the plain ones.
    """

    @staticmethod
    def lowest(white: WhiteSignal) -> float:
        """Return the frequency of the slowest rhythm."""
        return _FEWEST_CYCLES * white.resolution

    def __init__(self, white: WhiteSignal, topographies: np.ndarray, highest: float) -> None:
        length, whitener = white.length, white.whitener
        band = self.lowest(white), highest
        self.frames = Frames(
            white.white, white.sfreq, length, max(length // _HOPS_OF_BANDS, 1), band
        )
        covariance = _with_floor(
            covariances(replace(self.frames, signal=white.for_learning).sample())
        )
        sphering = whitening(covariance)
        plain = np.broadcast_to(whitener.mixing.T, (len(sphering), *whitener.mixing.T.shape))
        beamformers = sphering @ sphering @ whitener.spatial @ topographies.T
        filters = np.concatenate([beamformers, sphering @ whitener.to_sensors.T, plain], axis=2)
        usual = np.sqrt(np.abs((covariance @ filters * filters).sum(axis=1, keepdims=True)))
        self.filters = (filters / np.where(usual > 0, usual, np.inf)).astype(np.float32)
        self.bands = _bands(self.frames.bins)

    def of(self, spectra: np.ndarray) -> np.ndarray:
        """Return (frames, features)."""
        parts = (np.ascontiguousarray(part) @ self.filters for part in (spectra.real, spectra.imag))
        means = (self.bands / self.bands.sum(axis=1, keepdims=True)).astype(np.float32)
        power = np.tensordot(means, sum(map(np.square, parts)), 1)
        return np.sqrt(power).swapaxes(0, 1).reshape(spectra.shape[1], -1)

    def bins_and_source(self, feature: int) -> tuple[np.ndarray, int]:
        band, source = divmod(feature, self.filters.shape[2])
        return np.flatnonzero(self.bands[band]), source


class Lines:
    """The power at each frequency over that of its neighbours, alone and with its harmonic.

    Each frequency has the filter that makes it stand out most (spatio-spectral decomposition).
    """

    def __init__(self, white: WhiteSignal, seconds: float, highest: float) -> None:
        length = int(np.clip(seconds * white.sfreq, white.length, _LONGEST_FRAME * white.length))
        band = Bands.lowest(white), highest
        hop = max(length // _HOPS_OF_LINES, 1)
        self.frames = Frames(white.white, white.sfreq, length, hop, band, _PADDING)
        self.n_neighbours = max(_PADDING * length // white.length, _FEWEST_NEIGHBOURS)
        spectra = replace(self.frames, signal=white.for_learning).sample()[..., :_MOST_COMPONENTS]
        sphering = whitening(_with_floor(self._around(covariances(spectra))))
        sphered = spectra @ sphering
        own = uniform_filter1d(sphered.conj().swapaxes(1, 2) @ sphered, _PADDING + 1, axis=0)
        self.filters = (sphering @ np.linalg.eigh(own)[1][..., -1:]).astype(np.complex64)
        bins = self.frames.bins
        self.fundamentals = np.flatnonzero(np.isin(2 * bins, bins))
        self.harmonics = np.searchsorted(bins, 2 * bins[self.fundamentals])

    def _around(self, values: np.ndarray) -> np.ndarray:
        return uniform_filter1d(values, 2 * self.n_neighbours + 1, axis=0)

    def through(self, place: int, spectra: np.ndarray) -> np.ndarray:
        """Return the complex (frequencies, frames) that the filter of one frequency passes."""
        return spectra[..., :_MOST_COMPONENTS] @ self.filters[place, :, 0]

    def of(self, spectra: np.ndarray) -> np.ndarray:
        """Return (frames, features)."""
        power = np.square(np.abs(spectra[..., :_MOST_COMPONENTS] @ self.filters))[..., 0]
        alone = np.log1p(power / (self._around(power) + _FLOOR))
        return np.vstack([alone, alone[self.fundamentals] + alone[self.harmonics]]).T

    def pooled(self, variances: np.ndarray) -> np.ndarray:
        """A line in a few trials makes up most of its own variance, so take its neighbours'."""
        kinds = np.split(variances, [len(self.frames.bins)], axis=1)
        size = 1, 2 * self.n_neighbours + 1
        return np.hstack([median_filter(own, size) for own in kinds if own.size])

    def places(self, feature: int) -> list[int]:
        """Return the place of a feature's line among the frequencies, and any harmonic's."""
        if (pair := feature - len(self.frames.bins)) < 0:
            return [feature]
        return [self.fundamentals[pair], self.harmonics[pair]]
