"""Open one run, whatever its format, without loading its signal."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings import arrays
from dripp.recordings.files import sidecar
from dripp.recordings.formats import format_of

# MNE reads what is left of such files, and only warns.
_DAMAGE = (
    "Invalid tag with only|does not match the file size|FIF tag.*truncated|is likely truncated"
)
# Formats such as EDF call every channel EEG.
_TYPE_BY_NAME = {"eog": r"\b[hv]?eog", "ecg": r"\be[ck]g", "emg": r"\bemg", "misc": r"\baux"}


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Turn whatever a reader raises on a bad file into one message."""
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        if "Split raw file detected" in cause:
            part = re.search(r"next file (.*?) does not exist", cause)
            raise InputError(
                f"{path} is split, and its part {part[1] if part else '?'} is missing. "
                "Put all parts in one folder."
            ) from error
        raise InputError(
            f"Cannot read {path}: it may be truncated, damaged or of another format. "
            f"Copy or export it again. The reader said: {cause[:300]}"
        ) from error
    if any(re.search(_DAMAGE, str(warning.message)) for warning in caught):
        raise InputError(f"{path} is truncated: it is shorter than it says. Copy it again.")


def read_signal(path: Path, settings: Read) -> mne.io.BaseRaw:
    """Open a run, with the channel types and bad channels of its BIDS sidecars if any."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.is_dir() and not path.suffix:
        raise InputError(f"{path} is a folder, and no BIDS root. Name the signal files in it.")
    with reading(path):
        if format_of(path).bare:
            raw = arrays.read_array(path, settings)
        else:
            raw = _read_native(path)
            raw.get_data(start=raw.n_times - 1)  # fails now, not later, if the end is missing
        if format_of(path).last_marker(path) > raw.n_times + raw.info["sfreq"]:
            raise InputError(f"{path} is truncated: markers lie past its end. Copy it again.")
        retype_by_name(raw)
    return raw


def retype_by_name(raw: mne.io.BaseRaw) -> None:
    """Give their own type to the channels that are called EEG, but named like something else."""
    eeg = [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=[])]
    for kind, pattern in _TYPE_BY_NAME.items():
        named = [name for name in eeg if re.search(pattern, name.lower().replace("_", " "))]
        raw.set_channel_types(dict.fromkeys(named, kind), on_unit_change="ignore")


def _read_native(path: Path) -> mne.io.BaseRaw:
    options = dict(format_of(path).options)
    if sidecar(path, "channels.tsv") is None:
        return mne.io.read_raw(path, **options)
    import mne_bids  # slow to import

    located = mne_bids.get_bids_path_from_fname(path, check=False)
    return mne_bids.read_raw_bids(located, options, on_ch_mismatch="reorder")
