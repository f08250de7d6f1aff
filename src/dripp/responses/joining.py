"""Join the waves and the links that describe one event into one response.

A wave is often split over several atoms. Its opposite phase shows as a fall, and the high-pass
filter gives it an echo. A reader wants one row for all of that.

What is joined depends on the data. So a response is told by a peak that passes a family-wise
correction on its own, which holds however the peaks are joined.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.terms import Design
from dripp.results.atoms import Decomposition
from dripp.results.links import (
    NAMES,
    Links,
    is_significant,
    pooled,
    significant_links,
    with_further_peaks,
)
from dripp.results.patterns import Patterns
from dripp.signal.shapes import FAST, RELATED, SAME, Waveform, likeness
from dripp.stats.correction import HALF, family_wise
from dripp.storage import as_stored
from dripp.vocabulary import (
    ALPHA,
    CHANGE,
    ECHO,
    NO_ATOM,
    RESPONSE_COLUMNS,
    RINGING,
    Label,
    with_interval,
)

_MOST_TRIALS = 0.5  # the alpha of an atom that does not just take a share of another's wave
_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_JITTERS = 1.5  # on each side of a latency, within which the waves are taken to come
_SAME_RHYTHM = 1.4  # the ratio of two frequencies; mu and beta are further apart


@dataclass(frozen=True, eq=False)
class _Peak:
    """A wave of an average, or a rise or a fall of a significant link."""

    row: Any  # like a link's, with its `delay` after its group's onsets
    u: np.ndarray
    waveform: Waveform

    @property
    def is_fall(self) -> bool:
        return self.row.verdict == "suppressed"

    @property
    def is_artifact(self) -> bool:
        return pd.notna(self.row.label)

    @property
    def height(self) -> float:
        """That of its single waves, in the signal's unit."""
        return self.row.amplitude * np.abs(self.waveform.values).max()

    @property
    def jitter(self) -> float:
        return np.nan_to_num(self.row.jitter)

    @property
    def is_locked(self) -> bool:
        return self.row.is_wave or self.waveform.left_in_average(self.jitter) > _PHASE_LOCKED

    @property
    def span(self) -> np.ndarray:
        return self.row.delay + self.waveform.extent + _JITTERS * self.jitter * np.array([-1, 1])

    def overlaps(self, other: "_Peak") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]

    def shares_rhythm(self, other: "_Peak") -> bool:
        slower, faster = sorted(max(peak.waveform.frequency, 2.0) for peak in (self, other))
        return faster < _SAME_RHYTHM * slower


def _of_links(links: Links, n_tests: int, share: float) -> pd.DataFrame:
    """Return the significant peaks of the learnt atoms."""
    rows = with_further_peaks(significant_links(links.table), links.peaks)
    # Without a latency, a rise is told in a partner's row.
    is_told = rows.latency.notna() | (rows.verdict == "suppressed")
    rows = rows[is_significant(rows) & is_told & ~rows.guided]
    return rows.assign(is_wave=False, q_value=family_wise(rows.p_value, n_tests, share))


def _of_waves(
    waves: pd.DataFrame, links: pd.DataFrame, design: Design, settings: Fit
) -> Iterator[dict]:
    """Yield the significant waves, with the rate and the jitter of their guided atoms."""
    for shape, wave in enumerate(waves.to_dict("records")):
        row = {"is_wave": True, "shape": shape, "verdict": "evoked", "peak": 0, "llr": 0.0}
        if not wave["searched"]:  # it only takes in what rings into the support
            yield wave | row | {"q_value": 0.0, "alpha": 1.0}
        if wave["atom"] == NO_ATOM:
            continue
        group = design.groups[design.member(wave["driver"])[0]]
        own = links[
            (links.atom == wave["atom"])
            & links.driver.isin([design.names[p] for p in group.drivers])
        ]
        link = own.loc[own.alpha.idxmax()].to_dict()
        if link["q_value"] < settings.level and link["n_stimuli"] >= settings.min_events:
            no_rise = dict.fromkeys([*ALPHA, "jitter"], np.nan) if link["alpha"] <= 0 else {}
            timing = {
                name: wave[name] for name in ("driver", "amplitude", *with_interval("latency"))
            }
            yield link | timing | row | no_rise | {"joint_with": None, "doubt": None}


def _belongs_to_wave(wave: _Peak, other: _Peak) -> bool:
    """A wave nudges many atoms, whatever they look like. Each then has a locked peak beside it."""
    beside = abs(wave.row.delay - other.row.delay) < other.waveform.duration / 2
    alike = likeness(wave.u, other.u)
    has_own_wave = other.row.alpha > _MOST_TRIALS and alike < RELATED
    same_source = wave.is_artifact == other.is_artifact or alike > SAME
    return other.is_locked and (beside or wave.overlaps(other)) and same_source and not has_own_wave


def _is_split_wave(first: _Peak, other: _Peak) -> bool:
    """One wave over several atoms, or at several of its phases."""
    least = RELATED if first.is_artifact == other.is_artifact else SAME
    if not first.overlaps(other) or likeness(first.u, other.u) < least:
        return False
    if first.is_locked and other.is_locked:
        return True
    # A rebound is not the fall that it follows, but an opposite phase is brief.
    same_course = first.is_fall == other.is_fall or np.ptp(other.span) < np.ptp(first.span) / 2
    return first.shares_rhythm(other) and (same_course or other.is_locked)


