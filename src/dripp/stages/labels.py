"""Say which atoms are artifacts, and of which kind."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dripp.results.atoms import Decomposition
from dripp.results.shapes import Waveform, likeness
from dripp.results.signal import Prepared
from dripp.stages.coincidence import label_by_landmarks
from dripp.stages.scalp import FEWEST_CHANNELS, Scalp

_SAME_SOURCE, _SIMILAR = 0.95, 0.8  # the likeness of two topographies
_AROUND = 0.1  # seconds on each side of a guided atom's latency


def _in_their_parts(
    atoms: Decomposition, activations: pd.DataFrame, onsets: pd.DataFrame
) -> pd.DataFrame:
    """Return the guided atoms' activations at their own latencies, all with one amplitude.

    A guided atom picks up every blink as well, and a few of those outweigh all its responses.
    """
    chosen = np.zeros(len(activations), bool)
    for guide in atoms.guides.itertuples():
        for run, own in onsets[onsets.driver == guide.driver].groupby("run"):
            due = np.sort(own.onset.to_numpy()) + guide.latency
            before, after = (
                np.searchsorted(due, activations.time + x) for x in (-_AROUND, _AROUND)
            )
            chosen |= (activations.atom == guide.atom) & (activations.run == run) & (after > before)
    return activations[chosen].assign(amplitude=1.0)


def _label_of_likest(
    u: np.ndarray, atoms: Decomposition, labels: Mapping[int, str], least: float
) -> str | None:
    likenesses = {atom: likeness(u, atoms.u[atom]) for atom in labels}
    likest = max(likenesses, key=likenesses.__getitem__, default=None)
    return labels[likest] if likest is not None and likenesses[likest] > least else None


def label_atoms(
    atoms: Decomposition, activations: pd.DataFrame, onsets: pd.DataFrame, prepared: Prepared
) -> dict[int, str]:
    """Return the label of each atom that has one. Its times count for more than its looks."""
    landmarks, seconds = prepared.preparation.landmarks, prepared.preparation.usable_seconds
    learnt = activations[~activations.atom.isin(atoms.guides.atom)]
    timed = label_by_landmarks(learnt, landmarks, seconds)
    # A blink may come with every response, so a guided atom has to look like one too.
    suspects = label_by_landmarks(_in_their_parts(atoms, activations, onsets), landmarks, seconds)
    scalp, labels = Scalp.of(prepared.signal.info), {}
    for atom, (u, v) in enumerate(zip(atoms.u, atoms.v, strict=True)):
        label = timed.get(atom) or scalp.label(u, Waveform(v, atoms.sfreq))
        if atom in suspects:
            label = label or _label_of_likest(u, atoms, timed, _SIMILAR)
        elif len(u) >= FEWEST_CHANNELS:
            label = label or _label_of_likest(u, atoms, timed, _SAME_SOURCE)
        if label:
            labels[atom] = str(label)
    return labels
