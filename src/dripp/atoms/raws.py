"""Take the signal out of an MNE Raw, through its methods alone."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dripp.errors import InputError, listing

_NO_SIGNAL = ("stim", "eog", "ecg", "emg", "misc", "ref_meg")  # unless there is nothing else
_SKIPPED = ("bad", "edge")  # how the annotations begin that MNE itself does not filter across


class Raw(Protocol):
    """What is used of an `mne.io.Raw`. This package does not import MNE."""

    @property
    def info(self) -> Any: ...

    @property
    def annotations(self) -> Any: ...

    @property
    def ch_names(self) -> list[str]: ...

    @property
    def first_time(self) -> float: ...

    @property
    def n_times(self) -> int: ...

    def get_channel_types(self) -> list[str]: ...

    def get_data(self, picks: list[int]) -> np.ndarray: ...


@dataclass(frozen=True)
class Pieces:
    """One run as pieces without a break, each with the sample at which it starts."""

    arrays: list[np.ndarray]
    starts: list[int]
    n_times: int


def is_raw(signal: Any) -> bool:
    return hasattr(signal, "first_samp") and hasattr(signal, "get_data")


def default_channels(raw: Raw) -> list[str]:
    """Return the good channels of the commonest sensor type: units cannot be mixed."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    good = {name: kind for name, kind in types.items() if name not in raw.info["bads"]}
    kinds = [kind for kind in good.values() if kind != "stim"]
    kinds = [kind for kind in kinds if kind not in _NO_SIGNAL] or kinds
    if not kinds:
        raise InputError("The Raw has no good signal channel.")
    commonest = max(kinds, key=kinds.count)
    return [name for name, kind in good.items() if kind == commonest]


def good_pieces(raw: Raw, channels: list[str], shortest: int) -> Pieces:
    """Return the signal between the BAD spans and joins, where it has `shortest` samples."""
    if missing := [name for name in channels if name not in raw.ch_names]:
        raise InputError(f"The Raw lacks channels that the atoms have: {listing(missing, 8)}.")
    data = raw.get_data([raw.ch_names.index(name) for name in channels])
    notes = raw.annotations
    skipped = [text.lower().startswith(_SKIPPED) for text in notes.description]
    onsets = notes.onset[skipped] - raw.first_time
    gaps = np.column_stack([onsets, onsets + notes.duration[skipped]]) * raw.info["sfreq"]
    spans, start = [], 0
    for first, stop in [*np.rint(gaps).astype(int).tolist(), (raw.n_times, raw.n_times)]:
        if first - start >= shortest:
            spans.append((start, first))
        start = max(start, stop)
    if not spans:
        raise InputError(f"An atom of {shortest} samples is longer than the Raw's good signal.")
    return Pieces([data[:, a:b] for a, b in spans], [a for a, _ in spans], raw.n_times)
