"""The signal, the dictionary and the code, in the forms that the loops take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dripp.errors import InputError

BLOCK = 448  # samples in one piece of work: five minutes at 150 Hz make a hundred


class Dictionary(NamedTuple):
    """Unit-norm topographies `u` (atoms, channels) and waveforms `v` (atoms, times)."""

    u: np.ndarray
    v: np.ndarray

    @classmethod
    def empty(cls, n_channels: int, length: int) -> "Dictionary":
        return cls(np.empty((0, n_channels), np.float32), np.empty((0, length), np.float32))

    @classmethod
    def of_unit_norm(cls, u: np.ndarray, v: np.ndarray) -> "Dictionary":
        return cls(*(x / np.linalg.norm(x.astype(float), axis=1, keepdims=True) for x in (u, v)))


class Code(NamedTuple):
    """The non-zero coefficients, sorted by time and then by atom."""

    times: np.ndarray  # of the atom's first sample
    atoms: np.ndarray
    values: np.ndarray

    @classmethod
    def empty(cls) -> "Code":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.float32))


@dataclass(frozen=True)
class Signal:
    """All runs end to end, in float32, with a root mean square of 1."""

    data: np.ndarray  # (times, channels)
    scale: float  # the root mean square in the signal's own unit
    bounds: np.ndarray  # run r spans bounds[r] to bounds[r + 1]
    n_times_atom: int
    fits: np.ndarray  # (times,): whether an atom that starts here ends in the same run

    @classmethod
    def join(cls, runs: Sequence[np.ndarray], n_times_atom: int) -> "Signal":
        bounds = np.cumsum([0, *(run.shape[1] for run in runs)])
        if (shortest := np.diff(bounds).min()) < n_times_atom:
            raise InputError(
                f"An atom of {n_times_atom} samples is longer than a run of {shortest}. "
                "The signal's shape must be (channels, times)."
            )
        power = sum(np.einsum("ct,ct->", run, run, dtype=float) for run in runs)
        if not np.isfinite(power):
            raise InputError("The signal holds NaN or infinite values. Split it around them.")
        scale = float(np.sqrt(power / (bounds[-1] * len(runs[0])))) or 1.0
        data = np.empty((bounds[-1], len(runs[0])), np.float32)
        fits = np.zeros(bounds[-1], bool)
        for run, start, stop in zip(runs, bounds, bounds[1:], strict=False):
            for t in range(0, stop - start, BLOCK):
                block = run[:, t : t + BLOCK]
                data[start:stop][t : t + BLOCK] = np.divide(block, scale, dtype=float).T
            fits[start : stop - n_times_atom + 1] = True
        return cls(data, scale, bounds, n_times_atom, fits)

    @property
    def n_blocks(self) -> int:
        return -(-len(self.data) // BLOCK)


def peak_signs(v: np.ndarray) -> np.ndarray:
    """Return the sign of each waveform's peak, as (atoms, 1)."""
    return np.sign(v[np.arange(len(v)), np.abs(v).argmax(axis=1)])[:, None]


def as_runs(signal: Any) -> tuple[list[np.ndarray], bool]:
    """Return a signal as a list of (channels, times) arrays, and whether it came as a list."""
    several = isinstance(signal, list | tuple) and len(signal) > 0 and np.ndim(signal[0]) > 0
    several = several or np.ndim(signal) == 3
    runs = [np.atleast_2d(run) for run in (signal if several else [signal])]
    if any(run.ndim != 2 or run.dtype.kind not in "fiu" or not run.size for run in runs):
        raise InputError("The signal must be real numbers: (channels, times), or a list of such.")
    if len({len(run) for run in runs}) > 1:
        raise InputError("All runs must have the same number of channels.")
    return runs, several
