"""Say which atoms and which peaks of the GLM are artifacts, and of which kind."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from dripp.design.terms import Design
from dripp.design.timeline import inside
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.glm_peaks import Peak, Shape
from dripp.series import nearest
from dripp.signal.bridged import spans_by_cause
from dripp.signal.heart import BEFORE_QRS
from dripp.signal.scalp import FEWEST_CHANNELS, Scalp, discounted
from dripp.signal.shapes import FAST, SAME, Waveform, likeness
from dripp.signal.stretches import Preparation, Prepared
from dripp.vocabulary import Bridged, Label

# Seconds: how far an atom's peak may lie from the landmark, and how much that may vary.
_WINDOWS = {
    Label.EYE_MOVEMENT: (0.06, 0.05),
    Label.HEARTBEAT: (0.3, 0.04),
    Label.BLINK: (0.15, 0.1),
}
_SHARE = 0.6  # of an atom's energy that has to come with the landmarks
_CHANCE = 0.01
_SAME_SOURCE = 0.95  # the likeness of two topographies
_OF_SOURCES = 0.5  # the share of an atom's energy
_OCULAR = Label.BLINK, Label.EYE_MOVEMENT
_MOMENT, _TWIN = 1.0, 0.5  # seconds, and the correlation of two atoms' counts in those
_PULSE = 4  # samples around the stimulus; no wave of the brain is so narrow and so early
_STAND_IN = 0.25  # seconds on each side of a waveform's middle
# Seconds: in which an artifact rises, and after its landmark at which it has done so.
_RISE, _AFTER = 0.15, {Label.HEARTBEAT: 0.0, Label.BLINK: 0.0, Label.EYE_MOVEMENT: 0.06}
_MOST_LANDMARKS = 200

# Takes times and seconds. Returns how each channel changes in those seconds before each time.
Change = Callable[[np.ndarray, float], np.ndarray]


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


def _label_of_likest(u: np.ndarray, atoms: Decomposition, labels: Mapping[int, str]) -> str | None:
    likenesses = {atom: likeness(u, atoms.u[atom]) for atom in labels}
    likest = max(likenesses, key=likenesses.__getitem__, default=None)
    return labels[likest] if likest is not None and likenesses[likest] > _SAME_SOURCE else None


def _label_of_source(u: np.ndarray, artifacts: Artifacts, whitener: np.ndarray) -> str | None:
    """Return the kind of the sources that make up most of a topography, once it is whitened."""
    if not len(artifacts.filters):
        return None
    white, parts = whitener @ u, (artifacts.filters @ u)[:, None] * artifacts.eyes
    of_each = pd.Series(parts @ whitener.T @ white / (white @ white))
    shares = of_each.groupby(artifacts.labels[: len(parts)]).sum()
    return shares.idxmax() if shares.sum() > _OF_SOURCES else None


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
) -> dict[int, str]:
    """Return the label of each atom that has one.

    Its times count for most, then its share of a source, and then its looks. But no atom that is
    fast, or far from the eyes, is of the eyes.
    """
    landmarks = _landmarks(prepared.preparation, artifacts)
    timed = label_by_landmarks(activations, landmarks, prepared.preparation.usable_seconds)
    # The heart's topography may be a brain wave's too, so only the eyes' labels are passed on.
    ocular = {atom: label for atom, label in timed.items() if label in _OCULAR}
    scalp, labels = Scalp.of(prepared.signal.info), {}
    waves = [Waveform(v, atoms.sfreq, atoms.time_scale) for v in atoms.v]
    for atom, (u, wave) in enumerate(zip(atoms.u, waves, strict=True)):
        of_source = _label_of_source(u, artifacts, atoms.noise["spatial"]) if atoms.noise else None
        found = [timed.get(atom), of_source, scalp.label(u, wave)]
        if len(u) >= FEWEST_CHANNELS:
            found.append(_label_of_likest(u, atoms, ocular))
        # With a reference near the eyes, their own sources are largest far from them.
        is_far = of_source is None and scalp.is_far_from_the_eyes(int(np.abs(u).argmax()))
        if is_far or not scalp.may_be_ocular(u):
            found = [own for own in found if own not in _OCULAR]
        elif wave.share(FAST) > 0.5:
            found = [Label.MUSCLE if own in _OCULAR else own for own in found]
        if label := next(filter(None, found), None):
            labels[atom] = str(label)
    for atom in _twins_of_muscle(labels, activations, design):
        if scalp.may_be_muscle(atoms.u[atom], waves[atom]):
            labels.setdefault(atom, str(Label.MUSCLE))
    return labels


def waveform_of(peak: Peak, sfreq: float, scale: float) -> Waveform:
    """Return a stand-in for a peak's waveform: a Gaussian, or a burst that fills its band."""
    times = np.arange(-_STAND_IN * scale, _STAND_IN * scale, 1 / sfreq)
    width = peak.width if peak.is_wave else 1 / (2 * (peak.high - peak.low))
    hertz = 0 if peak.is_wave else (peak.low + peak.high) / 2
    envelope = np.exp(-np.square(times / max(width, 0.5 / sfreq)) / 2)
    return Waveform(envelope * np.cos(2 * np.pi * hertz * times), sfreq, scale)


