"""Say which atoms are artifacts, and of which kind."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from dripp.design.terms import Design
from dripp.design.timeline import inside
from dripp.responses.bridged import spans_by_cause
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.series import nearest
from dripp.signal.heart import BEFORE_QRS
from dripp.signal.noise import Whitener
from dripp.signal.scalp import FEWEST_CHANNELS, Scalp
from dripp.signal.shapes import FAST, Waveform, likeness
from dripp.signal.stretches import Preparation, Prepared
from dripp.vocabulary import NO_SOURCE, Bridged, Label

# Seconds: how far an atom's peak may lie from the landmark, and how much that may vary.
_WINDOWS = {
    Label.EYE_MOVEMENT: (0.06, 0.05),
    Label.HEARTBEAT: (0.3, 0.04),
    Label.BLINK: (0.15, 0.1),
}
_SHARE = 0.6  # of an atom's energy that has to come with the landmarks
_CHANCE = 0.01
_SAME_SOURCE, _SIMILAR = 0.95, 0.8  # the likeness of two topographies
_OF_SOURCES = 0.5  # the share of an atom's energy
_OCULAR = Label.BLINK, Label.EYE_MOVEMENT
_MOMENT, _TWIN = 1.0, 0.5  # seconds, and the correlation of two atoms' counts in those
_PULSE = 4  # samples around the stimulus; no wave of the brain is so narrow and so early
_AROUND = 0.1  # seconds on each side of a guided atom's latency


def _lags(events: pd.DataFrame, landmarks: list[list[float]]) -> np.ndarray:
    """Return each activation's time less that of the nearest landmark in its run."""
    lags, times = np.full(len(events), np.inf), events.time.to_numpy(float)
    for run, marks in enumerate(map(np.array, landmarks)):
        if len(marks):
            own = events.run.to_numpy() == run
            lags[own] = times[own] - marks[nearest(marks, times[own])]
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
    for guide in atoms.wave_guides.itertuples():
        due = design.onsets[design.names.index(guide.driver)] + guide.latency
        around = _AROUND * atoms.time_scale
        before, after = (np.searchsorted(due, times + x) for x in (-around, around))
        chosen |= (activations.atom == guide.atom) & (after > before)
    return activations[chosen].assign(amplitude=1.0)


def _label_of_likest(
    u: np.ndarray, atoms: Decomposition, labels: Mapping[int, str], least: float
) -> str | None:
    likenesses = {atom: likeness(u, atoms.u[atom]) for atom in labels}
    likest = max(likenesses, key=likenesses.__getitem__, default=None)
    return labels[likest] if likest is not None and likenesses[likest] > least else None


def _label_of_source(u: np.ndarray, artifacts: Artifacts, atoms: Decomposition) -> str | None:
    """Return the kind of the sources that make up most of a topography, in units of the noise."""
    if not len(artifacts.filters) or not atoms.noise:
        return None
    whitener = Whitener(**atoms.noise)
    white, parts = whitener.spatial @ u, (artifacts.filters @ u)[:, None] * artifacts.eyes
    of_each = pd.Series(parts @ whitener.spatial.T @ white / (white @ white))
    shares = of_each.groupby(artifacts.labels[: len(parts)]).sum()
    return shares.idxmax() if shares.sum() > _OF_SOURCES else None


def _is_of_a_pulse(guide: Any, wave: Waveform, design: Design, pulses: np.ndarray) -> bool:
    """Say whether a wave is a pulse too small to be found, or what bridging has left of one."""
    if max(2 * abs(guide.latency) * wave.sfreq, wave.width) <= _PULSE:
        return True
    due = design.onsets[design.names.index(guide.driver)] + guide.latency
    return bool(inside(due, pulses).mean() > 0.5)


def _twins_of_muscle(
    labels: Mapping[int, str], activations: pd.DataFrame, design: Design
) -> list[int]:
    """Return the atoms that are active at the same times as one of a muscle."""
    muscles = [atom for atom, label in labels.items() if label == Label.MUSCLE]
    if not muscles:
        return []
    moments = design.timeline.place(activations.run, activations.time) // _MOMENT
    counts = activations.groupby([moments, "atom"]).size().unstack(fill_value=0)
    alike = counts.corr().reindex(muscles).max()
    return list(alike.index[alike > _TWIN])


