"""Events from a table or an MNE events array, in a file or in memory."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
import pandas as pd

from dripp.errors import InputError
from dripp.recordings.delimited import Table, read_table
from dripp.recordings.events import Event, marks_a_gap, normal_label
from dripp.recordings.readers import reading

EventSource: TypeAlias = pd.DataFrame | np.ndarray | str | os.PathLike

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


def seconds(table: Table, column: int) -> np.ndarray:
    """Return a column of times, unless its header says that they are not seconds."""
    if re.search(r"(?i)[(\[]\s*(ms|msec|milli\w*|samples?|min\w*)\s*[)\]]", table.header[column]):
        raise InputError(f"{table.name}: {table.header[column]!r} must be in seconds. Convert it.")
    return table.numbers(column)


def table_events(table: Table) -> list[Event]:
    """Return the events of a table with `onset` and `trial_type` or `value`."""
    if not table.header:
        raise InputError(f"{table.name} has no header. Name its columns `onset` and `trial_type`.")
    onsets = seconds(table, table.require(*_ONSET_COLUMNS))
    return [
        Event(float(onset), labels, float(duration))
        for onset, labels, duration in zip(onsets, _labels(table), _durations(table), strict=True)
        if labels and np.isfinite(onset) and not marks_a_gap(labels[0])
    ]


def _durations(table: Table) -> np.ndarray:
    """Return 0 for an event without a duration in seconds. It is only a hint for the support."""
    try:
        durations = seconds(table, table.require("duration"))
    except InputError:
        return np.zeros(len(table.rows))
    return np.where(np.isfinite(durations) & (durations > 0), durations, 0)


def _labels(table: Table) -> list[tuple[str, ...]]:
    found = (table.find(*_LABEL_COLUMNS), table.find(*_CODE_COLUMNS))
    columns = [column for column in found if column is not None] or [table.require("trial_type")]
    return [
        tuple({normal_label(x): None for x in row if x.lower() not in ("", "n/a", "#n/a", "nan")})
        for row in zip(*map(table.texts, columns), strict=True)
    ]


def check_seconds(times: np.ndarray, duration: float, source: str) -> None:
    """Refuse times that are plainly samples, milliseconds or clock times.

    A table may well go on past the end of a cropped run, but then its gaps look like seconds.
    """
    outside, gaps = (times < 0) | (times > duration), np.diff(np.unique(times))
    if outside.sum() > len(times) / 2 and (outside.all() or np.median(gaps) > _LONGEST_USUAL_GAP):
        raise InputError(
            f"{source}: the times run from {times.min():g} to {times.max():g}, and the recording "
            f"lasts {duration:g} s. They look like samples or milliseconds, or belong to another "
            "run. Give them in seconds from the start of the data."
        )


def source_name(source: EventSource) -> str:
    """Return what messages call a source of events."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return f"the events {'DataFrame' if isinstance(source, pd.DataFrame) else 'array'}"


def _is_whole(rows: np.ndarray) -> bool:
    return rows.dtype.kind in "fiu" and not (rows % 1).any()


def _read(source: EventSource) -> Table | np.ndarray:
    """Return a table, or MNE's rows of a sample and, last, a code."""
    if isinstance(source, pd.DataFrame):  # as text, so that a file's rules apply to it
        cells = source.astype(object).where(source.notna(), "").map(str).to_numpy().tolist()
        return Table(source_name(source), list(map(str, source)), cells, list(range(len(cells))))
    if isinstance(source, np.ndarray) and source.shape[1:] == (3,) and _is_whole(source):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "events: give a DataFrame with `onset` and `trial_type`, an MNE events array of "
            "whole numbers in three columns, or a path; for several runs, a list of these."
        )
    if ".fif" in Path(source).suffixes:
        with reading(Path(source)):
            return mne.read_events(source)
    table = read_table(Path(source), COLUMNS)
    if not table.header and len(table.rows[0]) in (3, 4):
        rows = np.column_stack([table.numbers(0), table.numbers(-1)])
        return rows if _is_whole(rows) else table
    return table


def read_events(source: EventSource, raw: mne.io.BaseRaw) -> list[Event]:
    """Return a run's events. As in MNE, an array's samples include `raw.first_samp`."""
    if isinstance(found := _read(source), Table):
        events = table_events(found)
    else:
        onsets = (found[:, 0].astype(float) - raw.first_samp) / raw.info["sfreq"]
        pairs = zip(onsets, found[:, -1], strict=True)
        events = [Event(onset, (str(int(code)),)) for onset, code in pairs if code]
    check_seconds(np.array([event.onset for event in events]), raw.duration, source_name(source))
    return events


def read_gaps(source: EventSource) -> list[tuple[float, float]]:
    """Return the onset and duration of an event table's BAD spans."""
    table = _read(source)
    if not isinstance(table, Table) or not table.header:
        return []
    bad = [bool(labels) and marks_a_gap(labels[0]) for labels in _labels(table)]
    if not any(bad):
        return []
    onsets, lengths = (
        seconds(table, table.require(*names)) for names in (_ONSET_COLUMNS, ["duration"])
    )
    return [(t, max(0.0, n)) for t, n, is_bad in zip(onsets, lengths, bad, strict=True) if is_bad]
