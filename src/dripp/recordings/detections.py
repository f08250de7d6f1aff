"""Event times from any detector, read from two tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.config import Settings
from dripp.errors import InputError, listing
from dripp.recordings import clocks, events
from dripp.recordings.delimited import Table, read_table
from dripp.recordings.event_tables import expected_columns, read_contents
from dripp.recordings.selection import Selection, select_onsets


def _by_run(table: Table, n_runs: int) -> list[Table]:
    """Split a table by its `run` column, which counts from 0. One run needs no such column."""
    column = table.find("run")
    if n_runs == 1 and (column is None or len(set(table.texts(column))) <= 1):
        return [table]
    runs = table.numbers(table.require("run"))
    if not np.isin(runs, range(n_runs)).all():
        raise InputError(
            f"{table.name} has runs up to {runs.max():g}, and --duration has {n_runs} value(s). "
            "Give one for each run; runs count from 0."
        )
    rows = [np.flatnonzero(runs == run) for run in range(n_runs)]
    return [
        replace(table, rows=[table.rows[i] for i in own], lines=[table.lines[i] for i in own])
        for own in rows
    ]


def _read_activations(path: Path, durations: Sequence[float]) -> pd.DataFrame:
    parts = []
    for run, table in enumerate(_by_run(read_table(path, ("atom", "time")), len(durations))):
        atoms = [events.normal_label(cell) for cell in table.texts(table.require("atom"))]
        times = clocks.seconds(table, table.require("time", "time_s", "onset"))
        for i in np.flatnonzero((times < 0) | (times > durations[run]))[:1]:
            raise InputError(
                f"{path}, line {table.lines[i]}: the time {times[i]:g} is outside the duration of "
                f"{durations[run]:g} s. Give seconds, not samples or milliseconds, and check "
                "--duration."
            )
        part = pd.DataFrame({"atom": atoms, "run": run, "time": times})
        if (marks := table.find("guided")) is not None:
            # A guided atom has seen the stimuli, and only its signal could test it.
            part = part[[mark.lower() not in ("true", "1") for mark in table.texts(marks)]]
        parts.append(part)
    activations = pd.concat(parts, ignore_index=True)
    activations = activations[activations.atom != ""]
    if activations.empty:
        raise InputError(f"{path} lists no activation.")
    return activations


def read_detected(
    activations_file: Path, events_file: Path, settings: Settings, durations: Sequence[float]
) -> tuple[pd.DataFrame, Selection]:
    """Read a table of `atom, time` and one of events, as activations and onsets.

    A row without a time stays, with NaN, so that its atom is still listed.
    """
    activations, read = _read_activations(activations_file, durations), settings.read
    table = read_table(events_file, expected_columns(read), read.encoding)
    contents = [
        read_contents(part, clocks.Clock(duration), read)
        for part, duration in zip(_by_run(table, len(durations)), durations, strict=True)
    ]
    runs = [own.stimuli.events for own in contents]
    notes = list(dict.fromkeys(note for own in contents for note in own.stimuli.notes))
    if marks := events.describe([gap for own in contents for gap in own.gaps.events]):
        notes.append(f"These are not stimuli, and their time counts as observed: {listing(marks)}.")
    selection = select_onsets(runs, durations, settings.events, str(events_file), notes)
    last = max(activations.time.max(), *(event.onset for run in runs for event in run))
    if last < max(durations) / 100:
        raise InputError(
            f"--duration is in seconds, and nothing happens after {last:g} s. Correct it."
        )
    return activations, selection._replace(notes=notes + selection.notes)
