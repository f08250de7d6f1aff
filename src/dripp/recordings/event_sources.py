"""Open what a user gives as events: a file, a DataFrame, MNE's annotations or its events array."""

import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
import pandas as pd

from dripp.config import Read
from dripp.decoding import read_text
from dripp.errors import InputError
from dripp.recordings.clocks import Clock, as_date, check_seconds
from dripp.recordings.delimited import Table, read_table
from dripp.recordings.event_tables import Contents, expected_columns, read_contents
from dripp.recordings.events import Event, Noted
from dripp.recordings.readers.faults import reading

EventSource: TypeAlias = pd.DataFrame | np.ndarray | mne.Annotations | str | os.PathLike


@dataclass(frozen=True)
class _Annotated:
    """MNE's annotations, whose onsets count from `origin`."""

    table: Table
    origin: datetime | None


def source_name(source: EventSource) -> str:
    """Return what messages call a source of events."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return f"the events {'array' if isinstance(source, np.ndarray) else type(source).__name__}"


def _is_whole(rows: np.ndarray) -> bool:
    return rows.dtype.kind in "fiu" and not (rows % 1).any()


def _as_table(frame: pd.DataFrame, name: str) -> Table:
    """Return the cells as text, so that a file's rules apply to them."""
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    return Table(name, list(map(str, frame)), cells, list(range(len(cells))))


def _from_annotations(annotations: mne.Annotations, name: str) -> _Annotated:
    frame = annotations.to_data_frame(time_format=None)
    return _Annotated(_as_table(frame.assign(onset=annotations.onset), name), annotations.orig_time)


def _from_fif(path: Path) -> _Annotated | np.ndarray:
    with reading(path, "MNE events or annotations"):
        try:
            return mne.read_events(path)
        except ValueError:  # it holds none
            return _from_annotations(mne.read_annotations(path), str(path))


def _from_table(path: Path, settings: Read) -> Table | _Annotated | np.ndarray:
    table = read_table(path, expected_columns(settings), settings.encoding)
    if not table.header and len(table.rows[0]) in (3, 4) and not settings.onset_column:
        rows = np.column_stack([table.numbers(0), table.numbers(-1)])
        return rows if _is_whole(rows) else table
    if path.suffix.lower() == ".txt":
        # MNE's own reader overlooks an origin that falls on a whole second.
        text = read_text(path, settings.encoding)
        if head := re.match(r"# MNE-Annotations\n(?:# orig_time : (.*))?", text):
            return _Annotated(table, as_date(head[1] or ""))
    return table


def _open(source: EventSource, settings: Read) -> Table | _Annotated | np.ndarray:
    """Return a table, or MNE's rows of a sample and, last, a code."""
    if isinstance(source, pd.DataFrame):
        return _as_table(source, source_name(source))
    if isinstance(source, mne.Annotations):
        return _from_annotations(source, source_name(source))
    if isinstance(source, np.ndarray) and source.shape[1:] == (3,) and _is_whole(source):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "events: give a DataFrame with `onset` and `trial_type`, an MNE events array of "
            "whole numbers in three columns, MNE annotations or a path; for several runs, a "
            "list of these."
        )
    path = Path(source)
    return _from_fif(path) if ".fif" in path.suffixes else _from_table(path, settings)


def read_events(source: EventSource, clock: Clock, settings: Read) -> Contents:
    """Return a run's events. As in MNE, an array's samples include `raw.first_samp`."""
    found = _open(source, settings)
    if isinstance(found, Table):
        return read_contents(found, clock, settings)
    if isinstance(found, _Annotated):
        return read_contents(found.table, clock, settings, from_mne=True, origin=found.origin)
    assert clock.sfreq is not None
    onsets = (found[:, 0].astype(float) - round(clock.first_time * clock.sfreq)) / clock.sfreq
    pairs = zip(onsets, found[:, -1], strict=True)
    events = [Event(onset, (str(int(code)),)) for onset, code in pairs if code]
    check_seconds(np.array([event.onset for event in events]), clock, source_name(source))
    return Contents(Noted(events), Noted())
