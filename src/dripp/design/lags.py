"""Lags: how long before or after an event a response is looked for."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.compiled import compiled
from dripp.errors import InputError

# In seconds.
_SHORTEST, _USUAL, _LONGEST = 0.3, 1.0, 2.0  # of a support for brief events
_LONGEST_FOR_EVENTS = 20.0  # a longer support would blur the quick responses within it
_AFTERMATH = 1.0  # at most, after an event's end: time for a fall to recover, or to rebound
_NEARLY = 0.9  # of an event's duration: a stimulus from then on comes after it, not within it


class Support(NamedTuple):
    """The earliest and the latest delay of a response, in seconds. Either may be negative."""

    lower: float
    upper: float

    @classmethod
    def checked(cls, lower: float, upper: float) -> "Support":
        if not -np.inf < lower < upper < np.inf:
            raise InputError(f"The support needs finite lower < upper, not {lower} and {upper}.")
        return cls(float(lower), float(upper))

    @classmethod
    def around(cls, *supports: "Support") -> "Support":
        """Return the shortest that holds them all."""
        return cls(min(own.lower for own in supports), max(own.upper for own in supports))

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def holds(self, delay: float) -> bool:
        return self.lower <= delay <= self.upper

    def shifted(self, seconds: float) -> "Support":
        return Support(self.lower + seconds, self.upper + seconds)

    def widened(self, before: float, after: float) -> "Support":
        return Support(self.lower - before, self.upper + after)

    def within(self, limits: "Support") -> "Support":
        return Support(max(self.lower, limits.lower), min(self.upper, limits.upper))

    def near(self, delay: float, reach: float) -> "Support":
        """Return the part that is within `reach` of a delay, or else of the end nearest to it."""
        middle = min(max(delay, self.lower), self.upper)
        return self.within(Support(middle - reach, middle + reach))


@compiled
def pair(
    times: np.ndarray, onsets: np.ndarray, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the index in `times` and the delay of each pair within the support.

    Both arrays are sorted.
    """
    first = np.empty(len(onsets), np.int64)
    stop = np.empty(len(onsets), np.int64)
    i = j = total = 0
    for s, onset in enumerate(onsets):
        while i < len(times) and times[i] - onset < lower:
            i += 1
        while j < len(times) and times[j] - onset <= upper:
            j += 1
        first[s], stop[s] = i, j
        total += j - i
    index, delays = np.empty(total, np.uint32), np.empty(total)
    n = 0
    for s, onset in enumerate(onsets):
        for i in range(first[s], stop[s]):
            index[n], delays[n] = i, times[i] - onset
            n += 1
    return index, delays


def _usual_gap(onsets: pd.DataFrame) -> float:
    gaps = onsets.sort_values("onset").groupby("run").onset.diff().dropna()
    if not gaps.any():
        return np.nan
    # Weighted, so that stimuli which come together count as one.
    return float(np.quantile(gaps, 0.5, weights=gaps.clip(upper=2), method="inverted_cdf"))


def _past_the_end(own: pd.DataFrame, onsets: pd.DataFrame) -> float:
    """Return the delay that sees one driver's events whole; 0 where they have no duration.

    It stops at the next stimulus, whose response would otherwise be taken for a late one.
    """
    duration = own.duration.median()
    if not duration > 0 or duration > 2 * _usual_gap(own):  # the latter is not in seconds
        return 0.0
    ends = own.assign(time=own.onset + _NEARLY * duration).sort_values("time")
    starts = onsets.assign(time=onsets.onset.astype(float)).sort_values("time")
    both = pd.merge_asof(
        ends, starts, on="time", by="run", direction="forward", suffixes=("", "_next")
    )
    room = (both.onset_next - both.onset).median()
    whole = np.fmin(duration + min(duration / 2, _AFTERMATH), np.maximum(room, duration))
    return min(float(whole), _LONGEST_FOR_EVENTS)


def _automatic(onsets: pd.DataFrame, shortest: float) -> Support:
    """Look 1 s ahead: less for quick stimuli, more for slow ones, and past events that last."""
    gap = _usual_gap(onsets)
    upper = _USUAL if np.isnan(gap) else np.clip(min(gap, max(_USUAL, gap / 4)), shortest, _LONGEST)
    if "duration" in onsets:
        upper = max(upper, *(_past_the_end(own, onsets) for _, own in onsets.groupby("driver")))
    return Support(0.0, round(float(upper), 2))


def choose_supports(
    onsets: pd.DataFrame,
    common: tuple[float, float] | str,
    own: Mapping[str, tuple[float, float]],
    time_scale: float = 1.0,
    for_glm: bool = False,
) -> dict[str, Support]:
    """Return each driver's support: its `own`, or else the `common` one, which may be `auto`.

    The test of a link cannot look beyond the next stimulus. The GLM can, since it undoes overlap.
    """
    if isinstance(common, str):
        usual = onsets.assign(**(onsets.filter(["onset", "duration"]) / time_scale))
        common = 0.0, time_scale * _automatic(usual, _USUAL if for_glm else _SHORTEST).upper
    return {name: Support.checked(*own.get(name, common)) for name in onsets.driver.unique()}
