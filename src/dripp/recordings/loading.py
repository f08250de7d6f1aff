"""Runs as the stages take them, from files or from objects in memory."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError, listing
from dripp.recordings.clocks import Clock
from dripp.recordings.event_sources import EventSource, read_events, source_name
from dripp.recordings.event_tables import Contents
from dripp.recordings.events import Event, Noted, normal_label
from dripp.recordings.files import Recording, event_descriptions, gap_marks, sidecar
from dripp.recordings.gaps import Sorted, is_break, sort_out
from dripp.recordings.readers import open_file, open_raw
from dripp.recordings.readers.faults import reading
from dripp.recordings.triggers import ChannelReader, read_triggers
from dripp.recordings.variables import levels_in, with_levels

SignalSource: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | str | os.PathLike


@dataclass(frozen=True)
class Run:
    """One run's signal, and the table that replaces its own events, if any."""

    raw: mne.io.BaseRaw
    name: str  # what messages call it
    table: EventSource | None = None
    settings: Read = field(default_factory=Read)
    path: Path | None = None
    notes: Sequence[str] = ()  # on reading the signal
    first_stamp: float = 0.0
    read_alone: ChannelReader | None = None
    former_names: Mapping[str, str] = field(default_factory=dict)  # of channels that were renamed
    epoch: tuple[float, float] | None = None  # the delays of its epochs, if it came as such
    of_epochs: Sequence[Event] = ()

    @property
    def events_name(self) -> str:
        return self.name if self.table is None else source_name(self.table)

    @cached_property
    def contents(self) -> Contents | None:
        """What its table holds."""
        return None if self.table is None else read_events(self.table, self._clock, self.settings)

    @cached_property
    def stimuli(self) -> Noted:
        """The table's events, or else the run's annotations and triggers."""
        if self.epoch:
            return Noted(list(self.of_epochs))
        if self.contents:
            return self._with_levels(self.contents.stimuli)
        with reading(self.name):
            triggers = read_triggers(self.raw, self._channel, self.settings)
        return Noted(self._annotated.stimuli) + triggers

    def _with_levels(self, stimuli: Noted) -> Noted:
        table = Path(self.table) if isinstance(self.table, str | os.PathLike) else None
        if not (levels := levels_in(event_descriptions(self.path, table))):
            return stimuli
        events = [
            replace(event, cells={k: with_levels(k, x, levels) for k, x in event.cells.items()})
            for event in stimuli.events
        ]
        return Noted(events, stimuli.notes)

    @cached_property
    def gaps(self) -> Noted:
        """The bad spans and breaks, whether the file, the table or a BIDS sidecar marks them."""
        found = self._annotated.gaps + (self.contents.gaps if self.contents else Noted())
        own = sidecar(self.path, "events.tsv") if self.path and not self.epoch else None
        is_replaced = own is not None and str(own) != self.events_name
        if own and is_replaced and gap_marks(own, self.settings.bad_labels):
            found += read_events(own, self._clock, Read(bad_labels=self.settings.bad_labels)).gaps
        events = [replace(gap, channels=self._channels_of(gap)) for gap in found.events]
        return Noted(events, found.notes)

    def _channels_of(self, gap: Event) -> tuple[str, ...]:
        """Find the run's channels in a list, however it is parted. With none, a gap is of all."""
        text = ", ".join(gap.channels)

        def is_listed(name: str) -> bool:
            return bool(re.search(rf"(?i)(?<!\w){re.escape(name.rstrip('.'))}(?!\w)", text))

        return tuple(
            name
            for name in (self.raw.ch_names if text and not is_break(gap) else [])
            if is_listed(name) or is_listed(self.former_names.get(name, name))
        )

    @property
    def _clock(self) -> Clock:
        raw = self.raw
        return Clock(
            raw.duration, raw.info["sfreq"], raw.first_time, raw.info["meas_date"], self.first_stamp
        )

    @cached_property
    def _annotated(self) -> Sorted:
        raw, events = self.raw, []
        latest: dict[str, float] = {}
        for note in raw.annotations:
            onset, text = note["onset"] - raw.first_time, str(note["description"])
            # EGI's tracks are channels, and MNE annotates each sample of a pulse on them.
            goes_on = (
                text in raw.ch_names and onset - latest.get(text, -1) < 1.5 / raw.info["sfreq"]
            )
            latest[text] = onset
            if text.strip() and not goes_on:
                code = re.findall(r"^Stimulus/S\s*(\d+)$", text)  # BrainVision's trigger codes
                labels = (normal_label(text), *code)
                events.append(
                    Event(onset, labels, note["duration"], tuple(note.get("ch_names", ())))
                )
        return sort_out(events, self.settings.bad_labels)

    def _channel(self, name: str) -> tuple[np.ndarray, float]:
        if self.read_alone:
            return self.read_alone(name)
        return self.raw.get_data([self.raw.ch_names.index(name)])[0], self.raw.info["sfreq"]


def gather_notes(runs: Sequence[Run], notes: Iterable[Iterable[str]]) -> list[str]:
    """Return each run's notes, once each. One that is not true of all runs names its own."""
    owners: dict[str, list[str]] = {}
    for number, (run, own) in enumerate(zip(runs, notes, strict=True)):
        for note in dict.fromkeys(own):
            owners.setdefault(note, []).append(run.path.name if run.path else f"Run {number}")
    return [
        note if len(names) == len(runs) else f"{listing(names, 3)}: {note}"
        for note, names in owners.items()
    ]


def load_run(signal: SignalSource, events: EventSource | None, settings: Read) -> Run:
    """Open a run. A Raw is copied. Without `events`, a file takes its BIDS sidecar's."""
    if isinstance(signal, str | os.PathLike):
        path, name = Path(signal), os.fspath(signal)
        opened = open_file(path, settings)
    else:
        opened, path = open_raw(signal, settings), None
        name = str(opened.raw.filenames[0] or f"the {'Epochs' if opened.epoch else 'Raw'}")
    if opened.epoch and events is not None:
        raise InputError(f"{name}: epochs bring their own events and metadata. Give no others.")
    if path and events is None and not opened.epoch:
        events = sidecar(path, "events.tsv")
    return Run(
        opened.raw,
        name,
        events,
        settings,
        path,
        opened.notes,
        opened.first_stamp,
        opened.read_alone,
        epoch=opened.epoch,
        of_epochs=opened.events,
    )


def load_runs(recording: Recording, settings: Read) -> list[Run]:
    """Open every run of a recording."""
    if not recording.runs:
        raise InputError(f"No MEG or EEG file was found for {recording.name}. Check its folder.")
    pairs = zip_longest(recording.runs, recording.events)
    runs = [load_run(run, table, settings) for run, table in pairs]
    return [replace(run, notes=[*recording.notes, *run.notes]) for run in runs]
