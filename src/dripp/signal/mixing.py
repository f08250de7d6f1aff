"""The steps that mix or scale the filtered channels. They are applied as the signal is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dripp.scratch import Sliceable, blocks


@dataclass(frozen=True)
class Mixed:
    """Some channels of runs that lie end to end."""

    data: Sliceable  # (all channels, times)
    kept: list[int]
    bounds: np.ndarray  # run r spans bounds[r] to bounds[r + 1]
    projections: Sequence[np.ndarray | None]  # of each run
    scales: np.ndarray | float = 1.0  # (channels, 1)

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the samples and the (channels, times) of one block after the other."""
        for run, projection in enumerate(self.projections):
            for times in blocks(self.bounds[run + 1], len(self.kept), self.bounds[run]):
                block = self.data[:, times][self.kept].astype(float)
                if projection is not None:
                    block = projection @ block
                block *= self.scales
                yield times, block

    def at(self, samples: np.ndarray) -> np.ndarray:
        """Return (channels, samples), for sorted samples."""
        return np.hstack(
            [
                block[:, samples[(samples >= times.start) & (samples < times.stop)] - times.start]
                for times, block in self.blocks()
            ]
        )

    def norms(self) -> np.ndarray:
        """Return each sample's norm over the channels."""
        return np.sqrt(np.hstack([np.einsum("ct,ct->t", x, x) for _, x in self.blocks()]))
