"""Learn one dictionary from many subjects, each in units of its own noise.

The whitened signal is turned back onto the sensors (ZCA), so that a row means the same place in
every subject. More atoms are learnt than are wanted, and those that most subjects use are kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.atoms.arrays import Dictionary, peak_signs
from dripp.atoms.engines.interface import Atoms, Engine
from dripp.atoms.whitened import levelled, polished
from dripp.signal.noise import without_muscle
from dripp.signal.pieces import Piece
from dripp.signal.white import WhiteSignal

_SHORTEST, _LONGEST = 3, 20  # of a piece of an excerpt, in lengths of an atom
_CANDIDATES = 1.5  # that are learnt, for each atom that is kept
_MOST_VOTES = 12  # beyond these, subjects are pooled: a brief excerpt uses few of the atoms
_SETTLING = 20  # iterations after the last candidate has started
# The share of the atoms that may be artifacts. Without any, blinks would be coded by the brain's.
_ARTIFACTS = 0.1


class Excerpt(NamedTuple):
    """Pieces of one recording's whitened signal, each as (sensors, times)."""

    subject: str
    pieces: list[np.ndarray]
    rough: list[np.ndarray]  # the same, with less weight on what is no source in the brain

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Excerpt":
        return Excerpt(self.subject, list(map(change, self.pieces)), list(map(change, self.rough)))


def _spread(white: WhiteSignal, n_samples: float) -> list[Piece]:
    """Return pieces from all over a signal that have about so many samples together."""
    size, pieces = np.clip(n_samples / 4, _SHORTEST * white.length, _LONGEST * white.length), []
    for run, n_times in enumerate(np.diff(white.bounds)):
        cuts = np.linspace(0, n_times, max(round(n_times / size), 1) + 1, dtype=int).tolist()
        pieces += [Piece(run, start, stop, start, stop) for start, stop in pairwise(cuts)]
    n_taken = max(round(len(pieces) * min(n_samples / white.bounds[-1], 1)), 1)
    return [pieces[int((k + 0.5) * len(pieces) / n_taken)] for k in range(n_taken)]


def excerpt_of(
    subject: str, white: WhiteSignal, seconds: float, band: tuple[float, float]
) -> Excerpt:
    """Take a recording's share of the signal that is learnt from. `band` is its passband in Hz."""
    whitener, places = white.whitener, _spread(white, seconds * white.sfreq)
    pieces = [white.read(piece, white.gains.for_learning) for piece in places]
    excerpt = Excerpt(subject, pieces, levelled(pieces, whitener, white.length))
    excerpt = excerpt.map(lambda piece: whitener.to_sensors @ piece)
    rough = without_muscle(excerpt.rough, white.length, np.divide(band, white.sfreq))
    return excerpt._replace(rough=rough)


def _usual_energy(engine: Engine, atoms: Atoms, excerpts: Sequence[Excerpt]) -> np.ndarray:
    """Return each atom's in the median subject, to whom one subject's muscle is nothing."""
    codes = engine.encode([x for each in excerpts for x in each.rough], atoms, refit=False).codes
    owners = [each.subject for each in excerpts for _ in each.rough]
    subjects, owner = np.unique(owners, return_inverse=True)
    energies = np.zeros((min(len(subjects), _MOST_VOTES), len(atoms.u)))
    np.add.at(energies, (owner[codes.run] % _MOST_VOTES, codes.atom), codes.amplitude**2)
    return np.median(energies, axis=0)


def _chosen(labels: pd.Series, n_atoms: int) -> pd.Index:
    """Take the candidates, the most used first. The kinds of artifact take turns for their few."""
    turns = labels.dropna().groupby(labels).cumcount().sort_values(kind="stable")
    is_spare = labels.index.isin(turns.index[int(_ARTIFACTS * n_atoms) :])
    return labels.index[np.argsort(is_spare, kind="stable")[:n_atoms]]


def learn_shared(
    engine: Engine, excerpts: Sequence[Excerpt], labels_of: Callable[[Dictionary], list[str | None]]
) -> Atoms:
    """Return the atoms in units of the noise, the most used first. Artifacts have a label."""
    task = engine.task
    n_candidates = round(_CANDIDATES * task.n_atoms)
    n_iter = max(min(task.n_iter, n_candidates + _SETTLING), n_candidates)
    roughly = type(engine)(replace(task, n_atoms=n_candidates, n_iter=n_iter))
    atoms = roughly.learn([piece for each in excerpts for piece in each.rough])
    order = np.argsort(-_usual_energy(roughly, atoms, excerpts), kind="stable")

    u, v = polished(task, atoms, [piece for each in excerpts for piece in each.pieces])
    u, v = Dictionary.of_unit_norm(peak_signs(v) * u, peak_signs(v) * v)
    kept = _chosen(pd.Series(labels_of(Dictionary(u, v)))[order], task.n_atoms)
    return replace(atoms, u=u[kept], v=v[kept])
