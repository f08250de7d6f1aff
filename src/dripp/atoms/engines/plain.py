"""Convolutional dictionary learning by least squares. The other penalised engines build on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from tqdm import tqdm

from dripp.atoms import coding, full_rank, greedy, penalty
from dripp.atoms.arrays import Code, Dictionary, Signal, peak_signs
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.engines.interface import Atoms, Encoding, Engine, Runs
from dripp.atoms.workers import Workers, workers
from dripp.errors import InputError


def _as_table(code: Code, signal: Signal) -> pd.DataFrame:
    run = np.searchsorted(signal.bounds, code.times, "right") - 1
    sample, amplitude = code.times - signal.bounds[run], code.values.astype(float) * signal.scale
    return pd.DataFrame({"atom": code.atoms, "run": run, "sample": sample, "amplitude": amplitude})


class PlainEngine(Engine):
    """Within it, a `level` is the penalty for the signal scaled to a root mean square of 1."""

    def learn(self, runs: Runs) -> Atoms:
        signal = Signal.join(runs, self.task.n_times_atom)
        if not signal.data.any():
            raise InputError("The signal is zero throughout.")
        with workers(self.task.n_threads) as threads:
            level = None  # until the first atom gives lambda max
            if self.task.penalty is not None:
                level = self.task.penalty / signal.scale
            elif self.task.reg == "auto":
                level = penalty.from_noise(signal)
            found = self._learn(signal, level, threads)
            sign = peak_signs(found.v)
            u, v = Dictionary.of_unit_norm(sign * found.u, sign * found.v)
        return Atoms(u, v, self.task.penalty or found.penalty * signal.scale, found.n_iter, found.d)

    def _learn(self, signal: Signal, level: float | None, threads: Workers) -> Atoms:
        """Return atoms of either sign, whose `penalty` is a level."""
        return self._finish(*self._start(signal, level, threads))

    def _start(
        self, signal: Signal, level: float | None, threads: Workers
    ) -> tuple[greedy.Learner, Iterator[float]]:
        """Return a learner, and its iterations still to be run."""
        level = level or float(self.task.reg) * penalty.lambda_max(signal, threads)
        learner = greedy.Learner(signal, self.task.n_atoms, level, threads)
        if self.task.algorithm == "batch":
            learner.start_from_chunks(np.random.default_rng(self.task.random_state))
        return learner, learner.iterate(self.task.n_iter, self.task.tol)

    def _finish(self, learner: greedy.Learner, steps: Iterator[float]) -> Atoms:
        quiet = not self.task.progress
        bar = tqdm(steps, "Learning atoms", self.task.n_iter, disable=quiet, leave=False)
        n_iter = sum(1 for _ in bar)
        return Atoms(*learner.dictionary, learner.penalty, n_iter)

    def encode(self, runs: Runs, atoms: Atoms, refit: bool = True) -> Encoding:
        signal = Signal.join(runs, atoms.v.shape[1])
        level, weights = atoms.penalty / signal.scale, None
        with workers(self.task.n_threads) as threads:
            if atoms.d is None:
                rank_one = Dictionary(
                    *(np.ascontiguousarray(x, np.float32) for x in (atoms.u, atoms.v))
                )
                code, weights = self._encode(signal, rank_one, level, refit, threads)
                sums = SourceProducts.of(signal, rank_one.v, code, threads)
                alone, together = np.diag(sums.with_sources), sums.explained(atoms.u)
            else:
                lasso = full_rank.lasso(signal, atoms.d, level, threads)
                code = coding.solve(lasso, refit, threads)
                alone, together = full_rank.explained(signal, atoms.d, code)
        power = signal.data.size  # its mean square is 1
        return Encoding(_as_table(code, signal), alone / power, together / power, weights)

    def _encode(
        self, signal: Signal, dictionary: Dictionary, level: float, refit: bool, threads: Workers
    ) -> tuple[Code, np.ndarray | None]:
        """Return the code, and the samples' weights where they differ."""
        return greedy.encode(signal, dictionary, level, refit, threads), None
