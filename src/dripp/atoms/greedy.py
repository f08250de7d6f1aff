"""The numba engine: greedy rank-1 dictionary learning."""

from collections.abc import Iterator

import numpy as np

from dripp.atoms import coding, products
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.dictionary import SourceProducts, update_topographies, update_waveforms
from dripp.atoms.seeding import Seeder
from dripp.atoms.workers import Workers


class Learner:
    """A dictionary and its code, which start empty and improve one iteration at a time."""

    def __init__(self, signal: Signal, n_atoms: int, penalty: float, workers: Workers) -> None:
        self.signal, self.n_atoms, self.penalty, self.workers = signal, n_atoms, penalty, workers
        n_times, n_channels = signal.data.shape
        self.dictionary = Dictionary.empty(n_channels, signal.n_times_atom)
        self.code = Code.empty()
        self.projected = np.empty((n_atoms, n_times), np.float32)  # by each atom there is
        self.seeder = Seeder(signal, workers)

    def iterate(self, n_iter: int, tol: float) -> Iterator[float]:
        """Yield each iteration's objective, until it falls by less than the fraction `tol`."""
        previous = np.inf
        for turn in range(n_iter):
            complete = len(self.dictionary.u) == self.n_atoms
            self._seed()
            objective = self._step(turn)
            yield objective
            if complete and previous - objective <= tol * objective:
                return
            previous = objective

    def _seed(self) -> None:
        """Add an atom while some are missing; after that, replace one that is never used."""
        u, v = self.dictionary
        idle = np.flatnonzero(np.bincount(self.code.atoms, minlength=self.n_atoms) == 0)
        if not len(idle):
            return
        new_u, new_v = self.seeder.seed(self.dictionary, self.code, self.projected)
        k = len(u) if len(u) < self.n_atoms else idle[0]
        self.dictionary = Dictionary(
            np.vstack([u[:k], new_u, u[k + 1 :]]), np.vstack([v[:k], new_v, v[k + 1 :]])
        )
        products.project(self.signal, new_u[None], self.workers, self.projected[k : k + 1])

    def _step(self, turn: int) -> float:
        signal, workers, (u, v) = self.signal, self.workers, self.dictionary
        lasso = _lasso(signal, self.dictionary, self.projected, self.penalty, workers)
        # The dictionary is about to move, so a rough code is enough.
        effort = coding.Effort(tol=0.01 * self.penalty, n_rounds=3, n_sweeps=20, grow=True)
        self.code = coding.improve(lasso, effort, self.code, turn, workers)
        del lasso

        sums = SourceProducts.of(signal, v, self.code, workers)
        u = update_topographies(u, sums)
        products.project(signal, u, workers, self.projected)
        v = update_waveforms(Dictionary(u, v), self.projected, self.code, workers)
        self.dictionary = Dictionary(u, v)
        error = self.seeder.power.sum(dtype=float) - sums.explained(u)
        return float(error / 2 + self.penalty * self.code.values.sum(dtype=float))


def _lasso(
    signal: Signal, dictionary: Dictionary, projected: np.ndarray, penalty: float, workers: Workers
) -> coding.Lasso:
    correlation = products.correlate(projected, dictionary.v, workers)
    gram = products.gram(dictionary, workers)
    return coding.Lasso(correlation, gram, signal.fits, signal.n_times_atom, penalty)


def encode(
    signal: Signal, dictionary: Dictionary, penalty: float, refit: bool, workers: Workers
) -> Code:
    """Code the signal; with `refit`, then fit the amplitudes without penalty on that support."""
    projected = products.project(signal, dictionary.u, workers)
    lasso = _lasso(signal, dictionary, projected, penalty, workers)
    del projected
    effort = coding.Effort(tol=3e-5 * penalty, n_rounds=30, n_sweeps=300, grow=True)
    code = coding.solve(lasso, effort, Code.empty(), workers)
    if refit:
        effort = effort._replace(n_rounds=1, grow=False)
        code = coding.solve(lasso._replace(penalty=0.0), effort, code, workers)
    return Code(*(column[code.values > 0] for column in code))
