"""The `GreedyCDL` estimator."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from tqdm import tqdm

from dripp.atoms import alphacsc_engine, coding, full_rank, greedy, penalty
from dripp.atoms.arrays import Code, Dictionary, Signal, as_runs, peak_signs
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.robust import Weighting
from dripp.atoms.workers import Workers, workers
from dripp.errors import InputError, NotFittedError, suggest

_CHOICES = {"engine": ("numba", "robust", "alphacsc"), "algorithm": ("greedy", "batch")}


def _unit_norm(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows.astype(float), axis=1, keepdims=True)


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
        "numba"; "robust", which discounts corrupted samples (Jas et al. 2017); or
        "alphacsc", the solver of Dupré la Tour et al. (2018).
    n_threads
        Changes the time taken, never the result.
    penalty
        The penalty itself, in the signal's unit. It overrides `reg`.
    tol
        Learning stops when an iteration lowers the objective by less than this fraction.
    random_state
        The seed. Greedy learning by "numba" draws nothing.
    progress
        Whether to show a progress bar.
    algorithm
        "greedy", or "batch" to start all atoms at once from random chunks of the signal.
    rank1
        If false, each channel has a waveform of its own. This needs "alphacsc".
    tail_exponent
        The robust engine's alpha, from 0.5 to 2: 2 is Gaussian noise, and lower discounts more.

    Attributes
    ----------
    u_, v_
        Topographies (atoms, channels) and waveforms (atoms, times), of unit norm. Atoms
        are sorted by explained variance, and each waveform's peak is positive.
    d_
        Full-rank atoms (atoms, channels, times), whose best rank-1 part is then `u_`
        and `v_`; None for rank-1 ones.
    weights_
        The robust engine's weight of each sample, runs end to end; None for the others.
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
    algorithm: str = "greedy"
    rank1: bool = True
    tail_exponent: float = 1.2

    def __post_init__(self) -> None:
        for name in ("n_atoms", "n_times_atom", "n_iter", "n_threads"):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < 1:
                raise InputError(f"{name} must be a positive whole number, not {value!r}.")
        if self.algorithm == "greedy" and self.n_iter < self.n_atoms:
            raise InputError(
                f"One atom is added per iteration: n_iter must be {self.n_atoms} or more."
            )
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), known)}")
        if not self.rank1 and self.engine != "alphacsc":
            raise InputError('Full-rank atoms need engine="alphacsc".')
        if not 0.5 <= self.tail_exponent <= 2:
            raise InputError(f"tail_exponent must be from 0.5 to 2, not {self.tail_exponent!r}.")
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
            (u, v), full = self._learn(joined, threads)
            sign = peak_signs(v)
            self.u_, self.v_, self.d_ = _unit_norm(sign * u), _unit_norm(sign * v), full
            code, self.weights_ = self._encode(joined, True, threads)
            if full is None:
                sums = SourceProducts.of(joined, self._dictionary().v, code, threads)
                alone, together = np.diag(sums.with_sources), sums.explained(self.u_)
            else:
                alone, together = full_rank.explained(joined, full, code)

        order = np.argsort(-alone, kind="stable")
        self.u_, self.v_ = self.u_[order], self.v_[order]
        self.d_ = None if full is None else full[order]
        self.explained_variance_ = alone[order] / joined.data.size
        self.total_explained_variance_ = together / joined.data.size
        codes = joined.split(code._replace(atoms=np.argsort(order)[code.atoms]), len(u))
        self.codes_: Any = codes if several else codes[0]
        return self

    def _learn(self, signal: Signal, threads: Workers) -> tuple[Dictionary, np.ndarray | None]:
        """Set `penalty_` and `n_iter_`; return the dictionary, and full-rank atoms if asked for."""
        level = None
        if self.penalty is not None:
            level = self.penalty / signal.scale
        elif self.reg == "auto":
            level = penalty.from_noise(signal)

        if self.engine == "alphacsc":
            atoms, level, self.n_iter_ = alphacsc_engine.learn(signal, self, level)
            learnt = full_rank.nearest_rank_one(atoms), None if self.rank1 else atoms
        else:
            weighting = self._weighting(signal, threads)
            seen = weighting.start() if weighting else signal
            level = level or float(self.reg) * penalty.lambda_max(seen, threads)
            learner = greedy.Learner(seen, self.n_atoms, level, threads)
            if self.algorithm == "batch":
                learner.start_from_chunks(np.random.default_rng(self.random_state))
            steps = learner.iterate(self.n_iter, self.tol)
            steps = weighting.alternate(learner, steps) if weighting else steps
            bar = tqdm(steps, "Learning atoms", self.n_iter, disable=not self.progress, leave=False)
            self.n_iter_, learnt = sum(1 for _ in bar), (learner.dictionary, None)
        self.penalty_ = self.penalty or level * signal.scale
        return learnt

    def _weighting(self, signal: Signal, threads: Workers) -> Weighting | None:
        if self.engine != "robust":
            return None
        return Weighting(signal, self.tail_exponent, self.random_state, threads)

    def _dictionary(self) -> Dictionary:
        return Dictionary(*(np.ascontiguousarray(x, np.float32) for x in (self.u_, self.v_)))

    def _encode(
        self, signal: Signal, refit: bool, threads: Workers
    ) -> tuple[Code, np.ndarray | None]:
        """Return the code, and the robust engine's weights."""
        level = self.penalty_ / signal.scale
        if not self.rank1 and self.d_ is not None:
            return coding.solve(
                full_rank.lasso(signal, self.d_, level, threads), refit, threads
            ), None
        if weighting := self._weighting(signal, threads):
            return weighting.encode(self._dictionary(), level, refit), weighting.weights
        return greedy.encode(signal, self._dictionary(), level, refit, threads), None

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
        with workers(self.n_threads) as threads:
            code, _ = self._encode(joined, refit, threads)
        codes = joined.split(code, len(self.u_))
        return codes if several else codes[0]
