"""A recording's onsets, from its event files, annotations or trigger channel."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.errors import listing
from dripp.recordings.delimited import read_table
from dripp.recordings.events import (
    COLUMNS,
    Event,
    check_seconds,
    marks_a_gap,
    normal_label,
    table_events,
)
from dripp.recordings.files import Recording
from dripp.recordings.readers import reading
from dripp.recordings.selection import select_onsets
from dripp.recordings.triggers import find_triggers, trigger_channels


def own_events(raw: mne.io.BaseRaw, path: Path, stim_channel: str | None) -> list[Event]:
    """Return a run's annotations and triggers."""
    events = []
    for onset, text in zip(raw.annotations.onset, raw.annotations.description, strict=True):
        if not marks_a_gap(text) and text.strip():
            code = re.findall(r"^Stimulus/S\s*(\d+)$", text)  # BrainVision's trigger codes
            events.append(Event(onset - raw.first_time, (normal_label(text), *code)))
    for name in trigger_channels(raw, stim_channel):
        with reading(path):
            channel = raw.get_data([raw.ch_names.index(name)])[0]
        for sample, value in zip(
            *find_triggers(channel, path.suffix.lower() == ".bdf"), strict=True
        ):
            events.append(Event(sample / raw.info["sfreq"], (str(value),)))
    return events


def file_events(path: Path, raw: mne.io.BaseRaw) -> list[Event]:
    """Return the events of a table, or of an MNE event file, whose samples count from `raw`'s."""
    if ".fif" in path.suffixes:
        with reading(path):
            samples, _, codes = mne.read_events(path).T
    else:
        table = read_table(path, COLUMNS)
        if table.header or len(table.rows[0]) not in (3, 4):
            return table_events(table)
        samples, codes = table.numbers(0), table.numbers(-1)
        if (samples % 1).any() or (codes % 1).any():
            return table_events(table)
    onsets = (samples - raw.first_samp) / raw.info["sfreq"]
    return [Event(t, (str(int(code)),)) for t, code in zip(onsets, codes, strict=True) if code]


def read_events(
    recording: Recording, raws: Sequence[mne.io.BaseRaw], stim_channel: str | None
) -> list[list[Event]]:
    """Return each run's events. A table, where there is one, replaces the run's own."""
    found = []
    for raw, path, table in zip(raws, recording.runs, recording.event_files(), strict=True):
        if table is None:
            found.append(own_events(raw, path, stim_channel))
        else:
            found.append(file_events(table, raw))
            check_seconds(np.array([e.onset for e in found[-1]]), raw.duration, table)
    return found


def find_onsets(
    recording: Recording,
    raws: Sequence[mne.io.BaseRaw],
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
