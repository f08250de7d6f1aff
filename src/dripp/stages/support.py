"""How long after a stimulus to look for a response."""

import numpy as np
import pandas as pd

from dripp.config import Fit

# In seconds.
_SHORTEST, _USUAL, _LONGEST = 0.3, 1.0, 2.0  # of a support for brief events
_LONGEST_FOR_EVENTS = 20.0  # a longer support would blur the quick responses within it
_AFTERMATH = 1.0  # at most, after an event's end: time for a fall to recover, or to rebound
_NEARLY = 0.9  # of an event's duration: a stimulus from then on comes after it, not within it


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


def choose_support(onsets: pd.DataFrame, settings: Fit) -> tuple[float, float]:
    """Return the support.

    `auto` looks 1 s ahead: less for quick stimuli, up to 2 s for slow ones, and past the end
    of events that last.
    """
    if settings.support != "auto":
        return settings.support
    gap = _usual_gap(onsets)
    upper = (
        _USUAL if np.isnan(gap) else np.clip(min(gap, max(_USUAL, gap / 4)), _SHORTEST, _LONGEST)
    )
    if "duration" in onsets:
        upper = max(upper, *(_past_the_end(own, onsets) for _, own in onsets.groupby("driver")))
    return 0.0, round(float(upper), 2)
