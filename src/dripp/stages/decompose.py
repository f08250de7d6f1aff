"""Learn a recording's atoms or take those of another, and code its signal with them."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms import penalty
from dripp.atoms.arrays import Dictionary, Signal
from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Atoms, Engine, Task
from dripp.atoms.in_parts import Coder
from dripp.atoms.whitened import PENALTY, WhitenedCoder, colour_atoms
from dripp.checks import atom_length, most_samples, shared_channels
from dripp.config import Decompose
from dripp.errors import InputError, listing
from dripp.results.atoms import Decomposition
from dripp.results.dictionary import SharedAtoms
from dripp.results.outputs import Outputs
from dripp.signal.pieces import PART_SECONDS, split_into_parts
from dripp.signal.stretches import Preparation, Prepared

_NOT_FOR_ENGINE = {
    *("engine", "atoms", "shared", "atom_duration", "n_iter"),
    *("whiten", "guided", "learn_from"),
}


def length_of_atoms(preparation: Preparation, settings: Decompose) -> int:
    lengths = np.array([stop - start for _, start, stop in preparation.stretches])
    return atom_length(settings, preparation.sfreq, lengths.max(), lengths.sum())


def engine_for(
    settings: Decompose,
    length: int,
    sfreq: float,
    seed: int,
    n_threads: int,
    progress: bool = False,
) -> Engine:
    task = Task(
        **settings.model_dump(exclude=_NOT_FOR_ENGINE),
        n_times_atom=length,
        n_iter=max(settings.n_iter, settings.n_atoms),
        sfreq=sfreq,
        random_state=seed,
        n_threads=n_threads,
        progress=progress,
        penalty=PENALTY if settings.whitens and settings.reg == "auto" else None,
    )
    return ENGINES[settings.engine].load()(task)


def decompose(
    prepared: Prepared,
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
    progress: bool = False,
    given: Atoms | None = None,
) -> Decomposition:
    """Learn one dictionary, unless it is `given`, and code all stretches that can hold an atom."""
    preparation, length = prepared.preparation, length_of_atoms(prepared.preparation, settings)
    most = most_samples(settings, preparation.sfreq)
    stretches = np.array(
        [each for each in preparation.stretches if each.stop - each.start >= length]
    )
    engine = engine_for(settings, length, preparation.sfreq, seed, n_threads, progress)
    runs = prepared.unread_stretches(length)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        white = prepared.whitened(length) if settings.whitens else None
        overhang = length * bool(preparation.epoch)
        coder = WhitenedCoder(engine, runs, white, overhang) if white else Coder(engine, runs)
        atoms, encoding = coder.decompose(most, given)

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
        noise=white.whitener.arrays if white else {},
        channels=np.array(prepared.signal.ch_names),
        time_scale=preparation.time_scale,
    )


def _settings_of(stored: Outputs) -> Decompose:
    own = stored.records["decompose"].settings["decompose"] if stored.records else {}
    if own.get("atoms"):
        raise InputError(
            f"atoms: those results took their atoms from {own['atoms']}. Name that folder instead."
        )
    atoms = stored.atoms
    known = {"engine": atoms.engine, "whiten": atoms.whitened, "guided": False}
    return Decompose(**own | known | {"atom_duration": atoms.v.shape[1] / atoms.sfreq})


def _on_channels(prepared: Prepared, names: list[str]) -> Prepared:
    is_whole = names == prepared.signal.ch_names
    return prepared if is_whole else replace(prepared, signal=prepared.signal.copy().pick(names))


def _noise_level(prepared: Prepared) -> float:
    """Return a number that grows as the noise's correlation with a waveform does."""
    runs, sfreq = prepared.unread_stretches(), prepared.preparation.sfreq
    part = split_into_parts(runs, round(sfreq), PART_SECONDS * sfreq)[0]
    signal = Signal.join([piece.read(runs) for piece in part], 1)
    return penalty.from_noise(signal) * signal.scale * np.sqrt(sfreq)


