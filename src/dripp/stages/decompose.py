"""Run an engine on a prepared recording."""

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms import in_parts
from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Atoms, Encoding, Engine, Task, strongest_first
from dripp.atoms.engines.noise_units import WhitenedEngine
from dripp.atoms.pieces import deal
from dripp.config import Decompose
from dripp.results.atoms import Decomposition
from dripp.results.signal import Prepared
from dripp.scratch import Sliceable
from dripp.stages.limits import atom_length, most_samples

_NOT_FOR_ENGINE = {"engine", "atoms", "atom_duration", "n_iter", "whiten", "guided", "learn_from"}


def _run(
    engine: Engine, runs: list[Sliceable], most: float, given: Atoms | None
) -> tuple[Atoms, Encoding]:
    """Give the engine no more than about `most` samples at a time."""
    parts = deal(runs, engine.task.n_times_atom, most)
    if given:
        return given, in_parts.encode(engine, runs, parts, given)
    if len(parts) == 1:
        return engine.decompose([piece.read(runs) for piece in parts[0]])
    atoms = in_parts.learn(engine, runs, parts)
    return strongest_first(atoms, in_parts.encode(engine, runs, parts, atoms))


def decompose(
    prepared: Prepared,
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
    progress: bool = False,
    given: Atoms | None = None,
) -> Decomposition:
    """Learn one dictionary, unless it is `given`, and code all stretches that can hold an atom."""
    preparation = prepared.preparation
    lengths = np.array([stop - start for _, start, stop in preparation.stretches])
    most = most_samples(settings, preparation.sfreq)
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
        atoms, encoding = _run(engine, prepared.unread_stretches(length), most, given)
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
