"""The table of signal formats: what each needs beyond `mne.io.read_raw`. It imports no MNE."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path


@dataclass(frozen=True)
class Format:
    bare: bool = False  # samples in a table or an array, which dripp reads itself
    in_bids: bool = False
    options: Mapping[str, str] = field(default_factory=dict)  # for MNE's reader
    status_bits: bool = False  # the trigger channel's high bits are no part of a code
    parts: Callable[[Path], list[Path]] = lambda run: []  # the other files of a run
    # The sample of the last marker, where only that can reveal that the file was cut short.
    last_marker: Callable[[Path], int] = lambda run: 0


def _fif_splits(run: Path) -> list[Path]:
    def part(n: int) -> Path:
        in_bids = re.sub(r"(?<=split-)0*1(?=_)", f"{n + 1:02d}", run.name)
        return run.with_name(f"{run.stem}-{n}.fif" if in_bids == run.name else in_bids)

    return list(takewhile(Path.exists, map(part, count(1))))


def _brainvision_parts(run: Path) -> list[Path]:
    header = run.read_text("latin-1") if run.is_file() else ""
    named = re.findall(r"(?m)^(?:Data|Marker)File=(.+?)\s*$", header)
    return [*(run.parent / name for name in named), *map(run.with_suffix, (".eeg", ".vmrk"))]


def _brainvision_last_marker(run: Path) -> int:
    markers = run.with_suffix(".vmrk")
    text = markers.read_text("latin-1") if markers.is_file() else ""
    return max(map(int, re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", text)), default=0)


FORMATS = {
    ".fif": Format(in_bids=True, options={"allow_maxshield": "yes"}, parts=_fif_splits),
    ".ds": Format(in_bids=True),
    ".con": Format(in_bids=True),
    ".sqd": Format(in_bids=True),
    ".edf": Format(in_bids=True),
    ".bdf": Format(in_bids=True, status_bits=True),
    ".vhdr": Format(in_bids=True, parts=_brainvision_parts, last_marker=_brainvision_last_marker),
    ".set": Format(in_bids=True, parts=lambda run: [run.with_suffix(".fdt")]),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".npy"), Format(bare=True)),
}


def format_of(run: Path) -> Format:
    """Return a run's format. One that the table lacks is left to MNE."""
    return FORMATS.get(Path(run.name.lower().removesuffix(".gz")).suffix, Format())


def signal_files(run: Path) -> list[Path]:
    """Return the files that may hold a run's signal: the named one and its parts, or a folder's."""
    if run.is_dir():
        return sorted(file for file in run.rglob("*") if file.is_file())
    return list(dict.fromkeys([run, *format_of(run).parts(run)]))
