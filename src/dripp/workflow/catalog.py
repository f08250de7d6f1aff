"""Every recording of a config, found without opening any of them."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from dripp.config import Config, Dataset
from dripp.errors import InputError
from dripp.recordings.bids import find_recordings
from dripp.recordings.files import Recording, bad_rows, sidecar, signal_files
from dripp.results.layout import folder_name

_SMALL = 200_000  # bytes up to which a file is known by its content, not by its date


def fingerprint(files: Iterable[Path | None]) -> str:
    """Return a digest that changes when any of the files does, even to an older one."""
    digest = hashlib.sha256()
    for file in filter(None, files):
        try:
            stat = file.stat()
            small = stat.st_size <= _SMALL
            digest.update(
                file.read_bytes() if small else f"{stat.st_size} {stat.st_mtime_ns}".encode()
            )
        except OSError:  # the job that needs the file reports it
            digest.update(b"unreadable")
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Entry:
    """A recording, its settings, and the root of its data set."""

    recording: Recording
    dataset: Dataset
    root: Path | None

    @property
    def key(self) -> tuple[str, str]:
        """The values of the `dataset` and `recording` wildcards."""
        return folder_name(self.recording.dataset), folder_name(self.recording.name)

    @property
    def folder(self) -> Path:
        """Where its results go, within the results."""
        return Path(*self.key)

    @property
    def simulated(self) -> bool:
        return self.recording.origin == "simulated"

    @property
    def files(self) -> list[Path]:
        return [file for run in self.recording.runs for file in signal_files(run)]

    def signal_version(self) -> str:
        """A digest of all that the prepared signal depends on. A stand-in is a rule's input."""
        prepare = self.dataset.prepare
        files = [*self.files, Path(prepare.montage) if prepare.montage else None]
        files += [prepare.maxwell.calibration, prepare.maxwell.crosstalk] if prepare.maxwell else []
        for suffix in ("channels.tsv", "electrodes.tsv", "coordsystem.json"):
            files += [sidecar(run, suffix) for run in self.recording.runs]
        if self.simulated:
            return "simulated"
        return fingerprint(files) + "".join(chain(*map(bad_rows, self.recording.event_files())))

    def events_version(self) -> str:
        """A digest of all that the onsets depend on."""
        return (
            "simulated"
            if self.simulated
            else fingerprint(self.files + self.recording.event_files())
        )

    def describe(self, with_events: bool = True) -> str:
        """The recording as a job's parameter. The signal depends on events only by BAD spans."""
        needed = with_events or any(map(bad_rows, self.recording.events))
        return self.recording.model_dump_json(exclude=None if needed else {"events"})

    def settings(self, *sections: str) -> str:
        """Those parts of the data set's settings, as a job's parameter."""
        return json.dumps(self.dataset.model_dump(mode="json", include=set(sections)))


def _entries(name: str, dataset: Dataset, config: Config) -> list[Entry]:
    root = dataset.root
    if dataset.source == "files":
        recordings = [
            Recording(dataset=name, name=label, runs=files.runs, events=files.events)
            for label, files in dataset.recordings.items()
        ]
    elif dataset.source == "bids":
        assert root is not None
        recordings = find_recordings(name, dataset, root)
    else:
        from dripp.papers.datasets import locate  # a user's own data never loads the papers

        root, recordings = locate(name, dataset, config)
    excluded = {*dataset.exclude, *(f"sub-{label}" for label in dataset.exclude)}
    return [Entry(r, dataset, root) for r in recordings if not {r.name, r.subject} & excluded]


def find_entries(config: Config) -> dict[tuple[str, str], Entry]:
    """Return every recording by its wildcards."""
    found = [entry for item in config.datasets.items() for entry in _entries(*item, config)]
    if not found:
        raise InputError("Every recording is excluded. Shorten `exclude`.")
    return {entry.key: entry for entry in found}


def participant_tables(entries: Iterable[Entry]) -> dict[str, Path]:
    """Return where each BIDS data set would keep its participants."""
    return {
        entry.recording.dataset: entry.root / "participants.tsv"
        for entry in entries
        if entry.root and entry.recording.subject
    }