def _fitted_to(stored: Outputs, names: list[str], new: Prepared) -> Atoms:
    """Return the stored atoms on these of their channels, at the new rate and noise level."""
    from scipy.signal import resample  # slow to import

    old, rows = stored.atoms, [stored.signal.ch_names.index(name) for name in names]
    length = round(old.v.shape[1] * new.preparation.sfreq / old.sfreq)
    u, v = Dictionary.of_unit_norm(old.u[:, rows], resample(old.v, length, axis=1))
    d = None if old.d is None else resample(old.d[:, rows], length, axis=2)
    d = None if d is None else d / np.linalg.norm(d, axis=(1, 2), keepdims=True)
    if old.whitened:  # the penalty is in units of the noise already
        return Atoms(u, v, old.penalty, 0, d)
    before = _on_channels(stored.prepared, names)
    return Atoms(u, v, old.penalty * _noise_level(new) / _noise_level(before), 0, d)


def filters_of(preparation: Preparation) -> dict[str, str]:
    """Return what shapes the signal that the atoms see."""
    choices = {name: text.removesuffix(" (auto)") for name, text in preparation.choices.items()}
    choices["High-pass"] = choices.get("High-pass of the atoms", choices["High-pass"])
    return {name: choices[name] for name in ("High-pass", "Low-pass", "Reference")}


def _notes(
    ch_names: list[str], filters: dict[str, str], scale: float, new: Prepared, used: Collection[str]
) -> Iterator[str]:
    """Take the stored atoms' channels, filters and time scale, and the channels that are `used`."""
    if lost := [name for name in ch_names if name not in used]:
        yield f"The stored atoms are used without their channels {listing(lost, 8)}."
    for name, value in sorted(filters.items() - filters_of(new.preparation).items()):
        yield f"The stored atoms come from a signal with another {name.lower()}: {value}."
    if scale != new.preparation.time_scale:
        yield f"The stored atoms have another time scale. Set prepare.time_scale to {scale:g}."


def _notes_on_results(stored: Outputs, new: Prepared, shared: dict[str, str]) -> Iterator[str]:
    old = stored.preparation
    yield from _notes(stored.signal.ch_names, filters_of(old), old.time_scale, new, shared.values())
    if unknown := [name for name in new.signal.ch_names if name not in shared]:
        yield f"The stored atoms lack the channels {listing(unknown, 8)}, which are left out."
    if len(guided := stored.atoms.guides.atom):
        yield (
            f"An earlier release made atom {listing(map(str, guided))} from a recording's "
            "averages. The tests of such an atom are not valid on that same recording."
        )


def _code_with_shared(
    stored: SharedAtoms, prepared: Prepared, seed: int, n_threads: int
) -> tuple[Decomposition, list[str]]:
    """The recording's own noise gives the atoms their shapes, on all of its channels."""
    from scipy.signal import resample  # slow to import

    names, settings = prepared.signal.ch_names, Decompose(**stored.settings)
    shared = shared_channels(stored, names, prepared.preparation.former_names)
    length = length_of_atoms(prepared.preparation, settings)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        whitener = prepared.whitened(length).whitener
        u = stored.white_u[:, list(map(stored.ch_names.index, shared.values()))]
        u = u @ whitener.to_sensors[list(map(names.index, shared))]
        u, v = colour_atoms(Dictionary(u, resample(stored.white_v, length, axis=1)), whitener)
    given = Atoms(u, v, stored.penalty, stored.n_iter)
    atoms = decompose(prepared, settings, seed, n_threads, given=given)
    notes = _notes(stored.ch_names, stored.filters, stored.time_scale, prepared, shared.values())
    return replace(atoms, dictionary=stored.digest), list(notes)


def code_with(
    stored: Outputs | SharedAtoms, prepared: Prepared, seed: int, n_threads: int = 1
) -> tuple[Decomposition, list[str]]:
    """Return the stored atoms, under their numbers, with their codes in a new signal."""
    if isinstance(stored, SharedAtoms):
        return _code_with_shared(stored, prepared, seed, n_threads)
    names = prepared.signal.ch_names
    shared = shared_channels(stored, names, prepared.preparation.former_names)
    new = _on_channels(prepared, list(shared))
    given = _fitted_to(stored, list(shared.values()), new)
    atoms = decompose(new, _settings_of(stored), seed, n_threads, given=given)
    spread = np.equal.outer(list(shared), names)  # gives the other channels no weight
    d = None if atoms.d is None else spread.T @ atoms.d
    noise = atoms.noise if len(shared) == len(names) else {}
    atoms = replace(atoms, u=atoms.u @ spread, d=d, channels=np.array(names), noise=noise)
    return atoms, list(_notes_on_results(stored, prepared, shared))
