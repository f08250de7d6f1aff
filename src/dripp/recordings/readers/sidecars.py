"""What a run's BIDS sidecars add to its file: the channels' types, status and positions.

`mne_bids.read_raw_bids` would do that too, but it drops the file's own annotations, fails on event
tables that dripp can read, and takes no positions where there are those of two spaces.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import mne
import numpy as np

from dripp.decoding import read_text
from dripp.errors import InputError, listing
from dripp.recordings.channel_types import key, set_types
from dripp.recordings.delimited import read_table
from dripp.recordings.files import sidecar, sidecars_of_kind
from dripp.recordings.readers.faults import epoched

_TYPES = {
    **{name: name for name in ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg", "resp", "gsr")},
    **{"heog": "eog", "veog": "eog", "trig": "stim", "temp": "temperature"},
}
_AS_IN_FILE = re.compile(r"meg.*|hlu|n/a|")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_LANDMARKS = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}
_LANDMARKS_SPACE = "AnatomicalLandmarkCoordinateSystem"
_NOSE_FIRST = ("CTF", "EEGLAB", "4DBti", "KitYokogawa")  # their x points to the nose, and y left
_OF_HEAD = re.compile("|".join(["CapTrak", "ElektaNeuromag", *_NOSE_FIRST]))  # not of an MRI


def _described(files: Iterable[Path], name: str) -> str:
    """Return a text of the nearest JSON file that has it, as BIDS merges them key by key.

    A file with a mistake elsewhere still counts.
    """
    found = (re.search(rf'"{name}"\s*:\s*"([^"]*)"', read_text(file)) for file in files)
    return next((match[1] for match in found if match), "")


def check_continuous(run: Path) -> list[str]:
    """Refuse epochs, and return a note on pauses."""
    kind = _described(sidecars_of_kind(run, f"{run.parent.name}.json"), "RecordingType").lower()
    if kind == "epoched":
        raise epoched(run, "epochs, as its RecordingType says")
    pauses = (
        "By its RecordingType, the signal has pauses. dripp cuts it only where the file or "
        "events.tsv marks one, as with `boundary`."
    )
    return [pauses] if kind == "discontinuous" else []


def _describe_channels(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    table = read_table(path, ("name", "type", "status"))
    own = {key(name): name for name in raw.ch_names} | {name: name for name in raw.ch_names}
    listed = table.texts(table.require("name"))
    names = [own.get(name) or own.get(key(name)) for name in listed]

    def column(title: str) -> dict[str, str]:
        cells = table.texts(at) if (at := table.find(title)) is not None else [""] * len(names)
        return {name: cell.lower() for name, cell in zip(names, cells, strict=True) if name}

    types = {
        n: _TYPES.get(t, "misc") for n, t in column("type").items() if not _AS_IN_FILE.fullmatch(t)
    }
    set_types(raw, types)
    status = dict.fromkeys(raw.info["bads"], "bad")
    status |= {name: word for name, word in column("status").items() if word in ("good", "bad")}
    raw.info["bads"] = [name for name, word in status.items() if word == "bad"]
    if unknown := [text for text, name in zip(listed, names, strict=True) if name is None]:
        return [f"channels.tsv lists channels that the file lacks: {listing(unknown, 8)}."]
    return []


def _montage(electrodes: Path, system: Path, kind: str) -> mne.channels.DigMontage:
    """Return positions whose axes point to the right, the front and the top."""
    table, described = read_table(electrodes, ("name", *"xyz")), json.loads(read_text(system))
    metres = _METRES[described[f"{kind}CoordinateUnits"]]
    places = metres * np.column_stack([table.numbers(table.require(axis)) for axis in "xyz"])
    marks = described.get("AnatomicalLandmarkCoordinates", {})
    space = described[f"{kind}CoordinateSystem"]
    fiducials = {}
    if marks.keys() >= set(_LANDMARKS) and described.get(_LANDMARKS_SPACE, space) == space:
        scale = _METRES.get(described.get("AnatomicalLandmarkCoordinateUnits"), metres)
        fiducials = {own: scale * np.array(marks[name], float) for name, own in _LANDMARKS.items()}
    elif space.startswith(_NOSE_FIRST):
        places = places[:, [1, 0, 2]] * [-1, 1, 1]
    named = zip(table.texts(table.require("name")), places, strict=True)
    known = {name: place for name, place in named if np.isfinite(place).all()}
    if not known:
        raise InputError("it has no position")
    frame = "unknown" if fiducials else "head"
    return mne.channels.make_dig_montage(known, **fiducials, coord_frame=frame)


def _locate_electrodes(raw: mne.io.BaseRaw, run: Path) -> list[str]:
    """Use the first table that can be read. BIDS allows one for each space."""
    tables, notes = sidecars_of_kind(run, "electrodes.tsv"), []
    systems = sidecars_of_kind(run, "coordsystem.json")
    for table in sorted(tables, key=lambda own: (-len(own.parts), not _OF_HEAD.search(own.name))):
        space = re.findall(r"space-[^_]+_", table.name)
        fitting = [own for own in systems if re.findall(r"space-[^_]+_", own.name) in (space, [])]
        try:
            if not fitting:
                raise InputError("it has no coordsystem.json")
            montage = _montage(table, fitting[0], "iEEG" if run.parent.name == "ieeg" else "EEG")
            raw.set_montage(montage, match_case=False, on_missing="ignore")
        except (ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
            cause = f"it lacks a known {error}" if isinstance(error, KeyError) else str(error)
            notes.append(f"The positions in {table.name} are not used: {cause[:200].rstrip('.')}.")
        else:
            chosen = f"Of several tables of positions, dripp used {table.name.split('_', 1)[-1]}."
            return [*notes, chosen] if len(tables) > 1 else notes
    return notes


def apply_sidecars(raw: mne.io.BaseRaw, run: Path) -> list[str]:
    """Change `raw` as its sidecars say, and return notes."""
    channels = sidecar(run, "channels.tsv")
    return (_describe_channels(raw, channels) if channels else []) + _locate_electrodes(raw, run)
