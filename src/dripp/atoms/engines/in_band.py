"""Bursts within one band, as a marked point process (Loza et al. 2017).

Several channels are first reduced to their strongest component in the band. Variance is
counted within the band, on that component.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import peak_signs
from dripp.atoms.bursts import N_RESTARTS, Candidates, check_band
from dripp.atoms.engines.interface import Atoms, Encoding, Engine, Runs, Task
from dripp.atoms.snippets import band_pass

_COLUMNS = ["atom", "run", "sample", "amplitude", "duration", "frequency"]


class InBandEngine(Engine):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        assert task.band and task.sfreq and task.noise_rule
        self.band, self.sfreq, self.noise_rule = task.band, task.sfreq, task.noise_rule
        longest = (task.n_times_atom + 0.5) / self.sfreq  # before rounding to samples
        check_band(self.band, self.sfreq, longest)

    def _candidates(self, runs: Runs, u: np.ndarray, length: int) -> Candidates:
        return Candidates([u @ run for run in runs], self.band, self.sfreq, length)

    def learn(self, runs: Runs) -> Atoms:
        with threadpool_limits(1):
            in_band = (band_pass(run.astype(float), self.band, self.sfreq) for run in runs)
            u = np.linalg.eigh(sum(run @ run.T for run in in_band)).eigenvectors[:, -1]
            u = u * np.sign(u[np.abs(u).argmax()])
            candidates = self._candidates(runs, u, self.task.n_times_atom)
            threshold = candidates.noise_threshold(self.noise_rule)
            v = candidates.learn(threshold, self.task.n_atoms, N_RESTARTS, self.task.random_state)
        sign = peak_signs(v)
        return Atoms(sign * u, sign * v, threshold, N_RESTARTS)

    def encode(self, runs: Runs, atoms: Atoms, refit: bool = True) -> Encoding:
        """Amplitudes are projections, which nothing has shrunk: `refit` changes nothing."""
        u = atoms.u[0]  # the other topographies differ from it in sign at most
        with threadpool_limits(1):
            candidates = self._candidates(runs, u, atoms.v.shape[1])
            events = candidates.detect(atoms.penalty, np.sign(atoms.u @ u)[:, None] * atoms.v)
        shares = np.bincount(events.atom, events.amplitude**2, len(atoms.v)) / candidates.energy
        return Encoding(events[_COLUMNS], shares, float(shares.sum()))
