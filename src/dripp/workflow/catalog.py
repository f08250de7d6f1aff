"""Every recording of a config, found without opening any of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dripp.config import Config, Dataset
from dripp.config.datasets import RecordingFiles
from dripp.errors import InputError
from dripp.recordings import eegbci
from dripp.recordings.bids import find_recordings
from dripp.recordings.files import Recording, each_once, gap_marks, sidecar, sidecars
from dripp.recordings.formats import signal_files
from dripp.results.layout import folder_name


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

    @cached_property
    def signal_files(self) -> list[Path]:
        """The user's files that hold the runs. A stand-in has none."""
        runs = [] if self.simulated else self.recording.runs
        return [file for run in runs for file in signal_files(run)]

    @cached_property
    def sidecars(self) -> list[Path]:
        """The user's BIDS files that describe the runs."""
        runs = [] if self.simulated else self.recording.runs
        return list(dict.fromkeys(file for run in runs for file in sidecars(run)))

    @property
    def participants(self) -> Path | None:
        """The table of its subjects, or where its BIDS tree would keep that."""
        in_tree = self.root / "participants.tsv" if self.root and self.recording.subject else None
        return self.dataset.participants or in_tree

    @cached_property
    def gap_marks(self) -> str:
        """A digest of the bad spans in its event tables and its BIDS sidecars; "" if none."""
        runs = [] if self.simulated else self.recording.runs
        tables = [*self.recording.events, *(sidecar(run, "events.tsv") for run in runs)]
        return "".join(gap_marks(table, self.dataset.read.bad_labels) for table in tables if table)

    def describe(self, with_events: bool = True) -> str:
        """The recording as a job's parameter. The signal depends on events only by BAD spans."""
        needed = with_events or self.gap_marks
        return self.recording.model_dump_json(exclude=None if needed else {"events"})


def _of_files(dataset: str, name: str, files: RecordingFiles) -> Recording:
    subject = files.subject and f"sub-{files.subject.removeprefix('sub-')}"
    return each_once(
        Recording(dataset=dataset, name=name, runs=files.runs, events=files.events, subject=subject)
    )


def _with_own_bads(dataset: Dataset, name: str) -> Dataset:
    own = dataset.recordings[name].bads if name in dataset.recordings else []
    prepare = dataset.prepare.model_copy(update={"bads": [*dataset.prepare.bads, *own]})
    return dataset.model_copy(update={"prepare": prepare}) if own else dataset


def _entries(name: str, dataset: Dataset, config: Config) -> list[Entry]:
    root = dataset.root
    if dataset.participants and not dataset.participants.is_file():
        raise InputError(f"participants: {dataset.participants} is not a file. Check the path.")
    if dataset.source == "files":
        recordings = [_of_files(name, *item) for item in dataset.recordings.items()]
    elif dataset.source == "eegbci":
        recordings = eegbci.find_recordings(name, dataset)
    elif dataset.source == "bids":
        assert root is not None
        recordings = find_recordings(name, dataset, root)
    else:
        from dripp.papers.datasets import locate  # a user's own data never loads the papers

        root, recordings = locate(name, dataset, config)
    excluded = {*dataset.exclude, *(f"sub-{label}" for label in dataset.exclude)}
    kept = (r for r in recordings if not {r.name, r.subject} & excluded)
    return [Entry(r, _with_own_bads(dataset, r.name), root) for r in kept]


def find_entries(config: Config) -> dict[tuple[str, str], Entry]:
    """Return every recording by its wildcards."""
    found = [entry for item in config.datasets.items() for entry in _entries(*item, config)]
    if not found:
        raise InputError("Every recording is excluded. Shorten `exclude`.")
    return {entry.key: entry for entry in found}


def participant_tables(entries: Iterable[Entry]) -> dict[str, Path]:
    """Return where each data set would keep its participants."""
    return {e.recording.dataset: e.participants for e in entries if e.participants}


def levels(entries: Iterable[Entry]) -> dict[str, float]:
    """Return the level of each data set's tests."""
    return {entry.recording.dataset: entry.dataset.fit.level for entry in entries}
