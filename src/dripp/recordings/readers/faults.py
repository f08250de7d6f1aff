"""Say why a file cannot be read. It is called damaged only where that is known."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import mne

from dripp.errors import InputError
from dripp.recordings.formats import OTHER, Format, header_of, suffix_of

# MNE reads what is left of such files, and only warns.
_CUT_SHORT = "Invalid tag with only|FIF tag.*truncated|is likely truncated"
_ENDS_EARLY = "could not read bytes|truncated file|Incorrect number of samples"
_EPOCHED = r"number of trials is|(?i:segmented|epoched)|Only continuous|contains epochs"
_NOT_CONTINUOUS = {"epochs": "epochs", "evoked": "averages"}
_UNREAD = {
    ".mat": "a MATLAB file, such as FieldTrip's, which does not describe its channels in full",
    ".nwb": "an NWB file, which MNE does not read",
}
_MATLAB_HEADER = 128  # bytes
_PLACEHOLDERS = (b"version https://git-lfs", b"/annex/objects/")


def truncated(path: Path | str, sign: str = "it is shorter than it says") -> InputError:
    return InputError(f"{path} is truncated: {sign}. Copy it again.")


def epoched(path: Path | str, contents: str = "epochs") -> InputError:
    return InputError(
        f"{path} holds {contents}, which dripp cannot read. Name the continuous recording, or "
        "epochs that MNE (-epo.fif) or EEGLAB has saved."
    )


def _is_placeholder(path: Path) -> bool:
    if not path.exists():
        return path.is_symlink()
    return (
        path.is_file()
        and path.stat().st_size < 1000
        and path.read_bytes().startswith(_PLACEHOLDERS)
    )


def _matlab_file_ends_early(path: Path) -> bool:
    """Follow the sizes of a MATLAB 5 file's variables, which is what EEGLAB's .set is."""
    size, end = path.stat().st_size, _MATLAB_HEADER
    with path.open("rb") as file:
        head = file.read(_MATLAB_HEADER)
        if not (head.startswith(b"MATLAB 5") and head.endswith(b"IM")):
            return False
        while end + 8 <= size:
            file.seek(end + 4)
            end += 8 + int.from_bytes(file.read(4), "little")
    return end > size


def check_file(path: Path, known: Format) -> None:
    """Refuse what can be seen to fail before a reader is tried."""
    if path.exists() and not os.access(path, os.R_OK):
        raise InputError(f"You have no permission to read {path}. Ask its owner for it.")
    if _is_placeholder(path):
        raise InputError(
            f"{path} is only a link to data that is not on this disk. Fetch it, for example "
            "with `datalad get` or `git lfs pull`."
        )
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if header := header_of(path):
        remedy = (
            "Name that instead."
            if header.exists()
            else "That file is missing. Put it in the same folder."
        )
        raise InputError(f"{path} is one part of a recording that opens as {header.name}. {remedy}")
    if path.is_dir() and known == OTHER:
        raise InputError(f"{path} is a folder, but not a BIDS root. Name the signal files in it.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy it again.")
    if suffix_of(path) == ".set" and _matlab_file_ends_early(path):
        raise truncated(path)
    if what := _UNREAD.get(suffix_of(path)):
        raise InputError(f"{path} is {what}. Convert it to FIF, EDF or BrainVision.")
    if contents := known.holds(path):
        raise epoched(path, contents)
    if missing := " ".join(name for name in known.packages if find_spec(name) is None):
        raise InputError(f"Reading {known.name} files needs a package. Run: pip install {missing}")


def _explained(path: Path | str, error: Exception, kind: str) -> InputError:
    cause = " ".join(str(error).split()) or type(error).__name__
    if part := re.search(r"Split raw file detected.*next file (.*?) does not exist", cause):
        return InputError(
            f"{path} is split, and its part {part[1]} is missing. Put all parts in one folder."
        )
    if re.search(_ENDS_EARLY, cause):
        return truncated(path)
    if re.search(_EPOCHED, cause.replace(Path(path).name, "")):
        return epoched(path)
    if re.search("No raw data in|Could not find measurement data", cause):
        if (contents := mne.what(path)) in _NOT_CONTINUOUS:
            return epoched(path, _NOT_CONTINUOUS[contents])
        return InputError(f"{path} holds no signal. Name the FIF file of the raw recording.")
    if isinstance(error, ImportError) or "pip install" in cause:
        return InputError(f"Reading {path} needs a package that is not installed. {cause[:300]}")
    if isinstance(error, FileNotFoundError) or "No such file" in cause:
        return InputError(
            f"A file is missing for {path}. Keep a recording's files in one folder, under the "
            f"names that they were given. The reader said: {cause[:300]}"
        )
    if "Unsupported file type" in cause:
        return InputError(
            f"{path} is in no format that dripp knows by its name. Export it as EDF, "
            "BrainVision or FIF."
        )
    return InputError(
        f"Cannot read {path} as {kind}. If the program that wrote it can open it, export it as "
        f"EDF, BrainVision or FIF; if not, copy it again. The reader said: {cause[:300]}"
    )


@contextmanager
def reading(path: Path | str, kind: str = OTHER.name) -> Iterator[None]:
    """Turn whatever a reader raises into one message."""
    failure = None
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            failure = _explained(path, error, kind)
            failure.__cause__ = error
    if any(re.search(_CUT_SHORT, str(warning.message)) for warning in caught):
        raise truncated(path)
    if failure:
        raise failure
