"""Labelled events, and the tables that hold them."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dripp.errors import InputError
from dripp.recordings.delimited import Table, read_table

_LONGEST_USUAL_GAP = 15  # seconds; in samples, even quick stimuli lie further apart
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
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def label_order(label: str) -> str:
    """Return a sort key under which 9 comes before 10."""
    return label.zfill(12) if label.isdigit() else label


def marks_a_gap(description: str) -> bool:
    """Say whether an annotation marks bad signal, or a break in it."""
    return bool(re.match(r"BAD|EDGE|([Bb]ad|[Ee]dge)(?![a-z])|boundary$", description))


def describe(events: list[Event]) -> list[str]:
    """Return each label with its count, as in `tone or 1 (72)`."""
    counts = Counter(event.labels for event in events)
    in_order = sorted(counts, key=lambda labels: label_order(labels[0]))
    return [f"{' or '.join(labels)} ({counts[labels]})" for labels in in_order]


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
    return [
        Event(float(onset), labels)
        for onset, labels in zip(onsets, _labels(table), strict=True)
        if labels and np.isfinite(onset) and not marks_a_gap(labels[0])
    ]


def _labels(table: Table) -> list[tuple[str, ...]]:
    found = (table.find(*_LABEL_COLUMNS), table.find(*_CODE_COLUMNS))
    columns = [column for column in found if column is not None] or [table.require("trial_type")]
    return [
        tuple({normal_label(x): None for x in row if x.lower() not in ("", "n/a", "#n/a", "nan")})
        for row in zip(*map(table.texts, columns), strict=True)
    ]


def table_gaps(path: Path) -> list[tuple[float, float]]:
    """Return the onset and duration of an event table's BAD spans."""
    table = None if ".fif" in path.suffixes else read_table(path, COLUMNS)
    if table is None or not table.header:
        return []
    bad = [bool(labels) and marks_a_gap(labels[0]) for labels in _labels(table)]
    if not any(bad):
        return []
    onsets, lengths = (
        seconds(table, table.require(*names)) for names in (_ONSET_COLUMNS, ["duration"])
    )
    return [(t, max(0.0, n)) for t, n, is_bad in zip(onsets, lengths, bad, strict=True) if is_bad]


def check_seconds(times: np.ndarray, duration: float, path: Path) -> None:
    """Refuse times that are plainly samples, milliseconds or clock times.

    A table may well go on past the end of a cropped run, but then its gaps look like seconds.
    """
    outside, gaps = (times < 0) | (times > duration), np.diff(np.unique(times))
    if outside.sum() > len(times) / 2 and (outside.all() or np.median(gaps) > _LONGEST_USUAL_GAP):
        raise InputError(
            f"{path}: the times run from {times.min():g} to {times.max():g}, and the recording "
            f"lasts {duration:g} s. They look like samples or milliseconds, or belong to another "
            "run. Give them in seconds from the start of the data."
        )
