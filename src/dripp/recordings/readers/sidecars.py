"""What a run's BIDS sidecars add to its file: the channels' types, status and positions.

`mne_bids.read_raw_bids` would do that too, but it drops the file's own annotations, and fails
on event tables that dripp can read. So it is asked for the positions alone.
"""

import re
from pathlib import Path

import mne

from dripp.decoding import read_text
from dripp.errors import listing
from dripp.recordings.channel_types import key
from dripp.recordings.delimited import read_table
from dripp.recordings.files import sidecar
from dripp.recordings.formats import format_of
from dripp.recordings.readers.faults import epoched

_TYPES = {
    **{name: name for name in ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg", "resp", "gsr")},
    **{"heog": "eog", "veog": "eog", "trig": "stim", "temp": "temperature"},
}
_AS_IN_FILE = re.compile(r"meg.*|hlu|n/a|")


def check_continuous(run: Path) -> None:
    described = sidecar(run, f"{run.parent.name}.json")
    if described and re.search(r'"RecordingType"\s*:\s*"epoched"', read_text(described)):
        raise epoched(run, f"epochs, as {described.name} says")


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
    raw.set_channel_types(types, on_unit_change="ignore")
    status = dict.fromkeys(raw.info["bads"], "bad")
    status |= {name: word for name, word in column("status").items() if word in ("good", "bad")}
    raw.info["bads"] = [name for name, word in status.items() if word == "bad"]
    if unknown := [text for text, name in zip(listed, names, strict=True) if name is None]:
        return [f"channels.tsv lists channels that the file lacks: {listing(unknown, 8)}."]
    return []


def _locate_electrodes(raw: mne.io.BaseRaw, run: Path) -> list[str]:
    import mne_bids  # slow to import

    options = {"encoding": "latin1"} if format_of(run).reader == "edf" else {}
    try:
        located = mne_bids.get_bids_path_from_fname(run, check=False)
        positioned = mne_bids.read_raw_bids(located, options, on_ch_mismatch="reorder")
        if montage := positioned.get_montage():
            raw.set_montage(montage, on_missing="ignore")
    except Exception as error:  # positions only serve the maps and the labels
        cause = " ".join(str(error).split())[:200]
        return [f"The positions in electrodes.tsv are not used. MNE-BIDS said: {cause}"]
    return []


def apply_sidecars(raw: mne.io.BaseRaw, run: Path) -> list[str]:
    """Change `raw` as its sidecars say, and return notes."""
    channels = sidecar(run, "channels.tsv")
    notes = _describe_channels(raw, channels) if channels else []
    return notes + (_locate_electrodes(raw, run) if sidecar(run, "electrodes.tsv") else [])
