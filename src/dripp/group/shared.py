"""The responses that subjects share, with everyone's estimate and with who shows them alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import poisson_binom

from dripp.design.lags import Support
from dripp.group.matching import (
    NO_GROUP,
    SAME,
    Features,
    coarse_spectrum,
    likeness,
    match,
)
from dripp.group.second_level import SecondLevel
from dripp.group.sessions import Cohort
from dripp.group.sites import Site, as_curves
from dripp.group.stacks import Stack, stack_of
from dripp.results.maps import Key
from dripp.signal.scalp import Scalp
from dripp.stats import estimates
from dripp.stats.correction import OF_MAPS, OF_MATCHING, false_discovery_rate, family_wise
from dripp.vocabulary import Kind, with_interval

_OF_MEMBERS = ["change", "rate_change", "amplitude_change"]
_ALL_LOST = -100.0  # percent
_OWN_PEAK = 2.0  # widths from the group's latency, within which a subject's is sought


class Measured(NamedTuple):
    """A response in the maps of all subjects."""

    site: Site
    sizes: pd.Series  # by subject
    curves: pd.DataFrame  # by subject and delay
    courses: pd.DataFrame  # by subject and delay, at its channel and in its unit
    topography: np.ndarray  # the mean in its window

    @classmethod
    def of(cls, site: Site, stack: Stack) -> "Measured":
        times = (courses := site.courses(stack)).columns.to_numpy()
        distances = np.abs(times - site.latency)
        near = distances <= max(0 if site.is_wave else site.window.width / 2, distances.min())
        topography = site.signal(stack, whitened=True)[1][:, near].mean(axis=(0, 1))
        return cls(site, site.sizes(stack), site.curves(stack), courses, topography)

    @property
    def latencies(self) -> pd.Series:
        curves = as_curves(self.curves)
        return pd.Series(curves.peaks_of(curves.values, _OWN_PEAK), self.curves.index)


@dataclass(frozen=True, eq=False)
class Group:
    """One response, as the subjects have it."""

    cohort: Cohort
    driver: str
    members: pd.DataFrame  # rows of responses.tsv that show it alone; the first is the typical one
    measured: Measured | None  # an artifact is not in the maps
    p_value: float
    q_value: float

    @property
    def is_fall(self) -> bool:
        if self.measured:
            return not self.measured.site.is_wave and self.measured.site.sign < 0
        return self.members.verdict.iloc[0] == "suppressed"

    @property
    def unit(self) -> str | None:
        if not self.measured:
            return None
        site = self.measured.site
        return self.cohort.units[site.channel] if site.is_wave else "%"

    @cached_property
    def features(self) -> Features:
        return self.cohort.features(self.members)

    @cached_property
    def by_subject(self) -> pd.DataFrame:
        """Each subject's values. Those of its atoms are means over the sessions that show it."""
        rows = self.members.sort_index()
        members = rows.groupby("participant_id", sort=False)
        named = (rows.recording.astype(str) + ": " + rows.response.astype(str)).groupby(
            rows.participant_id
        )
        own = members[["latency", "jitter", "frequency", *_OF_MEMBERS]].mean()
        own = own.assign(channel=members.channel.first(), responses=named.agg(", ".join))
        own = own.reindex(self.cohort.n_sessions.index).rename_axis("participant_id")
        own = own.assign(found=own.latency.notna(), size=np.nan, unit=self.unit)
        if self.measured:
            own = own.assign(size=self.measured.sizes, latency=self.measured.latencies)
        return own

    def _of_site(self, site: Site) -> dict[str, Any]:
        frequencies = self.members.frequency[self.members.frequency.between(*site.band)]
        row = {
            "kind": site.kind,
            "channel": self.cohort.info.ch_names[site.channel],
            "frequency": frequencies.median() if len(frequencies) else site.frequency,
            **dict(zip(("start", "end"), site.window, strict=True)),
            **dict(zip(("frequency_low", "frequency_high"), site.band, strict=True)),
        }
        if np.isnan(site.p_value):
            return row
        latency = site.latency, *site.latency_interval
        verdict = "evoked" if site.is_wave else "suppressed" if self.is_fall else "induced"
        row |= zip(with_interval("latency"), latency, strict=True)
        return row | {"verdict": verdict, "test": "second level"}

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its row of group.tsv."""
        subjects = self.by_subject
        row = {
            "driver": self.driver,
            "n_subjects": subjects.found.sum(),
            "share": subjects.found.mean(),
            "n_measured": subjects["size"].count(),
            "unit": self.unit,
            "p_value": self.p_value,
            "q_value": self.q_value,
            "test": "matching",
        }
        of_members = subjects.assign(latency=self.members.groupby("participant_id").latency.mean())
        for name in ("latency", "size", *_OF_MEMBERS):
            row |= zip(with_interval(name), estimates.mean(of_members[name])[1:4], strict=True)
        for name in ("rate_change_low", "amplitude_change_low", *["size_low"] * (self.unit == "%")):
            row[name] = np.maximum(row[name], _ALL_LOST)  # a t-interval knows no such bound
        if len(self.members):
            row |= self.members.iloc[0][["label", "channel", "kind"]].to_dict()
            row |= {"verdict": self.members.verdict.mode()[0]}
            row |= {"frequency": subjects.frequency.median()}
            row |= {"reliability": self.members.reliability.mean()}
        return row | (self._of_site(self.measured.site) if self.measured else {})


def _is_wave(rows: pd.DataFrame) -> pd.Series:
    """An earlier release stored no kind."""
    return ((rows.kind == Kind.WAVE) | (rows.verdict == "evoked")) & (rows.verdict != "suppressed")


def _likeness_to(
    measured: Measured, cohort: Cohort, rows: pd.DataFrame, features: Features
) -> np.ndarray:
    """Return how well each of a driver's brain responses shows a site. It does from `SAME` on."""
    site = measured.site
    near = Scalp.of(cohort.info).are_near(cohort.n_common)[site.channel]
    is_near = rows.channel.map(cohort.column).isin(np.flatnonzero(near))
    if site.waveform:
        u = np.full((1, features.u.shape[1]), np.nan, np.float32)
        u[0, : cohort.n_common] = measured.topography
        own = Features(
            u,
            coarse_spectrum(site.waveform)[None],
            *np.array([[site.latency], [site.width]]) / cohort.time_scale,
        )
        # One subject's faint wave has a noisy topography, but peaks at the same time and place.
        is_there = is_near & rows.latency.between(*site.window) & (site.sign * rows["size"] > 0)
        alike = np.maximum(likeness(own, features, is_signed=True)[0], SAME * is_there.to_numpy())
        return alike * _is_wave(rows).to_numpy()
    start, end = rows.start.fillna(rows.latency), rows.end.fillna(rows.latency)
    fits = (
        ~_is_wave(rows)
        & ((rows.verdict == "suppressed") == (site.sign < 0))
        & is_near
        & (rows.frequency_low.fillna(rows.frequency) < site.band[1])
        & (rows.frequency_high.fillna(rows.frequency) > site.band[0])
        & (rows.latency.between(*site.window) | ((start <= site.latency) & (site.latency <= end)))
    )
    weights = np.abs(np.nan_to_num(features.u))
    return fits.to_numpy() * (1 + weights[:, site.channel] / weights.max(axis=1)) / 2


