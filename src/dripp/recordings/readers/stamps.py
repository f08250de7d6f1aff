"""Place samples by their time stamps, where some were lost or the recording was paused."""

from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from scipy.ndimage import minimum_filter1d

from dripp.errors import InputError
from dripp.recordings.gaps import SKIPPED

_LOOK_AHEAD = 2.0  # seconds within which a stamp that was only late is followed by a prompt one
_BACKWARDS = 0.25  # seconds by which a stamp may lie before the last
_BRIDGED = 0.01  # seconds up to which the last value stands in for lost samples
_STRAYING = 0.05  # seconds that the stamps may stay off an even rate without a note
_MOST_FILLED = 250_000_000  # channels times missing samples


class Placement(NamedTuple):
    """Where the rows lie on an even grid."""

    samples: np.ndarray  # of each row; they rise, and skip what was lost
    sfreq: float
    first_stamp: float = 0.0
    notes: tuple[str, ...] = ()


def counted(counter: np.ndarray) -> np.ndarray | None:
    """Return each row's sample from a device's counter, which may wrap; None if it is none."""
    steps = np.diff(counter)
    if not np.isfinite(steps).all() or (counter % 1).any() or (usual := np.median(steps)) < 1:
        return None
    if np.mean(steps == usual) < 0.9:
        return None
    if (steps < 0).sum() > 2:
        steps = steps % (np.ptp(counter) + usual)
    if (steps <= 0).any() or (steps % usual).any():
        return None
    return np.append(0, np.cumsum(steps // usual)).astype(int)


def rough_period(stamps: np.ndarray, samples: np.ndarray) -> float:
    """Return the time between samples, whatever was lost."""
    steps = np.diff(stamps) / np.diff(samples)
    regular = np.abs(steps - np.median(steps)) < 0.4 * np.median(steps)
    if regular.mean() > 0.8:
        return float(steps[regular].mean())
    lag = max(len(stamps) // 20, 1)  # stamps come in bursts, so look over many
    return float(
        np.quantile((stamps[lag:] - stamps[:-lag]) / (samples[lag:] - samples[:-lag]), 0.25)
    )


def _losses(delays: np.ndarray, period: float) -> tuple[np.ndarray, float]:
    """Return the rows from which the stamps stay later than before, and the stamps' jitter."""
    window = min(max(round(_LOOK_AHEAD / period), 2), len(delays))
    earliest_ahead = minimum_filter1d(delays, window, mode="nearest", origin=-(window // 2))
    jitter = max(float(np.quantile(delays - earliest_ahead, 0.95)), 0.75 * period)
    return np.flatnonzero(np.diff(earliest_ahead) > jitter) + 1, jitter


def _common_slope(stamps: np.ndarray, samples: np.ndarray, cuts: np.ndarray) -> float:
    """Fit lines of one slope to the stretches between the `cuts`."""
    x, y = (
        np.concatenate([part - part.mean() for part in np.split(values, cuts)])
        for values in (samples, stamps)
    )
    return float(x @ y / (x @ x))


def place_by_stamps(stamps: np.ndarray, samples: np.ndarray, source: str) -> Placement:
    """Find the rate, and the losses beyond those that `samples` already skips.

    Wireless devices stamp a sample when it arrives. So the rate comes from a fitted line, and a
    late stamp means a loss only where the later ones do not catch up.
    """
    times = stamps - stamps[0]
    period = rough_period(times, samples)
    if (steps := np.diff(times)).min() < -max(_BACKWARDS, 5 * period):
        at = steps.argmin()
        raise InputError(
            f"{source}: the time jumps back from {times[at]:.2f} to {times[at + 1]:.2f} s. "
            "Split the file into runs there."
        )
    for _ in range(2):  # the second look has the better rate
        cuts, jitter = _losses(times - period * samples, period)
        period = _common_slope(times, samples, cuts)
    delays = [np.median(part) for part in np.split(times - period * samples, cuts)]
    lost = np.zeros(len(samples))
    lost[cuts] = np.where(np.diff(delays) > jitter, np.rint(np.diff(delays) / period), 0)
    samples = samples + np.cumsum(lost).astype(int)

    period, start = np.polyfit(samples, times, 1)
    seconds = np.array_split(times - start - period * samples, max(round(times[-1]), 1))
    strays = max(abs(np.median(own)) for own in seconds if len(own))
    note = (
        f"The time stamps stray up to {strays:.2f} s from an even rate, and so may the latencies."
    )
    notes = (note,) if strays > max(_STRAYING, jitter) else ()
    return Placement(samples, round(1 / period, 4), stamps[0] + start, notes)


def spread(data: np.ndarray, samples: np.ndarray, path: Path) -> np.ndarray:
    """Put the last axis at its `samples`. A hole keeps the last value, and so makes no trigger."""
    n_missing = samples[-1] + 1 - len(samples)
    if n_missing * data.size // len(samples) > _MOST_FILLED:
        raise InputError(
            f"{path} pauses for {n_missing / len(samples):.0f} times as long as it records, which "
            "would not fit in memory. Export each of its parts as a run."
        )
    if not n_missing:
        return data
    return data[..., np.searchsorted(samples, np.arange(samples[-1] + 1), "right") - 1]


def placed_raw(
    data: np.ndarray, info: mne.Info, samples: np.ndarray, path: Path
) -> tuple[mne.io.RawArray, list[str]]:
    """Return the data at its `samples`, with the holes annotated, and a note on them."""
    raw = mne.io.RawArray(spread(data, samples, path), info)
    before = np.flatnonzero(np.diff(samples) > 1)
    starts, lengths = samples[before] + 1, np.diff(samples)[before] - 1
    is_long = lengths > _BRIDGED * info["sfreq"]
    raw.annotations.append(
        starts[is_long] / info["sfreq"], lengths[is_long] / info["sfreq"], SKIPPED
    )
    if not len(before):
        return raw, []
    note = (
        f"Samples are missing in {len(before)} place(s), {lengths.sum() / info['sfreq']:.2f} s in "
        "all. The others are placed by their time stamps, and all times include the holes."
    )
    return raw, [note]
