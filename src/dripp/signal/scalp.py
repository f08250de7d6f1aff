"""Know an artifact by its topography and its waveform."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dripp.signal.shapes import FAST, SLOW, Waveform
from dripp.vocabulary import Label

if TYPE_CHECKING:
    import mne

_OUTSIDE_THE_HEAD = ("eeg", "grad", "mag")
FEWEST_CHANNELS = 16  # with fewer, a source in the brain may be on one channel, or on all alike
_FEWEST_FOR_EYES = 8

# Seen from the centre of the head, in degrees.
_EYE_AZIMUTH, _EYE_ELEVATION, _NEAR_AN_EYE, _FAR_FROM_THE_EYES = 25, -25, 55, 75
_ONE_SOURCE = 50  # between two channels; the hand areas are 70 apart, or more
_RIM, _NEAR_THE_RIM = 15, 30  # the elevation below which electrodes lie over muscles, or near them

_UNIFORM = 0.975  # a topography's mean over its root mean square
_ALONE = 0.3  # the second channel's weight over the first's
_AT_THE_EYES, _FOCAL = 0.65, 0.6  # shares of a topography's energy; the latter in a tenth of it
_BOTH_EYES, _BOTH_SIDES = 0.5, 1 / 3  # the weaker side over the stronger: in blinks, in saccades
_SPREAD, _SMOOTH = 0.6, 0.8  # of a topography, in radii of the head; the share of it that is so
_USUAL_CHANNELS = 0.75  # their share, when a noisy one counts for less
_AT_THE_RIM = 0.5  # what a pole counts for there
_MIDLINE, _SIDEWAYS = 0.05, 0.5  # of the head's radius, from the midline


def _directions(places: np.ndarray) -> np.ndarray:
    """Return unit vectors from the centre of the sphere that fits the sensors best."""
    design = np.column_stack([2 * places, np.ones(len(places))])
    centre = np.linalg.lstsq(design, np.square(places).sum(axis=1))[0][:3]
    return (places - centre) / np.linalg.norm(places - centre, axis=1, keepdims=True)


def discounted(u: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return a topography in which a channel noisier than most counts for that much less."""
    usual = np.quantile(levels, _USUAL_CHANNELS) or 1
    return u * usual / np.maximum(levels, usual)


def _share(u: np.ndarray, channels: np.ndarray) -> float:
    return float(np.square(u[channels]).sum() / np.square(u).sum())


def _is_focal(u: np.ndarray) -> bool:
    return _share(u, np.argsort(u**2)[-round(len(u) / 10) :]) > _FOCAL


def _is_crackle(wave: Waveform) -> bool:
    """Say whether a wave is fast and broad in frequency, but for a slow wave that it may ride."""
    return wave.share(FAST) > max(0.65 * wave.share(SLOW), 0.15) and not wave.is_rhythm


