"""Let an engine work in units of the noise. What goes in and out is in the signal's own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dripp.atoms.arrays import Code, Dictionary, Signal, peak_signs
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.engines.interface import Atoms, Encoding, Runs, Task
from dripp.atoms.greedy import Learner
from dripp.atoms.in_parts import Coder
from dripp.atoms.workers import workers
from dripp.signal.loudness import level_sensors
from dripp.signal.noise import Whitener
from dripp.signal.pieces import Piece
from dripp.signal.white import WhiteSignal

PENALTY = 2.5  # in deviations: noise alone passes it about every other second for each atom
_N_POLISHES = 5


def whiten_atoms(atoms: Dictionary, whitener: Whitener) -> tuple[Dictionary, np.ndarray]:
    """Return the atoms as they look in the whitened signal, and how much larger each gets."""
    u, v = atoms.u @ whitener.spatial.T, whitener.whiten_waveforms(atoms.v)
    return Dictionary.of_unit_norm(u, v), np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1)


def colour_atoms(atoms: Dictionary, whitener: Whitener) -> Dictionary:
    """Return the patterns that whitened atoms make in the signal's own space."""
    return Dictionary.of_unit_norm(atoms.u @ whitener.mixing.T, whitener.colour_waveforms(atoms.v))


def levelled(white: Runs, whitener: Whitener, length: int) -> list[np.ndarray]:
    """Stress where the brain's sources are: in the stronger components, on several sensors.

    A seed is one window of the signal. Among all components at full weight, it is mere noise.
    """
    runs = level_sensors(white, whitener.to_sensors, length)
    for run in runs:
        run *= whitener.prominence[:, None]
    return runs


def polished(task: Task, atoms: Atoms, white: Runs) -> Dictionary:
    """Give the atoms back their true shapes, which a `levelled` signal has flattened."""
    signal = Signal.join(white, task.n_times_atom)
    with workers(task.n_threads) as threads:
        learner = Learner(signal, len(atoms.u), atoms.penalty / signal.scale, threads)
        learner.start_from(Dictionary(atoms.u, atoms.v))
        learner.polish(_N_POLISHES)
    return learner.dictionary


def _explained_variance(
    runs: Runs, atoms: Dictionary, codes: pd.DataFrame, n_threads: int
) -> tuple[np.ndarray, float]:
    """Return the share of the signal's variance that each atom explains alone, and all together."""
    signal = Signal.join(runs, atoms.v.shape[1])
    times = signal.bounds[codes.run] + codes["sample"].to_numpy()
    order = np.lexsort([codes.atom, times])
    values = (codes.amplitude.to_numpy() / signal.scale).astype(np.float32)
    code = Code(times[order], codes.atom.to_numpy(np.int64)[order], values[order])
    with workers(n_threads) as threads:
        sums = SourceProducts.of(signal, np.ascontiguousarray(atoms.v, np.float32), code, threads)
    power = signal.data.size  # its mean square is 1
    return np.diag(sums.with_sources) / power, sums.explained(atoms.u) / power


@dataclass(frozen=True)
class WhitenedCoder(Coder):
    """The atoms' `penalty` is in standard deviations of the noise."""

    white: WhiteSignal
    # Samples by which an atom may hang over an end. An event there would else be coded at the
    # first place that fits, and in epochs such places all keep time with the stimuli.
    overhang: int = 0

    def _encode_white(self, runs: Runs, atoms: Atoms) -> Encoding:
        """Return the codes of the atoms that lie whole within the runs."""
        if not (n := self.overhang):
            return self.engine.encode(runs, atoms)
        padded = [np.pad(run, [(0, 0), (n, n)]) for run in runs]
        found, sizes = self.engine.encode(padded, atoms), np.array([run.shape[1] for run in runs])
        codes = found.codes.assign(sample=found.codes["sample"] - n)
        codes = codes[codes["sample"].between(0, sizes[codes.run] - self.white.length)]
        is_own = np.hstack([np.pad(np.ones(size, bool), n) for size in sizes])
        return replace(
            found, codes=codes, weights=None if found.weights is None else found.weights[is_own]
        )

    def learn(self, pieces: list[Piece]) -> Atoms:
        whitener, task = self.white.whitener, self.engine.task
        white = [self.white.read(piece, self.white.gains.for_learning) for piece in pieces]
        atoms = self.engine.learn(levelled(white, whitener, task.n_times_atom))
        atoms = replace(atoms, u=Dictionary.of_unit_norm(atoms.u / whitener.prominence, atoms.v).u)
        u, v = colour_atoms(polished(task, atoms, white), whitener)
        return replace(atoms, u=peak_signs(v) * u, v=peak_signs(v) * v)

    def encode(self, pieces: list[Piece], signals: list[np.ndarray], atoms: Atoms) -> Encoding:
        own, white = Dictionary(atoms.u, atoms.v), self.white
        (u, v), growth = whiten_atoms(own, white.whitener)
        gain, whitened = white.gains.for_coding, replace(atoms, u=u, v=v)
        encoding = self._encode_white([white.read(piece, gain) for piece in pieces], whitened)
        codes = encoding.codes
        firsts = np.array([white.samples_of(piece).start for piece in pieces])
        places = zip(firsts[codes.run] + codes["sample"].to_numpy(), codes.atom, strict=True)
        mean_gain = np.array([gain[t : t + white.length] @ v[k] ** 2 for t, k in places])
        codes = codes.assign(amplitude=codes.amplitude / (growth[codes.atom] * mean_gain))
        explained = _explained_variance(signals, own, codes, self.engine.task.n_threads)
        return Encoding(codes, *explained, encoding.weights)
