"""Neuroscan CNT, whose header often does not say how wide a sample is."""

from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.readers.opened import Opened

_HEADER, _PER_CHANNEL, _AT_N_CHANNELS, _AT_EVENTS = 900, 75, 370, 886  # in bytes
_SAMPLED = 400_000  # bytes


def _guess_bits(path: Path) -> int:
    """In 32-bit samples every second word is a high one, and far smaller than the others."""
    n_channels = int(np.fromfile(path, "<u2", 1, offset=_AT_N_CHANNELS)[0])
    start = _HEADER + _PER_CHANNEL * n_channels
    size = int(np.fromfile(path, "<u4", 1, offset=_AT_EVENTS)[0]) - start
    words = np.fromfile(path, "<i2", min(size, _SAMPLED) // 2, offset=start)
    low, high = words[0::2].std(), words[1::2].std()
    if low > 20 * high:
        return 32
    if high / 3 < low < 3 * high:
        return 16
    raise InputError(
        f"{path} does not say whether its samples have 16 or 32 bits. Give that with "
        "--sample-bits (read.sample_bits)."
    )


def read(path: Path, settings: Read) -> Opened:
    if settings.sample_bits:
        return Opened(mne.io.read_raw_cnt(path, data_format=f"int{settings.sample_bits}"))
    try:
        return Opened(mne.io.read_raw_cnt(path))
    except RuntimeError as error:
        if "data_format" not in str(error):
            raise
    bits = _guess_bits(path)
    note = (
        f"The header does not give the samples' width, and they look like {bits} bits. If the "
        "length is wrong, give --sample-bits (read.sample_bits)."
    )
    return Opened(mne.io.read_raw_cnt(path, data_format=f"int{bits}"), [note])
