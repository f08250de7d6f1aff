"""Write a stand-in where its real data set would be, and the truth that was planted in it."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.papers.datasets import MADE_UP
from dripp.papers.standins import head
from dripp.papers.standins.protocols import CAMCAN_LABELS, PROTOCOLS, Protocol
from dripp.papers.standins.signal import render, topography
from dripp.recordings.files import bids_stem
from dripp.storage import atomic, write_json, write_table

# Age and sex of the paper's three subjects. A stand-in for any other real one has none.
_PARTICIPANTS = {"CC620264": (76.33, "F"), "CC520597": (64.25, "M"), "CC723395": (86.08, "F")}
_AGES, _RESPONDING = (18, 88), (1, 0.4)  # of made-up subjects, and their shares of the trials
_TYPES = {
    "grad": ("MEGGRADPLANAR", "T/m"),
    "mag": ("MEGMAG", "T"),
    "eog": ("EOG", "V"),
    "stim": ("TRIG", "V"),
}


def _participant(subject: str) -> tuple[float | None, str | None]:
    """Return the age and the sex. Those of a made-up subject come from its name."""
    if not (label := subject.removeprefix("sub-")).startswith(MADE_UP):
        return _PARTICIPANTS.get(label, (None, None))
    rng = np.random.default_rng(zlib.crc32(label.encode()))
    return round(rng.uniform(*_AGES), 2), str(rng.choice(["F", "M"]))


def _aged(protocol: Protocol, age: float, rng: np.random.Generator) -> Protocol:
    """Plant an effect of age: ever fewer of the stimuli give an auditory wave."""
    auditory, *others = protocol.sources
    is_kept = rng.random(len(auditory.times)) < np.interp(age, _AGES, _RESPONDING)
    return replace(protocol, sources=[replace(auditory, times=auditory.times[is_kept]), *others])


def write_participants(subjects: list[str], root: Path) -> None:
    """Write the files at the top of a BIDS tree."""
    rows = [(s, *_participant(s), None) for s in subjects]
    write_table(
        pd.DataFrame(rows, columns=["participant_id", "age", "sex", "hand"]),
        root / "participants.tsv",
    )
    write_json(
        {"Name": "SIMULATED stand-in", "BIDSVersion": "1.9.0"}, root / "dataset_description.json"
    )


@dataclass(frozen=True)
class Simulation:
    """All that decides a stand-in."""

    source: str
    name: str
    duration: float | None
    seed: int
    sfreq: float | None = None

    def start(self) -> tuple[Protocol, np.random.Generator]:
        """Return what happens in it, and the generator that goes on to draw its noise."""
        rng = np.random.default_rng([self.seed, zlib.crc32(self.name.encode())])
        protocol = PROTOCOLS[self.source](self.duration, rng)
        if self.name.startswith(f"sub-{MADE_UP}") and (age := _participant(self.name)[0]):
            protocol = _aged(protocol, age, rng)
        return replace(protocol, sfreq=self.sfreq or protocol.sfreq), rng


def write_sidecars(simulation: Simulation, run: Path) -> None:
    """Write the BIDS events, channels and description of a stand-in's `run`."""
    protocol, raw = simulation.start()[0], mne.io.read_raw_fif(run)
    labels = CAMCAN_LABELS if simulation.source == "camcan" else {1: "somato_event1"}
    events = {
        "onset": np.round(protocol.onsets * protocol.sfreq) / protocol.sfreq,
        "duration": 0.0,
        "trial_type": [labels[code] for code in protocol.codes],
        "value": protocol.codes,
    }
    kinds, units = zip(*(_TYPES[kind] for kind in raw.get_channel_types()), strict=True)
    channels = {"name": raw.ch_names, "type": kinds, "units": units, "status": "good"}
    stem = bids_stem(run)
    write_table(pd.DataFrame(events), run.with_name(f"{stem}_events.tsv"))
    write_table(pd.DataFrame(channels), run.with_name(f"{stem}_channels.tsv"))
    write_json({"PowerLineFrequency": protocol.mains}, run.with_name(f"{stem}_meg.json"))


def write_stand_in(simulation: Simulation, run: Path, truth: Path) -> None:
    """Simulate one recording. `truth` gets each planted source's latency and topography."""
    protocol, rng = simulation.start()
    raw = render(protocol, "STI101" if simulation.source == "camcan" else "STI 014", rng)
    with atomic(run) as file:
        raw.save(file)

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
    write_json({"seed": simulation.seed, "duration": protocol.duration, "sources": planted}, truth)
