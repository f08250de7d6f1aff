"""Each driver's onsets, selected from the runs' events by label."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from dripp.errors import InputError, listing
from dripp.recordings import events
from dripp.recordings.events import Event

_SIMULTANEOUS = 1e-3  # seconds


class Selection(NamedTuple):
    onsets: pd.DataFrame  # `driver, run, onset, duration`, even those outside their run
    stimuli: pd.DataFrame  # for the same rows, the event table's own columns, as text


def _distinct(chosen: list[Event]) -> list[Event]:
    """Sort the events. One stimulus may be there twice: as trigger and annotation, for one."""
    kept: list[Event] = []
    for event in sorted(chosen, key=lambda event: event.onset):
        if kept and event.onset - kept[-1].onset <= _SIMULTANEOUS:
            kept[-1] = replace(kept[-1], duration=max(kept[-1].duration, event.duration))
        else:
            kept.append(event)
    return kept


def select_onsets(
    runs: Sequence[list[Event]],
    durations: Sequence[float],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    source: str,
    notes: Sequence[str] = (),
) -> Selection:
    """Return the drivers' stimuli.

    `source` names the files in messages, and `notes` may explain a missing label.
    """
    known = {label for run in runs for event in run for label in event.labels}
    rows, cells = [], []
    for driver, labels in drivers.items():
        chosen: set[str] = set()
        for label in labels:
            if not (matches := events.matching(label, known)):
                existing = listing(events.describe([event for run in runs for event in run]), 60)
                raise InputError(
                    f"{source} has no event labelled {label!r}, which driver {driver!r} needs. "
                    + " ".join([f"Its labels, with their counts: {existing}.", *notes])
                )
            chosen |= matches
        own = []
        for number, run in enumerate(runs):
            for event in _distinct([event for event in run if chosen.intersection(event.labels)]):
                own.append((driver, number, event.onset + offsets.get(driver, 0), event.duration))
                cells.append(event.cells or {"trial_type": event.labels[0]})
        if not any(0 <= time <= durations[number] for _, number, time, _ in own):
            raise InputError(
                f"No onset of driver {driver!r} lies within {source}. Onsets and offsets are "
                "in seconds."
            )
        rows += own
    onsets = pd.DataFrame(rows, columns=["driver", "run", "onset", "duration"])
    return Selection(onsets.astype({"onset": float, "duration": float}), pd.DataFrame(cells))
