"""ANT Neuro's CNT."""

import mmap
from pathlib import Path

import mne

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.readers.opened import Opened


def read(path: Path, settings: Read) -> Opened:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        is_described = data.rfind(b"[StartDate]") >= 0
    if not is_described:  # antio 0.7 would crash Python
        raise InputError(
            f"{path} lacks the recording's date and subject, which ANT's reader needs. Export "
            "it from eego, or as BrainVision."
        )
    return Opened(mne.io.read_raw_ant(path, impedance_annotation="BAD_impedance"))