@dataclass(frozen=True)
class Scalp:
    """The channels of a recording's commonest type."""

    kind: str
    picks: np.ndarray
    directions: np.ndarray  # (picks, 3): right, front and up; NaN where a position is unknown

    @classmethod
    def of(cls, info: "mne.Info") -> "Scalp":
        types = info.get_channel_types()
        kind = max(dict.fromkeys(types), key=types.count)
        picks = np.flatnonzero(np.array(types) == kind)
        places = np.nan_to_num([info["chs"][pick]["loc"][:3] for pick in picks])
        known, directions = places.any(axis=1), np.full(places.shape, np.nan)
        if known.sum() >= max(_FEWEST_FOR_EYES, len(picks) / 2):
            directions[known] = _directions(places[known])
        return cls(kind, picks, directions)

    @classmethod
    def none(cls) -> "Scalp":
        return cls("", np.empty(0, int), np.empty((0, 3)))

    @property
    def is_outside_the_head(self) -> bool:
        return self.kind in _OUTSIDE_THE_HEAD

    @property
    def has_positions(self) -> bool:
        return not np.isnan(self.directions).all()

    def of_any_source(self, n_channels: int) -> np.ndarray:
        """Return the channels' correlation over the brain's topographies, which are smooth."""
        correlation = np.eye(n_channels)
        if self.kind == "eeg" and self.has_positions:
            chords = np.linalg.norm(self.directions[:, None] - self.directions, axis=2)
            smooth = np.nan_to_num(np.exp(-0.5 * (chords / _SPREAD) ** 2))
            correlation[np.ix_(self.picks, self.picks)] = _SMOOTH * smooth
            np.fill_diagonal(correlation, 1)
        return correlation

    def _own(self, weights: np.ndarray) -> np.ndarray:
        """Return the weights of these channels, whatever the reference."""
        u = weights[self.picks]
        return u - np.median(u) if self.kind == "eeg" else u

    def label(self, weights: np.ndarray, wave: Waveform) -> Label | None:
        """Return the kind of artifact that an atom looks like, if the channels can tell."""
        u, dense = weights[self.picks], len(self.picks) >= FEWEST_CHANNELS
        if not self.is_outside_the_head or not u.any():
            return None
        if self.kind == "eeg" and dense and abs(u.mean()) > _UNIFORM * np.sqrt(np.mean(u**2)):
            return Label.REFERENCE
        u = self._own(weights)
        if dense and self._elevation(u) < _RIM and _is_focal(u) and _is_crackle(wave):
            return Label.MUSCLE
        if dense and self.is_one_channel(weights) and not wave.is_rhythm:
            return Label.ELECTRODE
        return self.of_the_eyes(weights) if wave.share(0, SLOW) > 0.5 else None

    def label_of_power(self, changes: np.ndarray, channel: int, wave: Waveform) -> Label | None:
        """Return the kind of artifact that a change in a band's power looks like."""
        if len(self.picks) < FEWEST_CHANNELS or not self.is_outside_the_head or not changes.any():
            return None
        at_channel = self.picks == channel
        if wave.share(0, SLOW) > 0.5 and (self._from_an_eye[at_channel] < _NEAR_AN_EYE).any():
            return Label.EYE_MOVEMENT
        is_low = channel in self.rim if self.kind == "eeg" else self._elevation(at_channel) < _RIM
        is_muscle = is_low and wave.share(FAST) > 0.5
        is_too_fast = self.kind == "eeg" and wave.share(2 * FAST) > 0.5  # for the rim of the scalp
        return (
            Label.MUSCLE if is_muscle and (is_too_fast or _is_focal(changes[self.picks])) else None
        )

    def is_one_channel(self, weights: np.ndarray) -> bool:
        second, first = np.sort(np.abs(np.append(self._own(weights), 0)))[-2:]
        return bool(second < _ALONE * first)

    def _elevation(self, u: np.ndarray) -> float:
        return float(np.degrees(np.arcsin(self.directions[np.abs(u).argmax(), 2])))

    def are_near(self, n_channels: int) -> np.ndarray:
        """Say for each pair of channels whether one source may lie under both."""
        near = np.ones((n_channels, n_channels), bool)
        cosines = self.directions @ self.directions.T
        near[np.ix_(self.picks, self.picks)] = ~(cosines < np.cos(np.radians(_ONE_SOURCE)))
        return near

    @property
    def rim(self) -> np.ndarray:
        """The low electrodes in front and at the sides. Those behind see the visual cortex."""
        _, front, up = self.directions.T
        is_low = (up < np.sin(np.radians(_RIM))) & (front > -_SIDEWAYS)
        return self.picks[is_low & (self.kind == "eeg")]

    def named_channel(self, u: np.ndarray) -> int:
        """Return the channel by which a researcher would name a topography.

        An average reference adds an opposite pole at the rim, which is not named.
        """
        weights = np.abs(u)
        at_the_rim = np.isin(np.arange(len(u)), self.rim)
        pole = np.sign(u[np.where(at_the_rim, _AT_THE_RIM * weights, weights).argmax()])
        return int(np.where(np.sign(u) == pole, weights, 0).argmax())

    def may_be_muscle(self, weights: np.ndarray, wave: Waveform) -> bool:
        """Say whether a fast atom near the rim has one more sign of muscle. Gamma has neither."""
        u = self._own(weights)
        is_placed = wave.share(FAST) > 0.5 and self._elevation(u) < _NEAR_THE_RIM
        return is_placed and (_is_focal(u) or _is_crackle(wave))

    @cached_property
    def _from_an_eye(self) -> np.ndarray:
        """Each channel's angle from the nearer eye, in degrees."""
        azimuth, elevation = np.radians([_EYE_AZIMUTH, _EYE_ELEVATION])
        eye = np.append(
            np.cos(elevation) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.sin(elevation)
        )
        right, front, up = self.directions.T
        return np.degrees(np.arccos(np.column_stack([np.abs(right), front, up]) @ eye))

    def may_be_ocular(self, weights: np.ndarray) -> bool:
        """Say that a topography does not peak far from the eyes, as far as positions tell."""
        return not self._from_an_eye[np.abs(self._own(weights)).argmax()] > _FAR_FROM_THE_EYES

    def _peaks_at_the_eyes(self, weights: np.ndarray) -> bool:
        return bool(self._from_an_eye[np.abs(self._own(weights)).argmax()] < _NEAR_AN_EYE)

    def is_frontal(self, weights: np.ndarray) -> bool:
        """Say whether a topography peaks near the eyes, and has little of its energy far away."""
        front = self._from_an_eye < _FAR_FROM_THE_EYES
        return self._peaks_at_the_eyes(weights) and _share(self._own(weights), front) > _AT_THE_EYES

    def is_far_from_the_eyes(self, channel: int) -> bool:
        return bool((self._from_an_eye[self.picks == channel] > _FAR_FROM_THE_EYES).any())

    def of_the_eyes(self, weights: np.ndarray) -> Label | None:
        """Say whether a topography is that of a blink or of an eye movement."""
        u, near = self._own(weights), self._from_an_eye < _NEAR_AN_EYE
        if near.mean() > 0.4:
            return None
        right, ends = self.directions[:, 0], [u.argmax(), u.argmin()]
        # A glance sideways reaches far back, but both of its poles are in front.
        front = self._from_an_eye < _FAR_FROM_THE_EYES
        in_front = near[ends].any() and front[ends].all() and _share(u, front) > _AT_THE_EYES
        has_two_poles = np.abs(u[ends]).min() > _BOTH_SIDES * np.abs(u).max()
        if (
            self.kind == "eeg"
            and in_front
            and has_two_poles
            and right[ends].prod() < -(_SIDEWAYS**2)
        ):
            return Label.EYE_MOVEMENT
        if not self._peaks_at_the_eyes(weights) or _share(u, near) < _AT_THE_EYES:
            return None
        sides = (near & (own > -_MIDLINE) for own in (right, -right))  # the midline is of both
        weaker, stronger = sorted((u[side].sum() for side in sides), key=abs)
        alike = self.kind == "eeg" and weaker * stronger > _BOTH_EYES * stronger**2
        return Label.BLINK if alike else Label.EYE_MOVEMENT
