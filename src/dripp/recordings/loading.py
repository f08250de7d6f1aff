"""Runs as the stages take them, from files or from objects in memory."""

import os
import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import TypeAlias

import mne

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.event_tables import EventSource, read_events, read_gaps, source_name
from dripp.recordings.events import Event, marks_a_gap, normal_label
from dripp.recordings.files import Recording, sidecar
from dripp.recordings.formats import format_of
from dripp.recordings.readers import read_signal, reading, retype_by_name
from dripp.recordings.triggers import find_triggers, trigger_channels

SignalSource: TypeAlias = mne.io.BaseRaw | str | os.PathLike


@dataclass(frozen=True)
class Run:
    """One run's signal, and the table that replaces its own events, if any."""

    raw: mne.io.BaseRaw
    name: str  # what messages call it
    table: EventSource | None = None

    @property
    def events_name(self) -> str:
        return self.name if self.table is None else source_name(self.table)

    def events(self, stim_channel: str | None) -> list[Event]:
        """Return the table's events, or else the run's annotations and triggers."""
        if self.table is not None:
            return read_events(self.table, self.raw)
        raw, events = self.raw, []
        notes = raw.annotations
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        ):
            if not marks_a_gap(text) and text.strip():
                code = re.findall(r"^Stimulus/S\s*(\d+)$", text)  # BrainVision's trigger codes
                events.append(Event(onset - raw.first_time, (normal_label(text), *code), duration))
        status_bits = format_of(Path(raw.filenames[0] or "")).status_bits
        for name in trigger_channels(raw, stim_channel):
            with reading(self.name):
                channel = raw.get_data([raw.ch_names.index(name)])[0]
            for sample, value in zip(*find_triggers(channel, status_bits), strict=True):
                events.append(Event(sample / raw.info["sfreq"], (str(value),)))
        return events


def load_run(signal: SignalSource, events: EventSource | None, settings: Read) -> Run:
    """Open a run. A Raw is copied. Without `events`, a file takes its BIDS sidecar's."""
    if isinstance(signal, mne.io.BaseRaw):
        run = Run(signal.copy(), str(signal.filenames[0] or "the Raw"), events)
        retype_by_name(run.raw)
    else:
        table = sidecar(Path(signal), "events.tsv") if events is None else events
        run = Run(read_signal(Path(signal), settings), os.fspath(signal), table)
    if events is not None:  # mne-bids has read a sidecar's
        for onset, duration in read_gaps(events):
            run.raw.annotations.append(run.raw.first_time + onset, duration, "BAD_table")
    return run


def load_runs(recording: Recording, settings: Read) -> list[Run]:
    """Open every run of a recording."""
    if not recording.runs:
        raise InputError(f"No MEG or EEG file was found for {recording.name}. Check its folder.")
    pairs = zip_longest(recording.runs, recording.events)
    return [load_run(run, table, settings) for run, table in pairs]
