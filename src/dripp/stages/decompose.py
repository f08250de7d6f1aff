"""Run an engine on a prepared recording."""

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Atoms, Task
from dripp.atoms.engines.noise_units import WhitenedEngine
from dripp.config import Decompose
from dripp.results.atoms import Decomposition
from dripp.results.signal import Prepared
from dripp.stages.limits import atom_length

_NOT_FOR_ENGINE = {"engine", "atoms", "atom_duration", "n_iter", "whiten", "guided"}


def decompose(
    prepared: Prepared,
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
    progress: bool = False,
    given: Atoms | None = None,
) -> Decomposition:
    """Learn one dictionary, unless it is `given`, and code all stretches that can hold an atom."""
    signals, preparation = prepared.stretches(), prepared.preparation
    lengths = np.array([signal.shape[1] for signal in signals])
    length = atom_length(settings, preparation.sfreq, lengths.max(), lengths.sum())
    kept = np.flatnonzero(lengths >= length)
    stretches = np.array(preparation.stretches)[kept]
    task = Task(
        **settings.model_dump(exclude=_NOT_FOR_ENGINE),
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
        runs = [signals[i] for i in kept]
        atoms, encoding = (given, engine.encode(runs, given)) if given else engine.decompose(runs)
    codes = encoding.codes.sort_values(["run", "atom", "sample"], ignore_index=True)
    run, start, _ = stretches[codes.run].T  # to the engine, each stretch was a run
    return Decomposition(
        u=atoms.u,
        v=atoms.v,
        codes=codes.assign(run=run, sample=start + codes["sample"]),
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
        noise=encoding.noise,
        channels=np.array(prepared.signal.ch_names),
    )
