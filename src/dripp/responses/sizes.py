"""Measure each response in the signal: a wave in its own unit, and a rhythm's power in percent.

A peak that is picked and measured in the same trials comes out too large. So each fold of the
trials is measured where the other folds have their peak (cross-validation).
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dripp.design.regression import Average
from dripp.design.timeline import spans_without
from dripp.responses.envelopes import Envelopes
from dripp.responses.measuring import Recorded, unit_of
from dripp.responses.reliability import reliability
from dripp.responses.steady import ABOVE_A_WAVE, FEWEST_CYCLES
from dripp.responses.waves import NEAR
from dripp.results.artifacts import Artifacts
from dripp.series import spans_of
from dripp.signal.shapes import is_line
from dripp.stats import bootstrap
from dripp.storage import as_stored
from dripp.vocabulary import CHANGE, EVIDENCE, PLATEAU, TIMING, Kind, with_interval

_AS_STRONG = 0.8  # of the named channel's weight: so strong a channel might have been named
_LEAST_PART = 1 / 3  # of a rhythm's duration
_LOCKED = 1 / 3  # of a rise in power: with more in the average, a wave there has caused it


def _of_wave(
    row: Any, recorded: Recorded, average: Average, n_resamples: int, seed: int
) -> dict[str, Any]:
    atoms, channel = recorded.atoms, recorded.prepared.signal.ch_names.index(row.channel)
    u, v, delays = atoms.u[row.atom], atoms.v[row.atom], average.lags / atoms.sfreq
    sign, unit = np.sign(u[channel] * v[atoms.peaks[row.atom]]), unit_of(recorded.prepared, channel)
    reach = max(NEAR, 1 / atoms.sfreq, row.jitter if row.verdict == "induced" else 0)
    if not (near := np.flatnonzero(np.abs(delays - row.latency) <= reach)).size:
        return {}
    rivals = np.flatnonzero((u / u[channel] >= _AS_STRONG) & (u / u[channel] <= 1))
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
    middle, spread = (row["start"] + row["end"]) / 2, (row["end"] - row["start"]) / (2 * PLATEAU)
    if row["start"] <= row["latency"] <= row["end"] and row["jitter"] > _LEAST_PART * spread:
        return {}
    return dict.fromkeys([*TIMING, *CHANGE], np.nan) | {"latency": middle, "jitter": spread}


def _is_a_wave_s_power(row: dict[str, Any], envelopes: Envelopes, responses: pd.DataFrame) -> bool:
    """Say whether a rise stays in the average, and goes hardly beyond the waves there.

    Waves that come at even steps make a line, but only at frequencies that they have themselves.
    """
    waves = responses[(responses.driver == row["driver"]) & (responses.verdict == "evoked")]
    reach = envelopes.recorded.atoms.margin
    if is_line(row["frequency_low"], row["frequency_high"], reach):
        waves = waves[ABOVE_A_WAVE * waves.frequency_high > row["frequency_low"]]
    window = np.array([[row["start"], row["end"]]])
    beyond = spans_without(window, waves.latency.to_numpy()[:, None] + np.array([-reach, reach]))
    return bool(
        waves.latency.between(row["start"] - reach, row["end"] + reach).any()
        and np.diff(beyond).sum() * row["frequency"] < FEWEST_CYCLES
        and envelopes.locked_share > _LOCKED
    )


def _tells_again(row: dict[str, Any], first: dict[str, Any]) -> bool:
    """Say whether two sources of a rhythm came out with one channel, band and window."""
    return (
        row["kind"] == Kind.RHYTHM
        and all(row[name] == first[name] for name in ("kind", "driver", "verdict", "channel"))
        and pd.isna(row["label"]) == pd.isna(first["label"])
        and first["start"] <= (row["start"] + row["end"]) / 2 <= first["end"]
        and row["frequency_low"] < first["frequency_high"]
        and first["frequency_low"] < row["frequency_high"]
    )


def _is_faint_beside(row: dict[str, Any], first: dict[str, Any]) -> bool:
    """Say whether a driver's further rhythm cannot be seen at its own channel."""
    are_rhythms = row["kind"] == first["kind"] == Kind.RHYTHM and row["driver"] == first["driver"]
    is_faint = row["size_high"] >= 0 if row["verdict"] == "suppressed" else row["size_low"] <= 0
    return are_rhythms and pd.isna(row["label"]) and is_faint


def with_sizes(
    responses: pd.DataFrame, cleaned: Recorded, has_search: bool, n_resamples: int, seed: int
) -> pd.DataFrame:
    """Add the sizes, and the times that they hold for. An artifact is measured before cleaning.

    A search's rhythm is left out if the signal does not bear it out, or a wave has told it.
    """
    whole = (
        replace(cleaned, artifacts=Artifacts.none())
        if cleaned.artifacts.are_subtracted
        else cleaned
    )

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
        is_doubtful = not envelopes.is_against_baseline or _is_a_wave_s_power(
            columns, envelopes, responses
        )
        return None if has_search and is_doubtful else columns

    rows: list[dict[str, Any]] = []
    for row in filter(None, map(measured, responses.itertuples(index=False))):
        if not any(
            _tells_again(row, first) or (has_search and _is_faint_beside(row, first))
            for first in rows
        ):
            rows.append(row)
    rows = [row | {"response": k, "reliability": reliability(row)} for k, row in enumerate(rows)]
    return as_stored(pd.DataFrame(rows, columns=responses.columns.drop(EVIDENCE)))
