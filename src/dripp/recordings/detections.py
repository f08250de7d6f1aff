"""Event times from any detector, read from two tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.errors import InputError
from dripp.recordings import event_tables, events
from dripp.recordings.delimited import Table, read_table
from dripp.recordings.selection import select_onsets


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
        times = event_tables.seconds(table, table.require("time", "time_s", "onset"))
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
    activations_file: Path,
    events_file: Path,
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    durations: Sequence[float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read a table of `atom, time` and one of `onset, trial_type`, as activations and onsets.

    A row without a time stays, with NaN, so that its atom is still listed.
    """
    activations = _read_activations(activations_file, durations)
    runs = [
        event_tables.table_events(t)
        for t in _by_run(read_table(events_file, event_tables.COLUMNS), len(durations))
    ]
    for run, duration in zip(runs, durations, strict=True):
        event_tables.check_seconds(
            np.array([event.onset for event in run]), duration, str(events_file)
        )
    onsets = select_onsets(runs, durations, drivers, offsets, str(events_file))
    last = max(activations.time.max(), *(event.onset for run in runs for event in run))
    if last < max(durations) / 100:
        raise InputError(
            f"--duration is in seconds, and nothing happens after {last:g} s. Correct it."
        )
    return activations, onsets
