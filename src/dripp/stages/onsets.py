"""From the runs' events to each driver's onsets."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from dripp.recordings.loading import Run, gather_notes
from dripp.recordings.selection import select_onsets
from dripp.results.responses import as_own_columns
from dripp.storage import as_stored


class Onsets(NamedTuple):
    table: pd.DataFrame  # of `driver, run, onset, duration`
    stimuli: pd.DataFrame  # for the same rows, the event table's own columns, as text
    notes: list[str]


def find_onsets(
    runs: Sequence[Run], drivers: Mapping[str, list[str]], offsets: Mapping[str, float]
) -> Onsets:
    """Return the drivers' onsets, read at the runs' own rates."""
    events = [run.stimuli.events for run in runs]
    durations = [run.raw.duration for run in runs]
    source = runs[0].events_name if len(runs) == 1 else f"The recording ({len(runs)} runs)"
    hints = gather_notes(runs, (run.stimuli.notes + run.gaps.notes for run in runs))
    table, stimuli, of_drivers = select_onsets(events, durations, drivers, offsets, source, hints)
    silent = [
        [] if i in table.run.values else ["No driver has a stimulus there."]
        for i in range(len(runs))
    ]
    notes = (run.stimuli.notes + more for run, more in zip(runs, silent, strict=True))
    return Onsets(as_stored(table), as_own_columns(stimuli), gather_notes(runs, notes) + of_drivers)
