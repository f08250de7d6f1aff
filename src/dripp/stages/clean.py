"""Find the sources of the eyes and the average heartbeat, to take them out of the signal."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.config import Clean
from dripp.design.beats import free_beats
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.results.artifacts import Artifacts
from dripp.series import repeated
from dripp.signal import heart, sources
from dripp.signal.pieces import PART_SECONDS
from dripp.signal.scalp import FEWEST_CHANNELS, Scalp
from dripp.signal.stretches import Prepared
from dripp.signal.white import WhiteSignal
from dripp.vocabulary import Label

_PIECE = 20.0  # seconds; of a long recording, pieces spread over it are searched
_WINDOW = 0.5  # seconds, in which the noise is estimated
_MOST_FOR_SPIKES = 30_000  # samples
_MOSTLY = 0.5  # the share of the time in regular gaps. Each beat that is missed spoils two.
_MOST_OF_COMPONENTS = 0.25  # the share that may be subtracted
_TOO_FEW_CHANNELS = (
    f"With under {FEWEST_CHANNELS} channels, the eyes cannot be parted from the brain. They were "
    "not subtracted, so the eyes cannot be ruled out as the cause of a response."
)
_NO_POSITIONS = (
    "The channels have no positions, so eye movements cannot be ruled out as the cause of a "
    "response. --montage (prepare.montage) gives them."
)


class Cleaning(NamedTuple):
    artifacts: Artifacts
    notes: list[str]

    @classmethod
    def none(cls) -> "Cleaning":
        return cls(Artifacts.none(), [])


def _landmarks(prepared: Prepared, design: Design) -> dict[str, np.ndarray]:
    """Return the times of the events that the EOG, the ECG or their like show."""
    return {
        label: np.hstack([design.timeline.place(run, own) for run, own in enumerate(runs)])
        for label, runs in prepared.preparation.landmarks.items()
    }


class _Heart(NamedTuple):
    topography: np.ndarray
    beat: np.ndarray  # (lags, channels)
    starts: np.ndarray  # in the whitened signal


@dataclass(frozen=True)
class _Searched:
    """Pieces of the signal, as the drivers' averages and the rest: (samples, components)."""

    white: WhiteSignal
    timeline: Timeline
    samples: np.ndarray
    evoked: np.ndarray
    rest: np.ndarray

    @classmethod
    def of(cls, white: WhiteSignal, design: Design) -> "_Searched":
        timeline = design.timeline
        pieces = np.arange(timeline.n_samples) // round(_PIECE * white.sfreq)
        samples = np.flatnonzero(pieces % np.ceil(timeline.duration / PART_SECONDS) == 0)
        terms = [replace(term, window=term.around_waves) for term in design.terms()]
        evoked = Regression(terms, timeline).fit(white.white).predicted(samples)
        return cls(white, timeline, samples, evoked, white.white[samples] - evoked)

    def rows_of(self, places: np.ndarray) -> np.ndarray:
        """Return those (events, lags) of the signal that lie in the pieces, as rows of them."""
        return np.searchsorted(self.samples, places[np.isin(places, self.samples).all(axis=1)])

    def eyes(self, times: dict[str, np.ndarray], scalp: Scalp) -> Artifacts:
        """`times` are the known events of each kind."""
        white, whitener, signals = self.white, self.white.whitener, (self.rest, self.evoked)
        if len(scalp.picks) < FEWEST_CHANNELS:
            none = np.empty((0, len(whitener.levels)))
            return Artifacts(np.empty(0, str), none, none, False)
        marks = {
            label: self.rows_of(self.timeline.epochs(own, np.zeros(1, int)))[:, 0]
            for label, own in times.items()
        }
        found = list(sources.of_the_eyes(*signals, whitener, white.sfreq, scalp, marks))
        found += sources.rest_of_the_blink(*signals, found, whitener, white.sfreq, scalp)
        found = found[: int(_MOST_OF_COMPONENTS * len(whitener.spatial))]
        labels = np.array([source.label for source in found], str)
        whitened = np.reshape([own.topography for own in found], (-1, len(whitener.spatial)))
        topographies = whitened @ whitener.mixing.T
        filters = sources.filters_of(whitened, whitener, scalp) @ whitener.spatial
        n_blinks = 0
        for lid in filters[labels == Label.BLINK][:1]:
            course = whitener.colour_waveforms(white.projected(lid @ whitener.mixing))
            n_blinks = sources.count_blinks(course, white.sfreq)
        peaks = np.reshape([_peak(u) for u in topographies], (-1, 1))
        return Artifacts(labels, topographies / peaks, filters * peaks, bool(found), n_blinks)

    def regular_spikes(self, design: Design) -> np.ndarray:
        """Return the times of the spikes that keep a heart's beat best, if any do."""
        rest, times = self.rest[:_MOST_FOR_SPIKES], self.timeline.times[self.samples]
        trains = (
            free_beats(times[rows], design) for rows in heart.spike_trains(rest, self.white.sfreq)
        )
        found = [
            beats
            for beats in trains
            if len(beats)
            and heart.SHORTEST_GAP <= (gap := np.median(np.diff(beats))) <= heart.LONGEST_GAP
            and len(beats) * gap > _MOSTLY * len(rest) / self.white.sfreq
        ]
        return max(found, key=len, default=np.empty(0))

    def heart(self, times: np.ndarray, are_all: bool) -> _Heart | None:
        """Return the average beat, if it shows. Unless `times` has all beats, find the others."""
        white, lags = self.white, self.timeline.lags(Support(-heart.BEFORE_QRS, heart.AFTER_QRS))
        beats = self.timeline.epochs(times, lags)
        beats = beats[(beats >= 0).all(axis=1)]
        u = next(sources.of_the_average(self.rest, self.rows_of(beats)), None)
        if u is None:
            return None
        starts = beats[:, 0]
        if not are_all:
            course = white.projected(u) * white.gains.for_coding
            starts = heart.every_beat(course, beats, white.sfreq)
        rows = self.rows_of(starts[:, None] + np.arange(len(lags)))
        beat = heart.average_beat(self.rest, rows, white.whitener)
        return _Heart(white.whitener.mixing @ u, beat, starts)

    def without(self, found: _Heart) -> "_Searched":
        beat = self.white.whitener.whiten_lags(found.beat)
        return replace(self, rest=self.rest - repeated(beat, found.starts, self.samples))


