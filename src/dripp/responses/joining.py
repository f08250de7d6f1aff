"""Join the waves, the rhythms and the links that describe one event into one response.

A wave is often split over several atoms. Its opposite phase shows as a fall, and the high-pass
filter gives it an echo. A reader wants one row for all of that.

What is joined depends on the data. So a response is told by a peak that passes a family-wise
correction on its own, which holds however the peaks are joined.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.terms import Design
from dripp.responses.candidates import Peak, find_candidates, was_searched
from dripp.responses.naming import main_channel
from dripp.results.atoms import Decomposition
from dripp.results.links import (
    NAMES,
    Links,
)
from dripp.results.patterns import Patterns
from dripp.series import plateau_of
from dripp.signal.shapes import FAST, RELATED, SAME, likeness
from dripp.storage import as_stored
from dripp.vocabulary import (
    ALPHA,
    CHANGE,
    ECHO,
    EVIDENCE,
    NO_ATOM,
    RESPONSE_COLUMNS,
    Kind,
    Label,
    with_interval,
)

if TYPE_CHECKING:
    import mne

_MOST_TRIALS = 0.5  # the alpha of an atom that does not just take a share of another's wave
_DELAYS = [*with_interval("latency"), "start", "end"]


def _belongs_to_wave(wave: Peak, other: Peak) -> bool:
    """A wave nudges many atoms, whatever they look like. Each then has a locked peak beside it."""
    beside = abs(wave.row.delay - other.row.delay) < other.waveform.duration / 2
    alike = likeness(wave.u, other.u)
    has_own_wave = other.row.alpha > _MOST_TRIALS and alike < RELATED
    same_source = wave.is_artifact == other.is_artifact or alike > SAME
    return other.is_locked and (beside or wave.overlaps(other)) and same_source and not has_own_wave


def _belongs_to_rhythm(rhythm: Peak, other: Peak) -> bool:
    row = rhythm.row
    return (
        (rhythm.is_fall == other.is_fall or (row.steady and other.is_locked))
        and other.span[0] < row.end
        and row.start < other.span[1]
        and likeness(rhythm.u, other.u) > RELATED
        and other.waveform.is_in((row.frequency_low, row.frequency_high))
    )


def _is_split_wave(first: Peak, other: Peak) -> bool:
    """One wave over several atoms, or at several of its phases."""
    least = RELATED if first.is_artifact == other.is_artifact else SAME
    if not first.overlaps(other) or likeness(first.u, other.u) < least:
        return False
    if first.is_locked and other.is_locked:
        return True
    # A rebound is not the fall that it follows, but an opposite phase is brief.
    same_course = first.is_fall == other.is_fall or np.ptp(other.span) < np.ptp(first.span) / 2
    return first.shares_rhythm(other) and (same_course or other.is_locked)


def _is_echo(first: Peak, other: Peak) -> bool:
    near = abs(first.row.delay - other.row.delay) < first.ringing + other.jitter
    sizes = [peak.height * abs(peak.row.alpha) for peak in (first, other)]  # in the average
    faint = other.height < ECHO * first.height or sizes[1] < ECHO**2 * sizes[0]
    return other.is_locked and near and faint and likeness(first.u, other.u) > SAME


def _is_one_event(first: Peak, other: Peak) -> bool:
    """Say whether a peak tells again what the first of a response has told."""
    if (
        first.is_artifact
        and other.is_artifact
        and first.row.label == other.row.label
        and first.is_fall == other.is_fall
    ):
        return True  # that blinks follow a stimulus is said once
    if other.is_searched:  # waves and rhythms are distinct by the way that they were found
        return False
    if first.row.is_rhythm:
        return _belongs_to_rhythm(first, other)
    return (
        (first.row.is_wave and _belongs_to_wave(first, other))
        or _is_split_wave(first, other)
        or _is_echo(first, other)
    )


def _closeness(first: Peak, other: Peak) -> float:
    return likeness(first.u, other.u) - abs(first.row.delay - other.row.delay) / first.ringing


def _adds_nothing(peak: Peak, responses: list[list[Peak]]) -> bool:
    """Say whether a link's rhythm is one more at the time of another.

    Rare bursts show better in their rate than in the power. But where the power has shown a rhythm,
    further atoms only part it in ways that do not come again.
    """
    if peak.is_searched or peak.is_artifact or peak.kind == Kind.WAVE:
        return False
    firsts = (own[0] for own in responses if own[0].kind == Kind.RHYTHM and not own[0].is_artifact)
    return any(first.is_fall == peak.is_fall and first.overlaps(peak) for first in firsts)


def _gather(peaks: list[Peak], level: float, has_search: bool) -> list[list[Peak]]:
    """Return one group's responses: the waves, the rhythms, and then the strongest links."""

    def turn(peak: Peak) -> tuple[Any, ...]:
        row = peak.row
        if row.is_wave:
            return 0, row.shape
        if row.is_rhythm:
            return 1, -row.score
        return 2, row.q_value >= level, peak.is_fall and peak.is_locked, row.peak > 0, -row.llr

    responses: list[list[Peak]] = []
    for peak in sorted(peaks, key=turn):
        if fitting := [own for own in responses if _is_one_event(own[0], peak)]:
            max(fitting, key=lambda own: _closeness(own[0], peak)).append(peak)
        elif peak.row.q_value < level and not (has_search and _adds_nothing(peak, responses)):
            responses.append([peak])
    return [members for members in responses if members[0].row.atom != NO_ATOM]


