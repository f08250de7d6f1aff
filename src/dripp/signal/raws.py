"""A prepared signal as MNE's Raw: in memory, in a temporary file, or in a FIF file."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.utils import _mult_cal_one  # as in the readers of MNE's other formats

from dripp.errors import InputError
from dripp.scratch import OnDisk, fits_in_memory
from dripp.storage import atomic

_BUFFER_SECONDS = 20  # in the file; MNE pays for each buffer that it writes or reads
_REAL_NAMES = "Channel names: "  # starts the file's description where it has stand-ins for some


class _TemporaryRaw(mne.io.BaseRaw):
    def __init__(self, data: OnDisk, info: mne.Info) -> None:
        super().__init__(info, last_samps=[data.shape[1] - 1], raw_extras=[{"data": data}])

    def _read_segment_file(
        self, out: Any, picks: Any, part: int, start: int, stop: int, *gains: Any
    ) -> None:
        _mult_cal_one(out, self._raw_extras[part]["data"][:, start:stop], picks, *gains)


def raw_of(parts: Iterable[np.ndarray], info: mne.Info, n_times: int) -> mne.io.BaseRaw:
    """Join (channels, times) parts. A long signal stays on disk."""
    shape, start = (len(info.ch_names), n_times), 0
    data = np.empty(shape) if fits_in_memory(*shape) else OnDisk(shape)
    for part in parts:
        data[:, start : (start := start + part.shape[1])] = part
    return _TemporaryRaw(data, info) if isinstance(data, OnDisk) else mne.io.RawArray(data, info)


def _in_ascii(data: Any) -> Any:
    """The format allows only ASCII in the channels' names."""
    if foreign := [name for name in data.ch_names if not name.isascii()]:
        stand_ins = {name: name.encode("ascii", "xmlcharrefreplace").decode() for name in foreign}
        description = _REAL_NAMES + json.dumps(data.ch_names)
        data = data.copy().rename_channels(stand_ins)
        data.info["description"] = description
    return data


def write_raw(raw: mne.io.BaseRaw, file: Path) -> None:
    _in_ascii(raw).save(file, fmt="single", buffer_size_sec=_BUFFER_SECONDS)


def write_evokeds(evokeds: Iterable[mne.Evoked], path: str | Path) -> None:
    with atomic(path) as file:
        mne.write_evokeds(file, list(map(_in_ascii, evokeds)), verbose="error")


def _renaming(info: mne.Info) -> dict[str, str]:
    if not (description := info["description"] or "").startswith(_REAL_NAMES):
        return {}
    info["description"] = None
    return dict(zip(info.ch_names, json.loads(description.removeprefix(_REAL_NAMES)), strict=True))


def _state(file: Path) -> tuple[int, int] | None:
    return (file.stat().st_size, file.stat().st_mtime_ns) if file.is_file() else None


class _WatchedRaw(mne.io.Raw):
    """MNE reads by the file's name, under which a later run may have put another signal."""

    def _read_segment_file(self, data: Any, picks: Any, part: int, *more: Any) -> None:
        if _state(file := self.filenames[part]) != self._raw_extras[part]["state"]:
            raise InputError(f"{file.parent} has changed since it was loaded. Load it again.")
        mne.io.Raw._read_segment_file(self, data, picks, part, *more)


def read_raw(file: str | Path) -> mne.io.BaseRaw:
    """Open a file. The signal stays on disk until it is needed."""
    raw = _WatchedRaw(file, verbose="error")
    for part, extras in zip(raw.filenames, raw._raw_extras, strict=True):
        extras["state"] = _state(part)
    return raw.rename_channels(names) if (names := _renaming(raw.info)) else raw


def read_info(file: Path) -> mne.Info:
    info = mne.io.read_info(file, "error")
    return info.rename_channels(names) if (names := _renaming(info)) else info
