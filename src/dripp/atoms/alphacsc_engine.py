"""The alphacsc engine: the solver of Dupré la Tour et al. (2018), with the paper's settings."""

import contextlib
import io
import warnings
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import Signal

if TYPE_CHECKING:
    from dripp.atoms.estimator import GreedyCDL


def learn(signal: Signal, cdl: "GreedyCDL", penalty: float | None) -> tuple[np.ndarray, float, int]:
    """Return unit-norm atoms (atoms, channels, times), the penalty and the number of iterations.

    Without a `penalty`, alphacsc sets it from `cdl.reg` and its own first atom.
    """
    import alphacsc  # slow to import

    # alphacsc wants trials of one length. An atom's length of silence keeps runs apart.
    borders = np.repeat(signal.bounds[1:-1], signal.n_times_atom)
    data = np.insert(signal.data, borders, 0, axis=0).T.astype(float, order="C")
    rank_one = {"uv_constraint": "separate", "solver_d": "alternate_adaptive"} if cdl.rank1 else {}
    solver = (alphacsc.GreedyCDL if cdl.algorithm == "greedy" else alphacsc.BatchCDL)(
        cdl.n_atoms,
        cdl.n_times_atom,
        reg=cdl.reg if penalty is None else penalty / data.std(),
        lmbd_max="scaled" if penalty is None else "fixed",
        n_iter=cdl.n_iter,
        eps=cdl.tol,
        window=True,
        rank1=cdl.rank1,
        D_init="chunk",
        solver_z_kwargs={"tol": 1e-3, "max_iter": 100_000},
        solver_d_kwargs={"max_iter": 300},
        random_state=cdl.random_state,
        verbose=int(cdl.progress),
        **rank_one,
    )
    solver.raise_on_increase = False  # it would, on a rise in the last digit
    quiet = contextlib.nullcontext() if cdl.progress else contextlib.redirect_stdout(io.StringIO())
    with quiet, threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        solver.fit(data[None])

    # It stops adding atoms when none is ever active; copies of the first stay idle too.
    atoms = solver.D_hat_[np.arange(cdl.n_atoms) % len(solver.D_hat_)]
    atoms /= np.linalg.norm(atoms, axis=(1, 2), keepdims=True)
    return atoms, float(np.squeeze(solver.reg_)), len(solver.pobj_) // 2
