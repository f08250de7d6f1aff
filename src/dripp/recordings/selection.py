"""Each driver's onsets, selected from the runs' events by label."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dripp.errors import InputError, listing
from dripp.recordings import events
from dripp.recordings.events import Event


def _distinct(chosen: list[Event]) -> tuple[np.ndarray, np.ndarray]:
    """Return sorted onsets and their durations.

    One stimulus may be there twice: under two labels, or as trigger and annotation.
    """
    times, lengths = np.reshape(
        sorted((event.onset, event.duration) for event in chosen), (-1, 2)
    ).T
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 1e-3)
    return times[firsts], np.fmax.reduceat(lengths, firsts)


def select_onsets(
    runs: Sequence[list[Event]],
    durations: Sequence[float],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    source: str,
    notes: Sequence[str] = (),
) -> pd.DataFrame:
    """Return a table of `driver, run, onset, duration`, even those outside their run.

    `source` names the files in messages, and `notes` may explain a missing label.
    """
    known = {label for run in runs for event in run for label in event.labels}
    rows = []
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
            times, lengths = _distinct(
                [event for event in run if chosen.intersection(event.labels)]
            )
            times = times + offsets.get(driver, 0)
            own += [(driver, number, *pair) for pair in zip(times, lengths, strict=True)]
        if not any(0 <= time <= durations[number] for _, number, time, _ in own):
            raise InputError(
                f"No onset of driver {driver!r} lies within {source}. Onsets and offsets are "
                "in seconds."
            )
        rows += own
    return pd.DataFrame(rows, columns=["driver", "run", "onset", "duration"])
