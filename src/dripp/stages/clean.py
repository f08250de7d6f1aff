"""Find the sources of the eyes and the heart, and the filters that take them out of the signal."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.config import Clean, Threshold
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design
from dripp.process.rhythm import beats_of_atoms
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.signal import sources
from dripp.signal.pieces import PART_SECONDS
from dripp.signal.scalp import FEWEST_CHANNELS, Scalp
from dripp.signal.shapes import SLOW, Waveform, alike
from dripp.signal.stretches import Prepared
from dripp.signal.white import WhiteSignal
from dripp.stages.threshold import find_activations, times_of_atoms
from dripp.vocabulary import Label

_PIECE = 20.0  # seconds; of a long recording, pieces spread over it are searched
_BEAT = Support(-0.1, 0.4)  # from the QRS complex to the end of the T wave
_HEART_GAPS = Support(0.4, 1.5)  # 150 to 40 beats a minute
_SHARP = 0.3  # the share of a QRS complex's energy that is not slow
_MOST_OF_COMPONENTS = 0.25  # the share that may be subtracted
_TOO_FEW_CHANNELS = (
    f"With under {FEWEST_CHANNELS} channels, artifacts cannot be parted from the brain. Nothing "
    "was subtracted, and the eyes cannot be ruled out as the cause of a response."
)
_NO_POSITIONS = (
    "The channels have no positions, so eye movements cannot be ruled out as the cause of a "
    "response. --montage (prepare.montage) gives them."
)


class Cleaning(NamedTuple):
    artifacts: Artifacts
    notes: list[str]

    @classmethod
    def none(cls, *notes: str) -> "Cleaning":
        return cls(Artifacts.none(), list(notes))


def _landmarks(prepared: Prepared, design: Design) -> dict[str, np.ndarray]:
    """Return the times of the events that the EOG, the ECG or their like show."""
    return {
        label: np.hstack([design.timeline.place(run, own) for run, own in enumerate(runs)])
        for label, runs in prepared.preparation.landmarks.items()
    }


def _beats_of_an_atom(learnt: Decomposition, design: Design) -> np.ndarray:
    """Return the beats of the sharp atom that keeps a heart's time best, if there is one."""
    times = times_of_atoms(find_activations(learnt, Threshold()), len(learnt.u), design.timeline)
    found = [
        beats
        for v, beats in zip(learnt.v, beats_of_atoms(times, alike(learnt.u), design), strict=True)
        if len(beats)
        and _HEART_GAPS.holds(float(np.median(np.diff(beats))))
        and Waveform(v, learnt.sfreq).share(SLOW) > _SHARP
    ]
    return max(found, key=len, default=np.empty(0))


def _find_artifacts(
    white: WhiteSignal, design: Design, margin: float, times: dict[str, np.ndarray], scalp: Scalp
) -> Artifacts:
    """Search the signal less its averages. `times` are the known events of each kind."""
    timeline, whitener = design.timeline, white.whitener
    pieces = np.arange(timeline.n_samples) // round(_PIECE * white.sfreq)
    samples = np.flatnonzero(pieces % np.ceil(timeline.duration / PART_SECONDS) == 0)

    def among_samples(times: np.ndarray, lags: np.ndarray) -> np.ndarray:
        places = timeline.epochs(times, lags)
        return np.searchsorted(samples, places[np.isin(places, samples).all(axis=1)])

    marks = {label: among_samples(own, np.zeros(1, int))[:, 0] for label, own in times.items()}
    beats = among_samples(times[Label.HEARTBEAT], timeline.lags(_BEAT))
    evoked = Regression(design.terms(margin), timeline).fit(white.white).predicted(samples)
    rest = white.white[samples] - evoked
    found = [
        *sources.of_the_heart(rest, beats),
        *sources.of_the_eyes(rest, evoked, whitener, white.sfreq, scalp, marks),
    ]
    found += sources.rest_of_the_blink(rest, evoked, found, whitener, white.sfreq, scalp)
    found = found[: int(_MOST_OF_COMPONENTS * len(whitener.spatial))]
    if not found:
        return Artifacts.none()
    labels = np.array([str(source.label) for source in found])
    topographies = np.array([whitener.mixing @ source.topography for source in found])
    peaks = np.array([[max(u, key=abs)] for u in topographies])
    filters = sources.filters_of(found, evoked, whitener, scalp) @ whitener.spatial
    of_blinks = compress(white.each_of(topographies, filters), labels == Label.BLINK)
    n_blinks = next((sources.count_blinks(own.course(), white.sfreq) for own in of_blinks), 0)
    n_beats = len(times[Label.HEARTBEAT])
    return Artifacts(labels, topographies / peaks, filters * peaks, True, n_blinks, n_beats)


def clean(learnt: Decomposition, prepared: Prepared, design: Design, settings: Clean) -> Cleaning:
    """Return the sources of artifacts, and notes on those that could not be sought."""
    scalp = Scalp.of(prepared.signal.info)
    if not learnt.whitened or not scalp.is_outside_the_head:
        return Cleaning.none()
    if len(scalp.picks) < FEWEST_CHANNELS:
        return Cleaning.none(_TOO_FEW_CHANNELS)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        white = prepared.whitened(learnt.length, learnt.noise)
        design = design.on(design.timeline.observing_samples(learnt.stretches))
        times = _landmarks(prepared, design)
        if not len(times[Label.HEARTBEAT]):
            times[Label.HEARTBEAT] = _beats_of_an_atom(learnt, design)
        artifacts = _find_artifacts(white, design, learnt.margin, times, scalp)
    if settings.keep_artifacts:
        artifacts = replace(artifacts, are_subtracted=False)
    sees_saccades = scalp.has_positions or Label.EYE_MOVEMENT in artifacts.labels
    return Cleaning(artifacts, [] if sees_saccades else [_NO_POSITIONS])
