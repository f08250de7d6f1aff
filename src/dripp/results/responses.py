"""Join the links that describe one event into one response.

A wave is often split over several atoms. Its opposite phase shows as a fall, and the high-pass
filter gives it an echo. A reader wants one row for all of that.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dripp.correction import q_values
from dripp.results.atoms import Decomposition
from dripp.results.links import Links
from dripp.results.ranking import NAMES, called_links, with_further_peaks
from dripp.results.shapes import Waveform, likeness
from dripp.storage import as_stored
from dripp.vocabulary import ECHO, RESPONSE_COLUMNS, RINGING, TIMING, Doubt

_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_MOST_TRIALS = 0.5  # the alpha of an atom that does not just take a share of another's wave
_JITTERS = 1.5  # on each side of a latency, within which the waves are taken to come
_RELATED, _SAME = 0.5, 0.8  # the likeness of topographies
_SAME_RHYTHM = 1.4  # the ratio of two frequencies; mu and beta are further apart


@dataclass(frozen=True, eq=False)
class _Peak:
    """A rise or a fall of a called link."""

    row: Any
    u: np.ndarray
    wave: Waveform
    height: float  # of its waves, in the signal's unit
    is_part: bool  # of the driver's average, which its guided atom was made from

    @property
    def is_fall(self) -> bool:
        return self.row.verdict == "suppressed"

    @property
    def is_artifact(self) -> bool:
        return pd.notna(self.row.label)

    @property
    def is_locked(self) -> bool:
        return self.is_part or self.wave.left_in_average(self.row.jitter) > _PHASE_LOCKED

    @property
    def span(self) -> np.ndarray:
        return self.row.latency + self.wave.extent + _JITTERS * self.row.jitter * np.array([-1, 1])

    def overlaps(self, other: "_Peak") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]

    def shares_rhythm(self, other: "_Peak") -> bool:
        slower, faster = sorted(max(peak.wave.frequency, 2.0) for peak in (self, other))
        return faster < _SAME_RHYTHM * slower


def _belongs_to_part(part: _Peak, other: _Peak) -> bool:
    """A wave nudges many atoms, whatever they look like. Each then has a locked peak beside it."""
    beside = abs(part.row.latency - other.row.latency) < other.wave.duration / 2
    alike = likeness(part.u, other.u)
    has_own_wave = other.row.alpha > _MOST_TRIALS and alike < _RELATED
    same_source = part.is_artifact == other.is_artifact or alike > _SAME
    return other.is_locked and (beside or part.overlaps(other)) and same_source and not has_own_wave


def _is_split_wave(first: _Peak, other: _Peak) -> bool:
    """One wave over several atoms, or at several of its phases."""
    least = _RELATED if first.is_artifact == other.is_artifact else _SAME
    if not first.overlaps(other) or likeness(first.u, other.u) < least:
        return False
    if first.is_locked and other.is_locked:
        return True
    # A rebound is not the fall that it follows, but an opposite phase is brief.
    same_course = first.is_fall == other.is_fall or np.ptp(other.span) < np.ptp(first.span) / 2
    return first.shares_rhythm(other) and (same_course or other.is_locked)


def _is_echo(first: _Peak, other: _Peak) -> bool:
    near = abs(first.row.latency - other.row.latency) < RINGING + other.row.jitter
    sizes = [peak.height * abs(peak.row.alpha) for peak in (first, other)]  # in the average
    faint = other.height < ECHO * first.height or sizes[1] < ECHO**2 * sizes[0]
    return other.is_locked and near and faint and likeness(first.u, other.u) > _SAME


def _is_one_event(first: _Peak, other: _Peak) -> bool:
    """Say whether a peak tells again what the first of a response has told."""
    if (
        first.is_artifact
        and other.is_artifact
        and first.row.label == other.row.label
        and first.is_fall == other.is_fall
    ):
        return True  # that blinks follow a stimulus is said once
    if other.is_part:  # the parts of an average are distinct by the way that they were found
        return False
    return (
        (first.is_part and _belongs_to_part(first, other))
        or _is_split_wave(first, other)
        or _is_echo(first, other)
    )


def _gather(peaks: list[_Peak]) -> list[list[_Peak]]:
    """Return one driver's responses. Parts of the average come first, then the strongest."""

    def turn(peak: _Peak) -> tuple[Any, ...]:
        if peak.is_part:
            return 0, peak.row.atom
        return 1, peak.is_fall and peak.is_locked, peak.row.peak > 0, -peak.row.llr

    responses: list[list[_Peak]] = []
    for peak in sorted(peaks, key=turn):
        if fitting := [own for own in responses if _is_one_event(own[0], peak)]:
            max(fitting, key=lambda own: _closeness(own[0], peak)).append(peak)
        else:
            responses.append([peak])
    return responses


