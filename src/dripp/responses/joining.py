"""Join the waves, the rhythms and the links that describe one event into one response.

A wave is often split over several atoms. Its opposite phase shows as a fall, and the high-pass
filter gives it an echo. A reader wants one row for all of that.

What is joined depends on the data. So a response is told by a peak that passes a family-wise
correction on its own, which holds however the peaks are joined.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.terms import Design
from dripp.responses.measuring import main_channel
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
from dripp.signal.shapes import FAST, RELATED, SAME, SLOW, Waveform, likeness
from dripp.stats.correction import THIRD, family_wise
from dripp.storage import as_stored
from dripp.vocabulary import (
    ALPHA,
    CHANGE,
    ECHO,
    EVIDENCE,
    NO_ATOM,
    PLATEAU,
    RESPONSE_COLUMNS,
    RINGING,
    TIMING,
    Kind,
    Label,
    with_interval,
)

if TYPE_CHECKING:
    import mne

_MOST_TRIALS = 0.5  # the alpha of an atom that does not just take a share of another's wave
_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_JITTERS = 1.5  # on each side of a latency, within which the waves are taken to come
_SAME_RHYTHM = 1.4  # the ratio of two frequencies; mu and beta are further apart
_DELAYS = [*with_interval("latency"), "start", "end"]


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
    def is_searched(self) -> bool:
        """Whether it is a search's finding, and not a link's."""
        return self.row.is_wave or self.row.is_rhythm

    @property
    def kind(self) -> Kind:
        is_fast = self.waveform.oscillates or self.waveform.frequency > SLOW
        of_power = self.is_fall or (self.row.verdict == "induced" and is_fast)
        return Kind.RHYTHM if self.row.is_rhythm or of_power else Kind.WAVE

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
    q_values = family_wise(rows.p_value, n_tests, share)
    return rows.assign(is_wave=False, is_rhythm=False, q_value=q_values, score=np.sqrt(rows.llr))


def _of_group(rows: pd.DataFrame, atom: int, driver: str, design: Design) -> pd.DataFrame:
    """Return an atom's rows for a driver, and for those that are tested with it."""
    names = [design.names[p] for p in design.groups[design.member(driver)[0]].drivers]
    return rows[(rows.atom == atom) & rows.driver.isin(names)]


def _of_rhythms(
    rhythms: pd.DataFrame, links: Links, design: Design, settings: Fit
) -> Iterator[dict]:
    """Yield the rhythms, timed by their atoms' rises or falls. Without one, the window serves."""
    peaks = with_further_peaks(pooled(links.table), links.peaks)
    for rhythm in rhythms.to_dict("records"):
        own = _of_group(peaks, rhythm["atom"], rhythm["driver"], design)
        if own.n_stimuli.max() < settings.min_events:
            continue
        start, end, sign = rhythm["start"], rhythm["end"], np.sign(rhythm["score"])
        lags = (
            own.driver.map(lambda name: design.member(name)[1].lag)
            - design.member(rhythm["driver"])[1].lag
        )
        own = own.assign(**{name: own[name] + lags for name in with_interval("latency")})
        reach = (end - start) / 2 + _JITTERS * own.jitter
        fitting = own[(sign * own.alpha > 0) & ((own.latency - (start + end) / 2).abs() < reach)]
        if len(fitting):
            link = fitting.loc[fitting.alpha.abs().idxmax()].to_dict()
        else:
            link = own.iloc[0].to_dict() | dict.fromkeys([*ALPHA, *TIMING], np.nan)
            link |= {"latency": (start + end) / 2, "jitter": (end - start) / (2 * PLATEAU)}
        verdict = "induced" if sign > 0 else "suppressed"
        marks = {
            "is_wave": False,
            "is_rhythm": True,
            "verdict": verdict,
            "score": abs(rhythm["score"]),
        }
        yield link | rhythm | marks | {"joint_with": None, "doubt": None}


def _of_waves(
    waves: pd.DataFrame, links: pd.DataFrame, design: Design, settings: Fit
) -> Iterator[dict]:
    """Yield the significant waves, with the rate and the jitter of their guided atoms."""
    for shape, wave in enumerate(waves.to_dict("records")):
        row = {
            "is_wave": True,
            "is_rhythm": False,
            "shape": shape,
            "verdict": "evoked",
            "peak": 0,
            "llr": 0.0,
        }
        if not wave["searched"]:  # it only takes in what rings into the support
            yield wave | row | {"q_value": 0.0, "alpha": 1.0}
        if wave["atom"] == NO_ATOM:
            continue
        own = _of_group(links, wave["atom"], wave["driver"], design)
        link = own.loc[own.alpha.idxmax()].to_dict()
        if link["q_value"] < settings.level and link["n_stimuli"] >= settings.min_events:
            no_rise = dict.fromkeys([*ALPHA, "jitter"], np.nan) if link["alpha"] <= 0 else {}
            timing = {
                name: wave[name]
                for name in ("driver", "amplitude", "score", *with_interval("latency"))
            }
            yield link | timing | row | no_rise | {"joint_with": None, "doubt": None}


