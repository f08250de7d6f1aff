"""What every engine takes and returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

Runs = Sequence[np.ndarray]  # each is (channels, times), without a break


@dataclass(frozen=True, kw_only=True)
class Task:
    """What to learn. `GreedyCDL` and `PhasicEvents` explain these; an engine reads its own."""

    n_atoms: int
    n_times_atom: int
    reg: float | str
    n_iter: int
    tol: float
    algorithm: str
    rank1: bool
    tail_exponent: float
    random_state: int | None
    n_threads: int
    progress: bool
    penalty: float | None = None
    band: tuple[float, float] | None = None  # in Hz, at the rate `sfreq`
    sfreq: float | None = None
    noise_rule: str | None = None


@dataclass(frozen=True)
class Atoms:
    """All that is needed to code a signal. Each waveform's peak is positive."""

    u: np.ndarray  # (atoms, channels), of unit norm
    v: np.ndarray  # (atoms, times), of unit norm
    penalty: float  # the least amplitude that counts, in the signal's unit
    n_iter: int
    d: np.ndarray | None = None  # full-rank atoms (atoms, channels, times)


@dataclass(frozen=True)
class Encoding:
    """A signal in terms of atoms."""

    # atom, run, sample (the atom's first, within its run), amplitude, and the engine's own marks
    codes: pd.DataFrame
    explained_variance: np.ndarray  # by each atom alone
    total_explained_variance: float
    weights: np.ndarray | None = None  # of each sample, runs end to end


class Engine(ABC):
    """A way to learn atoms from a signal, and to code a signal with them."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def learn(self, runs: Runs) -> Atoms:
        """Return the atoms, in any order."""

    @abstractmethod
    def encode(self, runs: Runs, atoms: Atoms, refit: bool = True) -> Encoding:
        """Code the runs. With `refit`, amplitudes are free of a penalty's shrinkage."""

    def decompose(self, runs: Runs) -> tuple[Atoms, Encoding]:
        """Learn, then code, and sort the atoms."""
        atoms = self.learn(runs)
        return strongest_first(atoms, self.encode(runs, atoms))


def strongest_first(atoms: Atoms, encoding: Encoding) -> tuple[Atoms, Encoding]:
    """Sort the atoms by explained variance, and the codes by run and atom."""
    order = np.argsort(-encoding.explained_variance, kind="stable")
    full = None if atoms.d is None else atoms.d[order]
    codes = encoding.codes.assign(atom=np.argsort(order)[encoding.codes.atom])
    return replace(atoms, u=atoms.u[order], v=atoms.v[order], d=full), replace(
        encoding,
        codes=codes.sort_values(["run", "atom", "sample"], ignore_index=True),
        explained_variance=encoding.explained_variance[order],
    )
