"""From the runs' events to each driver's onsets."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dripp.errors import listing
from dripp.recordings.loading import Run
from dripp.recordings.selection import select_onsets
from dripp.storage import as_stored


def find_onsets(
    runs: Sequence[Run],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    stim_channel: str | None,
) -> pd.DataFrame:
    """Return a table of `driver, run, onset, duration`, read at the runs' own rates."""
    events = [run.events(stim_channel) for run in runs]
    durations = [run.raw.duration for run in runs]
    source = listing((run.events_name for run in runs), 1)
    return as_stored(select_onsets(events, durations, drivers, offsets, source))
