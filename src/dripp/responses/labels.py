"""Say which atoms are artifacts, and of which kind."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from dripp.design.terms import Design
from dripp.results.atoms import Decomposition
from dripp.signal.scalp import FEWEST_CHANNELS, Scalp
from dripp.signal.shapes import Waveform, likeness
from dripp.signal.stretches import Prepared
from dripp.vocabulary import Label

# Seconds: how far an atom's peak may lie from the landmark, and how much that may vary.
_WINDOWS = {
    Label.EYE_MOVEMENT: (0.06, 0.05),
    Label.HEARTBEAT: (0.3, 0.04),
    Label.BLINK: (0.15, 0.1),
}
_SHARE = 0.6  # of an atom's energy that has to come with the landmarks
_CHANCE = 0.01
_SAME_SOURCE, _SIMILAR = 0.95, 0.8  # the likeness of two topographies
_AROUND = 0.1  # seconds on each side of a guided atom's latency


def _lags(events: pd.DataFrame, landmarks: list[list[float]]) -> np.ndarray:
    """Return each activation's time less that of the nearest landmark in its run."""
    lags, times = np.full(len(events), np.inf), events.time.to_numpy(float)
    for run, marks in enumerate(map(np.array, landmarks)):
        if len(marks):
            own = events.run.to_numpy() == run
            nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, times[own])
            lags[own] = times[own] - marks[nearest]
    return lags


def label_by_landmarks(
    activations: pd.DataFrame, landmarks: Mapping[str, list[list[float]]], duration: float
) -> dict[int, str]:
    """Return the label of each atom that has one.

    Most of its energy has to come at one lag from the landmarks, more often than chance
    allows. Weighting by energy keeps a few faint stray activations from hiding that.
    """
    labels: dict[int, str] = {}
    for atom, events in activations.groupby("atom"):
        energy = events.amplitude.to_numpy(float) ** 2
        for label, (reach, tolerance) in _WINDOWS.items():
            marks = landmarks.get(label, [])
            lags = _lags(events, marks)
            hits = np.abs(lags - np.arange(-reach, reach, tolerance / 2)[:, None]) <= tolerance
            best = hits[(hits @ energy).argmax()]
            by_chance = min(2 * tolerance * sum(map(len, marks)) / duration, 1)
            luck = bdtrc(best.sum() - 1, len(best), by_chance) * reach / tolerance  # lags tried
            if energy[best].sum() >= _SHARE * energy.sum() and luck < _CHANCE:
                labels[atom] = label
    return labels


def _at_their_waves(
    atoms: Decomposition, activations: pd.DataFrame, design: Design
) -> pd.DataFrame:
    """Return the guided atoms' activations at their own latencies, all with one amplitude.

    A guided atom picks up every blink as well, and a few of those outweigh all its responses.
    """
    chosen = np.zeros(len(activations), bool)
    times = design.timeline.place(activations.run, activations.time)
    for guide in atoms.guides.itertuples():
        due = design.onsets[design.names.index(guide.driver)] + guide.latency
        before, after = (np.searchsorted(due, times + x) for x in (-_AROUND, _AROUND))
        chosen |= (activations.atom == guide.atom) & (after > before)
    return activations[chosen].assign(amplitude=1.0)


def _label_of_likest(
    u: np.ndarray, atoms: Decomposition, labels: Mapping[int, str], least: float
) -> str | None:
    likenesses = {atom: likeness(u, atoms.u[atom]) for atom in labels}
    likest = max(likenesses, key=likenesses.__getitem__, default=None)
    return labels[likest] if likest is not None and likenesses[likest] > least else None


def label_atoms(
    atoms: Decomposition, activations: pd.DataFrame, design: Design, prepared: Prepared
) -> dict[int, str]:
    """Return the label of each atom that has one. Its times count for more than its looks."""
    landmarks, seconds = prepared.preparation.landmarks, prepared.preparation.usable_seconds
    learnt = activations[~activations.atom.isin(atoms.guides.atom)]
    timed = label_by_landmarks(learnt, landmarks, seconds)
    # A blink may come with every response, so a guided atom has to look like one too.
    suspects = label_by_landmarks(_at_their_waves(atoms, activations, design), landmarks, seconds)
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