def _find_artifacts(prepared: Prepared, design: Design, scalp: Scalp, length: int) -> Artifacts:
    """The heart goes first, or it might pass for the eyes."""
    white, times = prepared.whitened(length), _landmarks(prepared, design)
    searched, has_ecg = _Searched.of(white, design), len(times[Label.HEARTBEAT]) > 0
    beats = times[Label.HEARTBEAT] if has_ecg else searched.regular_spikes(design)
    if (found := searched.heart(beats, are_all=has_ecg)) is None:
        return searched.eyes(times, scalp)
    eyes = searched.without(found).eyes(times, scalp)
    return replace(
        eyes,
        labels=np.append(eyes.labels, Label.HEARTBEAT),
        topographies=np.vstack([eyes.topographies, found.topography / _peak(found.topography)]),
        are_subtracted=True,
        beat=found.beat,
        beat_starts=white.in_prepared(found.starts),
    )


def _peak(topography: np.ndarray) -> float:
    return float(max(topography, key=abs))


def clean(prepared: Prepared, design: Design, settings: Clean) -> Cleaning:
    """Return the artifacts, and notes on those that could not be sought."""
    scalp = Scalp.of(prepared.signal.info)
    if not scalp.is_outside_the_head:
        return Cleaning.none()
    stretches = np.array(prepared.preparation.stretches)
    lengths, timeline = np.diff(stretches[:, 1:])[:, 0], design.timeline
    length = min(round(_WINDOW * timeline.time_scale / timeline.resolution), lengths.max())
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        design = design.on(timeline.observing_samples(stretches[lengths >= length]))
        artifacts = _find_artifacts(prepared, design, scalp, length)
    if settings.keep_artifacts:
        artifacts = replace(artifacts, are_subtracted=False)
    if len(scalp.picks) < FEWEST_CHANNELS:
        return Cleaning(artifacts, [_TOO_FEW_CHANNELS])
    sees_saccades = scalp.has_positions or Label.EYE_MOVEMENT in artifacts.labels
    return Cleaning(artifacts, [] if sees_saccades else [_NO_POSITIONS])
