"""A recording's identity and files, before any of them is opened."""

import re
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from dripp.decoding import read_text
from dripp.errors import InputError

OWN_DATA = "data"  # the data set of a recording that comes without a config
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

    def event_files(self) -> list[Path | None]:
        """Return each run's event table: the one given, else its BIDS sidecar, else none."""
        return [*self.events] or [sidecar(run, "events.tsv") for run in self.runs]


def name_after(run: Path) -> str:
    """Return the name that a recording takes from its first file."""
    return run.name.removesuffix(".gz").rpartition(".")[0] or run.name


def bids_stem(run: Path) -> str | None:
    """Return a BIDS file's name up to its suffix, without its split; None for other files."""
    match = re.fullmatch(r"(sub-[^_]+(?:_[^_]+)*?)(?:_split-\d+)?_(?:meg|i?eeg)\.\w+", run.name)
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


def sidecar(run: Path, suffix: str) -> Path | None:
    """Return the nearest sidecar of one kind, such as `events.tsv`."""
    return next((file for file in sidecars(run) if file.name.endswith(f"_{suffix}")), None)


def bad_rows(table: Path | None) -> list[str]:
    """Return the lines of an event table that may mark BAD spans, without parsing it."""
    try:
        return re.findall(r"(?im)^.*\b(?:bad|edge|boundary).*$", read_text(table)) if table else []
    except InputError:  # binary or missing; reading the onsets deals with both
        return []