def _landmarks(preparation: Preparation, artifacts: Artifacts) -> dict[str, list[list[float]]]:
    """Return each run's landmarks. The beats that are subtracted need no ECG."""
    if not len(artifacts.beat_starts):
        return preparation.landmarks
    firsts = np.cumsum([0, *preparation.n_times[:-1]])
    runs = np.split(artifacts.beat_starts, np.searchsorted(artifacts.beat_starts, firsts[1:]))
    beats = [
        list((own - first) / preparation.sfreq + BEFORE_QRS)
        for own, first in zip(runs, firsts, strict=True)
    ]
    return preparation.landmarks | {Label.HEARTBEAT: beats}


def label_atoms(
    atoms: Decomposition,
    activations: pd.DataFrame,
    artifacts: Artifacts,
    design: Design,
    prepared: Prepared,
    made_for_bands: Iterable[int] = (),
) -> dict[int, str]:
    """Return the label of each atom that has one.

    Its times count for most, then its share of a source, and then its looks. But no atom that is
    fast, or far from the eyes, is of the eyes. An atom that was made for a band of the power has a
    cosine for its waveform, so only its topography can tell.
    """
    landmarks = _landmarks(prepared.preparation, artifacts)
    seconds = prepared.preparation.usable_seconds
    learnt = activations[~activations.atom.isin(atoms.guides.atom)]
    timed = label_by_landmarks(learnt, landmarks, seconds)
    # A blink may come with every response, so a guided atom has to look like one too.
    suspects = label_by_landmarks(_at_their_waves(atoms, activations, design), landmarks, seconds)
    # The heart's topography may be a brain wave's too, so only the eyes' labels are passed on.
    ocular = {atom: label for atom, label in timed.items() if label in _OCULAR}
    scalp, labels = Scalp.of(prepared.signal.info), {}
    waves = [Waveform(v, atoms.sfreq, atoms.time_scale) for v in atoms.v]
    for atom, (u, wave) in enumerate(zip(atoms.u, waves, strict=True)):
        of_source = _label_of_source(u, artifacts, atoms)
        found = [timed.get(atom), of_source, scalp.label(u, wave)]
        if atom in suspects or len(u) >= FEWEST_CHANNELS:
            least = _SIMILAR if atom in suspects else _SAME_SOURCE
            found.append(_label_of_likest(u, atoms, ocular, least))
        # With a reference near the eyes, their own sources are largest far from them.
        is_far = of_source is None and scalp.is_far_from_the_eyes(int(np.abs(u).argmax()))
        if is_far or not scalp.may_be_ocular(u):
            found = [own for own in found if own not in _OCULAR]
        elif wave.share(FAST) > 0.5:
            found = [Label.MUSCLE if own in _OCULAR else own for own in found]
        if label := next(filter(None, found), None):
            labels[atom] = str(label)
    for atom in filter(lambda atom: scalp.is_under_the_skin(atoms.u[atom]), made_for_bands):
        is_fast = waves[atom].share(FAST) > 0.5
        labels.setdefault(atom, str(Label.MUSCLE if is_fast else Label.ELECTRODE))
    for atom in _twins_of_muscle(labels, learnt, design):
        if scalp.may_be_muscle(atoms.u[atom], waves[atom]):
            labels.setdefault(atom, str(Label.MUSCLE))
    pulses = spans_by_cause(prepared.preparation, design).get(Bridged.FOUND, np.empty((0, 2)))
    for guide in atoms.wave_guides.itertuples():
        if guide.source != NO_SOURCE:
            labels[guide.atom] = str(artifacts.labels[guide.source])
        elif _is_of_a_pulse(guide, waves[guide.atom], design, pulses):
            labels[guide.atom] = str(Label.STIMULATOR)
    return labels
