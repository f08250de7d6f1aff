"""Measure each response in the signal: a wave in its own unit, and a rhythm's power in percent.

A peak that is picked and measured in the same trials comes out too large. So each fold of the
trials is measured where the other folds have their peak (cross-validation).
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.design.regression import Average
from dripp.responses.confirmation import is_borne_out, told_once
from dripp.responses.envelopes import Envelopes
from dripp.responses.locking import Locking
from dripp.responses.measuring import Recorded
from dripp.responses.naming import rival_channels
from dripp.responses.per_trial import readings_of
from dripp.responses.reliability import reliability
from dripp.responses.waves import NEAR
from dripp.series import spans_of, timing_of
from dripp.signal.units import unit_of
from dripp.stats import bootstrap
from dripp.storage import as_stored
from dripp.vocabulary import CHANGE, EVIDENCE, TIMING, Kind, with_interval

_LEAST_PART = 1 / 3  # of a rhythm's duration


def _of_wave(
    row: Any, recorded: Recorded, average: Average, n_resamples: int, seed: int
) -> dict[str, Any]:
    atoms, channel = recorded.atoms, recorded.channel_index(row.channel)
    u, v, delays = atoms.u[row.atom], atoms.v[row.atom], average.lags / atoms.sfreq
    sign, unit = np.sign(u[channel] * v[atoms.peaks[row.atom]]), unit_of(recorded.prepared, channel)
    reach = max(
        NEAR * atoms.time_scale, 1 / atoms.sfreq, row.jitter if row.verdict == "induced" else 0
    )
    if not (near := np.flatnonzero(np.abs(delays - row.latency) <= reach)).size:
        return {}
    rivals = rival_channels(u, atoms.noise.get("levels"), channel)
    values = average.shares[:, near][..., rivals].reshape(len(average.shares), -1)
    peaks = bootstrap.held_out(len(values), lambda some: (sign * values[some].sum(axis=0)).argmax())
    weights = bootstrap.block_weights(len(values), n_resamples, seed)
    sizes = (
        unit.factor * weights @ values[np.arange(len(values)), peaks] / (weights @ average.weights)
    )
    columns = {
        "unit": unit.name,
        **dict(zip(with_interval("size"), bootstrap.estimate(sizes), strict=True)),
    }
    course = sign * average.shares[..., channel].sum(axis=0)
    peak = near[course[near].argmax()]
    for start, stop in spans_of(course > course[peak] / 2):  # it lasts while it has half its height
        if start <= peak < stop:
            columns |= {"start": delays[start], "end": delays[stop - 1]}
    return columns


def _timing(row: dict[str, Any]) -> dict[str, float]:
    """Time a rhythm by its window, where its atom's rise or fall is only a small part of that."""
    of_window = timing_of(row["start"], row["end"])
    is_inside = row["start"] <= row["latency"] <= row["end"]
    if is_inside and row["jitter"] > _LEAST_PART * of_window["jitter"]:
        return {}
    return dict.fromkeys([*TIMING, *CHANGE], np.nan) | of_window


def with_sizes(
    responses: pd.DataFrame, cleaned: Recorded, has_search: bool, settings: Fit, seed: int
) -> pd.DataFrame:
    """Add the sizes, and the times that they hold for. An artifact is measured before cleaning.

    A search's rhythm is left out if the signal does not bear it out, or a wave has told it.
    """
    n_resamples, whole = settings.n_resamples, cleaned.with_artifacts()

    @cache
    def average(driver: str, is_brain: bool) -> Average:
        return (cleaned if is_brain else whole).average(driver)

    def measured(row: Any) -> dict[str, Any] | None:
        is_brain, columns = pd.isna(row.label), row._asdict()
        recorded = cleaned if is_brain else whole
        if pd.isna(row.latency):  # a fall, which the paper's solver cannot place
            return columns
        if row.kind == Kind.WAVE:
            return columns | _of_wave(
                row, recorded, average(row.driver, is_brain), n_resamples, seed
            )
        if not (envelopes := Envelopes(row, recorded, n_resamples, seed)).is_observed:
            return columns
        columns |= envelopes.columns()
        columns |= _timing(columns) if has_search and is_brain else {}
        return columns if not has_search or is_borne_out(columns, envelopes, responses) else None

    rows = told_once(filter(None, map(measured, responses.itertuples(index=False))), has_search)
    rows = [
        row | {"response": k, "reliability": reliability(row, cleaned.atoms.time_scale)}
        for k, row in enumerate(rows)
    ]
    table, locking = (
        pd.DataFrame(rows, columns=responses.columns.drop(EVIDENCE)),
        Locking(cleaned, settings.level),
    )
    locked = {own.row.response: locking.driver_of(own) for own in readings_of(table, cleaned)}
    return as_stored(table.assign(locked_to=table.response.map(locked)))
