"""CTF. A folder holds trials, which MNE lays end to end whether or not they were recorded so."""

import struct
from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.recordings.gaps import BREAK
from dripp.recordings.readers.faults import epoched
from dripp.recordings.readers.opened import Opened

# In the .res4 file: the trials in an average, the samples of a trial, and those before its trigger.
_HEADER = struct.Struct(">776xh510xi24xi")
_CLOCK = "SCLK"  # starts the name of the system clock's channel
_JUMP = 10  # in the clock's usual steps


def _clock_of(raw: mne.io.BaseRaw) -> int | None:
    return next((i for i, name in enumerate(raw.ch_names) if name.startswith(_CLOCK)), None)


def mend(raw: mne.io.BaseRaw) -> None:
    """Cut the signal where the system clock jumps. A Raw or a FIF file may have that clock too."""
    if raw.info["comps"] is None:  # without a table of balancing; MNE then fails on its own Info
        with raw.info._unlock():
            raw.info["comps"] = []
    if (clock := _clock_of(raw)) is not None:
        steps = np.diff(raw.get_data([clock])[0])
        if (usual := np.median(steps)) > 0:
            jumps = 1 + np.flatnonzero(np.abs(steps - usual) > _JUMP * usual)
            marked = raw.annotations.onset[raw.annotations.description == BREAK] - raw.first_time
            new = np.setdiff1d(jumps, raw.time_as_index(marked, use_rounding=True))
            raw.annotations.append(raw.first_time + raw.times[new], 0, BREAK)


def read(path: Path, settings: Read) -> Opened:
    raw = mne.io.read_raw_ctf(path)
    header = (path / f"{path.stem}.res4").read_bytes()
    n_averaged, length, n_before = _HEADER.unpack_from(header)
    if n_averaged > 1:
        raise epoched(path, "averages")
    joins = raw.times[length::length]
    if n_before > 0:  # each trial was started by a trigger
        raw.annotations.append(joins, 0, BREAK)
    elif len(joins) and _clock_of(raw) is None:
        note = (
            f"The signal is stored as {len(joins) + 1} trials, and has no clock. They are taken to "
            "follow each other without a pause. If not, mark each join as `boundary`."
        )
        return Opened(raw, [note])
    return Opened(raw)
