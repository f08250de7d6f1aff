"""The responses of a cohort. The searches are those of one recording, on the subjects' shares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.glm.bands import find_bands
from dripp.glm.effects import Matched
from dripp.glm.estimate import Estimate, interval
from dripp.glm.lines import find_shared_lines
from dripp.glm.search import corrected
from dripp.glm.sizes import reliability, shown_at_channel, window_of
from dripp.glm.waves import find_waves
from dripp.group.sessions import Cohort
from dripp.group.stacks import Stack, stacks_of
from dripp.responses.labels import label_by_looks, waveform_of
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.maps import Key, PowerView
from dripp.results.views import DriverView
from dripp.stats import subjects as across
from dripp.stats.correction import Share
from dripp.vocabulary import ALL_LOST, with_interval

_OF_MEMBERS = ["change", "rate_change", "amplitude_change"]
_NEAR = 0.05  # seconds, by which a subject's own wave may miss the group's window


def in_unit(peak: Peak, values: Any) -> Any:
    """Return a wave's values as they are, and a change in power in percent. A line's is in log."""
    if peak.shape == Shape.LINE:
        return 100 * np.expm1(values)
    return values if peak.is_wave else 100 * values


class View(NamedTuple):
    """A peak's signal in a stack: a wave's channels, or the views of a band's channel."""

    estimate: Estimate  # (shares, lags, channels)
    peak: Peak  # with its channel among those
    whitener: np.ndarray

    @classmethod
    def of(cls, peak: Peak, stack: Stack) -> "View":
        if peak.is_wave:
            return cls(stack.erp, peak, stack.noise.whitener(stack.noise.hat_gains(peak.width)))
        if peak.shape == Shape.LINE:
            hertz = (peak.low + peak.high) / 2
            at_line = peak._replace(start=hertz, end=hertz)
            return cls(stack.spectrum, at_line, np.empty((0, 0)))
        band = np.abs(stack.bands[:, 0] - peak.low).argmin()
        power = stack.power.map(lambda shares: shares[:, :, band, :, peak.channel])
        whitened = np.diag(np.arange(len(PowerView)) == PowerView.WHITENED).astype(float)
        return cls(power, peak._replace(channel=PowerView.RELATIVE), whitened)

    @property
    def size(self) -> np.ndarray:
        """The shares of a wave's amplitude, of a band's relative change, or of a line's in log."""
        return self.estimate.mean(window_of(self.peak))[:, self.peak.channel]

    def courses(self, stack: Stack) -> pd.DataFrame:
        """Return each subject's, by delay. A line has its spectrum."""
        courses = stack.by_subject(self.estimate.shares[..., self.peak.channel])
        return in_unit(self.peak, courses.set_axis(self.estimate.times, axis="columns"))


def search(cohort: Cohort, stack: Stack, n_terms: int, shares: Sequence[float]) -> list[Peak]:
    """Return a term's waves and bands, and its lines if they have a share of the level too."""
    scale = cohort.time_scale
    lowpass = cohort.info["lowpass"]
    alphas = cohort.level * np.array(shares) / n_terms
    waves = find_waves(stack.erp, stack.noise, cohort.scalp, lowpass, scale, alphas[0], 0)
    found = [
        [wave for wave in waves if stack.support.holds(wave.latency)],
        find_bands(stack.power, stack.bands, cohort.scalp, alphas[1], 0),
    ]
    if len(shares) > len(found) and len(stack.spectrum.times) > 1:
        found.append(find_shared_lines(stack.spectrum, stack.support, scale, alphas[2], 0))
    return [
        peak
        for peaks, share in zip(found, shares, strict=False)
        for peak in corrected(peaks, 0, n_terms, share)
    ]


def _showing(peak: Peak, cohort: Cohort, rows: pd.DataFrame) -> pd.DataFrame:
    """Return each recording's first response that has a peak's place, time and direction."""
    near = np.flatnonzero(cohort.scalp.are_near(cohort.n_common)[peak.channel])
    fits = rows.channel.map(cohort.column).isin(near) & (rows.label.notna() == bool(peak.label))
    fits &= rows.verdict == peak.words["verdict"]
    if peak.is_wave:
        reach = _NEAR * cohort.time_scale
        fits &= rows.latency.between(peak.start - reach, peak.end + reach)
        fits &= ~(peak.sign * rows["size"] < 0) | (cohort.units[peak.channel] != "µV")
        rows = rows.iloc[np.argsort(np.abs(rows.latency - peak.latency), kind="stable")]
    else:
        starts, ends = rows.start.fillna(rows.latency), rows.end.fillna(rows.latency)
        fits &= rows.frequency.between(peak.low, peak.high)
        fits &= (starts <= peak.end) & (ends >= peak.start)
    return rows.loc[fits[rows.index]].drop_duplicates("recording")


