"""Run an engine on a prepared recording."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dripp.atoms.estimator import GreedyCDL
from dripp.config import Decompose
from dripp.results.atoms import Decomposition
from dripp.results.signal import Preparation
from dripp.stages.limits import atom_length


def decompose(
    signals: Sequence[np.ndarray],
    preparation: Preparation,
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
    progress: bool = False,
) -> Decomposition:
    """Learn one dictionary from the signals of all stretches that can hold an atom."""
    lengths = np.array([signal.shape[1] for signal in signals])
    length = atom_length(settings, preparation.sfreq, lengths.max(), lengths.sum())
    kept = np.flatnonzero(lengths >= length)
    stretches = np.array(preparation.stretches)[kept]
    signals = [signals[i] for i in kept]
    if settings.engine == "mpp":
        from dripp.stages.phasic import decompose_phasic  # imports SciPy's signal processing

        return decompose_phasic(signals, stretches, preparation.sfreq, settings, seed)
    cdl = GreedyCDL(
        n_atoms=settings.n_atoms,
        n_times_atom=length,
        reg=settings.reg,
        n_iter=max(settings.n_iter, settings.n_atoms),
        engine=settings.engine,
        n_threads=n_threads,
        tol=settings.tol,
        random_state=seed,
        progress=progress,
        algorithm=settings.algorithm,
        rank1=settings.rank1,
        tail_exponent=settings.tail_exponent,
    ).fit(signals)
    codes = [
        pd.DataFrame({"atom": z.row, "run": run, "sample": z.col + start, "amplitude": z.data})
        for z, (run, start, _) in zip((code.tocoo() for code in cdl.codes_), stretches, strict=True)
    ]
    return Decomposition(
        u=cdl.u_,
        v=cdl.v_,
        codes=pd.concat(codes, ignore_index=True),
        stretches=stretches,
        sfreq=preparation.sfreq,
        engine=settings.engine,
        penalty=cdl.penalty_,
        n_iter=cdl.n_iter_,
        explained_variance=cdl.explained_variance_,
        total_explained_variance=cdl.total_explained_variance_,
        d=cdl.d_,
        weights=cdl.weights_,
    )
