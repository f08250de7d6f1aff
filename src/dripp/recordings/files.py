"""A recording's identity and files, before any of them is opened."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from dripp.decoding import read_text
from dripp.errors import InputError, listing
from dripp.recordings.exports import WORKBOOKS
from dripp.recordings.formats import signal_files
from dripp.recordings.gaps import ANY_MARK

_SIDECARS = (
    *("channels.tsv", "electrodes.tsv", "coordsystem.json", "events.tsv", "events.json"),
    *("meg.json", "eeg.json", "scans.tsv", "participants.tsv"),
)


class Recording(BaseModel, frozen=True):
    """One subject's session, of one or more runs."""

    dataset: str
    name: str
    runs: list[Path]
    events: list[Path] = []
    origin: Literal["recorded", "simulated"] = "recorded"
    subject: str | None = None  # in BIDS, as participants.tsv names it
    notes: list[str] = []  # on the files that were passed over

    def event_files(self) -> list[Path | None]:
        """Return each run's event table: the one given, else its BIDS sidecar, else none."""
        return [*self.events] or [sidecar(run, "events.tsv") for run in self.runs]


def _identity(file: Path) -> tuple[int, int] | Path:
    """Return what is the same for every name and link of one file."""
    return (
        (file.stat().st_dev, file.stat().st_ino) if file.exists() and file.stat().st_ino else file
    )


def each_once(recording: Recording) -> Recording:
    """Drop the runs that are named twice, or are a part of another run, as a wildcard gives."""
    names = [_identity(run) for run in recording.runs]
    parts = [
        {own, *map(_identity, signal_files(run))}
        for own, run in zip(names, recording.runs, strict=True)
    ]

    def holder(i: int) -> int:
        """Return the first run that holds all of run `i`, and is held by no larger one."""
        holding = [j for j in range(len(names)) if names[i] in parts[j]]
        return max(holding, key=lambda j: len(parts[j]))

    holders = [holder(i) for i in range(len(names))]
    kept = sorted(set(holders))
    if len(kept) == len(names):
        return recording
    events = recording.events
    for i, j in enumerate(holders if events else []):
        if _identity(events[i]) != _identity(events[j]):
            raise InputError(
                f"{recording.runs[i]} is named twice, or is a part of {recording.runs[j].name}, "
                "and has another event table. Give it once, with one table for the whole of it."
            )
    repeated = listing(run.name for i, run in enumerate(recording.runs) if i not in kept)
    changes = {
        "runs": [recording.runs[i] for i in kept],
        "events": [events[i] for i in kept if events],
        "notes": [
            f"These were named twice, or are part of another run, and are read once: {repeated}."
        ],
    }
    return recording.model_copy(update=changes)


def name_after(run: Path) -> str:
    """Return the name that a recording takes from its first file."""
    return run.name.removesuffix(".gz").rpartition(".")[0] or run.name


def bids_stem(run: Path) -> str | None:
    """Return a BIDS file's name up to its suffix, without its split; None for other files."""
    match = re.fullmatch(r"(sub-[^_]+(?:_[^_]+)*?)(?:_split-\d+)?_(?:meg|i?eeg)[.\w]*", run.name)
    return match[1] if match and run.parent.name in ("meg", "eeg", "ieeg") else None


def _entities(name: str) -> set[str]:
    """Return a BIDS name's entities. `space` tells positions apart, and no run has one."""
    return {part for part in name.split("_")[:-1] if not part.startswith("space-")}


def sidecars(run: Path) -> list[Path]:
    """Return the BIDS tables and JSON files that apply to a run by inheritance, nearest first."""
    if (stem := bids_stem(run)) is None:
        return []
    found, own = [], _entities(run.name)
    for folder in run.parents[: 4 if "_ses-" in stem else 3]:
        names = [file.name for file in folder.iterdir()] if folder.is_dir() else []
        fitting = [n for n in names if n.endswith(_SIDECARS) and _entities(n) <= own]
        found += [folder / name for name in sorted(fitting, key=lambda name: (-len(name), name))]
    return found


def sidecars_of_kind(run: Path, suffix: str) -> list[Path]:
    """Return those of one kind, such as `events.tsv`."""
    return [file for file in sidecars(run) if file.name.split("_")[-1] == suffix]


def sidecar(run: Path, suffix: str) -> Path | None:
    """Return the nearest sidecar of one kind."""
    return next(iter(sidecars_of_kind(run, suffix)), None)


def event_descriptions(run: Path | None, table: Path | None) -> list[Path]:
    """Return the JSON files that may describe the columns of a run's event table, nearest first."""
    beside = [table.with_suffix(".json")] if table and table.name.endswith("events.tsv") else []
    return beside + (sidecars_of_kind(run, "events.json") if run else [])


def site_file(run: Path | None, kind: str) -> Path | None:
    """Return the `calibration` or `crosstalk` file that a BIDS tree keeps beside a run."""
    if run is None or bids_stem(run) is None:
        return None
    suffix = ".dat" if kind == "calibration" else ".fif"
    return min(run.parent.glob(f"sub-*_acq-{kind}_meg{suffix}"), default=None)


def _is_annotation_fif(table: Path) -> bool:
    return ".fif" in table.suffixes and not re.search(r"[-_]eve\.fif", table.name)


def gap_marks(table: Path, bad_labels: Sequence[str]) -> str:
    """Return a digest of what may mark gaps in an event table, without parsing it; "" if none."""
    try:
        if bad_labels or table.suffix.lower() in WORKBOOKS or _is_annotation_fif(table):
            return hashlib.sha256(table.read_bytes()).hexdigest()
        text = read_text(table, "latin-1")
    except (InputError, OSError):  # binary or missing; reading the onsets deals with both
        return ""
    if not re.search(f"(?i){ANY_MARK}", text):
        return ""
    # The header and the opposite of `bad` decide how such rows are read.
    rows = filter(re.compile(f"(?i){ANY_MARK}|good|onset|orig_time").search, text.splitlines())
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()
