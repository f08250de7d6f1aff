"""The rhythms that follow the drivers. Each is one source, with a band and a window.

One rhythm changes the power of many sensors, in several bands and windows. The largest change
speaks for all those like it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dripp.design.lags import Support, pair
from dripp.design.terms import Term
from dripp.signal.shapes import RELATED, SAME, likeness
from dripp.signal.white import WhiteSignal

_ONE_SOURCE = 0.7  # the likeness of two learnt topographies
_ANY_MIXTURE = 0.3  # the likeness from which a sensor's change may be that of a known source
_AS_SURE = 0.8  # the ratio of two scores
NEXT_BAND = 2.3  # the ratio of two frequencies: mu and its harmonic in beta are one rhythm
_MOST_HARMONICS = 4


class Rhythm(NamedTuple):
    term: int
    window: Support
    frequency: float
    band: tuple[float, float]
    topography: np.ndarray  # that of a learnt atom, if the change is that atom's
    score: float  # a normal score, which is negative for a fall
    p_value: float
    is_steady: bool = False  # a narrow line, such as a flickering light drives
    is_learnt: bool = False  # its topography is
    power: float = 0.0  # that it gains or loses over all channels, times its score

    def has_harmonic_in(self, band: tuple[float, float]) -> bool:
        """Say whether a multiple of the frequency, or half of it, lies in a band."""
        frequencies = self.frequency * np.append(0.5, np.arange(1, _MOST_HARMONICS + 1))
        return bool(((frequencies >= band[0]) & (frequencies <= band[1])).any())


def steady_rhythm(
    term: int,
    window: Support,
    frequency: float,
    u: np.ndarray,
    score: float,
    p_value: float,
    white: WhiteSignal,
) -> Rhythm:
    """Return a line, with the narrowest band that an atom can have."""
    band = frequency - white.resolution / 2, frequency + white.resolution / 2
    return Rhythm(term, window, frequency, band, u, score, p_value, is_steady=True)


def _at_one_time(first: Rhythm, other: Rhythm, terms: Sequence[Term]) -> bool:
    """Say whether the windows overlap or nearly so, in most trials of each."""
    reach = (first.window.width + other.window.width) / 2
    if first.term == other.term:
        return bool(abs(first.window.middle - other.window.middle) < 2 * reach)
    middles = [terms[own.term].onsets + own.window.middle for own in (first, other)]
    n_pairs = len(np.unique(pair(middles[0], middles[1], -reach, reach)[0]))
    return n_pairs > max(map(len, middles)) / 2


def _is_part_of(first: Rhythm, other: Rhythm, terms: Sequence[Term]) -> bool:
    if first.score * other.score < 0 or not _at_one_time(first, other, terms):
        return False
    if first.is_steady and first.has_harmonic_in(other.band):
        return True
    if first.is_steady and (other.is_steady or other.is_learnt):
        return False
    alike = likeness(first.topography, other.topography)
    slower, faster = sorted([first.frequency, other.frequency])
    if faster > NEXT_BAND * slower and not first.band[0] <= other.frequency <= first.band[1]:
        return (
            alike > (SAME if other.is_learnt else RELATED)
            and abs(other.score) < abs(first.score)
            and other.band[0] < NEXT_BAND * first.band[1]
        )
    if other.is_learnt:
        peaks = [np.abs(own.topography).argmax() for own in (first, other)]
        return alike > (RELATED if peaks[0] == peaks[1] else _ONE_SOURCE)
    # A sensor sees a mixture of sources, and a noisy one.
    is_weaker = first.is_learnt and abs(other.score) < abs(first.score)
    return is_weaker or alike > _ANY_MIXTURE


def _with_evidence_of(first: Rhythm, other: Rhythm) -> Rhythm:
    is_surer = first.term == other.term and abs(other.score) > abs(first.score)
    return first._replace(score=other.score, p_value=other.p_value) if is_surer else first


def distinct(rhythms: Sequence[Rhythm], terms: Sequence[Term]) -> list[Rhythm]:
    """Return one for each phenomenon, the surest first.

    Lines lead unless a band is surer. Then come the learnt atoms' sources, the largest change
    first, since atoms part what sensors mix.
    """
    surest = max((abs(own.score) for own in rhythms if not own.is_steady), default=0)

    def turn(own: Rhythm) -> tuple[int, float]:
        if own.is_learnt:
            return 1, -own.power
        return 0 if own.is_steady and own.score > _AS_SURE * surest else 2, -abs(own.score)

    kept: list[Rhythm] = []
    for rhythm in sorted(rhythms, key=turn):
        wholes = [k for k, first in enumerate(kept) if _is_part_of(first, rhythm, terms)]
        if wholes:
            k = max(wholes, key=lambda k: likeness(kept[k].topography, rhythm.topography))
            kept[k] = _with_evidence_of(kept[k], rhythm)
        else:
            kept.append(rhythm)
    return sorted(kept, key=lambda own: -abs(own.score))