def _shows_it_best(members: list[Peak], level: float) -> Peak:
    """Return the first, unless the average has blurred a wave that a learnt atom sees whole."""
    first = members[0]
    sharper = [
        peak
        for peak in members
        if peak.row.verdict == "induced"
        and peak.row.q_value < level
        and peak.row.peak == 0
        and peak.row.llr > first.row.llr
        and peak.waveform.left_in_average(peak.jitter) < 0.5
        and peak.is_artifact == first.is_artifact
        and likeness(first.u, peak.u) > SAME
    ]
    return sharper[0] if first.row.is_wave and sharper else first


def _rows(
    members: list[Peak], best: Peak, atoms: Decomposition, design: Design, info: "mne.Info"
) -> Iterator[dict]:
    """Yield a response once for each driver that may have caused it."""
    row, first = best.row._asdict(), members[0].row
    row |= {change: row[alpha] for change, alpha in zip(CHANGE, ALPHA, strict=True)} | {
        "atoms": ", ".join(map(str, sorted({peak.row.atom for peak in members}))),
        "channel": info.ch_names[main_channel(atoms, best.row.atom, best.is_artifact, info)],
        "kind": best.kind.value,
        "score": first.score,
        "in_average": first.is_wave,
        "of_source": first.is_rhythm and (first.learnt or first.steady),
        "turn": (best.is_artifact, not first.is_wave, first.q_value),
    }
    if not best.row.is_rhythm:
        # A muscle's crackle may ride on a slow wave, which says nothing of it.
        frequency = best.waveform.peak_above(FAST if best.row.label == Label.MUSCLE else 0)
        row |= dict(zip(with_interval("frequency"), (frequency, *best.waveform.band), strict=True))
        support = design.supports[design.names.index(row["driver"])]
        row["start"], row["end"] = plateau_of(row["latency"], best.jitter).clip(*support)
    group, (_, own) = design.groups[row["group"]], design.member(row["driver"])
    if not group.doubt:
        yield row
        return
    for member in group.members:
        if member is own or any(member is other for other in group.candidates(row["delay"])):
            partners = design.named([p for p in group.drivers if p != member.driver])
            timing = {name: row[name] + own.lag - member.lag for name in _DELAYS}
            names = {"driver": design.names[member.driver], "joint_with": partners}
            yield row | timing | names | {"doubt": group.doubt.value}


def find_responses(
    links: Links,
    waves: Patterns,
    rhythms: pd.DataFrame,
    atoms: Decomposition,
    activations: pd.DataFrame,
    design: Design,
    info: "mne.Info",
    settings: Fit,
) -> pd.DataFrame:
    """Return a row for each distinct response, still without its size.

    The brain's waves come first, and among each kind the surest.
    """
    peaks = find_candidates(links, waves, rhythms, atoms, activations, design, settings)
    level, has_search = settings.level, was_searched(atoms, rhythms)
    found = [
        row
        for own in peaks
        for members in _gather(own, level, has_search)
        for row in _rows(members, _shows_it_best(members, level), atoms, design, info)
    ]
    found.sort(key=lambda row: row["turn"])
    numbered = [row | {"response": number} for number, row in enumerate(found)]
    return as_stored(pd.DataFrame(numbered, columns=[*NAMES, *RESPONSE_COLUMNS, *EVIDENCE]))
