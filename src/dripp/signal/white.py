"""The signal in units of its noise, as the atoms and the search for artifacts read it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dripp.scratch import Sliceable, allocate, blocks
from dripp.signal.loudness import Gains, find_gains
from dripp.signal.noise import Whitener
from dripp.signal.pieces import PART_SECONDS, Piece, split_into_parts


class WhiteSignal:
    """Stretches end to end as (samples, components), for atoms of some `length`.

    `firsts` say where the stretches begin in the prepared signal.
    """

    def __init__(
        self, runs: Sequence[Sliceable], sfreq: float, length: int, firsts: Sequence[int] = (0,)
    ) -> None:
        self.sfreq, self.length, self.firsts = sfreq, length, np.array(firsts)
        self.bounds = np.cumsum([0, *(run.shape[1] for run in runs)])
        self.gains = Gains(*np.empty((2, self.bounds[-1]), np.float32))
        for number, part in enumerate(split_into_parts(runs, length, PART_SECONDS * sfreq)):
            signals = [piece.read(runs) for piece in part]
            if not number:
                self.whitener = Whitener.of(signals, length)
                self.white: Any = allocate(self.bounds[-1], len(self.whitener.spatial))
            white = list(map(self.whitener.whiten, signals))
            gains = find_gains(white, self.whitener.to_sensors, length)
            for of_piece in zip(part, white, gains, strict=True):
                self._keep(*of_piece)

    def _keep(self, piece: Piece, white: np.ndarray, gains: Gains) -> None:
        place, core = slice(*self.bounds[piece.run] + [piece.start, piece.stop]), piece.core
        self.white[place] = white[:, core].T
        self.gains.for_learning[place] = gains.for_learning[core]
        self.gains.for_coding[place] = gains.for_coding[core]

    def in_prepared(self, samples: np.ndarray) -> np.ndarray:
        """Return where these samples lie in the prepared signal."""
        stretch = np.searchsorted(self.bounds, samples, "right") - 1
        return samples - self.bounds[stretch] + self.firsts[stretch]

    def samples_of(self, piece: Piece) -> slice:
        """Return where a piece lies, with its margins."""
        return slice(*self.bounds[piece.run] + [piece.first, piece.last])

    def read(self, piece: Piece, gains: np.ndarray) -> np.ndarray:
        """Return a piece as (components, samples), with its loud moments scaled down."""
        samples = self.samples_of(piece)
        return np.ascontiguousarray((self.white[samples] * gains[samples, None]).T)

    def projected(self, weights: np.ndarray) -> np.ndarray:
        """Return the time course of a weighted sum of the components."""
        weights = weights.astype(np.float32)
        return np.hstack([self.white[times] @ weights for times in blocks(*self.white.shape)])
