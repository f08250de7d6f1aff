"""The `GreedyCDL` estimator."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from tqdm import tqdm

from dripp.atoms import alphacsc_engine, greedy, penalty
from dripp.atoms.arrays import Dictionary, Signal, as_runs
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.workers import Workers, workers
from dripp.errors import InputError, NotFittedError, suggest

ENGINES = ("numba", "alphacsc")


@dataclass(eq=False)
class GreedyCDL:
    """Convolutional dictionary learning with rank-1 atoms, added one per iteration.

    Parameters
    ----------
    n_atoms, n_times_atom
        The number of atoms, and their length in samples.
    reg
        The penalty as a fraction of lambda max, or "auto" to set it from the noise level.
    n_iter
        The most iterations; at least `n_atoms`.
    engine
        "numba", or "alphacsc" for the solver of Dupré la Tour et al. (2018).
    n_threads
        Changes the time taken, never the result.
    penalty
        The penalty itself, in the signal's unit. It overrides `reg`.
    tol
        Learning stops when an iteration lowers the objective by less than this fraction.
    random_state
        The seed, for the engines that draw random numbers. "numba" draws none.
    progress
        Whether to show a progress bar.

    Attributes
    ----------
    u_, v_
        Topographies (atoms, channels) and waveforms (atoms, times), of unit norm. Atoms
        are sorted by explained variance, and each waveform's peak is positive.
    penalty_, n_iter_
        The penalty in the signal's unit, and the number of iterations run.
    codes_
        What `transform` returns for the fitted signal.
    explained_variance_, total_explained_variance_
        The share of the signal's power that each atom explains alone, and all together.
    """

    n_atoms: int = 20
    n_times_atom: int = 150
    reg: float | str = "auto"
    n_iter: int = 100
    engine: str = "numba"
    n_threads: int = 1
    penalty: float | None = None
    tol: float = 1e-4
    random_state: int | None = 0
    progress: bool = False

    def __post_init__(self) -> None:
        for name in ("n_atoms", "n_times_atom", "n_iter", "n_threads"):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < 1:
                raise InputError(f"{name} must be a positive whole number, not {value!r}.")
        if self.n_iter < self.n_atoms:
            raise InputError(
                f"Each iteration adds one atom: n_iter must be at least {self.n_atoms}."
            )
        if self.engine not in ENGINES:
            raise InputError(f"Unknown engine {self.engine!r}. {suggest(self.engine, ENGINES)}")
        if self.reg != "auto" and not (isinstance(self.reg, Real) and 0 < self.reg <= 1):
            raise InputError(f'reg must be "auto" or a fraction in (0, 1], not {self.reg!r}.')
        if self.penalty is not None and not 0 < self.penalty < np.inf:
            raise InputError(f"penalty must be positive, not {self.penalty!r}.")

    def fit(self, signal: Any) -> "GreedyCDL":
        """Learn the atoms from (channels, times), or from a list of such runs."""
        self.__post_init__()
        runs, several = as_runs(signal)
        joined = Signal.join(runs, int(self.n_times_atom))
        if not joined.data.any():
            raise InputError("The signal is zero throughout.")
        with workers(self.n_threads) as threads:
            dictionary, level, self.n_iter_ = self._learn(joined, threads)
            code = greedy.encode(joined, dictionary, level, True, threads)
            sums = SourceProducts.of(joined, dictionary.v, code, threads)

        u, v = (x.astype(float) for x in dictionary)
        alone = np.diag(sums.with_sources) / joined.data.size
        order = np.argsort(-alone, kind="stable")
        sign = np.sign(v[np.arange(len(v)), np.abs(v).argmax(axis=1)])[:, None]
        self.u_, self.v_ = (
            (sign * x / np.linalg.norm(x, axis=1, keepdims=True))[order] for x in (u, v)
        )
        self.penalty_ = self.penalty or level * joined.scale
        self.explained_variance_ = alone[order]
        self.total_explained_variance_ = sums.explained(u) / joined.data.size
        codes = joined.split(code._replace(atoms=np.argsort(order)[code.atoms]), len(u))
        self.codes_ = codes if several else codes[0]
        return self

    def _learn(self, signal: Signal, threads: Workers) -> tuple[Dictionary, float, int]:
        level = None
        if self.penalty is not None:
            level = self.penalty / signal.scale
        elif self.reg == "auto":
            level = penalty.from_noise(signal)
        if self.engine == "alphacsc":
            return alphacsc_engine.learn(signal, self, level)
        level = level or float(self.reg) * penalty.lambda_max(signal, threads)
        learner = greedy.Learner(signal, self.n_atoms, level, threads)
        steps = learner.iterate(self.n_iter, self.tol)
        objectives = list(
            tqdm(steps, "Learning atoms", self.n_iter, disable=not self.progress, leave=False)
        )
        return learner.dictionary, level, len(objectives)

    def transform(
        self, signal: Any, refit: bool = True
    ) -> sparse.csr_array | list[sparse.csr_array]:
        """Return the sparse code, (atoms, times - n_times_atom + 1); a list for a list of runs.

        Column `t` is the atom that starts at sample `t`. Amplitudes are in the signal's
        unit, and free of the penalty's shrinkage unless `refit` is false.
        """
        if not hasattr(self, "u_"):
            raise NotFittedError("This GreedyCDL is not fitted yet: call fit first.")
        runs, several = as_runs(signal)
        if len(runs[0]) != self.u_.shape[1]:
            raise InputError(f"The atoms have {self.u_.shape[1]} channels, not {len(runs[0])}.")
        joined = Signal.join(runs, self.v_.shape[1])
        dictionary = Dictionary(*(np.ascontiguousarray(x, np.float32) for x in (self.u_, self.v_)))
        with workers(self.n_threads) as threads:
            code = greedy.encode(joined, dictionary, self.penalty_ / joined.scale, refit, threads)
        codes = joined.split(code, len(self.u_))
        return codes if several else codes[0]