def _belongs_to_wave(wave: _Peak, other: _Peak) -> bool:
    """A wave nudges many atoms, whatever they look like. Each then has a locked peak beside it."""
    beside = abs(wave.row.delay - other.row.delay) < other.waveform.duration / 2
    alike = likeness(wave.u, other.u)
    has_own_wave = other.row.alpha > _MOST_TRIALS and alike < RELATED
    same_source = wave.is_artifact == other.is_artifact or alike > SAME
    return other.is_locked and (beside or wave.overlaps(other)) and same_source and not has_own_wave


def _belongs_to_rhythm(rhythm: _Peak, other: _Peak) -> bool:
    row = rhythm.row
    return (
        (rhythm.is_fall == other.is_fall or (row.steady and other.is_locked))
        and other.span[0] < row.end
        and row.start < other.span[1]
        and likeness(rhythm.u, other.u) > RELATED
        and other.waveform.is_in((row.frequency_low, row.frequency_high))
    )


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
    if other.is_searched:  # waves and rhythms are distinct by the way that they were found
        return False
    if first.row.is_rhythm:
        return _belongs_to_rhythm(first, other)
    return (
        (first.row.is_wave and _belongs_to_wave(first, other))
        or _is_split_wave(first, other)
        or _is_echo(first, other)
    )


def _closeness(first: _Peak, other: _Peak) -> float:
    return likeness(first.u, other.u) - abs(first.row.delay - other.row.delay) / RINGING


def _adds_nothing(peak: _Peak, responses: list[list[_Peak]]) -> bool:
    """Say whether a link's rhythm is one more at the time of another.

    Rare bursts show better in their rate than in the power. But where the power has shown a rhythm,
    further atoms only part it in ways that do not come again.
    """
    if peak.is_searched or peak.is_artifact or peak.kind == Kind.WAVE:
        return False
    firsts = (own[0] for own in responses if own[0].kind == Kind.RHYTHM and not own[0].is_artifact)
    return any(first.is_fall == peak.is_fall and first.overlaps(peak) for first in firsts)


def _gather(peaks: list[_Peak], level: float, has_search: bool) -> list[list[_Peak]]:
    """Return one group's responses: the waves, the rhythms, and then the strongest links."""

    def turn(peak: _Peak) -> tuple[Any, ...]:
        row = peak.row
        if row.is_wave:
            return 0, row.shape
        if row.is_rhythm:
            return 1, -row.score
        return 2, row.q_value >= level, peak.is_fall and peak.is_locked, row.peak > 0, -row.llr

    responses: list[list[_Peak]] = []
    for peak in sorted(peaks, key=turn):
        if fitting := [own for own in responses if _is_one_event(own[0], peak)]:
            max(fitting, key=lambda own: _closeness(own[0], peak)).append(peak)
        elif peak.row.q_value < level and not (has_search and _adds_nothing(peak, responses)):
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
    members: list[_Peak], best: _Peak, atoms: Decomposition, design: Design, info: "mne.Info"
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
        ends = row["latency"] + PLATEAU * best.jitter * np.array([-1, 1])
        row["start"], row["end"] = ends.clip(*design.supports[design.names.index(row["driver"])])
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
    n_tests, level = (~atoms.guided).sum() * len(design.groups), settings.level
    has_search = len(atoms.guides) > 0 or len(rhythms) > 0
    of_links = _of_links(links, n_tests, THIRD if has_search else 1)
    rows = [
        *_of_waves(waves.table, pooled(links.table), design, settings),
        *_of_rhythms(rhythms, links, design, settings),
        *of_links.to_dict("records"),
    ]
    table = pd.DataFrame(
        rows, columns=list(dict.fromkeys([*of_links, *rhythms, "shape", "amplitude"]))
    )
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
        for members in _gather(list(map(as_peak, own.itertuples())), level, has_search)
        for row in _rows(members, _shows_it_best(members, level), atoms, design, info)
    ]
    found.sort(key=lambda row: row["turn"])
    numbered = [row | {"response": number} for number, row in enumerate(found)]
    return as_stored(pd.DataFrame(numbered, columns=[*NAMES, *RESPONSE_COLUMNS, *EVIDENCE]))
