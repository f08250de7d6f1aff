"""Run an engine on a prepared recording."""

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Task
from dripp.atoms.engines.noise_units import WhitenedEngine
from dripp.config import Decompose
from dripp.results.atoms import Decomposition
from dripp.results.signal import Prepared
from dripp.stages.limits import atom_length


def decompose(
    prepared: Prepared,
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
    progress: bool = False,
) -> Decomposition:
    """Learn one dictionary from the signals of all stretches that can hold an atom."""
    signals, preparation = prepared.stretches(), prepared.preparation
    lengths = np.array([signal.shape[1] for signal in signals])
    length = atom_length(settings, preparation.sfreq, lengths.max(), lengths.sum())
    kept = np.flatnonzero(lengths >= length)
    stretches = np.array(preparation.stretches)[kept]
    task = Task(
        **settings.model_dump(exclude={"engine", "atom_duration", "n_iter", "whiten", "guided"}),
        n_times_atom=length,
        n_iter=max(settings.n_iter, settings.n_atoms),
        sfreq=preparation.sfreq,
        random_state=seed,
        n_threads=n_threads,
        progress=progress,
    )
    kind = ENGINES[settings.engine].load()
    engine = WhitenedEngine(task, kind) if settings.whitens else kind(task)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        atoms, encoding = engine.decompose([signals[i] for i in kept])
    run, start, _ = stretches[encoding.codes.run].T  # to the engine, each stretch was a run
    return Decomposition(
        u=atoms.u,
        v=atoms.v,
        codes=encoding.codes.assign(run=run, sample=start + encoding.codes["sample"]),
        stretches=stretches,
        sfreq=preparation.sfreq,
        engine=settings.engine,
        penalty=atoms.penalty,
        n_iter=atoms.n_iter,
        explained_variance=encoding.explained_variance,
        total_explained_variance=encoding.total_explained_variance,
        d=atoms.d,
        weights=encoding.weights,
        whitened=settings.whitens,
    )
