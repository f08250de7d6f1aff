"""The waves, the rhythms and the peaks of the links, in one form in which they can be joined."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.terms import Design
from dripp.results.atoms import Decomposition
from dripp.results.links import (
    Links,
    is_significant,
    pooled,
    significant_links,
    with_further_peaks,
)
from dripp.results.patterns import Patterns
from dripp.series import timing_of
from dripp.signal.shapes import SLOW, Waveform
from dripp.stats.correction import THIRD, family_wise
from dripp.vocabulary import (
    ALPHA,
    NO_ATOM,
    RINGING,
    TIMING,
    Kind,
    with_interval,
)

_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_JITTERS = 1.5  # on each side of a latency, within which the waves are taken to come
_SAME_RHYTHM = 1.4  # the ratio of two atoms' frequencies, if they are phases of one burst
_SLOWEST = 2.0  # Hz; an atom is too short to tell slower frequencies apart


@dataclass(frozen=True, eq=False)
class Peak:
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
        is_fast = self.waveform.oscillates or self.waveform.usual_frequency > SLOW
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

    @property
    def ringing(self) -> float:
        return RINGING * self.waveform.time_scale

    def overlaps(self, other: "Peak") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]

    def shares_rhythm(self, other: "Peak") -> bool:
        slower, faster = sorted(
            max(peak.waveform.usual_frequency, _SLOWEST) for peak in (self, other)
        )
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
            link |= timing_of(start, end)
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


def was_searched(atoms: Decomposition, rhythms: pd.DataFrame) -> bool:
    """Say whether the signal was searched too. The links then share the level with that search."""
    return len(atoms.guides) + len(rhythms) > 0


def find_candidates(
    links: Links,
    waves: Patterns,
    rhythms: pd.DataFrame,
    atoms: Decomposition,
    activations: pd.DataFrame,
    design: Design,
    settings: Fit,
) -> list[list[Peak]]:
    """Return the peaks of each group of drivers that has any."""
    n_tests = (~atoms.guided).sum() * len(design.groups)
    of_links = _of_links(links, n_tests, THIRD if was_searched(atoms, rhythms) else 1)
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

    def as_peak(row: Any) -> Peak:
        shapes, k = (waves, int(row.shape)) if row.is_wave else (atoms, row.atom)
        return Peak(row, shapes.u[k], Waveform(shapes.v[k], atoms.sfreq, atoms.time_scale))

    return [list(map(as_peak, own.itertuples())) for _, own in table.groupby("group")]
