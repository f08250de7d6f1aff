"""A run's labelled events, from a table, its annotations or its trigger channel."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dripp.errors import InputError
from dripp.text import Table, read_table

if TYPE_CHECKING:
    import mne

_LABEL_COLUMNS = (
    "trial_type",
    "trialtype",
    "description",
    "label",
    "type",
    "condition",
    "event",
    "driver",
)
_ONSET_COLUMNS = ("onset", "onsets", "onset_s", "time", "time_s")
_CODE_COLUMNS = ("value", "code", "event_id", "trigger", "marker")
COLUMNS = (*_ONSET_COLUMNS, *_LABEL_COLUMNS, *_CODE_COLUMNS)


@dataclass(frozen=True)
class Event:
    """An onset, in seconds from the start of the data, and the labels that select it."""

    onset: float
    labels: tuple[str, ...]


def normal_label(text: str) -> str:
    """Collapse spaces, and write a whole number such as `1.0` as `1`."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(text.split()))


def label_order(label: str) -> str:
    """Return a sort key under which 9 comes before 10."""
    return label.zfill(12) if label.isdigit() else label


def marks_a_gap(description: str) -> bool:
    """Say whether an annotation marks bad signal, or a break in it."""
    return bool(re.match(r"(?i)(bad|edge)(?![a-z])|boundary$", description))


def describe(events: list[Event]) -> list[str]:
    """Return each label with its count, as in `tone or 1 (72)`."""
    counts = Counter(event.labels for event in events)
    in_order = sorted(counts, key=lambda labels: label_order(labels[0]))
    return [f"{' or '.join(labels)} ({counts[labels]})" for labels in in_order]


def own_events(raw: "mne.io.BaseRaw", path: Path, stim_channel: str | None) -> list[Event]:
    """Return a run's annotations and triggers."""
    from dripp.recordings.readers import reading
    from dripp.recordings.triggers import find_triggers, trigger_channels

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


def file_events(path: Path, raw: "mne.io.BaseRaw") -> list[Event]:
    """Return the events of a table, or of an MNE event file, whose samples count from `raw`'s."""
    if ".fif" in path.suffixes:
        import mne

        from dripp.recordings.readers import reading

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


def seconds(table: Table, column: int) -> np.ndarray:
    """Return a column of times, unless its header says that they are not seconds."""
    if re.search(r"(?i)[(\[]\s*(ms|msec|milli\w*|samples?|min\w*)\s*[)\]]", table.header[column]):
        raise InputError(f"{table.path}: {table.header[column]!r} must be in seconds. Convert it.")
    return table.numbers(column)


def table_events(table: Table) -> list[Event]:
    """Return the events of a table with `onset` and `trial_type` or `value`."""
    if not table.header:
        raise InputError(f"{table.path} has no header. Name its columns `onset` and `trial_type`.")
    onsets = seconds(table, table.require(*_ONSET_COLUMNS))
    columns = [
        c for c in (table.find(*_LABEL_COLUMNS), table.find(*_CODE_COLUMNS)) if c is not None
    ]
    cells = zip(*map(table.texts, columns or [table.require("trial_type")]), strict=True)
    events = []
    for onset, row in zip(onsets, cells, strict=True):
        labels = [
            normal_label(cell) for cell in row if cell.lower() not in ("", "n/a", "#n/a", "nan")
        ]
        if labels and np.isfinite(onset) and not marks_a_gap(labels[0]):
            events.append(Event(float(onset), tuple(dict.fromkeys(labels))))
    return events


def check_seconds(times: np.ndarray, duration: float, path: Path) -> None:
    """Refuse times that are plainly samples, milliseconds or clock times."""
    outside = (times < 0) | (times > duration)
    whole = not (times % 1).any()
    if outside.sum() > len(times) / 2 or (whole and times.max(initial=0) > 2 * duration):
        raise InputError(
            f"{path}: the times run from {times.min():g} to {times.max():g}, and the recording "
            f"lasts {duration:g} s. They look like samples or milliseconds, or belong to another "
            "run. Give them in seconds from the start of the data."
        )
