"""Find the recordings of a BIDS tree, even those whose files cannot be read."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dripp.config import Dataset
from dripp.errors import InputError, listing
from dripp.recordings.files import Recording, sidecar
from dripp.recordings.formats import FORMATS

_KINDS = ["meg", "eeg", "ieeg"]
_NAME = re.compile(r"((?:[a-z]+-[^_]+_)+)(meg|eeg|ieeg)((?:\.\w+)*)")
_NONE = "none"  # chooses the files without an entity
_OF_SITE = ("calibration", "crosstalk")


@dataclass(frozen=True)
class _File:
    path: Path
    kind: str
    suffix: str
    entities: dict[str, str]

    def __getitem__(self, entity: str) -> str:
        return self.entities.get(entity, "")

    @property
    def variant(self) -> tuple[tuple[str, str], ...]:
        """Its `acq-`, its `proc-` and whatever else tells it from other files of its run."""
        usual = ("sub", "ses", "task", "run", "split")
        return tuple(pair for pair in self.entities.items() if pair[0] not in usual)

    @property
    def index(self) -> tuple[int, str]:
        """Its run, as a sort key. 1 is 01."""
        label = self["run"].lstrip("0")
        return len(label), label


def is_bids_root(path: Path) -> bool:
    return path.is_dir() and any(path.glob("sub-*"))


def _folders(root: Path) -> Iterator[Path]:
    for kind in _KINDS:
        yield from (*root.glob(f"sub-*/{kind}/"), *root.glob(f"sub-*/ses-*/{kind}/"))


def _files(root: Path) -> Iterator[_File]:
    for path in sorted(file for folder in _folders(root) for file in folder.iterdir()):
        if (match := _NAME.fullmatch(path.name)) and match[2] == path.parent.name:
            entities = dict(part.split("-", 1) for part in match[1].rstrip("_").split("_"))
            file = _File(path, match[2], match[3].lower(), entities)
            if (
                file["sub"]
                and file["acq"] not in _OF_SITE
                and file["split"].lstrip("0") in ("", "1")
            ):
                yield file


def _wanted(file: _File, entity: str, chosen: Sequence[str]) -> bool:
    labels = {choice.removeprefix(f"{entity}-") for choice in chosen}
    if entity == "run":  # an index, so 1 is 01
        return not chosen or file["run"].lstrip("0") in {text.lstrip("0") for text in labels}
    return not chosen or (file[entity] or _NONE) in labels


def _is_empty_room(file: _File, n_tasks: Counter[str], dataset: Dataset) -> bool:
    """BIDS keeps these under a subject of that name, or beside a subject's tasks."""
    if file["sub"] == "emptyroom":
        return not dataset.subjects
    is_beside = (file.kind, file["task"]) == ("meg", "noise") and n_tasks[file["sub"]] > 1
    return is_beside and not dataset.tasks and sidecar(file.path, "events.tsv") is None


def _one_of_each_run(files: list[_File], dataset: Dataset) -> list[_File]:
    """Prefer the variant that most runs have, then the plainest, and a file that opens the run."""
    n_runs = Counter(variant for variant, _ in {(file.variant, file.index) for file in files})

    def preference(file: _File) -> tuple[bool, int, int, str]:
        return file.suffix not in FORMATS, -n_runs[file.variant], len(file.variant), file.path.name

    chosen: dict[tuple[tuple[int, str], str], _File] = {}
    for file in sorted(files, key=preference):
        # Acquisitions that the user names are runs of their own.
        chosen.setdefault((file.index, file["acq"] if dataset.acq else ""), file)
    return [chosen[run] for run in sorted(chosen)]


def _recording(name: str, files: list[_File], dataset: Dataset) -> Recording:
    # A name never depends on the other subjects, who may be added later.
    label = "_".join(f"{e}-{files[0][e]}" for e in ("sub", "ses", "task") if files[0][e])
    signals = [file for file in files if file.suffix != ".json"]
    kind = min((file.kind for file in signals), key=_KINDS.index, default=None)
    runs = _one_of_each_run([file for file in signals if file.kind == kind], dataset)
    notes = []

    def ending(file: _File) -> str:
        return file.path.name.removeprefix(label).lstrip("_")

    if others := [file for file in signals if file not in runs and file.suffix in FORMATS]:
        notes.append(
            f"dripp used one variant of each run ({listing(map(ending, runs), 3)}), and left out "
            f"{listing(map(ending, others), 3)}. Choose another with --proc, --acq or --datatype."
        )
    described = {file.index[1] for file in files if file.kind == kind and file["run"]}
    if lost := sorted(described - {file.index[1] for file in runs}):
        notes.append(f"Run {listing(lost)} has a sidecar and no signal file, and is left out.")
    paths, subject = [file.path for file in runs], f"sub-{files[0]['sub']}"
    return Recording(dataset=name, name=label, runs=paths, subject=subject, notes=notes)


def find_recordings(name: str, dataset: Dataset, root: Path) -> list[Recording]:
    """Return a recording for each subject, session and task, with its runs in order."""
    if not root.is_dir():
        raise InputError(f"The BIDS root {root} is not a folder. Check the path.")
    files = [file for file in _files(root) if file["task"] or file.suffix != ".json"]
    n_tasks = Counter(subject for subject, _ in {(file["sub"], file["task"]) for file in files})
    choices = {
        **{"sub": dataset.subjects, "ses": dataset.sessions, "task": dataset.tasks},
        **{"run": dataset.runs, "acq": dataset.acq, "proc": [dataset.proc] if dataset.proc else []},
    }
    groups = defaultdict(list)
    for file in files:
        if (
            all(_wanted(file, entity, chosen) for entity, chosen in choices.items())
            and dataset.datatype in (None, file.kind)
            and not _is_empty_room(file, n_tasks, dataset)
        ):
            groups[file["sub"], file["ses"], file["task"]].append(file)
    recordings = [_recording(name, groups[key], dataset) for key in sorted(groups)]
    if not any(recording.runs for recording in recordings):
        raise InputError(
            f"{root} has no MEG or EEG file of the chosen subjects, sessions, tasks and variants."
        )

    # These subjects have no file. Each fails on its own, and is reported with the others.
    expected = {f"sub-{subject.removeprefix('sub-')}" for subject in dataset.subjects}
    if not dataset.subjects:
        expected = {folder.relative_to(root).parts[0] for folder in _folders(root)}
        if not (dataset.acq or dataset.proc):  # a subject may well lack the chosen task
            expected -= {f"sub-{subject}" for subject in n_tasks}
        expected.discard("sub-emptyroom")
    for label in sorted(expected - {recording.subject for recording in recordings}):
        recordings.append(Recording(dataset=name, name=label, runs=[], subject=label))
    return recordings