def _is_echo(first: _Peak, other: _Peak) -> bool:
    near = abs(first.row.delay - other.row.delay) < RINGING + other.jitter
    sizes = [peak.height * abs(peak.row.alpha) for peak in (first, other)]  # in the average
    faint = other.height < ECHO * first.height or sizes[1] < ECHO**2 * sizes[0]
    return other.is_locked and near and faint and likeness(first.u, other.u) > SAME


def _is_one_event(first: _Peak, other: _Peak) -> bool:
    """Say whether a peak tells again what the first of a response has told."""
    if (
        first.is_artifact
        and other.is_artifact
        and first.row.label == other.row.label
        and first.is_fall == other.is_fall
    ):
        return True  # that blinks follow a stimulus is said once
    if other.row.is_wave:  # the waves of an average are distinct by the way that they were found
        return False
    return (
        (first.row.is_wave and _belongs_to_wave(first, other))
        or _is_split_wave(first, other)
        or _is_echo(first, other)
    )


def _closeness(first: _Peak, other: _Peak) -> float:
    return likeness(first.u, other.u) - abs(first.row.delay - other.row.delay) / RINGING


def _gather(peaks: list[_Peak], level: float) -> list[list[_Peak]]:
    """Return one group's responses. The waves come first, and then the strongest links."""

    def turn(peak: _Peak) -> tuple[Any, ...]:
        row = peak.row
        if row.is_wave:
            return 0, row.shape
        return 1, row.q_value >= level, peak.is_fall and peak.is_locked, row.peak > 0, -row.llr

    responses: list[list[_Peak]] = []
    for peak in sorted(peaks, key=turn):
        if fitting := [own for own in responses if _is_one_event(own[0], peak)]:
            max(fitting, key=lambda own: _closeness(own[0], peak)).append(peak)
        elif peak.row.q_value < level:
            responses.append([peak])
    return [members for members in responses if members[0].row.atom != NO_ATOM]


def _shows_it_best(members: list[_Peak], level: float) -> _Peak:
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
    members: list[_Peak], best: _Peak, atoms: Decomposition, design: Design, channels: list[str]
) -> Iterator[dict]:
    """Yield a response once for each driver that may have caused it."""
    row = best.row._asdict()
    row |= {change: row[alpha] for change, alpha in zip(CHANGE, ALPHA, strict=True)} | {
        "atoms": ", ".join(map(str, sorted({peak.row.atom for peak in members}))),
        # A muscle's crackle may ride on a slow wave, which says nothing of it.
        "frequency": best.waveform.peak_above(FAST if best.row.label == Label.MUSCLE else 0),
        "channel": channels[atoms.main_channel(best.row.atom, best.is_artifact)],
        "strength": np.inf if members[0].row.is_wave else max(peak.row.llr for peak in members),
        "is_artifact": best.is_artifact,
    }
    group, (_, own) = design.groups[row["group"]], design.member(row["driver"])
    if not group.doubt:
        yield row
        return
    for member in group.members:
        if member is own or any(member is other for other in group.candidates(row["delay"])):
            partners = design.named([p for p in group.drivers if p != member.driver])
            timing = {name: row[name] + own.lag - member.lag for name in with_interval("latency")}
            names = {"driver": design.names[member.driver], "joint_with": partners}
            yield row | timing | names | {"doubt": group.doubt.value}


def find_responses(
    links: Links,
    waves: Patterns,
    atoms: Decomposition,
    activations: pd.DataFrame,
    design: Design,
    channels: list[str],
    settings: Fit,
) -> pd.DataFrame:
    """Return a row for each driver's distinct responses: the brain's first, the surest first."""
    n_tests, level = (~atoms.guided).sum() * len(design.groups), settings.level
    of_links = _of_links(links, n_tests, HALF if len(atoms.guides) else 1)
    rows = [
        *_of_waves(waves.table, pooled(links.table), design, settings),
        *of_links.to_dict("records"),
    ]
    table = pd.DataFrame(rows, columns=[*of_links, "shape", "amplitude"])
    places = list(map(design.member, table.driver))
    usual = activations.amplitude.astype(float).groupby(activations.atom).quantile(0.75)
    table = table.assign(
        group=[group for group, _ in places],
        delay=table.latency + [member.lag for _, member in places],
        amplitude=table.atom.map(usual).combine_first(table.amplitude),
    )

    def as_peak(row: Any) -> _Peak:
        shapes, k = (waves, int(row.shape)) if row.is_wave else (atoms, row.atom)
        return _Peak(row, shapes.u[k], Waveform(shapes.v[k], atoms.sfreq))

    found = [
        row
        for _, own in table.groupby("group")
        for members in _gather(list(map(as_peak, own.itertuples())), level)
        for row in _rows(members, _shows_it_best(members, level), atoms, design, channels)
    ]
    found.sort(key=lambda row: (row["is_artifact"], row["q_value"], -row["strength"]))
    numbered = [row | {"response": number} for number, row in enumerate(found)]
    return as_stored(pd.DataFrame(numbered, columns=[*NAMES, *RESPONSE_COLUMNS]))
