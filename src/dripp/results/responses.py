"""Join the links that describe one event into one response.

A wave is often split over several atoms. Its opposite phase shows as a fall, and the high-pass
filter gives it an echo. A reader wants one row for all of that.
"""

from typing import Any

import numpy as np
import pandas as pd

from dripp.correction import q_values
from dripp.results.atoms import Decomposition
from dripp.results.link_peaks import LinkPeak, significant_peaks
from dripp.results.links import Links
from dripp.results.ranking import NAMES
from dripp.results.shapes import RELATED, SAME, likeness
from dripp.storage import as_stored
from dripp.vocabulary import ECHO, RESPONSE_COLUMNS, RINGING, TIMING

_MOST_TRIALS = 0.5  # the alpha of an atom that does not just take a share of another's wave


def _belongs_to_part(part: LinkPeak, other: LinkPeak) -> bool:
    """A wave nudges many atoms, whatever they look like. Each then has a locked peak beside it."""
    beside = abs(part.row.latency - other.row.latency) < other.wave.duration / 2
    alike = likeness(part.u, other.u)
    has_own_wave = other.row.alpha > _MOST_TRIALS and alike < RELATED
    same_source = part.is_artifact == other.is_artifact or alike > SAME
    return other.is_locked and (beside or part.overlaps(other)) and same_source and not has_own_wave


def _is_split_wave(first: LinkPeak, other: LinkPeak) -> bool:
    """One wave over several atoms, or at several of its phases."""
    least = RELATED if first.is_artifact == other.is_artifact else SAME
    if not first.overlaps(other) or likeness(first.u, other.u) < least:
        return False
    if first.is_locked and other.is_locked:
        return True
    # A rebound is not the fall that it follows, but an opposite phase is brief.
    same_course = first.is_fall == other.is_fall or np.ptp(other.span) < np.ptp(first.span) / 2
    return first.shares_rhythm(other) and (same_course or other.is_locked)


def _is_echo(first: LinkPeak, other: LinkPeak) -> bool:
    near = abs(first.row.latency - other.row.latency) < RINGING + other.row.jitter
    sizes = [peak.height * abs(peak.row.alpha) for peak in (first, other)]  # in the average
    faint = other.height < ECHO * first.height or sizes[1] < ECHO**2 * sizes[0]
    return other.is_locked and near and faint and likeness(first.u, other.u) > SAME


def _is_one_event(first: LinkPeak, other: LinkPeak) -> bool:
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


def _gather(peaks: list[LinkPeak]) -> list[list[LinkPeak]]:
    """Return one driver's responses. Parts of the average come first, then the strongest."""

    def turn(peak: LinkPeak) -> tuple[Any, ...]:
        if peak.is_part:
            return 0, peak.row.atom
        return 1, peak.is_fall and peak.is_locked, peak.row.peak > 0, -peak.row.llr

    responses: list[list[LinkPeak]] = []
    for peak in sorted(peaks, key=turn):
        if fitting := [own for own in responses if _is_one_event(own[0], peak)]:
            max(fitting, key=lambda own: _closeness(own[0], peak)).append(peak)
        else:
            responses.append([peak])
    return responses


def _closeness(first: LinkPeak, other: LinkPeak) -> float:
    return likeness(first.u, other.u) - abs(first.row.latency - other.row.latency) / RINGING


def _shows_it_best(members: list[LinkPeak]) -> LinkPeak:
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
        and likeness(first.u, peak.u) > SAME
    ]
    return sharper[0] if first.is_part and sharper else first


def _describe(members: list[LinkPeak], channels: list[str]) -> dict[str, Any]:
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
    peaks = significant_peaks(links, atoms, activations)
    drivers = dict.fromkeys(peak.row.driver for peak in peaks)
    found = [
        _describe(members, channels)
        for driver in drivers
        for members in _gather([peak for peak in peaks if peak.row.driver == driver])
    ]
    found = _corrected(found, len(links.table), len(atoms.guides))
    found = [row for row in found if row["q_value"] < level]
    found.sort(key=lambda row: (row["is_artifact"], row["q_value"], -row["strength"]))
    numbered = [row | {"response": number} for number, row in enumerate(found)]
    return as_stored(pd.DataFrame(numbered, columns=[*NAMES, *RESPONSE_COLUMNS]))