def _at_second_level(
    level: SecondLevel, driver: str, rows: pd.DataFrame, n_drivers: int
) -> tuple[list[Group], pd.DataFrame]:
    """Return a driver's groups, and those of its brain responses that show none of them."""
    cohort = level.cohort
    sites = level.sites(cohort.level * OF_MAPS / n_drivers, is_of_driver=True)
    each = [Measured.of(site, level.stack) for site in sites]
    alike = np.zeros((len(each), len(rows)))
    if len(rows) and each:
        features = cohort.features(rows)
        alike = np.array([_likeness_to(own, cohort, rows, features) for own in each])
    groups = []
    for measured, own in zip(each, alike, strict=True):
        # A wave is one group's. A rhythm's band may reach into two octaves.
        shows = (own >= SAME) & ((own == alike.max(axis=0)) | (not measured.site.is_wave))
        members = (
            rows[shows].iloc[np.argsort(-own[shows], kind="stable")].drop_duplicates("recording")
        )
        p_value = measured.site.p_value
        q_value = float(family_wise(p_value, n_drivers, OF_MAPS))
        groups.append(Group(cohort, driver, members, measured, p_value, q_value))
    return groups, rows[(alike < SAME).all(axis=0)]


def _matched(cohort: Cohort, responses: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Match the waves, the other rises, the falls and each artifact. The typical row is first."""
    fewest = max(2, math.ceil(cohort.level * len(cohort.n_sessions)))  # or chance would give more
    kinds = [_is_wave(responses), responses.verdict == "suppressed", responses.label.fillna("")]
    for (is_wave, _, label), rows in responses.groupby(kinds, sort=False):
        features = cohort.features(rows)
        # The sign of a wave in MEG depends on where the head is.
        is_signed = is_wave and not label and bool((cohort.units == "µV").all())
        typical = match(likeness(features, features, is_signed), rows, fewest)
        for first in np.unique(typical[typical != NO_GROUP]):
            own = np.flatnonzero(typical == first)
            yield rows.iloc[own[np.argsort(own != first, kind="stable")]]


def _by_chance(cohort: Cohort, members: pd.DataFrame) -> float:
    """Return the chance that so many subjects have any false response at all.

    Each recording has one with a chance of `level` at most, since its responses are corrected
    family-wise. That holds however the responses were matched.
    """
    chances = 1 - (1 - cohort.level) ** cohort.n_sessions.to_numpy()
    more = np.arange(members.participant_id.nunique(), len(chances) + 1)
    return min(poisson_binom.pmf(more, chances).sum(), 1.0)  # `sf` rounds to 0


def _where_matched(level: SecondLevel | None, members: pd.DataFrame) -> Measured | None:
    """Measure everyone where the members have their response."""
    typical = members.iloc[0]
    usual = members[["latency", "start", "end", "frequency_low", "frequency_high"]].median()
    if not level or pd.notna(typical.label) or usual.isna().any():
        return None
    channel, is_wave = level.cohort.column(typical.channel), typical.kind == Kind.WAVE
    times = level.stack.delays if is_wave else level.stack.frames
    if channel >= level.cohort.n_common or not times[0] <= usual.latency <= times[-1]:
        return None
    sign, band = (
        -1 if typical.verdict == "suppressed" else 1,
        (usual.frequency_low, usual.frequency_high),
    )
    site = level.site(
        Kind(typical.kind), sign, Support(usual.start, usual.end), channel, usual.latency, band=band
    )
    return Measured.of(site, level.stack)


def find_groups(cohort: Cohort, responses: pd.DataFrame) -> Iterator[Group]:
    """Yield each driver's significant groups: those of the second level, and then by matching.

    Matching adds the artifacts, and what the maps cannot show: in a few subjects, in a narrow
    line, or where each subject has a topography of its own.
    """
    responses = cohort.with_subjects(responses[responses.latency.notna()])
    drivers = [key.drivers[0] for key in cohort.keys if not key.term]
    for driver in drivers:
        own = responses[responses.driver == driver]
        stack, rest = stack_of(cohort, Key.of_driver(driver)), own[own.label.isna()]
        if level := SecondLevel(cohort, stack) if stack else None:
            groups, rest = _at_second_level(level, driver, rest, len(drivers))
            yield from groups
        matched = list(_matched(cohort, pd.concat([rest, own[own.label.notna()]])))
        p_values = [_by_chance(cohort, members) for members in matched]
        q_values = false_discovery_rate(p_values, OF_MATCHING / len(drivers))
        for members, p_value, q_value in zip(matched, p_values, q_values, strict=True):
            if q_value < cohort.level:
                yield Group(
                    cohort, driver, members, _where_matched(level, members), p_value, q_value
                )
