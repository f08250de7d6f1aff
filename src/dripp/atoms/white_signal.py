"""A signal in units of its noise."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dripp.atoms.loudness import Gains, find_gains
from dripp.atoms.whitening import Whitener


class WhiteSignal(NamedTuple):
    whitener: Whitener
    runs: list[np.ndarray]  # each is (components, times), before its gains
    gains: list[Gains]

    @classmethod
    def of(
        cls, runs: Sequence[np.ndarray], atom_length: int, noise: Mapping[str, np.ndarray]
    ) -> "WhiteSignal":
        """`noise` is empty, or has the `arrays` of a whitener that was made for these runs."""
        whitener = Whitener(**noise) if noise else Whitener.of(runs, atom_length)
        white = [whitener.whiten(run) for run in runs]
        return cls(whitener, white, find_gains(white, whitener.to_sensors, atom_length))