@dataclass(frozen=True, eq=False)
class Group:
    """One response, as the subjects have it."""

    cohort: Cohort
    driver: str
    peak: Peak
    members: pd.DataFrame  # the rows of responses.tsv that show it in one recording alone
    size: np.ndarray  # its shares, as in `View`
    measures: pd.DataFrame  # each subject's `size` and `latency`
    courses: pd.DataFrame  # by subject and delay, at its channel and in its unit
    test: str

    @classmethod
    def of(
        cls, cohort: Cohort, driver: str, peak: Peak, stack: Stack, responses: pd.DataFrame
    ) -> "Group":
        view, members = View.of(peak, stack), _showing(peak, cohort, responses)
        sizes = in_unit(peak, stack.by_subject(view.size)[0])
        measures = pd.DataFrame({"size": sizes, "latency": np.nan})
        if peak.shape != Shape.LINE:
            matched = Matched(view.peak, view.estimate, view.whitener)
            curves = stack.by_subject(matched.curves(view.estimate.shares))
            measures["latency"] = matched.latencies(curves.to_numpy())
        courses = view.courses(stack)
        return cls(cohort, driver, peak, members, view.size, measures, courses, stack.test)

    @property
    def unit(self) -> str:
        return self.cohort.units[self.peak.channel] if self.peak.is_wave else "%"

    @cached_property
    def by_subject(self) -> pd.DataFrame:
        """Each subject's values. Those of its own responses are means over its sessions."""
        rows = self.members.sort_index()
        members = rows.groupby("participant_id", sort=False)
        names = rows.recording.astype(str) + ": " + rows.response.astype(str)
        named = names.groupby(rows.participant_id)
        table = members[["jitter", "frequency", *_OF_MEMBERS]].mean()
        table = table.assign(channel=members.channel.first(), responses=named.agg(", ".join))
        table = table.reindex(self.cohort.n_sessions.index).rename_axis("participant_id")
        return table.assign(found=table.channel.notna(), unit=self.unit, **self.measures)

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its row of group.tsv."""
        peak, subjects, size = self.peak, self.by_subject, interval(self.size)
        waveform = waveform_of(peak, self.cohort.info["sfreq"], self.cohort.time_scale)
        band = waveform.band if peak.is_wave else (peak.low, peak.high)
        usual = waveform.frequency if peak.is_wave else np.sqrt(peak.low * peak.high)
        row = {
            "driver": self.driver,
            **peak.words,
            "channel": self.cohort.info.ch_names[peak.channel],
            "n_subjects": subjects.found.sum(),
            "share": subjects.found.mean(),
            "n_measured": subjects["size"].count(),
            "unit": self.unit,
            "reliability": reliability(peak, self.size),
            "test": self.test,
            "missing": self.cohort.lacking(self.measures.index),
            **peak.columns(*with_interval("latency"), "start", "end", "p_value", "q_value"),
        }
        frequency = subjects.frequency.median() if len(self.members) and not peak.is_wave else usual
        size = in_unit(peak, size).clip(-np.inf if peak.is_wave else ALL_LOST)
        row |= zip(with_interval("size"), size, strict=True)
        row |= zip(with_interval("frequency"), [frequency, *band], strict=True)
        for name in _OF_MEMBERS:
            row |= zip(with_interval(name), across.mean(subjects[name])[1:4], strict=True)
        for name in ("rate_change_low", "amplitude_change_low"):
            row[name] = np.maximum(row[name], ALL_LOST)  # a t-interval knows no such bound
        return row


class Driver(NamedTuple):
    name: str
    average: DriverView
    groups: list[Group]


def _grand_average(cohort: Cohort, stack: Stack) -> DriverView:
    """Channels with another unit than the commonest are left at zero."""
    units = cohort.units[: cohort.n_common]
    mean = np.where(units == (unit := pd.Series(units).mode()[0]), stack.erp.value, 0).T
    return DriverView(stack.erp.times, mean, mean, unit)


def find_groups(cohort: Cohort, responses: pd.DataFrame) -> Iterator[Driver]:
    """Yield each driver with its grand average and its responses.

    As in one recording, a response has to show at its channel.
    """
    drivers = [key.drivers[0] for key in cohort.keys if not key.term]
    alpha = cohort.level * min(Share.COHORT) / len(drivers)
    for driver in drivers:
        for stack in stacks_of(cohort, [Key.of_driver(driver)], alpha):
            peaks = search(cohort, stack, len(drivers), Share.COHORT)
            looks = cohort.scalp, stack.sfreq, cohort.time_scale
            peaks = [
                peak._replace(label=peak.label or label_by_looks(peak, *looks)) for peak in peaks
            ]
            sizes = [View.of(peak, stack).size for peak in peaks]
            rows = responses[responses.driver == driver]
            kept = shown_at_channel(peaks, sizes, [driver] * len(peaks))
            groups = [Group.of(cohort, driver, peaks[k], stack, rows) for k in kept]
            yield Driver(driver, _grand_average(cohort, stack), groups)
