"""A signal in units of its noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dripp.atoms.loudness import Gains, find_gains
from dripp.atoms.whitening import Whitener


class WhiteSignal(NamedTuple):
    whitener: Whitener
    runs: list[np.ndarray]  # each is (components, times), before its gains
    gains: list[Gains]

    @classmethod
    def of(cls, runs: Sequence[np.ndarray], atom_length: int) -> "WhiteSignal":
        whitener = Whitener.of(runs, atom_length)
        white = [whitener.whiten(run) for run in runs]
        return cls(whitener, white, find_gains(white, whitener.to_sensors, atom_length))
