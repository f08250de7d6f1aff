"""`dripp inspect`: what a run holds."""

from argparse import Namespace
from pathlib import Path

import mne

from dripp.cli import flags
from dripp.config import Dataset, Read
from dripp.config.loading import validate
from dripp.errors import listing
from dripp.recordings.bids import find_recordings, is_bids_root
from dripp.recordings.events import describe
from dripp.recordings.loading import load_run


def _first_run(root: Path) -> Path:
    recordings = find_recordings("data", Dataset.model_construct(), root)
    print(
        f"{root}: a BIDS tree of {len(recordings)} recordings: "
        f"{listing(r.name for r in recordings)}\n"
    )
    return recordings[0].runs[0]


def execute(arguments: Namespace) -> None:
    read = validate(Read, flags.given(arguments).get("read"), lambda k: flags.flag_of(["read", *k]))
    path = arguments.file.absolute()
    path = _first_run(path) if is_bids_root(path) else path
    with mne.use_log_level("error"):
        run = load_run(path, arguments.events, read)
        raw, events = run.raw, run.events(read.stim_channel)

    print(f"{path.name}: {raw.duration:.1f} s at {raw.info['sfreq']:g} Hz\n\nChannels")
    types = raw.get_channel_types()
    for kind in dict.fromkeys(types):
        names = [name for name, own in zip(raw.ch_names, types, strict=True) if own == kind]
        print(f"  {len(names)} {kind}: {listing(names, 8)}")
    print(f"  marked bad: {listing(raw.info['bads'])}\n\nEvent labels (count)")
    for line in describe(events) or ["none: give a table with --events"]:
        print(f"  {line}")
