"""The signal in units of its noise. Every stage that needs it reads this one."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from dripp.scratch import Sliceable, allocate, blocks
from dripp.signal.loudness import Gains, find_gains
from dripp.signal.noise import Whitener
from dripp.signal.pieces import PART_SECONDS, Piece, split_into_parts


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
    """A whitened signal, seen through (components, new components)."""

    white: Sliceable
    filters: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.white.shape[0], self.filters.shape[1]

    def __getitem__(self, samples: slice | np.ndarray) -> np.ndarray:
        if not isinstance(samples, slice):
            return self.white[samples] @ self.filters
        start, stop, _ = samples.indices(self.white.shape[0])
        parts = [self.white[own] @ self.filters for own in blocks(stop, len(self.filters), start)]
        return np.vstack([np.empty((0, self.shape[1]), np.float32), *parts])


class WhiteSignal:
    """Stretches end to end, for atoms of some `length`. `noise` may have a whitener's arrays."""

    def __init__(
        self, runs: Sequence[Sliceable], sfreq: float, length: int, noise: Mapping[str, np.ndarray]
    ) -> None:
        self.sfreq, self.length = sfreq, length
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

    def _through(self, filters: np.ndarray, mixing: np.ndarray) -> "WhiteSignal":
        other = copy(self)
        other.white = _Filtered(self.white, filters.astype(np.float32))
        spatial = filters.T @ self.whitener.spatial
        other.whitener = replace(self.whitener, spatial=spatial, mixing=mixing)
        return other

    def without(self, topographies: np.ndarray, filters: np.ndarray) -> "WhiteSignal":
        """Return the signal less these (sources, channels), its strongest component first."""
        if not len(topographies):
            return self
        whitener = self.whitener
        rest = null_space(topographies @ whitener.spatial.T)
        mixing = (whitener.mixing - topographies.T @ filters @ whitener.mixing) @ rest
        rotation = np.linalg.svd(mixing / whitener.levels[:, None])[2].T
        return self._through(rest @ rotation, mixing @ rotation)

    def each_of(self, topographies: np.ndarray, filters: np.ndarray) -> list["WhiteSignal"]:
        """Return each of these (sources, channels) as a signal of one component."""
        each = []
        for u, weights in zip(topographies, filters, strict=True):
            norm = np.linalg.norm(white := weights @ self.whitener.mixing)
            each.append(self._through(white[:, None] / norm, u[:, None] * norm))
        return each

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
        u = u.astype(np.float32)
        trace = np.hstack([self.white[times] @ u for times in self._blocks()])
        return trace * self.gains.for_coding
