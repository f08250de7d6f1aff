"""Pulses in a voltage, such as a TTL line on an auxiliary input or a photodiode."""

import numpy as np

from dripp.recordings.events import Event, Noted
from dripp.series import robust_deviation, spans_of

_OUTLIERS = 5  # samples at either extreme that do not count as a level
_USUALLY_HIGH = 0.75  # the share of time from which the upper level is the resting one
_ABOVE_NOISE, _OF_HIGHEST = 6.0, 0.08  # a pulse passes both of these
_CLEAR = 12.0  # times the noise, for the highest pulse
_FLICKER = 0.025  # seconds; a screen goes dark between its frames
_DISTINCT = 1.25  # the ratio of two heights that mean different things
_MOST_VOLTS = 20


def _highest(values: np.ndarray) -> float:
    return np.sort(values)[-_OUTLIERS:][0]


def _from_rest(values: np.ndarray, rest: float | None) -> tuple[np.ndarray, float]:
    """Return the distance from the resting level, with pulses upwards, and that level's noise."""
    middle = (_highest(values) - _highest(-values)) / 2
    rests_high = np.mean(values > middle) > _USUALLY_HIGH if rest is None else rest > middle
    upright = middle - values if rests_high else values - middle
    resting = upright[upright <= 0]
    level = np.median(resting)
    return upright - level, float(robust_deviation(resting - level))


def _levels(heights: np.ndarray) -> np.ndarray:
    """Return for each pulse the usual height of those that are about as high."""
    in_order = np.sort(heights)
    groups = np.split(in_order, np.flatnonzero(in_order[1:] > _DISTINCT * in_order[:-1]) + 1)
    group = np.searchsorted([own[-1] for own in groups], heights)
    return np.array([np.median(own) for own in groups])[group]


def find_pulses(name: str, values: np.ndarray, sfreq: float, rest: float | None) -> Noted:
    """Return an event where each pulse passes half its height."""
    upright, noise = _from_rest(values, rest)
    spans = spans_of(upright > max(_ABOVE_NOISE * noise, _OF_HIGHEST * _highest(upright)))
    apart = spans[1:, 0] - spans[:-1, 1] > _FLICKER * sfreq
    starts = np.append(spans[:1, 0], spans[1:, 0][apart])
    stops = np.append(spans[:-1, 1][apart], spans[-1:, 1])
    samples, heights = [], []
    for start, stop in zip(starts, stops, strict=True):
        pulse = upright[start:stop]
        height = np.median(pulse[pulse > pulse.max() / 2])
        if start > 0:  # else it began before the data
            samples.append(start + np.argmax(pulse > height / 2))
            heights.append(height)
    if not samples or _highest(upright) < _CLEAR * noise:
        return Noted([], [f"Trigger channel {name!r} is analog, and has no clear pulse."])

    levels = _levels(np.array(heights))
    kinds = {level: f"{float(f'{level:.2g}'):g}" for level in np.unique(levels)}
    events = []
    for sample, level in zip(samples, levels, strict=True):
        volts = [str(round(level))] if 0.5 < level < _MOST_VOLTS else []
        labels = [name if len(kinds) == 1 else kinds[level], *volts]
        events.append(Event(sample / sfreq, tuple(dict.fromkeys(labels))))
    how = "by the channel's name" if len(kinds) == 1 else "by their height"
    note = (
        f"Trigger channel {name!r} is analog. Its {len(events)} pulses start at half their "
        f"height ({', '.join(kinds.values())}), and are labelled {how}."
    )
    return Noted(events, [note])
