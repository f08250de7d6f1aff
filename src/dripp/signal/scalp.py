"""Know an artifact by its topography and its waveform."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dripp.signal.shapes import Waveform
from dripp.vocabulary import Label

if TYPE_CHECKING:
    import mne

_OUTSIDE_THE_HEAD = ("eeg", "grad", "mag")
FEWEST_CHANNELS = 16  # with fewer, a source in the brain may be on one channel, or on all alike
_FEWEST_FOR_EYES = 8

# Seen from the centre of the head, in degrees.
_EYE_AZIMUTH, _EYE_ELEVATION, _NEAR_AN_EYE = 25, -25, 55
_RIM = 15  # the elevation below which electrodes lie over muscles

_UNIFORM = 0.975  # a topography's mean over its root mean square
_ALONE = 0.3  # the second channel's weight over the first's
_AT_THE_EYES, _FOCAL = 0.65, 0.6  # shares of a topography's energy; the latter in a tenth of it
_BOTH_EYES = 0.5  # the weaker side's weight over the stronger's
_SLOW, _FAST = 8.0, 20.0  # Hz


def _directions(places: np.ndarray) -> np.ndarray:
    """Return unit vectors from the centre of the sphere that fits the sensors best."""
    design = np.column_stack([2 * places, np.ones(len(places))])
    centre = np.linalg.lstsq(design, np.square(places).sum(axis=1))[0][:3]
    return (places - centre) / np.linalg.norm(places - centre, axis=1, keepdims=True)


def _is_crackle(wave: Waveform) -> bool:
    """Say whether a wave is fast and broad in frequency, but for a slow wave that it may ride."""
    return wave.share(_FAST) > max(0.65 * wave.share(_SLOW), 0.15) and not wave.is_rhythm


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

    def label(self, u: np.ndarray, wave: Waveform) -> Label | None:
        """Return the kind of artifact that an atom looks like, if the channels can tell."""
        u, dense = u[self.picks], len(self.picks) >= FEWEST_CHANNELS
        if self.kind not in _OUTSIDE_THE_HEAD or not u.any():
            return None
        if self.kind == "eeg":
            if dense and abs(u.mean()) > _UNIFORM * np.sqrt(np.mean(u**2)):
                return Label.REFERENCE
            u = u - np.median(u)  # whatever the reference
        if dense and self._is_focal_at_the_rim(u) and _is_crackle(wave):
            return Label.MUSCLE
        second, first = np.sort(np.abs(np.append(u, 0)))[-2:]
        if dense and second < _ALONE * first and not wave.is_rhythm:
            return Label.ELECTRODE
        return self._of_the_eyes(u) if wave.share(0, _SLOW) > 0.5 else None

    def _is_focal_at_the_rim(self, u: np.ndarray) -> bool:
        at_the_rim = self.directions[np.abs(u).argmax(), 2] < np.sin(np.radians(_RIM))
        strongest = np.sort(u**2)[-round(len(u) / 10) :]
        return bool(at_the_rim and strongest.sum() > _FOCAL * (u**2).sum())

    def _of_the_eyes(self, u: np.ndarray) -> Label | None:
        azimuth, elevation = np.radians([_EYE_AZIMUTH, _EYE_ELEVATION])
        eye = np.append(
            np.cos(elevation) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.sin(elevation)
        )
        right, front, up = self.directions.T
        near = np.column_stack([np.abs(right), front, up]) @ eye > np.cos(np.radians(_NEAR_AN_EYE))
        if near.mean() > 0.4 or not near[np.abs(u).argmax()]:
            return None
        if (u[near] ** 2).sum() < _AT_THE_EYES * (u**2).sum():
            return None
        weaker, stronger = sorted(
            (u[near & side].sum() for side in (right < 0, right > 0)), key=abs
        )
        alike = self.kind == "eeg" and weaker * stronger > _BOTH_EYES * stronger**2
        return Label.BLINK if alike else Label.EYE_MOVEMENT
