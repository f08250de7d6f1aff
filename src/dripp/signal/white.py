"""The signal in units of its noise. Every stage that needs it reads this one."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy.linalg import null_space

from dripp.scratch import Sliceable, allocate, blocks
from dripp.series import repeated
from dripp.signal.loudness import Gains, find_gains
from dripp.signal.noise import Whitener
from dripp.signal.pieces import PART_SECONDS, Piece, split_into_parts


class Subtracted(Protocol):
    """What the cleaned signal lacks."""

    @property
    def are_subtracted(self) -> bool: ...
    @property
    def eyes(self) -> np.ndarray: ...
    @property
    def beat(self) -> np.ndarray: ...
    @property
    def beat_starts(self) -> np.ndarray: ...
    def remove(self, data: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Scaled:
    """A whitened signal, times its gains. `[samples]` reads some, as (samples, components)."""

    white: Sliceable
    gains: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.white.shape

    def __getitem__(self, samples: slice | np.ndarray) -> np.ndarray:
        return self.white[samples] * self.gains[samples, None]


@dataclass(frozen=True)
class _Filtered:
    """A whitened signal through (components, new components), less a wave that recurs."""

    white: Sliceable
    filters: np.ndarray
    wave: np.ndarray | None = None  # (lags, new components)
    starts: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.white.shape[0], self.filters.shape[1]

    def __getitem__(self, samples: slice | np.ndarray) -> np.ndarray:
        if not isinstance(samples, slice):
            return self._read(samples, samples)
        start, stop, _ = samples.indices(self.shape[0])
        parts = [self._read(own, np.r_[own]) for own in blocks(stop, len(self.filters), start)]
        return np.vstack([np.empty((0, self.shape[1]), np.float32), *parts])

    def _read(self, key: slice | np.ndarray, samples: np.ndarray) -> np.ndarray:
        values = self.white[key] @ self.filters
        if self.wave is not None and self.starts is not None:
            values -= repeated(self.wave, self.starts, samples)
        return values

    def then(self, filters: np.ndarray) -> "_Filtered":
        wave = None if self.wave is None else self.wave @ filters
        return replace(self, filters=self.filters @ filters, wave=wave)


class WhiteSignal:
    """Stretches end to end, for atoms of some `length`. `noise` may have a whitener's arrays.

    `firsts` say where the stretches begin in the prepared signal.
    """

    def __init__(
        self,
        runs: Sequence[Sliceable],
        sfreq: float,
        length: int,
        noise: Mapping[str, np.ndarray],
        firsts: Sequence[int] = (0,),
        time_scale: float = 1.0,
    ) -> None:
        self.sfreq, self.length, self.firsts = sfreq, length, np.array(firsts)
        self.time_scale = time_scale
        self.bounds = np.cumsum([0, *(run.shape[1] for run in runs)])
        self.gains = Gains(*np.empty((2, self.bounds[-1]), np.float32))
        self.power = 0.0  # the signal's own sum of squares
        for number, part in enumerate(split_into_parts(runs, length, PART_SECONDS * sfreq)):
            signals = [piece.read(runs) for piece in part]
            if not number:
                self.whitener = Whitener(**noise) if noise else Whitener.of(signals, length)
                self.white: Any = allocate(self.bounds[-1], len(self.whitener.spatial))
            white = list(map(self.whitener.whiten, signals))
            gains = find_gains(white, self.whitener.to_sensors, length)
            for of_piece in zip(part, signals, white, gains, strict=True):
                self._keep(*of_piece)

    def _keep(self, piece: Piece, signal: np.ndarray, white: np.ndarray, gains: Gains) -> None:
        place, core = slice(*self.bounds[piece.run] + [piece.start, piece.stop]), piece.core
        self.white[place] = white[:, core].T
        self.gains.for_learning[place] = gains.for_learning[core]
        self.gains.for_coding[place] = gains.for_coding[core]
        self.power += np.einsum("ct,ct->", signal[:, core], signal[:, core], dtype=float)

    def n_samples(self, usual_seconds: float) -> float:
        """Return a constant in samples, at this signal's time scale."""
        return usual_seconds * self.time_scale * self.sfreq

    @property
    def resolution(self) -> float:
        """The Hz that an atom can tell apart."""
        return self.sfreq / self.length

    def in_prepared(self, samples: np.ndarray) -> np.ndarray:
        """Return where these samples lie in the prepared signal."""
        stretch = np.searchsorted(self.bounds, samples, "right") - 1
        return samples - self.bounds[stretch] + self.firsts[stretch]

    def _of_prepared(self, samples: np.ndarray) -> np.ndarray:
        stretch = np.searchsorted(self.firsts, samples, "right") - 1
        return samples - self.firsts[stretch] + self.bounds[stretch]

    def _through(self, seen: _Filtered, mixing: np.ndarray) -> "WhiteSignal":
        other, spatial = copy(self), seen.filters.T @ self.whitener.spatial
        other.white, other.whitener = seen, replace(self.whitener, spatial=spatial, mixing=mixing)
        return other

    def without(self, artifacts: Subtracted) -> "WhiteSignal":
        """Return the cleaned signal, its strongest component first."""
        if not artifacts.are_subtracted:
            return self
        whitener = self.whitener
        rest = null_space(artifacts.eyes @ whitener.spatial.T)
        mixing = artifacts.remove(whitener.mixing) @ rest
        rotation = np.linalg.svd(mixing / whitener.levels[:, None])[2].T
        seen = _Filtered(self.white, (rest @ rotation).astype(np.float32))
        if len(artifacts.beat_starts):
            starts = self._of_prepared(artifacts.beat_starts)
            seen = replace(
                seen, wave=whitener.whiten_lags(artifacts.beat) @ seen.filters, starts=starts
            )
        return self._through(seen, mixing @ rotation)

    def source(self, topography: np.ndarray, weights: np.ndarray) -> "WhiteSignal":
        """Return what a filter of the channels passes, as a signal of one component."""
        norm = np.linalg.norm(white := weights @ self.whitener.mixing)
        seen = _Filtered(self.white, (white[:, None] / norm).astype(np.float32))
        return self._through(seen, topography[:, None] * norm)

    def _blocks(self) -> Iterator[slice]:
        return blocks(self.bounds[-1], len(self.whitener.levels))

    def course(self) -> np.ndarray:
        """Return the first component with its own time course, and its loud moments whole."""
        trace = np.hstack([self.white[times][:, 0] for times in self._blocks()])
        return self.whitener.colour_waveforms(trace)

    @property
    def for_learning(self) -> Scaled:
        """The signal with its loud moments scaled down. Averages are taken of this too."""
        return Scaled(self.white, self.gains.for_learning)

    @property
    def for_coding(self) -> Scaled:
        """The signal with only its loudest moments scaled down."""
        return Scaled(self.white, self.gains.for_coding)

    def samples_of(self, piece: Piece) -> slice:
        """Return where a piece lies, with its margins."""
        return slice(*self.bounds[piece.run] + [piece.first, piece.last])

    def seen_through(self, u: np.ndarray) -> np.ndarray:
        """Return `for_coding`, projected on a whitened topography."""
        column = u.astype(np.float32)[:, None]
        white = self.white
        seen = white.then(column) if isinstance(white, _Filtered) else _Filtered(white, column)
        return np.hstack([seen[times][:, 0] for times in self._blocks()]) * self.gains.for_coding
