"""Signals in CSV, text or NPY files."""

import re
from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.delimited import is_number, plain, read_table

_VOLTS = {None: 1.0, "V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}
_TIME = r"t|(time|times|timestamps?|time_stamps?)(_(s|sec|seconds|ms))?|seconds|sec|ms"
_TRIGGER = r"(markers?|triggers?|trig|stim|stimulus|sti|events?|status)_?\d*"
_COUNTER = r"|index|samples?|sample_(index|number)|counter"
_MOST_CHANNELS = 2000


def read_array(path: Path, settings: Read) -> mne.io.RawArray:
    """Read a table with a column per channel, or an array whose longer axis is time."""
    names, data = _read_npy(path) if path.suffix.lower() == ".npy" else _read_columns(path)
    if data.shape[1] < 2:
        raise InputError(f"{path} holds no signal: it has fewer than two samples.")
    sfreq = settings.sfreq
    clock = next((i for i, name in enumerate(names) if re.fullmatch(_TIME, plain(name))), None)
    if sfreq is None and clock is None:
        raise InputError(
            f"{path} has no time column. Give its rate with --input-sfreq (read.sfreq)."
        )
    if sfreq is None and clock is not None:
        sfreq = _rate(path, names[clock], data[clock])

    kept = [
        i for i, name in enumerate(names) if not re.fullmatch(f"{_TIME}|{_COUNTER}", plain(name))
    ]
    names, data = [names[i] for i in kept], data[kept]
    if len(set(names)) < len(names) or not names:
        raise InputError(f"{path} needs signal columns, each with a name of its own.")
    is_trigger = np.array(
        [
            name == settings.stim_channel or bool(re.fullmatch(_TRIGGER, plain(name)))
            for name in names
        ]
    )
    data[is_trigger] = np.nan_to_num(data[is_trigger])
    data[~is_trigger] *= _VOLTS[settings.unit]
    info = mne.create_info(names, sfreq, np.where(is_trigger, "stim", "eeg").tolist())
    return mne.io.RawArray(data, info)


def _numbered(n_channels: int) -> list[str]:
    return [f"ch{i}" for i in range(n_channels)]


def _read_npy(path: Path) -> tuple[list[str], np.ndarray]:
    data = np.atleast_2d(np.load(path, allow_pickle=False, mmap_mode="r").squeeze())
    if data.ndim != 2 or data.dtype.kind not in "fiu" or min(data.shape) > _MOST_CHANNELS:
        raise InputError(f"{path} holds {data.dtype} of shape {data.shape}, not channels by times.")
    data = data.T if len(data) > data.shape[1] else data
    return _numbered(len(data)), np.array(data, dtype=float)


def _read_columns(path: Path) -> tuple[list[str], np.ndarray]:
    table = read_table(path)
    if not table.rows:
        raise InputError(f"{path} has a header and no samples.")
    names = table.header or _numbered(len(table.rows[0]))
    if len(names) > _MOST_CHANNELS:
        raise InputError(f"{path} has {len(names)} columns. Save it with one row per sample.")
    # Notes and other text beside the signal are no channels.
    columns = [i for i in range(len(names)) if any(map(is_number, table.texts(i)))]
    data = np.array([table.numbers(i) for i in columns]).reshape(len(columns), -1 if columns else 0)
    return [re.sub(r"^\[(.*)\]$", r"\1", names[i]) for i in columns], data


def _rate(path: Path, name: str, times: np.ndarray) -> float:
    """Return the rate of a time column. Wireless devices' stamps jitter, so fit a line."""
    remedy = "Give the rate with --input-sfreq (read.sfreq)"
    if not np.isfinite(times).all() or times[-1] <= times[0]:
        raise InputError(f"{path}: column {name!r} has gaps or does not rise. {remedy}.")
    times = (times - times[0]) / (1000 if re.search(r"(?i)(?<![a-z])ms\b", name) else 1)
    period = np.polyfit(np.arange(len(times)), times, 1)[0]
    if not period < 0.1:
        raise InputError(f"{path}: column {name!r} does not seem to be in seconds. {remedy}.")
    jump = np.abs(np.diff(times)).argmax()
    if abs(times[jump + 1] - times[jump]) > max(0.25, 5 * period):
        raise InputError(
            f"{path}: the time jumps from {times[jump]:.2f} to {times[jump + 1]:.2f} s. "
            f"Split the file into runs there. Or: {remedy.lower()} to ignore the column."
        )
    return round(1 / period, 4)
