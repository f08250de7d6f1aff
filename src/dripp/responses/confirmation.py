"""Keep the rhythms that their measurement bears out.

The search sees whitened sources against their wide surroundings. Only the measurement gives a
rhythm its channel, its exact window, and its change from the baseline that a reader has in mind.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dripp.design.timeline import spans_without
from dripp.responses.envelopes import Envelopes
from dripp.responses.steady import ABOVE_A_WAVE, FEWEST_CYCLES
from dripp.signal.shapes import is_line
from dripp.vocabulary import Kind

_LOCKED = 1 / 3  # of a rise in power: with more in the average, a wave there has caused it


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
    """Say whether a driver's further rhythm or evoked wave cannot be seen at its own channel."""
    is_further = row["kind"] == first["kind"] and row["driver"] == first["driver"]
    low, high = row["size_low"], row["size_high"]
    if row["kind"] == Kind.WAVE:
        is_faint = row["verdict"] == "evoked" and low <= 0 <= high
    else:
        is_faint = high >= 0 if row["verdict"] == "suppressed" else low <= 0
    return is_further and pd.isna(row["label"]) and is_faint


def is_borne_out(row: dict[str, Any], envelopes: Envelopes, responses: pd.DataFrame) -> bool:
    """Say whether a rhythm changes from its baseline, beyond what the waves account for."""
    return envelopes.is_against_baseline and not _is_a_wave_s_power(row, envelopes, responses)


def told_once(rows: Iterable[dict[str, Any]], has_search: bool) -> list[dict[str, Any]]:
    """Leave out the responses that add nothing to an earlier row."""
    kept: list[dict[str, Any]] = []
    for row in rows:
        if not any(
            _tells_again(row, first) or (has_search and _is_faint_beside(row, first))
            for first in kept
        ):
            kept.append(row)
    return kept
