"""The design: each driver's onsets and support, and the terms that a regression takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from dripp.design.coupling import Group, Member, are_close, find_groups, find_limits, find_periods
from dripp.design.lags import Support, choose_supports
from dripp.design.nuisance import separable
from dripp.design.timeline import Timeline, inside, spans_without
from dripp.series import spans_of

_PHASE_KEPT = 2.0  # seconds from an event, beyond which a wave hardly keeps its phase
_MARGIN = 0.3  # seconds
_MOST_CUT = 1 / 4  # of a run's task, at each end
_LAST = 1 / 8  # of a support: the baseline of a power or a rate, where no time is free
_SETTLED = 0.3  # seconds after an epoch's start: its edge blurs power, and hides atoms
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
    # The lags that get a moment to which other lags have the same claim. By default the support.
    preferred: Sequence[Support] | None = None
    period: float | None = None  # of events at a fixed rate
    group: int | None = None  # the number of the group of drivers whose events these are
    baseline: Support | None = None  # if it may lie beyond the margins

    @classmethod
    def of(
        cls, onsets: np.ndarray, support: Support, timeline: Timeline, group: int | None = None
    ) -> "Term":
        scale, baseline = timeline.time_scale, timeline.baseline_of(support)
        window = Support.around(with_margins(support, scale), baseline)
        return cls(onsets, support, window, time_scale=scale, group=group, baseline=baseline)

    @property
    def searched(self) -> Support:
        """The part of the support in which waves are looked for."""
        return self.support.near(0, _PHASE_KEPT * self.time_scale)

    @property
    def around_waves(self) -> Support:
        """That part with its margins."""
        lags = with_margins(self.searched, self.time_scale)
        return Support.around(lags, self.baseline or lags).within(self.window)

    def within_period(self, period: float, resolution: float) -> "Term":
        """At a fixed rate, lags a period apart are the same moments. The earliest get them."""
        last = self.support.lower + period - resolution
        return replace(self, support=self.support.within(Support(-np.inf, last)), period=period)


def with_margins(support: Support, time_scale: float) -> Support:
    """Return the lags to regress: enough for a baseline, and to see a wave at either end whole."""
    margin = _MARGIN * time_scale
    return Support(min(support.lower, 0) - margin, support.upper + margin)


@dataclass(frozen=True)
class Design:
    """Drivers are numbered by their onsets, so that neither their names nor their order count.

    The other events follow them. Those are modelled like drivers, but are never tested or told.
    """

    timeline: Timeline
    names: list[str]
    onsets: list[np.ndarray]
    supports: list[Support]
    as_given: list[int]  # the drivers in the user's order, without the other events
    groups: list[Group]  # each is tested as one
    rivals: list[list[int]]  # for each group, the drivers that are close to it
    limits: list[Support]  # and the lags beyond which another group has every moment

    @classmethod
    def of(
        cls,
        timeline: Timeline,
        onsets: Mapping[str, np.ndarray],
        supports: Mapping[str, Support],
        others: Mapping[str, np.ndarray] | None = None,
    ) -> "Design":
        """Take the sorted onsets of each driver, and of each other kind of event."""
        drivers = list(onsets)
        names = sorted(drivers, key=lambda name: (onsets[name].tolist(), str(name)))
        onsets = {**onsets, **separable(others or {}, onsets, supports, timeline)}
        names += list(onsets)[len(drivers) :]
        times, reaches = [onsets[name] for name in names], [supports[name] for name in names]
        groups = find_groups(times, reaches, timeline)
        rivals = [
            [p for b in groups if b is not a and are_close(a, b) for p in b.drivers] for a in groups
        ]
        as_given = list(map(names.index, drivers))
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
        for_glm: bool = False,
        others: pd.DataFrame | None = None,
        baseline: tuple[float, float] | None = None,
        epoch: tuple[float, float] | None = None,
    ) -> "Design":
        """Take tables of `driver, run, onset`. Rows outside their runs are left out."""
        common, of_drivers = settings.support, settings.driver_support
        automatic = (0.0 if epoch[1] > 0 else epoch[0], round(epoch[1], 3)) if epoch else "auto"
        common = automatic if isinstance(common, str) else common
        supports = choose_supports(onsets, common, of_drivers, time_scale, for_glm)
        drivers = list(supports)
        if others is not None and len(others):
            supports |= choose_supports(others, automatic, {}, time_scale, for_glm)
            onsets = pd.concat([onsets, others])
        reach = Support.around(*supports.values())
        timeline = Timeline.of(durations, resolution, reach, time_scale)
        timeline = replace(timeline, baseline=Support(*baseline)) if baseline else timeline
        timeline = replace(timeline, epoch=Support(*epoch)) if epoch else timeline
        onsets = onsets[onsets.onset.between(0, np.take(durations, onsets.run))]
        times = timeline.place(onsets.run, onsets.onset)
        each = {name: np.sort(times[onsets.driver == name]) for name in supports}
        return cls.of(timeline, {name: each.pop(name) for name in drivers}, supports, each)

    def on(self, timeline: Timeline) -> "Design":
        """Return the design as it is seen in other spans of the same runs."""
        return replace(self, timeline=timeline)

    @property
    def reach(self) -> Support:
        """The delays that hold every support."""
        return Support.around(*self.supports)

    @property
    def n_tested(self) -> int:
        """The number of groups of drivers. They come before those of the other events."""
        return len({self.group_of(p) for p in self.as_given})

    @property
    def close_others(self) -> list[int]:
        """The groups of other events that are close to a driver."""
        others = range(self.n_tested, len(self.groups))
        return [number for number in others if set(self.rivals[number]) & set(self.as_given)]

    @property
    def other_events(self) -> list[str]:
        return self.names[len(self.as_given) :]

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

    def terms(self) -> list[Term]:
        """Return a term for each group.

        If several come at one fixed rate, only the differences of their late responses are known.
        Those are taken from the commonest, as from the standards of an oddball task.
        """
        timeline = self.timeline
        terms = [
            Term.of(group.onsets, group.support.within(self.limits[number]), timeline, number)
            for number, group in enumerate(self.groups)
        ]
        for number, period in find_periods(self.groups, timeline).items():
            terms[number] = terms[number].within_period(period, timeline.resolution)
        return terms

    @property
    def _covered(self) -> np.ndarray:
        """The sorted starts and the sorted ends of all trials' supports."""
        trials = [group.onsets[:, None] + group.support for group in self.groups]
        return np.sort(np.vstack(trials), axis=0)

    def is_free(self, times: np.ndarray) -> np.ndarray:
        """Say which times no support covers."""
        return ~inside(times, self._covered)

    @cached_property
    def _has_free_time(self) -> bool:
        """Whether some driver usually comes after a moment that no support covers."""
        befores = (x.onsets + x.support.lower - _LAST * x.support.width / 2 for x in self.terms())
        return any(len(times) and self.is_free(times).mean() > 0.5 for times in befores)

    def with_baseline(self, terms: Sequence[Term]) -> Sequence[Term]:
        """Return terms beside which the constant is the free time, or else the supports' ends.

        In epochs it is the first time that is clear of their start, even if a support covers that.
        """
        if np.isfinite(first := self.timeline.epoch.lower + _SETTLED * self.timeline.time_scale):
            later = Support(first, np.inf)
            return [replace(x, preferred=x.preferred or [x.support.within(later)]) for x in terms]
        if self._has_free_time:
            return terms
        return [
            replace(x, preferred=x.preferred or [x.support.widened(0, -_LAST * x.support.width)])
            for x in terms
        ]

    @property
    def outside_task(self) -> np.ndarray:
        """The spans before each run's first trial and after its last, but for one usual pause.

        Where supports overlap, that pause is negative: the task is in full swing only later.
        """
        (starts, ends), spans = self._covered.T, self.timeline.spans
        runs = self.timeline.run_of(np.sort(np.hstack([group.onsets for group in self.groups])))
        if not (in_one_run := np.diff(runs) == 0).any():
            return spans[:0]
        firsts, lasts = starts[np.append(True, ~in_one_run)], ends[np.append(~in_one_run, True)]
        usual = np.median((starts[1:] - ends[:-1])[in_one_run])
        pause = np.maximum(usual, -_MOST_CUT * (lasts - firsts))
        return spans_without(spans, np.column_stack([firsts - pause, lasts + pause]))

    def unobserved(self, p: int) -> list[Support]:
        """Return the delays of a driver's support at which hardly any trial was observed."""
        lags = self.timeline.lags(self.supports[p])
        n_seen = (self.timeline.epochs(self.onsets[p], lags) >= 0).sum(axis=0)
        hidden = spans_of(n_seen < _HARDLY_SEEN * len(self.onsets[p]))
        return [Support(*self.timeline.resolution * lags[[a, b - 1]]) for a, b in hidden]
