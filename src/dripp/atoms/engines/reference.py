"""Learning by alphacsc, the solver of Dupré la Tour et al. (2018), with the paper's settings."""

import contextlib
import io
import warnings

import numpy as np

from dripp.atoms.arrays import Signal
from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Atoms
from dripp.atoms.engines.plain import PlainEngine
from dripp.atoms.full_rank import nearest_rank_one
from dripp.atoms.workers import Workers


class ReferenceEngine(PlainEngine):
    """Only the learning is alphacsc's. The atoms then code the signal as any others do."""

    def _learn(self, signal: Signal, level: float | None, threads: Workers) -> Atoms:
        ENGINES["alphacsc"].check_installed()
        import alphacsc  # atoms that it has learnt code a signal without it

        task = self.task
        # alphacsc wants trials of one length. An atom's length of silence keeps runs apart.
        borders = np.repeat(signal.bounds[1:-1], signal.n_times_atom)
        data = np.insert(signal.data, borders, 0, axis=0).T.astype(float, order="C")
        rank_one = {"uv_constraint": "separate", "solver_d": "alternate_adaptive"}
        solver = (alphacsc.GreedyCDL if task.algorithm == "greedy" else alphacsc.BatchCDL)(
            task.n_atoms,
            task.n_times_atom,
            reg=task.reg if level is None else level / data.std(),
            lmbd_max="scaled" if level is None else "fixed",
            n_iter=task.n_iter,
            eps=task.tol,
            window=True,
            rank1=task.rank1,
            D_init="chunk",
            solver_z_kwargs={"tol": 1e-3, "max_iter": 100_000},
            solver_d_kwargs={"max_iter": 300},
            random_state=task.random_state,
            verbose=int(task.progress),
            **(rank_one if task.rank1 else {}),
        )
        solver.raise_on_increase = False  # it would, on a rise in the last digit
        quiet = contextlib.redirect_stdout(io.StringIO())
        with (
            contextlib.nullcontext() if task.progress else quiet,
            warnings.catch_warnings(action="ignore"),
        ):
            solver.fit(data[None])

        # It stops adding atoms when none is ever active; copies of the first stay idle too.
        atoms = solver.D_hat_[np.arange(task.n_atoms) % len(solver.D_hat_)]
        atoms /= np.linalg.norm(atoms, axis=(1, 2), keepdims=True)
        level, n_iter = float(np.squeeze(solver.reg_)), len(solver.pobj_) // 2
        return Atoms(*nearest_rank_one(atoms), level, n_iter, None if task.rank1 else atoms)
