"""4D Neuroimaging (BTi): a data file beside its `config`, or the folder of both."""

from pathlib import Path

import mne

from dripp.config import Read
from dripp.errors import InputError, listing
from dripp.recordings.readers.opened import Opened


def read(path: Path, settings: Read) -> Opened:
    found = sorted([*path.glob("*,rf*"), *path.glob("0")]) if path.is_dir() else [path]
    if len(found) != 1:
        names = listing(file.name for file in found)
        raise InputError(f"{path} should hold one 4D data file, and holds: {names}. Name one.")
    head = found[0].with_name("hs_file")
    config = found[0].with_name("config")
    return Opened(mne.io.read_raw_bti(found[0], config, head if head.is_file() else None))
