"""Each driver's onsets, selected from the runs' events by label."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dripp.errors import InputError, listing
from dripp.recordings import events
from dripp.recordings.events import Event
from dripp.recordings.recording import Recording

if TYPE_CHECKING:
    import mne


def read_events(
    recording: Recording, raws: Sequence["mne.io.BaseRaw"], stim_channel: str | None
) -> list[list[Event]]:
    """Return each run's events. A table, where there is one, replaces the run's own."""
    found = []
    for raw, path, table in zip(raws, recording.runs, recording.event_files(), strict=True):
        if table is None:
            found.append(events.own_events(raw, path, stim_channel))
        else:
            found.append(events.file_events(table, raw))
            events.check_seconds(np.array([e.onset for e in found[-1]]), raw.duration, table)
    return found


def _matching(label: str, known: set[str]) -> set[str]:
    label = events.normal_label(unicodedata.normalize("NFC", label))
    pattern = re.compile(".*".join(map(re.escape, label.split("*"))))
    return {text for text in known if pattern.fullmatch(unicodedata.normalize("NFC", text))}


def select_onsets(
    runs: Sequence[list[Event]],
    durations: Sequence[float],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    source: str,
) -> pd.DataFrame:
    """Return a table of `driver, run, onset`. `source` names the files in messages."""
    known = {label for run in runs for event in run for label in event.labels}
    rows = []
    for driver, labels in drivers.items():
        chosen: set[str] = set()
        for label in labels:
            if not (matches := _matching(label, known)):
                existing = listing(events.describe([event for run in runs for event in run]), 60)
                raise InputError(
                    f"{source} has no event labelled {label!r}, which driver {driver!r} needs. "
                    f"Its labels, with their counts: {existing}."
                )
            chosen |= matches
        own = []
        for number, (run, duration) in enumerate(zip(runs, durations, strict=True)):
            times = np.sort([event.onset for event in run if chosen.intersection(event.labels)])
            # One stimulus may be there twice: under two labels, or as trigger and annotation.
            times = times[np.diff(times, prepend=-np.inf) > 1e-3] + offsets.get(driver, 0)
            own += [(driver, number, time) for time in times if 0 <= time <= duration]
        if not own:
            raise InputError(
                f"No onset of driver {driver!r} lies within {source}. Onsets and offsets are "
                "in seconds."
            )
        rows += own
    return pd.DataFrame(rows, columns=["driver", "run", "onset"])


def find_onsets(
    recording: Recording,
    raws: Sequence["mne.io.BaseRaw"],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    stim_channel: str | None,
) -> pd.DataFrame:
    """Return a recording's table of `driver, run, onset`, read at the runs' own rates."""
    files = [
        table or run for table, run in zip(recording.event_files(), recording.runs, strict=True)
    ]
    runs = read_events(recording, raws, stim_channel)
    source = listing(map(str, files), 1)
    return select_onsets(runs, [raw.duration for raw in raws], drivers, offsets, source)
