"""Drivers whose onsets come so close together that a response may belong to either."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dripp.process.model import pair

_FIXED = 0.8  # of a driver's onsets at one lag from others, above which it cannot be told apart
_LOOSEST = 0.02  # seconds by which a fixed lag may vary either way: a frame of a screen
_LEAST_OVERLAP = 0.25  # of two supports; with less, a response's latency tells the drivers apart


class Member(NamedTuple):
    """A driver within its group."""

    driver: int
    lag: float  # after the group's earliest driver
    trials: np.ndarray  # each onset's place among the group's


@dataclass(frozen=True)
class Group:
    """Drivers that are tested as one, the earliest first. Most groups hold a single driver."""

    members: list[Member]
    onsets: np.ndarray  # of every trial, at the time of the earliest driver

    @property
    def drivers(self) -> list[int]:
        return [member.driver for member in self.members]

    @property
    def shares_onsets(self) -> bool:
        """Whether its drivers all come together, in most trials."""
        return all(
            m.lag == 0 and len(m.trials) > len(self.onsets) * _FIXED**2 for m in self.members
        )


def _fixed_lag(part: np.ndarray, whole: np.ndarray, reach: float, tolerance: float) -> float | None:
    """Return the shortest lag at which nearly all onsets of `part` come after one of `whole`."""
    lags = np.sort(pair(part, whole, -reach, reach)[1])
    stops = np.searchsorted(lags, lags + 2 * tolerance, "right")
    full = np.flatnonzero(stops - np.arange(len(lags)) > _FIXED * len(part))
    lag = min((lags[(first + stops[first]) // 2] for first in full), key=abs, default=None)
    return 0.0 if lag is not None and abs(lag) <= tolerance else lag


def _near(times: np.ndarray, others: np.ndarray, tolerance: float) -> np.ndarray:
    """Say which of the sorted `times` coincide with one of the sorted `others`."""
    return np.isin(np.arange(len(times)), pair(times, others, -tolerance, tolerance)[0])


def _parts(
    onsets: tuple[np.ndarray, ...], p: int, reach: float, tolerance: float
) -> dict[int, float]:
    """Return the drivers that together foretell driver `p`'s onsets, with their lags after it.

    That may be one, or several, as where a cue is followed by one of two targets.
    """
    found = {
        q: _fixed_lag(own, onsets[p], reach, tolerance) for q, own in enumerate(onsets) if q != p
    }
    lags = {q: lag for q, lag in found.items() if lag is not None}
    foretold = np.any([_near(onsets[p], onsets[q] - lag, tolerance) for q, lag in lags.items()], 0)
    return lags if foretold.sum() > _FIXED * len(onsets[p]) else {}


def _group(onsets: tuple[np.ndarray, ...], lags: dict[int, float], tolerance: float) -> Group:
    first = min(lags, key=lags.__getitem__)
    aligned = {p: onsets[p] - (lag - lags[first]) for p, lag in lags.items()}
    trials = aligned[first]
    for times in aligned.values():
        trials = np.sort(np.append(trials, times[~_near(times, trials, tolerance)]))
    midpoints = (trials[:-1] + trials[1:]) / 2
    members = [
        Member(p, lags[p] - lags[first], np.searchsorted(midpoints, aligned[p])) for p in lags
    ]
    return Group(sorted(members, key=lambda member: member.lag), trials)


def groups(onsets: tuple[np.ndarray, ...], width: float, resolution: float) -> list[Group]:
    """Group the drivers that share their onsets, or keep a fixed lag within a support's `width`."""
    tolerance = max(2 * resolution, _LOOSEST)
    reach = max((1 - _LEAST_OVERLAP) * width, tolerance)
    group, lags = np.arange(len(onsets)), np.zeros(len(onsets))  # of each driver
    for p in range(len(onsets)):
        for q, lag in _parts(onsets, p, reach, tolerance).items():
            if group[q] != group[p]:
                joining = group == group[q]
                lags[joining] += lags[p] + lag - lags[q]
                group[joining] = group[p]
    members = (np.flatnonzero(group == own).tolist() for own in dict.fromkeys(group))
    return [_group(onsets, {p: lags[p] for p in own}, tolerance) for own in members]


def are_close(a: Group, b: Group, width: float) -> bool:
    """Say whether the supports overlap in most trials of the rarer group."""
    rarer, other = sorted((a.onsets, b.onsets), key=len)
    return len(np.unique(pair(rarer, other, -width, width)[0])) > len(rarer) / 2


def leads(a: Group, b: Group) -> bool:
    """Say whether `b` usually follows `a` sooner than `a` follows `b`."""

    def wait(first: np.ndarray, then: np.ndarray) -> float:
        waits = np.append(then, np.inf)[np.searchsorted(then, first)] - first
        return float(np.quantile(waits, 0.25, method="lower"))

    return wait(a.onsets, b.onsets) < wait(b.onsets, a.onsets)
