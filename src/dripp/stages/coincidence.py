"""Label the atoms that fire with heartbeats, blinks or eye movements."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from dripp.vocabulary import Label

# Seconds: how far an atom's peak may lie from the landmark, and how much that may vary.
_WINDOWS = {
    Label.EYE_MOVEMENT: (0.06, 0.05),
    Label.HEARTBEAT: (0.3, 0.04),
    Label.BLINK: (0.15, 0.1),
}
_SHARE = 0.6  # of an atom's energy that has to come with the landmarks
_CHANCE = 0.01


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