def _closeness(first: _Peak, other: _Peak) -> float:
    return likeness(first.u, other.u) - abs(first.row.latency - other.row.latency) / RINGING


def _shows_it_best(members: list[_Peak]) -> _Peak:
    """Return the first, unless the average has blurred a wave that a learnt atom sees whole."""
    first = members[0]
    sharper = [
        peak
        for peak in members
        if peak.row.verdict == "induced"
        and peak.row.peak == 0
        and peak.row.llr > first.row.llr
        and peak.wave.left_in_average(peak.row.jitter) < 0.5
        and peak.is_artifact == first.is_artifact
        and likeness(first.u, peak.u) > _SAME
    ]
    return sharper[0] if first.is_part and sharper else first


def _describe(members: list[_Peak], channels: list[str]) -> dict[str, Any]:
    best = _shows_it_best(members)
    others = [(p.row.p_value, p.row.atom, p.row.driver) for p in members if not p.is_part]
    kept = (*NAMES, "driver", "atom", "verdict", *TIMING, "label", "guided", "joint_with", "doubt")
    return {
        **{name: getattr(best.row, name) for name in kept},
        "atoms": ", ".join(map(str, sorted({peak.row.atom for peak in members}))),
        "change": best.row.alpha,
        "change_low": best.row.alpha_low,
        "change_high": best.row.alpha_high,
        "frequency": best.wave.frequency,
        "channel": channels[np.abs(best.u).argmax()],
        "q_value": members[0].row.q_value if members[0].is_part else 1.0,
        "witness": min(others, default=None),
        "is_artifact": best.is_artifact,
        "strength": np.inf if members[0].is_part else max(peak.row.llr for peak in members),
    }


def _corrected(found: list[dict[str, Any]], n_tests: int, n_parts: int) -> list[dict[str, Any]]:
    """Correct the learnt atoms' links again, with one witness for each response.

    Among the links, a wave that is split over ten atoms counts as ten discoveries, and lets
    chance links through. The parts of averages keep their q-values, which no discovery lowers.
    """
    witnesses = sorted({row["witness"] for row in found} - {None})
    p_values = np.ones(n_tests)
    p_values[: len(witnesses)] = [p_value for p_value, *_ in witnesses]
    again = q_values(p_values, np.arange(n_tests) >= n_tests - n_parts, n_drivers=1)
    of_witness = dict(zip(witnesses, again, strict=False))
    return [
        row | {"q_value": min(row["q_value"], of_witness.get(row["witness"], 1))} for row in found
    ]


def find_responses(
    links: Links,
    atoms: Decomposition,
    activations: pd.DataFrame,
    channels: list[str],
    level: float,
) -> pd.DataFrame:
    """Return a row for each driver's distinct responses: the brain's first, the surest first."""
    rows = with_further_peaks(called_links(links.table), links.peaks)
    # Without a latency, a rise is told in a partner's row.
    rows = rows[rows.latency.notna() | ((rows.verdict == "suppressed") & rows.joint_with.isna())]
    amplitudes = activations.amplitude.astype(float).groupby(activations.atom).quantile(0.75)
    made_from = dict(zip(atoms.guides.atom, atoms.guides.driver, strict=True))

    def as_peak(row: Any) -> _Peak:
        u, v = atoms.u[row.atom], atoms.v[row.atom]
        shared = row.atom in made_from and pd.notna(row.doubt) and row.doubt == Doubt.SHARED_ONSETS
        is_part = (made_from.get(row.atom) == row.driver or shared) and row.verdict == "evoked"
        height = amplitudes.get(row.atom, 0.0) * np.abs(v).max()
        return _Peak(row, u, Waveform(v, atoms.sfreq), height, is_part and row.peak == 0)

    found = [
        _describe(members, channels)
        for _, own in rows.groupby("driver", sort=False)
        for members in _gather([as_peak(row) for row in own.itertuples()])
    ]
    found = _corrected(found, len(links.table), len(atoms.guides))
    found = [row for row in found if row["q_value"] < level]
    found.sort(key=lambda row: (row["is_artifact"], row["q_value"], -row["strength"]))
    numbered = [row | {"response": number} for number, row in enumerate(found)]
    return as_stored(pd.DataFrame(numbered, columns=[*NAMES, *RESPONSE_COLUMNS]))
