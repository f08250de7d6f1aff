"""Let an engine work in units of the noise. What goes in and out is in the signal's own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dripp.atoms.arrays import Code, Dictionary, Signal, peak_signs
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.engines.interface import Atoms, Encoding, Engine, Runs, Task
from dripp.atoms.greedy import Learner
from dripp.atoms.loudness import level_sensors
from dripp.atoms.white_signal import WhiteSignal
from dripp.atoms.whitening import Whitener
from dripp.atoms.workers import workers

_DEVIATIONS = 2.5  # the penalty: noise alone passes it about every other second for each atom
_N_POLISHES = 5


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


class WhitenedEngine(Engine):
    """The atoms' `penalty` is in standard deviations of the noise."""

    def __init__(self, task: Task, inner: type[Engine]) -> None:
        super().__init__(task)
        self.inner = inner(replace(task, penalty=_DEVIATIONS) if task.reg == "auto" else task)

    def learn(self, runs: Runs) -> Atoms:
        return self._learn(WhiteSignal.of(runs, self.task.n_times_atom, {}))

    def encode(self, runs: Runs, atoms: Atoms, refit: bool = True) -> Encoding:
        return self._encode(runs, WhiteSignal.of(runs, atoms.v.shape[1], atoms.noise), atoms, refit)

    def learn_and_encode(self, runs: Runs) -> tuple[Atoms, Encoding]:
        signal = WhiteSignal.of(runs, self.task.n_times_atom, {})
        atoms = self._learn(signal)
        return atoms, self._encode(runs, signal, atoms, refit=True)

    def _learn(self, signal: WhiteSignal) -> Atoms:
        pairs = zip(signal.runs, signal.gains, strict=True)
        whitener, white = signal.whitener, [run * gains.for_learning for run, gains in pairs]
        atoms = self._learn_roughly(white, whitener)
        u, v = whitener.colour_atoms(self._polished(atoms, white))
        return replace(atoms, u=peak_signs(v) * u, v=peak_signs(v) * v, noise=whitener.arrays)

    def _learn_roughly(self, white: Runs, whitener: Whitener) -> Atoms:
        """Learn where the brain's sources are: in the stronger components, on several sensors.

        A seed is one window of the signal. Among all components at full weight, it is mere noise.
        """
        levelled = level_sensors(white, whitener.to_sensors, self.task.n_times_atom)
        for run in levelled:
            run *= whitener.prominence[:, None]
        atoms = self.inner.learn(levelled)
        return replace(atoms, u=Dictionary.of_unit_norm(atoms.u / whitener.prominence, atoms.v).u)

    def _polished(self, atoms: Atoms, white: Runs) -> Dictionary:
        """Give the atoms back their true shapes, which levelling the sensors has flattened."""
        signal = Signal.join(white, self.task.n_times_atom)
        with workers(self.task.n_threads) as threads:
            learner = Learner(signal, len(atoms.u), atoms.penalty / signal.scale, threads)
            learner.start_from(Dictionary(atoms.u, atoms.v))
            learner.polish(_N_POLISHES)
        return learner.dictionary

    def _encode(self, runs: Runs, signal: WhiteSignal, atoms: Atoms, refit: bool) -> Encoding:
        """This uses up `signal`."""
        own, length = Dictionary(atoms.u, atoms.v), atoms.v.shape[1]
        whitener, white, all_gains = signal
        gains = [found.for_coding for found in all_gains]
        for run, gain in zip(white, gains, strict=True):
            run *= gain
        (u, v), growth = whitener.whiten_atoms(own)
        encoding = self.inner.encode(white, replace(atoms, u=u, v=v), refit)
        white.clear()

        codes, gain = encoding.codes, np.concatenate(gains)
        starts = np.cumsum([0, *map(len, gains)])[codes.run] + codes["sample"].to_numpy()
        places = zip(starts, codes.atom, strict=True)
        felt = np.array([gain[t : t + length] @ v[k] ** 2 for t, k in places])  # the mean gain
        codes = codes.assign(amplitude=codes.amplitude / (growth[codes.atom] * felt))
        explained = _explained_variance(runs, own, codes, self.task.n_threads)
        return Encoding(codes, *explained, encoding.weights, whitener.arrays)
