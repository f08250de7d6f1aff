"""Greedy rank-1 dictionary learning."""

from collections.abc import Iterator

import numpy as np

from dripp.atoms import coding, products
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.dictionary import SourceProducts, taper, update_topographies, update_waveforms
from dripp.atoms.seeding import Seeder, rank_one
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

    def start_from_chunks(self, rng: np.random.Generator) -> None:
        """Give every atom a random window of the signal at once, for batch learning."""
        starts = rng.choice(np.flatnonzero(self.signal.fits), self.n_atoms)
        seeds = [rank_one(self.signal.data[t : t + self.signal.n_times_atom]) for t in starts]
        self.start_from(Dictionary(*map(np.array, zip(*seeds, strict=True))))

    def start_from(self, dictionary: Dictionary) -> None:
        self.dictionary = Dictionary(*(np.array(x, np.float32, order="C") for x in dictionary))
        self.reread_signal()

    def reread_signal(self) -> None:
        """Bring up to date what was derived from the signal, which has been rewritten."""
        self.seeder.measure_power()
        products.project(self.signal, self.dictionary.u, self.workers, self.projected)

    def iterate(self, n_iter: int, tol: float) -> Iterator[float]:
        """Yield each iteration's objective, until it moves by less than the fraction `tol`."""
        previous = np.inf
        for turn in range(n_iter):
            complete = len(self.dictionary.u) == self.n_atoms
            if turn or not complete:
                self._seed()
            self._centre()
            objective = self._step(turn)
            yield objective
            if complete and abs(previous - objective) <= tol * objective:
                return
            previous = objective

    def polish(self, n_iter: int) -> None:
        """Improve the atoms that there are, and replace none."""
        for turn in range(n_iter):
            self._step(turn)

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

    def _centre(self) -> None:
        """Move each waveform that has drifted under the taper back to the middle, with its code."""
        v, (times, atoms, values) = self.dictionary.v, self.code
        length = v.shape[1]
        drifts = np.rint(v**2 @ np.arange(length) - (length - 1) / 2).astype(np.int64)
        drifts[np.abs(drifts) < max(length / 12, 2)] = 0
        if not drifts.any():
            return
        for k in np.flatnonzero(drifts):
            v[k] = np.pad(v[k], length)[length + drifts[k] :][:length] * (taper(length) > 0)
            v[k] /= np.linalg.norm(v[k])
        times = times + drifts[atoms]
        kept = np.flatnonzero((times >= 0) & self.signal.fits.take(times, mode="clip"))
        kept = kept[np.argsort(times[kept] * len(v) + atoms[kept], kind="stable")]
        self.code = Code(times[kept], atoms[kept], values[kept])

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
    """Code the signal with a fixed dictionary; see `coding.solve`."""
    projected = products.project(signal, dictionary.u, workers)
    return coding.solve(_lasso(signal, dictionary, projected, penalty, workers), refit, workers)
