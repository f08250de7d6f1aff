"""A recording's identity and files, before any of them is opened."""

import re
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from dripp.decoding import read_text
from dripp.errors import InputError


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


def bids_stem(run: Path) -> str | None:
    """Return a BIDS file's name up to its suffix, without its split; None for other files."""
    match = re.fullmatch(r"(sub-[^_]+(?:_[^_]+)*?)(?:_split-\d+)?_(?:meg|i?eeg)\.\w+", run.name)
    return match[1] if match and run.parent.name in ("meg", "eeg", "ieeg") else None


def sidecar(run: Path, suffix: str) -> Path | None:
    """Return the nearest BIDS sidecar that applies to a run, by BIDS's rule of inheritance."""
    if (stem := bids_stem(run)) is None:
        return None
    entities = set(run.name.split("_")[:-1])
    for folder in run.parents[: 4 if "_ses-" in stem else 3]:
        fitting = [f for f in folder.glob(f"*_{suffix}") if set(f.name.split("_")[:-1]) <= entities]
        if fitting:
            return max(fitting, key=lambda file: len(file.name))
    return None


def signal_files(run: Path) -> list[Path]:
    """Return the files that hold a run's signal: split parts, .fdt, .eeg, or a folder's."""
    if run.is_dir():
        return sorted(file for file in run.rglob("*") if file.is_file())
    files = [run]
    if run.suffix.lower() == ".vhdr" and run.is_file():
        named = re.findall(r"(?m)^(?:Data|Marker)File=(.+?)\s*$", run.read_text("latin-1"))
        files += [run.parent / name for name in named]
    files += [run.with_suffix(s) for s in {".set": [".fdt"], ".vhdr": [".eeg"]}.get(run.suffix, [])]
    for n in range(1, 1000 if run.suffix == ".fif" else 0):
        name = re.sub(r"(?<=split-)0*1(?=_)", f"{n + 1:02d}", run.name)
        part = run.with_name(f"{run.stem}-{n}.fif" if name == run.name else name)
        if not part.exists():
            break
        files.append(part)
    return list(dict.fromkeys(files))


def bad_rows(table: Path | None) -> list[str]:
    """Return the lines of an event table that may mark BAD spans, without parsing it."""
    try:
        return re.findall(r"(?im)^.*\b(?:bad|edge|boundary).*$", read_text(table)) if table else []
    except InputError:  # binary or missing; reading the onsets deals with both
        return []
