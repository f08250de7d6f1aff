"""Signals in CSV, text or NPY files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError, listing
from dripp.recordings.channel_types import type_by_name
from dripp.recordings.delimited import MISSING, distinct, plain, read_table
from dripp.recordings.events import normal_label
from dripp.recordings.numbers import is_number
from dripp.recordings.readers import stamps
from dripp.recordings.readers.opened import Opened

_TIME = r"t|(time|times|timestamps?|time_stamps?)(_(s|sec|seconds|ms))?|seconds|sec|ms"
_COUNTER = r"|index|samples?|sample_(index|number)|(eeg_)?counter"
_MOST_CHANNELS = 2000
_LONGEST_PERIOD = 0.1  # seconds
_GIVE_RATE = "Give the rate with --input-sfreq (read.sfreq)"


@dataclass(frozen=True)
class _Columns:
    names: list[str]
    data: np.ndarray  # (columns, rows)
    texts: dict[str, list[str]] = field(default_factory=dict)  # the columns that are no numbers

    def named_like(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, plain(name))]


def _numbered(n_channels: int) -> list[str]:
    return [f"ch{i}" for i in range(n_channels)]


def _is_trigger(name: str, settings: Read) -> bool:
    return name == settings.stim_channel or type_by_name(plain(name)) == "stim"


def _read_npy(path: Path) -> _Columns:
    data = np.atleast_2d(np.load(path, allow_pickle=False, mmap_mode="r").squeeze())
    if data.ndim != 2 or data.dtype.kind not in "fiu" or min(data.shape) > _MOST_CHANNELS:
        raise InputError(f"{path} holds {data.dtype} of shape {data.shape}, not channels by times.")
    data = data.T if len(data) > data.shape[1] else data
    return _Columns(_numbered(len(data)), np.array(data, dtype=float))


def _read_text(path: Path, settings: Read) -> _Columns:
    table = read_table(path, code_page=settings.encoding)
    if not table.rows:
        raise InputError(f"{path} has a header and no samples.")
    names = [re.sub(r"^\[(.*)\]$", r"\1", name) for name in table.header]
    names = names or _numbered(len(table.rows[0]))
    if len(names) > _MOST_CHANNELS:
        raise InputError(f"{path} has {len(names)} columns. Save it with one row per sample.")
    numeric, texts = [], {}
    for i, (name, own_name) in enumerate(zip(names, distinct(names), strict=True)):
        cells = table.texts(i)
        if _is_trigger(name, settings):
            holds_numbers = all(is_number(x) or x.lower() in MISSING for x in set(cells))
        else:
            holds_numbers = any(map(is_number, cells))
        if holds_numbers:
            numeric.append(i)
        elif any(cells):
            texts[own_name] = cells
    data = np.array([table.numbers(i) for i in numeric]).reshape(len(numeric), len(table.rows))
    return _Columns([names[i] for i in numeric], data, texts)


def _by_clock(
    path: Path, name: str, times: np.ndarray, samples: np.ndarray, sfreq: float | None
) -> stamps.Placement:
    if not np.isfinite(times).all() or (period := stamps.rough_period(times, samples)) <= 0:
        raise InputError(f"{path}: column {name!r} has gaps or does not rise. {_GIVE_RATE}.")
    per_second = 1000 if re.search(r"(?i)(?<![a-z])ms\b", name) else 1
    if sfreq is not None:  # then the unit follows from it
        per_second = min((1, 1000, 1000_000), key=lambda unit: abs(np.log(period * sfreq / unit)))
    if period / per_second >= _LONGEST_PERIOD:
        raise InputError(
            f"{path}: column {name!r} does not seem to be in seconds. If it is in milliseconds "
            f"({1000 / period:.4g} Hz), name it '{name} (ms)'. Or: {_GIVE_RATE.lower()}."
        )
    placement = stamps.place_by_stamps(times / per_second, samples, str(path))
    if sfreq is not None and abs(placement.sfreq / sfreq - 1) > 0.02:
        raise InputError(f"{path}: column {name!r} gives {placement.sfreq:.4g} Hz.")
    return placement._replace(sfreq=sfreq or placement.sfreq)


def _place(path: Path, columns: _Columns, sfreq: float | None) -> stamps.Placement:
    """Place the rows by the table's counter and by its clock, where it has them."""
    counts = (stamps.counted(columns.data[i]) for i in columns.named_like(_COUNTER))
    samples = next((own for own in counts if own is not None), np.arange(columns.data.shape[1]))
    notes: tuple[str, ...] = ()
    for clock in columns.named_like(_TIME)[:1]:
        try:
            return _by_clock(path, columns.names[clock], columns.data[clock], samples, sfreq)
        except InputError:
            if sfreq is None:
                raise
            notes = (f"Column {columns.names[clock]!r} does not fit {sfreq:g} Hz, and is ignored.",)
    if sfreq is None:
        raise InputError(f"{path} has no time column of numbers. {_GIVE_RATE}.")
    return stamps.Placement(samples, sfreq, notes=notes)


def _annotate(raw: mne.io.BaseRaw, cells: list[str], samples: np.ndarray) -> None:
    """Add an event where a column of text markers changes to a label."""
    labels = np.array(["" if cell.lower() in MISSING else normal_label(cell) for cell in cells])
    rows = np.flatnonzero((labels != np.append("", labels[:-1])) & ~np.isin(labels, ["", "0"]))
    raw.annotations.append(samples[rows] / raw.info["sfreq"], 0, labels[rows])


def _distinct(names: list[str], path: Path) -> list[str]:
    """Number the repeats of a name that is no electrode's, such as OpenBCI's `Other`."""
    repeated = {name for name in names if names.count(name) > 1}
    if not names or not all(map(type_by_name, repeated)):
        raise InputError(f"{path} needs signal columns, each with a name of its own.")
    return [
        f"{name} {names[:i].count(name)}" if name in repeated else name
        for i, name in enumerate(names)
    ]


def read(path: Path, settings: Read) -> Opened:
    """Read a table with a column per channel, or an array whose longer axis is time."""
    columns = _read_npy(path) if path.suffix.lower() == ".npy" else _read_text(path, settings)
    if columns.data.shape[1] < 2 or not columns.names:
        raise InputError(f"{path} holds no signal: it has fewer than two rows of numbers.")
    placement = _place(path, columns, settings.sfreq)

    kept = sorted(set(range(len(columns.names))) - {*columns.named_like(f"{_TIME}|{_COUNTER}")})
    names, data = _distinct([columns.names[i] for i in kept], path), columns.data[kept]
    is_trigger = np.array([_is_trigger(name, settings) for name in names])
    data[is_trigger] = np.nan_to_num(data[is_trigger])
    info = mne.create_info(names, placement.sfreq, np.where(is_trigger, "stim", "eeg").tolist())
    raw, notes = stamps.placed_raw(data, info, placement.samples, path)

    markers = [name for name in columns.texts if _is_trigger(name, settings)]
    for name in markers:
        _annotate(raw, columns.texts[name], placement.samples)
    if settings.stim_channel in markers:  # its events are annotations, but it has to be found
        silent = mne.create_info([settings.stim_channel], placement.sfreq, "stim")
        raw.add_channels([mne.io.RawArray(np.zeros((1, raw.n_times)), silent)])
    if unused := [
        n for n in columns.texts if n not in markers and not re.fullmatch(_TIME, plain(n))
    ]:
        notes.append(
            f"These columns of text were left out: {listing(unused, 8)}. If one holds the markers, "
            "name it with --stim-channel (read.stim_channel)."
        )
    return Opened(raw, [*notes, *placement.notes], placement.first_stamp, unitless=names)
