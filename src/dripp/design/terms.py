"""The design: each driver's onsets and support, and the terms that a regression takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from dripp.design.coupling import Group, Member, are_close, find_groups, find_limits
from dripp.design.lags import Support, choose_supports, pair
from dripp.design.timeline import Timeline, spans_without
from dripp.series import spans_of
from dripp.vocabulary import RINGING

_PHASE_KEPT = 2.0  # seconds from an event, beyond which a wave hardly keeps its phase
_HARDLY_SEEN = 0.1  # the share of the trials under which a delay counts as not observed


class Delays(Protocol):
    """The settings that give the supports."""

    @property
    def support(self) -> tuple[float, float] | str: ...

    @property
    def driver_support(self) -> Mapping[str, tuple[float, float]]: ...


@dataclass(frozen=True)
class Term:
    """Events that have one response in a regression, of any shape."""

    onsets: np.ndarray
    support: Support
    window: Support  # the lags that are regressed: the support, and a margin on each side
    weights: np.ndarray | float = 1.0  # of each event: a covariate's value, or a contrast's sign
    time_scale: float = 1.0

    @property
    def searched(self) -> Support:
        """The part of the support in which waves are looked for."""
        return self.support.near(0, _PHASE_KEPT * self.time_scale)

    @property
    def ringing_in(self) -> Support:
        """That part, and the lags from which a wave may ring into it."""
        return self.searched.widened(RINGING * self.time_scale, RINGING * self.time_scale)

    @property
    def follows_free_time(self) -> bool:
        """Whether the other events leave room for the whole margin before its support."""
        return self.window.holds(self.support.lower - RINGING * self.time_scale)


@dataclass(frozen=True)
class Design:
    """Drivers are numbered by their onsets, so that neither their names nor their order count."""

    timeline: Timeline
    names: list[str]
    onsets: list[np.ndarray]
    supports: list[Support]
    as_given: list[int]  # the drivers in the user's order
    groups: list[Group]  # each is tested as one
    rivals: list[list[int]]  # for each group, the drivers that are close to it
    limits: list[Support]  # and the lags beyond which another group has every moment

    @classmethod
    def of(
        cls, timeline: Timeline, onsets: Mapping[str, np.ndarray], supports: Mapping[str, Support]
    ) -> "Design":
        """Take each driver's sorted onsets on the timeline."""
        names = sorted(onsets, key=lambda name: (onsets[name].tolist(), str(name)))
        times, reaches = [onsets[name] for name in names], [supports[name] for name in names]
        groups = find_groups(times, reaches, timeline)
        rivals = [
            [p for b in groups if b is not a and are_close(a, b) for p in b.drivers] for a in groups
        ]
        as_given = list(map(names.index, onsets))
        limits = find_limits(groups, timeline)
        return cls(timeline, names, times, reaches, as_given, groups, rivals, limits)

    @classmethod
    def of_table(
        cls,
        onsets: pd.DataFrame,
        durations: Sequence[float],
        resolution: float,
        settings: Delays,
        time_scale: float = 1.0,
    ) -> "Design":
        """Take those rows of `driver, run, onset` that lie within their runs."""
        supports = choose_supports(onsets, settings.support, settings.driver_support, time_scale)
        timeline = Timeline.of(
            durations, resolution, Support.around(*supports.values()), time_scale
        )
        onsets = onsets[onsets.onset.between(0, np.take(durations, onsets.run))]
        times = timeline.place(onsets.run, onsets.onset)
        each = {name: np.sort(times[onsets.driver == name]) for name in supports}
        return cls.of(timeline, each, supports)

    def on(self, timeline: Timeline) -> "Design":
        """Return the design as it is seen in other spans of the same runs."""
        return replace(self, timeline=timeline)

    def around(self, p: int, delay: float, reach: float) -> "Design":
        """Return a copy in which a driver and its group have supports only near one delay."""
        group, supports = self.groups[self.group_of(p)], list(self.supports)
        for member in group.members:
            own = delay + group.member(p).lag - member.lag
            if member.driver == p or supports[member.driver].holds(own):
                supports[member.driver] = supports[member.driver].near(own, reach)
        return replace(self, supports=supports)

    @property
    def reach(self) -> Support:
        """The delays that hold every support."""
        return Support.around(*self.supports)

    @property
    def named_supports(self) -> dict[str, list[float]]:
        return {self.names[p]: list(self.supports[p]) for p in self.as_given}

    def member(self, name: str) -> tuple[int, Member]:
        """Return the number of a driver's group, and its place in that."""
        p = self.names.index(name)
        return self.group_of(p), self.groups[self.group_of(p)].member(p)

    def group_of(self, p: int) -> int:
        return next(number for number, group in enumerate(self.groups) if p in group.drivers)

    def named(self, drivers: list[int]) -> str | None:
        """Return the drivers' names, for a reader."""
        return ", ".join(sorted(str(self.names[p]) for p in drivers)) or None

    def _rooms(self, group: Group) -> tuple[float, float]:
        """Return the usual time that no support covers, before a group's support and after it."""
        spans = np.vstack([own.onsets[:, None] + own.support for own in self.groups])
        starts, ends = np.sort(spans, axis=0).T

        def usual(edges: np.ndarray, n_open: np.ndarray, nearest: np.ndarray) -> float:
            room = np.where(n_open > 0, 0, np.abs(nearest - edges))
            return float(np.median(room)) if len(room) else 0.0

        first, last = (group.onsets[:, None] + group.support).T
        begun, ended = np.searchsorted(starts, first), np.searchsorted(ends, first)
        before = usual(first, begun - ended, np.append(-np.inf, ends)[ended])
        begun, ended = (np.searchsorted(edges, last, "right") for edges in (starts, ends))
        return before, usual(last, begun - ended, np.append(starts, np.inf)[begun])

    def terms(
        self, least_margin: float, most_margin: float | None = None, apart: bool = False
    ) -> list[Term]:
        """Return a term for each group.

        A wave just outside the support rings into it, so the margins reach as far as a filter
        rings. They stop where the supports of the neighbouring events usually are, whose responses
        they would take.

        If events come at a steady pace, only the first and the last of a run tell one's late margin
        from the next one's early margin. A baseline there would have the noise of single trials.
        With `apart`, the two margins share the room instead.
        """
        most = self.timeline.ringing if most_margin is None else most_margin

        def margin(room: float) -> float:
            return max(min(room, most), least_margin)

        found = []
        for group, limits in zip(self.groups, self.limits, strict=True):
            before, after = self._rooms(group)
            margins = margin(before), margin(after)
            if apart and after > 0:
                left = after - margin(after / 2) - self.timeline.resolution
                margins = margin(before / 2), np.clip(left, 0, most)
            window = group.support.widened(*margins).within(limits)
            support, scale = group.support.within(limits), self.timeline.time_scale
            found.append(Term(group.onsets, support, window, time_scale=scale))
        return found

    def outside_supports(self, spans: np.ndarray) -> np.ndarray:
        """Return the parts of some spans that no driver's support covers."""
        covered = zip(self.onsets, self.supports, strict=True)
        return spans_without(spans, np.vstack([own[:, None] + lags for own, lags in covered]))

    def coincide(self, name: str, delay: float, other: str, its_delay: float, slack: float) -> bool:
        """Say whether a delay after one driver is, in most trials, a delay after another."""
        moments = self.onsets[self.names.index(name)] + delay
        others = self.onsets[self.names.index(other)] + its_delay
        return len(np.unique(pair(moments, others, -slack, slack)[0])) > len(moments) / 2

    def unobserved(self, p: int) -> list[Support]:
        """Return the delays of a driver's support at which hardly any trial was observed."""
        lags = self.timeline.lags(self.supports[p])
        n_seen = (self.timeline.epochs(self.onsets[p], lags) >= 0).sum(axis=0)
        hidden = spans_of(n_seen < _HARDLY_SEEN * len(self.onsets[p]))
        return [Support(*self.timeline.resolution * lags[[a, b - 1]]) for a, b in hidden]
