"""Write a stand-in where its real data set would be, with the truth beside it."""

import zlib
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.papers.standins import head
from dripp.papers.standins.protocols import CAMCAN_LABELS, PROTOCOLS, Protocol
from dripp.papers.standins.signal import render, topography
from dripp.recordings.files import Recording, bids_stem
from dripp.storage import atomic, write_json, write_table

# Age and sex of the paper's three subjects. A stand-in for any other has none.
_PARTICIPANTS = {"CC620264": (76.33, "F"), "CC520597": (64.25, "M"), "CC723395": (86.08, "F")}
_TYPES = {
    "grad": ("MEGGRADPLANAR", "T/m"),
    "mag": ("MEGMAG", "T"),
    "eog": ("EOG", "V"),
    "stim": ("TRIG", "V"),
}


def write_participants(subjects: list[str], root: Path) -> None:
    """Write the files at the top of a BIDS tree."""
    rows = [(s, *_PARTICIPANTS.get(s.removeprefix("sub-"), (None, None)), None) for s in subjects]
    write_table(
        pd.DataFrame(rows, columns=["participant_id", "age", "sex", "hand"]),
        root / "participants.tsv",
    )
    write_json(
        {"Name": "SIMULATED stand-in", "BIDSVersion": "1.9.0"}, root / "dataset_description.json"
    )


def _write_sidecars(
    raw: mne.io.BaseRaw, protocol: Protocol, labels: dict[int, str], stem: Path
) -> None:
    events = {
        "onset": np.round(protocol.onsets * protocol.sfreq) / protocol.sfreq,
        "duration": 0.0,
        "trial_type": [labels[code] for code in protocol.codes],
        "value": protocol.codes,
    }
    kinds, units = zip(*(_TYPES[kind] for kind in raw.get_channel_types()), strict=True)
    channels = {"name": raw.ch_names, "type": kinds, "units": units, "status": "good"}
    write_table(pd.DataFrame(events), f"{stem}_events.tsv")
    write_table(pd.DataFrame(channels), f"{stem}_channels.tsv")
    write_json({"PowerLineFrequency": protocol.mains}, f"{stem}_meg.json")


def write_stand_in(
    source: str, recording: Recording, duration: float | None, seed: int, truth: Path
) -> None:
    """Simulate one recording. `truth` gets each planted source's latency and topography."""
    rng = np.random.default_rng([seed, zlib.crc32(recording.name.encode())])
    protocol = PROTOCOLS[source](duration, rng)
    raw = render(protocol, "STI101" if source == "camcan" else "STI 014", rng)
    run = recording.runs[0]
    with atomic(run) as file:
        raw.save(file)
    if stem := bids_stem(run):
        labels = CAMCAN_LABELS if source == "camcan" else {1: "somato_event1"}
        _write_sidecars(raw, protocol, labels, run.with_name(stem))

    helmet = head.helmet()
    planted = {
        each.name: {
            "latency": each.latency,
            "topography": dict(
                zip(helmet.ch_names, topography(each, helmet).tolist(), strict=True)
            ),
        }
        for each in protocol.sources
    }
    write_json({"seed": seed, "duration": protocol.duration, "sources": planted}, truth)
