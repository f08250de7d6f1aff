"""FIF files for signals whose channels may have any names. The format allows only ASCII."""

import json
from pathlib import Path

import mne

_BUFFER_SECONDS = 20  # in the file; MNE pays for each buffer that it writes or reads
_REAL_NAMES = "Channel names: "  # starts the file's description where it has stand-ins for some


def write_raw(raw: mne.io.BaseRaw, file: Path) -> None:
    if foreign := [name for name in raw.ch_names if not name.isascii()]:
        stand_ins = {name: name.encode("ascii", "xmlcharrefreplace").decode() for name in foreign}
        description = _REAL_NAMES + json.dumps(raw.ch_names)
        raw = raw.copy().rename_channels(stand_ins)
        raw.info["description"] = description
    raw.save(file, fmt="single", buffer_size_sec=_BUFFER_SECONDS)


def _renaming(info: mne.Info) -> dict[str, str]:
    if not (description := info["description"] or "").startswith(_REAL_NAMES):
        return {}
    info["description"] = None
    return dict(zip(info.ch_names, json.loads(description.removeprefix(_REAL_NAMES)), strict=True))


def read_raw(file: str | Path) -> mne.io.BaseRaw:
    """Open a file. The signal stays on disk until it is needed."""
    raw = mne.io.read_raw_fif(file, verbose="error")
    return raw.rename_channels(names) if (names := _renaming(raw.info)) else raw


def read_info(file: Path) -> mne.Info:
    info = mne.io.read_info(file, "error")
    return info.rename_channels(names) if (names := _renaming(info)) else info
