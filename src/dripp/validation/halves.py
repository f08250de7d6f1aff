"""Cut a recording in two, and test the claims of each half in the other."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import butter, hilbert, sosfiltfilt

from dripp.results.outputs import Outputs
from dripp.signal.stretches import Prepared, Stretch
from dripp.vocabulary import Kind

_ALPHA = 0.05  # one-sided, since a claim has a sign
_AROUND_PEAK = 0.01  # seconds on each side
_OF_WAVES, _OF_RHYTHMS = 0.2, 0.5  # seconds: a wave's baseline, and the least of a rhythm's
_BLUR = 0.1  # seconds before an event, into which a filter spreads its response
_OF_RATE = 0.49  # the highest frequency that a filter can pass
_TINY = 1e-30  # where time was left out, the signal is zero
_TURNS = 0, 1, 1, 0  # of the halves, so that neither comes earlier, or has every other run


def halves_of(prepared: Prepared, onsets: pd.DataFrame) -> list[tuple[Prepared, pd.DataFrame]]:
    """Return each half with its onsets. They take whole runs, unless the number of runs is odd."""
    preparation = prepared.preparation
    n_parts = 1 + len(preparation.n_times) % 2  # of a run
    parts = [
        Stretch(run, part * n_times // n_parts, (part + 1) * n_times // n_parts)
        for run, n_times in enumerate(preparation.n_times)
        for part in range(n_parts)
    ]

    def half(number: int) -> tuple[Prepared, pd.DataFrame]:
        own = [part for k, part in enumerate(parts) if _TURNS[k % len(_TURNS)] == number]
        stretches = [
            Stretch(run, max(start, part.start), min(stop, part.stop))
            for run, start, stop in preparation.stretches
            for part in own
            if part.run == run and max(start, part.start) < min(stop, part.stop)
        ]
        samples = onsets.onset * preparation.sfreq
        inside = [
            (onsets.run == run) & samples.between(start, stop, "left") for run, start, stop in own
        ]
        kept = onsets[np.any(inside, axis=0)]
        return replace(prepared, preparation=replace(preparation, stretches=stretches)), kept

    return [half(0), half(1)]


def _baseline(row: Any, results: Outputs) -> np.ndarray:
    """Return the delays of a wave's baseline, or of the free time before a rhythm's trials."""
    scale, (lower, upper) = results.preparation.time_scale, results.supports[row.driver]
    end = min(lower, 0)
    if row.kind == Kind.WAVE:
        return np.array([end - _OF_WAVES * scale, end])
    onsets = results.onsets.sort_values(["run", "onset"])
    ends = onsets.onset + onsets.driver.map(lambda name: results.supports[name][1])
    rooms = (onsets.onset + end - ends.groupby(onsets.run).shift())[onsets.driver == row.driver]
    room = np.clip(
        np.nan_to_num(rooms.median()), _OF_RHYTHMS * scale, max(upper - lower, _OF_RHYTHMS * scale)
    )
    return np.array([end - room, end - _BLUR * scale])


def t_of_claim(row: Any, other: Outputs) -> tuple[float, int]:
    """Return the t-value of a row's claim in other trials, positive if it holds, and their number.

    A wave is read at its channel and latency, and a rhythm as the mean log power in its band and
    window. (The log of a mean would be lower in whichever of window and baseline is shorter.)
    There are no weights and no regression, as in a plain analysis with MNE.
    """
    preparation, onsets = other.preparation, other.onsets[other.onsets.driver == row.driver]
    sfreq, is_wave = preparation.sfreq, row.kind == Kind.WAVE
    course = other.cleaned.get_data([other.signal.ch_names.index(row.channel)])[0]
    window = row.latency + _AROUND_PEAK * preparation.time_scale * np.array([-1, 1])
    if not is_wave:
        band = (
            max(row.frequency_low, 1 / preparation.time_scale),
            min(row.frequency_high, _OF_RATE * sfreq),
        )
        passed = sosfiltfilt(butter(4, band, "bandpass", fs=sfreq, output="sos"), course)
        course, window = np.log(np.abs(hilbert(passed)) + _TINY), np.array([row.start, row.end])
    lags = np.rint(np.array([window, _baseline(row, other)]) * sfreq).astype(int)
    means = [
        [
            course[preparation.first_sample(run) + onset + np.arange(a, b + 1)].mean()
            for a, b in lags
        ]
        for run, start, stop in preparation.stretches
        for onset in np.rint(onsets.onset[onsets.run == run] * sfreq).astype(int)
        if start <= onset + lags.min() and onset + lags.max() < stop
    ]
    if len(means) < 2:
        return np.nan, len(means)
    sign = np.sign(row.size) if is_wave else -1 if row.verdict == "suppressed" else 1
    during, before = np.transpose(means)
    return sign * stats.ttest_rel(during, before).statistic, len(means)


def confirmed(first: Outputs, second: Outputs) -> pd.DataFrame:
    """Return the brain responses of both halves. `again` says that the other half confirms one."""
    tables = []
    for half, other in ((first, second), (second, first)):
        rows = half.responses[half.responses.label.isna() & half.responses["size"].notna()]
        rows = rows[rows.channel.isin(other.signal.ch_names)]
        tests = [t_of_claim(row, other) for row in rows.itertuples()]
        t_values, n_trials = np.reshape(tests, (-1, 2)).T
        tables.append(rows.assign(t=t_values, again=stats.t.sf(t_values, n_trials - 1) < _ALPHA))
    return pd.concat([table for table in tables if len(table)] or tables[:1])
