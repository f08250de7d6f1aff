"""Which drivers cannot be told apart. That follows from their onsets, and never from the signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dripp.design.lags import Support, pair
from dripp.design.timeline import Timeline
from dripp.vocabulary import Doubt

_NEARLY_ALL = 0.8  # of a driver's onsets: so many at one lag from others cannot be told apart
_LOOSEST = 0.02  # seconds by which a fixed lag may vary either way: a frame of a screen
_FEWEST_FOR_RATE, _STEADY = 4, 0.15  # onsets; and by what share of a fixed gap it may vary
FIXED_REACH = 1.5  # seconds beyond a support, within which a fixed lag may limit its margins
_LEAST_OVERLAP = 0.25  # of two supports; with less, a response's latency tells the drivers apart


class Member(NamedTuple):
    """A driver within its group."""

    driver: int
    lag: float  # after the group's earliest driver
    trials: np.ndarray  # each onset's place among the group's
    support: Support  # from the group's onsets


@dataclass(frozen=True)
class Group:
    """Drivers that share their onsets or keep a fixed lag. Most groups hold a single driver."""

    members: list[Member]  # the earliest first
    onsets: np.ndarray  # of every trial, at the time of the earliest driver

    @property
    def drivers(self) -> list[int]:
        return [member.driver for member in self.members]

    @property
    def support(self) -> Support:
        return Support.around(*(member.support for member in self.members))

    def member(self, driver: int) -> Member:
        return self.members[self.drivers.index(driver)]

    def _is_in_most_trials(self, member: Member) -> bool:
        return len(member.trials) > len(self.onsets) * _NEARLY_ALL**2

    @property
    def doubt(self) -> Doubt | None:
        if len(self.members) == 1:
            return None
        together = all(own.lag == 0 and self._is_in_most_trials(own) for own in self.members)
        return Doubt.SHARED_ONSETS if together else Doubt.FIXED_LAG

    def candidates(self, delay: float) -> list[Member]:
        """Return the members that may have caused what comes so long after the group's onsets.

        A cue in every trial stands for the several targets that follow it, as far as it reaches.
        """
        reaching = [member for member in self.members if member.support.holds(delay)]
        return list(filter(self._is_in_most_trials, reaching)) or reaching


def slack_of(timeline: Timeline) -> float:
    """Return the seconds by which a fixed lag may vary either way."""
    return max(2 * timeline.resolution, _LOOSEST * timeline.time_scale)


def _overlapping(first: Support, second: Support, least: float) -> Support:
    """Return the lags of a second driver at which a share of the shorter support is common."""
    common = least * min(first.width, second.width)
    return Support(first.lower - second.upper + common, first.upper - second.lower - common)


def _fixed_lag(part: np.ndarray, whole: np.ndarray, reach: Support, slack: float) -> float | None:
    """Return the shortest lag at which nearly all onsets of `part` come after one of `whole`."""
    lags = np.sort(pair(part, whole, *reach)[1])
    stops = np.searchsorted(lags, lags + 2 * slack, "right")
    full = np.flatnonzero(stops - np.arange(len(lags)) > _NEARLY_ALL * len(part))
    lag = min((lags[(first + stops[first]) // 2] for first in full), key=abs, default=None)
    return 0.0 if lag is not None and abs(lag) <= slack else lag


def coincide(times: np.ndarray, others: np.ndarray, slack: float) -> np.ndarray:
    """Say which of the sorted `times` coincide with one of the sorted `others`."""
    return np.isin(np.arange(len(times)), pair(times, others, -slack, slack)[0])


def foretellers(
    onsets: Sequence[np.ndarray], supports: Sequence[Support], p: int, slack: float
) -> dict[int, float]:
    """Return the drivers that together foretell driver `p`'s onsets, with their lags after it.

    That may be one, or several, as where a cue is followed by one of two targets.
    """
    found = {
        q: _fixed_lag(own, onsets[p], _overlapping(supports[p], supports[q], _LEAST_OVERLAP), slack)
        for q, own in enumerate(onsets)
        if q != p
    }
    lags = {q: lag for q, lag in found.items() if lag is not None}
    foretold = np.any([coincide(onsets[p], onsets[q] - lag, slack) for q, lag in lags.items()], 0)
    return lags if foretold.sum() > _NEARLY_ALL * len(onsets[p]) else {}


def _group(
    onsets: Sequence[np.ndarray], supports: Sequence[Support], lags: dict[int, float], slack: float
) -> Group:
    first = min(lags, key=lags.__getitem__)
    lags = {p: lag - lags[first] for p, lag in lags.items()}
    aligned = {p: onsets[p] - lag for p, lag in lags.items()}
    trials = aligned[first]
    for times in aligned.values():
        trials = np.sort(np.append(trials, times[~coincide(times, trials, slack)]))
    midpoints = (trials[:-1] + trials[1:]) / 2
    members = [
        Member(p, lag, np.searchsorted(midpoints, aligned[p]), supports[p].shifted(lag))
        for p, lag in lags.items()
    ]
    return Group(sorted(members, key=lambda member: member.lag), trials)


def find_groups(
    onsets: Sequence[np.ndarray], supports: Sequence[Support], timeline: Timeline
) -> list[Group]:
    slack = slack_of(timeline)
    group, lags = np.arange(len(onsets)), np.zeros(len(onsets))  # of each driver
    for p in range(len(onsets)):
        for q, lag in foretellers(onsets, supports, p, slack).items():
            if group[q] != group[p]:
                joining = group == group[q]
                lags[joining] += lags[p] + lag - lags[q]
                group[joining] = group[p]
    members = (np.flatnonzero(group == own).tolist() for own in dict.fromkeys(group))
    return [_group(onsets, supports, {p: lags[p] for p in own}, slack) for own in members]


def find_limits(groups: Sequence[Group], timeline: Timeline) -> list[Support]:
    """Return the lags to which each group has to keep, in a regression with margins.

    At a fixed lag, two groups that cover the same moment would each absorb the other's response.
    So a margin gives way to a support, and the end of a support to the start of the next.
    """
    onsets, supports = [own.onsets for own in groups], [own.support for own in groups]
    reach, resolution = FIXED_REACH * timeline.time_scale, timeline.resolution
    windows = [support.widened(reach, reach) for support in supports]
    limits = [Support(-np.inf, np.inf)] * len(groups)
    for p in range(len(groups)):
        for q, lag in foretellers(onsets, windows, p, slack_of(timeline)).items():
            is_later = supports[q].lower + lag > supports[p].lower
            first, then, lag = (p, q, lag) if is_later else (q, p, -lag)
            end = supports[then].lower + lag - resolution
            start = min(supports[then].lower, supports[first].upper - lag + resolution)
            limits[first] = limits[first].within(Support(-np.inf, max(end, supports[first].lower)))
            limits[then] = limits[then].within(Support(start, np.inf))
    return limits


def fixed_period(onsets: np.ndarray, timeline: Timeline) -> float | None:
    """Return the gap between some onsets, if nearly all have the same."""
    if len(onsets) < _FEWEST_FOR_RATE:
        return None
    low, usual, high = np.quantile(np.diff(np.sort(onsets)), [0.1, 0.5, 0.9])
    is_fixed = high - low <= min(2 * slack_of(timeline), _STEADY * usual)
    return float(usual) if is_fixed and usual > timeline.resolution else None


def find_periods(groups: Sequence[Group], timeline: Timeline) -> dict[int, float]:
    """Return the commonest group of each sequence that has a fixed rate, with the period.

    A sequence is all groups, all but one (such as a button press), or one alone.
    """
    numbers = sorted(range(len(groups)), key=lambda number: -len(groups[number].onsets))
    but_one = [[other for other in numbers if other != number] for number in numbers]
    periods: dict[int, float] = {}
    for sequence in filter(None, [numbers, *but_one, *([number] for number in numbers)]):
        period = fixed_period(np.hstack([groups[number].onsets for number in sequence]), timeline)
        if period and not periods.keys() & sequence:
            periods[sequence[0]] = period
    return periods


def are_close(a: Group, b: Group) -> bool:
    """Say whether the lag of two groups varies so little that a broad response suits either.

    Most trials of the rarer one have the other within half a support of one lag, beyond what an
    even spread over all lags would give. A stimulus and its button press are the usual case.
    """
    rarer, other = sorted((a, b), key=lambda group: len(group.onsets))
    reach = _overlapping(rarer.support, other.support, least=0)
    lags = np.sort(pair(other.onsets, rarer.onsets, *reach)[1])
    width = min(a.support.width, b.support.width) / 2
    most = (np.searchsorted(lags, lags + width) - np.arange(len(lags))).max(initial=0)
    return bool(most - len(lags) * width / reach.width > len(rarer.onsets) / 2)
