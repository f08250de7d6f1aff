"""The table of single trials: whether each response occurred, when, and how large."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dripp.glm.sizes import Reading, WaveReading
from dripp.glm.trials import Trials, power_trials, wave_trials
from dripp.responses.activations import Counts
from dripp.responses.table import Recorded
from dripp.results.links import NAMES
from dripp.results.responses import linked_atom
from dripp.results.views import TrialsView
from dripp.storage import as_stored
from dripp.vocabulary import TRIAL_COLUMNS, TRIAL_MARKS, TRIAL_SIZE, Contrast

_LIKELY = 0.5  # the probability from which a trial has a latency
_MOST_ROWS = 150  # of an image


def _view(row: Any, found: Trials | None, latencies: np.ndarray) -> TrialsView:
    """A wave's trials go by their latency. A rhythm with a link shows that atom's instead."""
    if found is None or (row.verdict != "evoked" and linked_atom(row) is not None):
        return TrialsView(*np.empty((3, 0)))
    order = np.argsort(latencies[found.seen], kind="stable")
    rows = np.array_split(found.courses[order], min(len(order), _MOST_ROWS))
    image = np.array([some.mean(axis=0) for some in rows], np.float32)
    return TrialsView(found.times, image, latencies[found.seen][order])


def _in_signal(row: Any, reading: Reading, driver: str, onsets: np.ndarray) -> Trials | None:
    if not isinstance(reading, WaveReading):
        return power_trials(reading, driver, onsets)
    is_fitted = row.guided and pd.isna(row.label) and driver == row.driver
    return wave_trials(reading, driver, onsets, is_fitted)


def find_trials(
    responses: pd.DataFrame,
    readings: Sequence[Reading | None],
    recorded: Recorded,
    counts: Counts,
    onsets: pd.DataFrame,
    stimuli: pd.DataFrame,
    contrasts: Sequence[Contrast] = (),
    scores: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, list[TrialsView]]:
    """Return a row per response and stimulus, of its driver and of those that are compared with it.

    `stimuli` has the event table's own columns. Each response also gets an image of its trials.
    `scores` has the planned measures, for which every stimulus gets a row.
    """
    design, tables, views = recorded.design, [], []
    for row, reading in zip(responses.itertuples(), readings, strict=True):
        compared = (name for x in contrasts if row.driver in x.weights for name in x.weights)
        for driver in (drivers := dict.fromkeys([row.driver, *compared])):
            events = onsets[onsets.driver == driver]
            times = pd.Series(design.timeline.place(events.run, events.onset), events.index)
            table = pd.DataFrame(np.nan, events.index, [*TRIAL_MARKS, "signal_size"])
            if found := _in_signal(row, reading, driver, times.to_numpy()) if reading else None:
                factor = recorded.unit(reading.peak)[1] if reading else 1
                sizes = found.matched if len(drivers) == 1 else found.at_channel
                table.loc[found.seen, "signal_size"] = factor * sizes
                if row.verdict == "evoked" and found.marks is not None:
                    table.loc[found.seen, TRIAL_MARKS] = found.marks * [1, 1, factor]
            if row.verdict != "evoked" and (atom := linked_atom(row)) is not None:
                window = reading.window if reading else design.supports[design.names.index(driver)]
                is_fall = row.verdict == "suppressed"
                table.update(counts.trials(atom, is_fall, window, driver, times))
            table["latency"] = table.latency.where(table.probability >= _LIKELY)
            views += [_view(row, found, table.latency.to_numpy())] * (driver == row.driver)
            of_response = {name: getattr(row, name) for name in (*NAMES, "response", "verdict")}
            of_response |= {"artifact": row.label, "signal_unit": row.unit}
            tables.append(events.join(table).assign(**of_response))
    if scores is not None:
        others = onsets[~onsets.driver.isin([table.driver.iloc[0] for table in tables])]
        tables += [others.assign(**counts.links[NAMES].iloc[0])] * bool(len(others))
        stimuli = stimuli.rename(columns={name: f"event_{name}" for name in scores})
    ours = [*NAMES, *TRIAL_COLUMNS]
    trials = (pd.concat(tables) if tables else pd.DataFrame()).reindex(columns=[*ours, *TRIAL_SIZE])
    of_user = stimuli.reindex(trials.index).reset_index(drop=True)
    trials = as_stored(
        trials if scores is None else trials.assign(**scores.loc[trials.index].to_dict("list"))
    )
    return trials[ours].join(of_user).join(trials.drop(columns=ours)), views
