"""The users' files that rules read: their names for Snakemake, and digests of their state."""

import hashlib
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dripp.errors import InputError
from dripp.recordings.files import event_descriptions, site_file
from dripp.results.folders import find_atoms
from dripp.results.layout import LINKS, output_files
from dripp.workflow.catalog import Entry

_SMALL = 200_000  # bytes up to which a file is known by its content, not by its date
_PATTERN = re.compile(r"[{}]|<[a-z]\w*>")  # Snakemake would take it for a wildcard or a variable
_OF_CHANNELS = ("channels.tsv", "electrodes.tsv", "coordsystem.json")


def declarable(files: Iterable[Path]) -> list[str]:
    """Return the files that Snakemake can take as inputs. `fingerprint` watches all the others.

    A missing input would stop a whole cohort, where the job that needs it fails alone. One
    dated in the future would fail its job, and Snakemake has no way to quote a name.
    """
    return [
        str(file)
        for file in dict.fromkeys(files)
        if file.is_file() and file.stat().st_mtime <= time.time() and not _PATTERN.search(str(file))
    ]


def fingerprint(files: Iterable[Path]) -> str:
    """Return a digest that changes when any of the files does.

    Snakemake alone would miss a file that is replaced by an older one.
    """
    digest = hashlib.sha256()
    for file in files:
        try:
            stat = file.stat()
            small = stat.st_size <= _SMALL
            digest.update(
                file.read_bytes() if small else f"{stat.st_size} {stat.st_mtime_ns}".encode()
            )
        except OSError:  # the job that needs the file reports it
            digest.update(b"unreadable")
    return digest.hexdigest()[:16]


def code_digest(scripts: Path) -> str:
    """Return a digest of dripp and of the rules' scripts. Snakemake would miss the package."""
    folders = Path(__file__).parents[1], scripts
    return fingerprint(file for folder in folders for file in sorted(folder.rglob("*.py")))


@dataclass(frozen=True)
class Inputs:
    """What a job reads of the user's files."""

    watched: list[Path]
    glanced_at: list[Path]  # opened too, though only `excerpts` of them can change the result
    excerpts: str = ""

    def digest(self) -> str:
        return fingerprint(self.watched) + self.excerpts


def _opening(entry: Entry, more: list[Path]) -> tuple[list[Path], list[Path]]:
    """Return the files behind the runs' signals, with `more`; then the other sidecars."""
    of_channels = [file for file in entry.sidecars if file.name.endswith(_OF_CHANNELS)]
    watched = [*entry.signal_files, *of_channels, *more]
    return watched, [file for file in entry.sidecars if file not in watched]


def _event_tables(entry: Entry) -> list[Path]:
    tables = [] if entry.simulated else entry.recording.event_files()
    pairs = zip(entry.recording.runs, tables, strict=False)
    return [*filter(None, tables), *(file for pair in pairs for file in event_descriptions(*pair))]


def for_onsets(entry: Entry) -> Inputs:
    return Inputs(*_opening(entry, _event_tables(entry)))


def for_prepare(entry: Entry) -> Inputs:
    """The signal depends on an event table only by its BAD spans."""
    settings = entry.dataset.prepare
    named = [Path(settings.montage)] if settings.montage and Path(settings.montage).suffix else []
    if settings.maxwell:
        runs = [] if entry.simulated else entry.recording.runs
        own = [site_file(run, kind) for run in runs for kind in ("calibration", "crosstalk")]
        named += filter(None, [settings.maxwell.calibration, settings.maxwell.crosstalk, *own])
    watched, sidecars = _opening(entry, named)
    marks = entry.gap_marks
    return Inputs(watched, [*sidecars, *(entry.recording.events if marks else [])], marks)


@cache
def stored_files(folder: Path | None) -> list[Path]:
    """Return what is read of the dictionary, or the earlier results, whose atoms are used."""
    if folder is None:
        return []
    try:
        own = find_atoms(folder)
    except InputError:  # the job that needs them reports it
        return []
    if own.is_file():
        return [own]
    return [folder / LINKS, *(own / name for name in output_files("fit"))]
