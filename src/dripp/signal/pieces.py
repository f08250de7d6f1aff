"""Take a long signal one part at a time.

It is cut into short pieces, which go to the parts in turn. So every part is a fair
sample of the whole, with the same noise and the same usual loudness.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dripp.scratch import Sliceable

PART_SECONDS = 1200.0  # the most that is worked on at once
_PIECE, _MARGIN = 40, 2  # in lengths of an atom; within a margin, filters and codes settle


class Piece(NamedTuple):
    """Samples `start` to `stop` of a run. With its margins, it spans `first` to `last`."""

    run: int
    start: int
    stop: int
    first: int
    last: int

    @property
    def core(self) -> slice:
        """Its own samples, among those that `read` returns."""
        return slice(self.start - self.first, self.stop - self.first)

    def read(self, runs: Sequence[Sliceable]) -> np.ndarray:
        return runs[self.run][:, self.first : self.last]


def split_into_parts(runs: Sequence[Sliceable], length: int, most: float) -> list[list[Piece]]:
    """Return parts of about `most` samples at most, for atoms of `length`. One has whole runs."""
    sizes = [run.shape[1] for run in runs]
    if (n_parts := math.ceil(sum(sizes) / most)) <= 1:
        return [[Piece(run, 0, size, 0, size) for run, size in enumerate(sizes)]]
    margin, pieces = _MARGIN * length, []
    for run, size in enumerate(sizes):
        cuts = np.linspace(0, size, math.ceil(size / (_PIECE * length)) + 1, dtype=int).tolist()
        pieces += [
            Piece(run, start, stop, max(start - margin, 0), min(stop + margin, size))
            for start, stop in pairwise(cuts)
        ]
    # Each round starts elsewhere, so that no part keeps in step with the experiment's blocks.
    n_parts, rng = min(n_parts, len(pieces)), np.random.default_rng(0)
    turns = np.hstack([rng.permutation(n_parts) for _ in range(0, len(pieces), n_parts)])
    return [[pieces[i] for i in np.flatnonzero(turns[: len(pieces)] == n)] for n in range(n_parts)]
