"""The `GreedyCDL` estimator."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from dripp.atoms.arrays import as_runs
from dripp.atoms.engines import DEFAULT_ENGINE, ENGINES, FULL_RANK_ENGINES
from dripp.atoms.engines.interface import Atoms, Engine, Task
from dripp.atoms.raws import Pieces, Raw, default_channels, good_pieces, is_raw
from dripp.errors import InputError, listing, suggest
from dripp.sklearn_base import Estimator

_CHOICES = {
    "engine": [name for name, traits in ENGINES.items() if not traits.in_band],
    "algorithm": ["greedy", "batch"],
}


def _raws_in(signal: Any) -> list[Any]:
    runs = signal if isinstance(signal, list | tuple) else [signal]
    if any(map(is_raw, runs)) and not all(map(is_raw, runs)):
        raise InputError("Give the runs all as Raw objects, or all as arrays.")
    return list(filter(is_raw, runs))


@dataclass(eq=False, repr=False)
class GreedyCDL(Estimator):
    """Convolutional dictionary learning with rank-1 atoms, added one per iteration.

    Parameters
    ----------
    n_atoms
        The number of atoms.
    n_times_atom
        The length of an atom, in samples.
    reg
        The penalty as a fraction of lambda max, or "auto" to set it from the noise level.
    n_iter
        The largest number of iterations. It has to be at least `n_atoms`.
    engine
        "numba"; "robust", which discounts corrupted samples (Jas et al. 2017); or
        "alphacsc", the solver of Dupré la Tour et al. (2018).
    n_threads
        The number of threads. It does not change the result.
    penalty
        The penalty itself, in the signal's unit. It overrides `reg`.
    tol
        Learning stops when an iteration lowers the objective by less than this fraction.
    random_state
        The seed. Greedy learning with "numba" uses no random numbers.
    progress
        Whether to show a progress bar.
    algorithm
        "greedy", or "batch" to start all atoms at once from random chunks of the signal.
    rank1
        If false, each channel has a waveform of its own. This needs "alphacsc".
    tail_exponent
        The robust engine's alpha, from 0.5 to 2. At 2 the noise is Gaussian, and a lower value
        discounts more samples.

    Attributes
    ----------
    u_ : numpy.ndarray
        The topographies (atoms, channels), of unit norm. Atoms are sorted by explained variance.
    v_ : numpy.ndarray
        The waveforms (atoms, times), of unit norm. The peak of each is positive.
    d_ : numpy.ndarray or None
        The full-rank atoms (atoms, channels, times), if `rank1` is false. `u_` and `v_` are then
        their best rank-1 part.
    weights_ : numpy.ndarray or None
        The robust engine's weight of each sample, with the runs end to end.
    ch_names_ : list of str or None
        The channels that were taken from a Raw.
    penalty_ : float
        The penalty in the signal's unit.
    n_iter_ : int
        The number of iterations that were run.
    codes_ : scipy.sparse.csr_array or list
        What `transform` returns for the fitted signal.
    explained_variance_ : numpy.ndarray
        The share of the signal's power that each atom explains alone.
    total_explained_variance_ : float
        The share that all atoms explain together.

    Examples
    --------
    Simulate three channels in which one wave recurs, and learn it.

    >>> import dripp, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> source = np.convolve(rng.random(6000) < 0.005, np.hanning(15), "same")
    >>> signal = np.outer([1, 2, 2], 5 * source) + rng.normal(size=(3, 6000))
    >>> cdl = dripp.GreedyCDL(n_atoms=1, n_times_atom=40).fit(signal)
    >>> cdl.u_.round(1)
    array([[0.3, 0.7, 0.7]])
    """

    n_atoms: int = 20
    n_times_atom: int = 150
    reg: float | str = "auto"
    n_iter: int = 100
    engine: str = DEFAULT_ENGINE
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
        if not self.rank1 and self.engine not in FULL_RANK_ENGINES:
            raise InputError(f"Full-rank atoms need the {listing(FULL_RANK_ENGINES)} engine.")
        if not 0.5 <= self.tail_exponent <= 2:
            raise InputError(f"tail_exponent must be from 0.5 to 2, not {self.tail_exponent!r}.")
        if self.reg != "auto" and not (isinstance(self.reg, Real) and 0 < self.reg <= 1):
            raise InputError(f'reg must be "auto" or a fraction in (0, 1], not {self.reg!r}.')
        if self.penalty is not None and not 0 < self.penalty < np.inf:
            raise InputError(f"penalty must be positive, not {self.penalty!r}.")

    def fit(self, signal: ArrayLike | Raw | Sequence[Raw], y: None = None) -> "GreedyCDL":
        """Learn the atoms.

        Parameters
        ----------
        signal
            An array of (channels, times) or an MNE Raw, or a list of such runs. From a Raw, the
            good channels of the commonest sensor type are taken, without the BAD spans. The signal
            is not filtered, and never changed.
        y
            This is ignored. It is there for scikit-learn.

        Returns
        -------
        GreedyCDL
            This estimator, fitted.

        Examples
        --------
        >>> two_runs = [signal[:, :3000], signal[:, 3000:]]
        >>> dripp.GreedyCDL(n_atoms=2, n_times_atom=40).fit(two_runs).v_.shape
        (2, 40)
        """
        with self._fitting():
            self.__post_init__()
            raws = _raws_in(signal)
            bads = {name for raw in raws for name in raw.info["bads"]}
            self.ch_names_ = (
                [c for c in default_channels(raws[0]) if c not in bads] if raws else None
            )
            runs, several = self._runs(signal, int(self.n_times_atom))
            atoms, encoding = self._engine().decompose([x for run in runs for x in run.arrays])
            self.u_, self.v_, self.d_ = atoms.u, atoms.v, atoms.d
            self.penalty_ = atoms.penalty
            self.n_iter_ = atoms.n_iter
            self.weights_ = encoding.weights
            self.explained_variance_ = encoding.explained_variance
            self.total_explained_variance_ = encoding.total_explained_variance
            codes = self._as_sparse(encoding.codes, runs)
            self.codes_: sparse.csr_array | list[sparse.csr_array] = codes if several else codes[0]
        return self

    def transform(
        self, signal: ArrayLike | Raw | Sequence[Raw], refit: bool = True
    ) -> sparse.csr_array | list[sparse.csr_array]:
        """Find where the learnt atoms occur in a signal.

        Parameters
        ----------
        signal
            An array of (channels, times) or an MNE Raw, or a list of such runs.
        refit
            Whether to fit the amplitudes again without the penalty, which shrinks them.

        Returns
        -------
        scipy.sparse.csr_array or list
            The code, of the shape (atoms, times - n_times_atom + 1), or a list with one for each
            run. Column `t` has the amplitudes of the atoms that start at sample `t`, in the
            signal's unit.

        Examples
        --------
        >>> cdl.transform(signal[:, :1000]).shape
        (1, 961)
        """
        self._require("u_")
        runs, several = self._runs(signal, self.v_.shape[1])
        arrays = [array for run in runs for array in run.arrays]
        if len(arrays[0]) != self.u_.shape[1]:
            raise InputError(f"The atoms have {self.u_.shape[1]} channels, not {len(arrays[0])}.")
        atoms = Atoms(self.u_, self.v_, self.penalty_, 0, None if self.rank1 else self.d_)
        codes = self._as_sparse(self._engine().encode(arrays, atoms, refit).codes, runs)
        return codes if several else codes[0]

    def fit_transform(
        self, signal: ArrayLike | Raw | Sequence[Raw], y: None = None
    ) -> sparse.csr_array | list[sparse.csr_array]:
        """Learn the atoms, and find where they occur.

        Parameters
        ----------
        signal
            As for `fit`.
        y
            This is ignored. It is there for scikit-learn.

        Returns
        -------
        scipy.sparse.csr_array or list
            The code, as from `transform`.

        Examples
        --------
        >>> dripp.GreedyCDL(n_atoms=2, n_times_atom=40).fit_transform(signal).shape
        (2, 5961)
        """
        return self.fit(signal).codes_

    def _engine(self) -> Engine:
        settings = self.get_params() | {"n_times_atom": int(self.n_times_atom)}
        return ENGINES[settings.pop("engine")].load()(Task(**settings))

    def _runs(self, signal: Any, shortest: int) -> tuple[list[Pieces], bool]:
        """Return each run's pieces, and whether the signal came as a list of runs."""
        if raws := _raws_in(signal):
            channels = getattr(self, "ch_names_", None) or default_channels(raws[0])
            return [good_pieces(raw, channels, shortest) for raw in raws], not is_raw(signal)
        arrays, several = as_runs(signal)
        return [Pieces([array], [0], array.shape[1]) for array in arrays], several

    def _as_sparse(self, codes: pd.DataFrame, runs: list[Pieces]) -> list[sparse.csr_array]:
        """Return each run's code. To the engine, each piece was a run of its own."""
        n_atoms, length = self.v_.shape
        atom, piece, amplitude = (codes[name].to_numpy() for name in ("atom", "run", "amplitude"))
        sample = codes["sample"].to_numpy() + np.concatenate([run.starts for run in runs])[piece]
        owner = np.repeat(np.arange(len(runs)), [len(run.starts) for run in runs])[piece]
        matrices = []
        for number, run in enumerate(runs):
            own, shape = owner == number, (n_atoms, run.n_times - length + 1)
            matrices.append(sparse.csr_array((amplitude[own], (atom[own], sample[own])), shape))
        return matrices
