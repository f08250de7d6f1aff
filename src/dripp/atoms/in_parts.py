"""Learn from one part of a long signal and from its rare events, then code all the parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dripp.atoms.engines.interface import Atoms, Encoding, Engine, strongest_first
from dripp.scratch import Sliceable
from dripp.signal.pieces import Piece, split_into_parts

_EXCERPT = 3  # in lengths of an atom
_N_KINDS, _N_EXAMPLES = 10, 6  # of loud events, and of each kind
_SAME_KIND = 0.8  # the cosine of two topographies


def _loudest_moments(
    runs: Sequence[Sliceable], pieces: list[Piece], size: int
) -> tuple[list[tuple[int, int]], np.ndarray]:
    """Return the run and sample of each window's loudest moment, and the channels' values there."""
    places, values = [], []
    for piece in pieces:
        data = piece.read(runs)[:, piece.core]
        power = np.einsum("ct,ct->t", data, data)
        peaks = [t + int(power[t : t + size].argmax()) for t in range(0, len(power), size)]
        places += [(piece.run, piece.start + peak) for peak in peaks]
        values.append(data[:, peaks].T)
    return places, np.vstack(values)


def _rare_events(runs: Sequence[Sliceable], pieces: list[Piece], length: int) -> list[Piece]:
    """Return excerpts around the loudest events, a few of each topography.

    Learning on the whole signal would seed atoms there, however seldom they come. Without the
    limit for each topography, they would all be blinks.
    """
    size = _EXCERPT * length
    places, values = _loudest_moments(runs, pieces, size)
    loudness = np.linalg.norm(values, axis=1)
    order, chosen = np.argsort(-loudness, kind="stable"), []
    for _ in range(_N_KINDS):
        if len(order):
            alike = np.abs(values[order] @ values[order[0]]) >= (
                _SAME_KIND * loudness[order] * loudness[order[0]]
            )
            chosen += order[alike][:_N_EXAMPLES].tolist()
            order = order[~alike]
    excerpts = []
    for run, peak in (places[i] for i in sorted(chosen)):
        first = max(min(peak - size // 2, runs[run].shape[1] - size), 0)
        last = min(first + size, runs[run].shape[1])
        excerpts.append(Piece(run, first, last, first, last))
    return excerpts


def _own_codes(codes: pd.DataFrame, part: list[Piece]) -> pd.DataFrame:
    """Count the samples from their runs' starts, and drop the atoms that start in a margin."""
    run, start, stop, first, _ = np.array(part)[codes.run].T
    sample = codes["sample"] + first
    return codes.assign(run=run, sample=sample)[(sample >= start) & (sample < stop)]


@dataclass(frozen=True)
class Coder:
    """An engine at work on some runs, of which it gets a few pieces at a time."""

    engine: Engine
    runs: Sequence[Sliceable]

    def learn(self, pieces: list[Piece]) -> Atoms:
        return self.engine.learn([piece.read(self.runs) for piece in pieces])

    def encode(self, pieces: list[Piece], signals: list[np.ndarray], atoms: Atoms) -> Encoding:
        """Code some pieces, which have been read as `signals`."""
        return self.engine.encode(signals, atoms)

    def decompose(self, most: float, given: Atoms | None) -> tuple[Atoms, Encoding]:
        """Learn atoms unless they are `given`, and code the runs in parts of `most` samples."""
        parts = split_into_parts(self.runs, self.engine.task.n_times_atom, most)
        if given:
            return given, self._encode_all(parts, given)
        others = sorted(piece for part in parts[1:] for piece in part)
        rare = _rare_events(self.runs, others, self.engine.task.n_times_atom) if others else []
        atoms = self.learn(parts[0] + rare)
        return strongest_first(atoms, self._encode_all(parts, atoms))

    def _encode_all(self, parts: list[list[Piece]], atoms: Atoms) -> Encoding:
        codes, powers, alone, together = [], [], [], []
        weights: dict[Piece, np.ndarray] = {}
        for part in parts:
            signals = [piece.read(self.runs) for piece in part]
            found = self.encode(part, signals, atoms)
            codes.append(_own_codes(found.codes, part))
            powers.append(sum(np.einsum("ct,ct->", x, x, dtype=float) for x in signals))
            alone.append(found.explained_variance)
            together.append(found.total_explained_variance)
            if found.weights is not None:
                each = np.split(found.weights, np.cumsum([x.shape[1] for x in signals])[:-1])
                weights |= {piece: own[piece.core] for piece, own in zip(part, each, strict=True)}
        return Encoding(
            pd.concat(codes, ignore_index=True),
            np.average(alone, axis=0, weights=powers),
            float(np.average(together, weights=powers)),
            np.hstack([weights[piece] for piece in sorted(weights)]) if weights else None,
        )
