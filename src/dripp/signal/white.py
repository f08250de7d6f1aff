"""The signal in units of its noise. Every stage that needs it reads this one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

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
                self.white = allocate(self.bounds[-1], len(self.whitener.spatial))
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
        trace = np.hstack([self.white[times] @ u for times in blocks(self.bounds[-1], len(u))])
        return trace * self.gains.for_coding
