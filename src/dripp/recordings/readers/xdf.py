"""XDF, in which Lab Streaming Layer stores a signal and markers as streams of their own."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError, listing, suggest
from dripp.recordings.events import normal_label
from dripp.recordings.readers.opened import Opened
from dripp.recordings.readers.stamps import place_by_stamps, placed_raw
from dripp.recordings.readers.units import VOLTS

Stream = dict[str, Any]
_UNITS = {"microvolts": "uV", "microvolt": "uV", "millivolts": "mV", "volts": "V"}
_TYPES = {"eeg": "eeg", "exg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg", "": "eeg"}
_OF_TRIGGERS = ("stim", "trigger", "trg", "marker", "markers")
_MOST_MARKERS = 20  # a second, in a stream whose type does not say that it holds any
_MOST_CODES = 32  # that are not whole numbers


def _first(element: Any, *path: str) -> Any:
    """Return an XML element's child, or "" if it has none."""
    for name in path:
        element = (element.get(name) or [""])[0] if isinstance(element, dict) else ""
    return element or ""


def _name(stream: Stream) -> str:
    return _first(stream["info"], "name")


def _is_text(stream: Stream) -> bool:
    return _first(stream["info"], "channel_format") == "string"


def _is_sampled(stream: Stream) -> bool:
    return not _is_text(stream) and float(_first(stream["info"], "nominal_srate")) > 0


def _holds_markers(stream: Stream) -> bool:
    """Tell markers from measurements at an irregular rate, such as an eye tracker's."""
    stamps, values = stream["time_stamps"], stream["time_series"]
    if _is_sampled(stream) or len(stamps) < 2:
        return not _is_sampled(stream)
    is_named_so = re.search("(?i)marker|event|trig|stim", _first(stream["info"], "type"))
    is_sparse = len(stamps) <= _MOST_CODES + _MOST_MARKERS * np.ptp(stamps)
    are_codes = _is_text(stream) or not (values % 1).any() or len(np.unique(values)) <= _MOST_CODES
    return bool((is_named_so or is_sparse) and are_codes)


def _signal_stream(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    signals = [s for s in streams if _is_sampled(s) and len(s["time_stamps"]) > 1]
    names = list(map(_name, signals))
    if wanted is not None and wanted not in names:
        raise InputError(f"{path} has no signal stream {wanted!r}. {suggest(wanted, names)}")
    of_eeg = [s for s in signals if _first(s["info"], "type").lower() == "eeg"]
    fitting = [s for s in signals if _name(s) == wanted] or of_eeg or signals
    if len(fitting) != 1:
        raise InputError(
            f"{path} has {len(fitting)} streams that could be the signal: "
            f"{listing(map(_name, fitting))}. Name one with --stream (read.stream)."
        )
    return fitting[0]


def _channels(stream: Stream, unit: str | None) -> tuple[list[str], list[str], np.ndarray]:
    """Return the channels' names and types, and what turns each into volts, or NaN."""
    n_channels = stream["time_series"].shape[1]
    described: list[dict[str, Any]] = (_first(stream["info"], "desc", "channels") or {}).get(
        "channel", []
    )
    names, types, scales = [], [], []
    for i, channel in enumerate(described if len(described) == n_channels else [{}] * n_channels):
        kind, own_unit = _first(channel, "type").lower(), _first(channel, "unit")
        names.append(_first(channel, "label") or f"ch{i}")
        types.append("stim" if kind in _OF_TRIGGERS else _TYPES.get(kind, "misc"))
        scale = VOLTS.get(unit or _UNITS.get(own_unit.lower(), own_unit), np.nan)
        scales.append(1.0 if types[-1] == "stim" else scale)
    return names, types, np.array(scales)


def _markers(streams: list[Stream]) -> list[tuple[float, str]]:
    """Return each marker's stamp and label. A label that streams share starts with its stream."""
    rows = [
        (_name(stream), stamp, "/".join(filter(None, (normal_label(str(x)) for x in values))))
        for stream in streams
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
    n_streams = Counter(label for _, label in {(name, label) for name, _, label in rows})
    return [(t, f"{name}/{label}" if n_streams[label] > 1 else label) for name, t, label in rows]


def read(path: Path, settings: Read) -> Opened:
    import pyxdf  # no other format needs it

    # Its own evening out of the stamps would hide every loss of under a second.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    signal = _signal_stream(path, streams, settings.stream)
    stamps = signal["time_stamps"]
    placement = place_by_stamps(stamps, np.arange(len(stamps)), str(path))
    names, types, scales = _channels(signal, settings.unit)
    unitless, scales = np.isnan(scales), np.nan_to_num(scales, nan=1)
    info = mne.create_info(names, placement.sfreq, types)
    raw, notes = placed_raw((signal["time_series"] * scales).T, info, placement.samples, path)

    if markers := _markers(list(filter(_holds_markers, streams))):
        times, labels = zip(*markers, strict=True)
        raw.annotations.append(np.array(times) - placement.first_stamp, 0, labels)
    if uneven := [_name(s) for s in streams if not (_is_sampled(s) or _holds_markers(s))]:
        notes.append(
            f"These streams hold measurements at an irregular rate, and not markers, so they were "
            f"left out: {listing(uneven, 8)}."
        )
    if others := [_name(s) for s in streams if s is not signal and _is_sampled(s)]:
        notes.append(
            f"dripp read the stream {_name(signal)!r}, and left out {listing(others, 8)}. "
            "Choose another with --stream (read.stream)."
        )
    if "footer" not in signal:
        notes.append("The file was not closed by its recorder, so its end may be missing.")
    return Opened(
        raw,
        [*notes, *placement.notes],
        placement.first_stamp,
        unitless=np.array(raw.ch_names)[unitless].tolist(),
    )