def _is_of_a_pulse(peak: Peak, design: Design, prepared: Prepared) -> bool:
    """Say whether a wave is a pulse too small to be found, or what bridging has left of one."""
    if max(2 * abs(peak.latency), peak.end - peak.start) * prepared.preparation.sfreq <= _PULSE:
        return True
    pulses = spans_by_cause(prepared.preparation, design).get(Bridged.FOUND, np.empty((0, 2)))
    return bool(inside(design.groups[peak.term].onsets + peak.latency, pulses).mean() > 0.5)


def label_by_looks(peak: Peak, scalp: Scalp, sfreq: float, time_scale: float) -> str:
    wave, changes = waveform_of(peak, sfreq, time_scale), np.maximum(peak.sign * peak.topography, 0)
    if peak.shape == Shape.BAND:
        return str(scalp.label_of_power(changes, peak.channel, wave) or "")
    label = scalp.label(peak.topography, wave) if peak.is_wave else None
    if label == Label.ELECTRODE and np.abs(peak.topography).argmax() != peak.channel:
        return ""  # that one is loud, but the wave was found at others
    # What a stimulus evokes at the reference is a response like any other.
    return "" if label in (None, Label.REFERENCE) else str(label)


def _label_by_times(
    peak: Peak, design: Design, landmarks: Mapping[str, list[list[float]]], change: Change
) -> str | None:
    """Return the kind of the landmarks that carry most of a wave, if it has their topography."""
    timeline, u = design.timeline, peak.topography
    onsets, rise = design.groups[peak.term].onsets, peak.latency - peak.start + peak.width
    sizes = (change(onsets + peak.latency, rise) @ u).clip(0)
    # A landmark may come with the event, as a beat does, or where a shift of the gaze starts.
    for label, delay in product(_WINDOWS, (peak.latency, peak.start, 0)):
        trials = pd.DataFrame({"atom": 0, "run": 0, "time": onsets + delay, "amplitude": sizes})
        runs = enumerate(landmarks.get(label, []))
        times = np.hstack([[], *(timeline.place(*run) for run in runs)])
        if len(times) and label_by_landmarks(trials, {label: [list(times)]}, timeline.duration):
            patterns = change(times[:: len(times) // _MOST_LANDMARKS + 1] + _AFTER[label], _RISE)
            if likeness(u, np.linalg.svd(patterns, full_matrices=False)[2][0]) > SAME:
                return label
    return None


def with_label(
    peak: Peak,
    levels: np.ndarray,
    change: Change,
    artifacts: Artifacts,
    design: Design,
    prepared: Prepared,
) -> Peak:
    """Label a peak of the GLM, unless it has a label already.

    An electrode with high `levels` of noise cannot make a wave pass for the eyes'.
    """
    preparation, u, scalp = prepared.preparation, peak.topography, Scalp.of(prepared.signal.info)
    scales = preparation.sfreq, preparation.time_scale
    by_looks = label_by_looks(peak, scalp, *scales)
    if peak.is_wave:
        u = discounted(u, levels)
        by_looks = str(scalp.of_the_eyes(u) or "") if by_looks in _OCULAR else by_looks
    found: list[str | None] = [peak.label, by_looks]
    if peak.is_wave:
        found.insert(1, Label.STIMULATOR if _is_of_a_pulse(peak, design, prepared) else None)
        found.append(_label_of_source(u, artifacts, np.eye(len(u))))
        landmarks = _landmarks(preparation, artifacts)
        if artifacts.has_cleaned_eyes:
            landmarks = {name: own for name, own in landmarks.items() if name not in _OCULAR}
        found.append(_label_by_times(peak, design, landmarks, change))
    return peak._replace(label=str(next(filter(None, found), "")))
