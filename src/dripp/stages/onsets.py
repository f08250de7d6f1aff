"""From the runs' events to each driver's onsets."""

from collections.abc import Sequence
from dataclasses import replace

from dripp.config import Events
from dripp.recordings.events import Event
from dripp.recordings.files import name_after
from dripp.recordings.loading import Run, gather_notes
from dripp.recordings.selection import Selection, select_onsets
from dripp.results.responses import as_own_columns
from dripp.storage import as_stored


def _with_run(run: Run, number: int) -> list[Event]:
    """Return its events, which LABEL@RUN selects too. A run without a file goes by its number."""
    name = name_after(run.path) if run.path else number
    return [
        replace(event, labels=(*event.labels, *(f"{label}@{name}" for label in event.labels)))
        for event in run.stimuli.events
    ]


def find_onsets(runs: Sequence[Run], settings: Events, in_cohort: bool = False) -> Selection:
    """Return the drivers' onsets and those of the other events, read at the runs' own rates."""
    events = [run.stimuli.events for run in runs]
    if any("@" in label for labels in settings.drivers.values() for label in labels):
        events = [_with_run(run, number) for number, run in enumerate(runs)]
    durations = [run.raw.duration for run in runs]
    source = runs[0].events_name if len(runs) == 1 else f"The recording ({len(runs)} runs)"
    hints = gather_notes(runs, (run.stimuli.notes + run.gaps.notes for run in runs))
    found = select_onsets(events, durations, settings, source, hints, in_cohort)
    silent = [
        [] if i in found.onsets.run.values else ["No driver has a stimulus there."]
        for i in range(len(runs))
    ]
    notes = (run.stimuli.notes + more for run, more in zip(runs, silent, strict=True))
    return Selection(
        as_stored(found.onsets),
        as_own_columns(found.stimuli),
        as_stored(found.others),
        gather_notes(runs, notes) + found.notes,
    )
