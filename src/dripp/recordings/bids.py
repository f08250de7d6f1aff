"""Find the recordings of a BIDS tree."""

from collections import defaultdict
from pathlib import Path

from dripp.config import Dataset
from dripp.errors import InputError
from dripp.recordings.files import Recording
from dripp.recordings.formats import FORMATS

_KINDS = ["meg", "eeg", "ieeg"]
_EXTENSIONS = [suffix for suffix, known in FORMATS.items() if known.in_bids]


def is_bids_root(path: Path) -> bool:
    return path.is_dir() and any(path.glob("sub-*"))


def _wanted(label: str | None, chosen: list[str], entity: str) -> bool:
    labels = {choice.removeprefix(f"{entity}-") for choice in chosen}
    if entity == "run":  # an index, so 1 is 01
        return not chosen or (label or "").lstrip("0") in {text.lstrip("0") for text in labels}
    return not chosen or label in labels


def find_recordings(name: str, dataset: Dataset, root: Path) -> list[Recording]:
    """Return a recording for each subject, session and task, with its runs in order."""
    from mne_bids import find_matching_paths  # slow to import

    if not root.is_dir():
        raise InputError(f"The BIDS root {root} is not a folder. Check the path.")
    paths = find_matching_paths(
        root, datatypes=_KINDS, suffixes=_KINDS, extensions=_EXTENSIONS, ignore_nosub=True
    )
    groups = defaultdict(list)
    for path in paths:
        if (
            path.task not in (None, "noise")  # calibration files and empty rooms
            and int(path.split or 1) == 1
            and _wanted(path.subject, dataset.subjects, "sub")
            and _wanted(path.session, dataset.sessions, "ses")
            and _wanted(path.task, dataset.tasks, "task")
            and _wanted(path.run, dataset.runs, "run")
        ):
            groups[path.subject, path.session or "", path.task].append(path)
    if not groups:
        raise InputError(
            f"{root} has no MEG or EEG file of the chosen subjects, sessions and tasks."
        )

    recordings = []
    for (subject, session, task), runs in sorted(groups.items()):
        kind = min((run.datatype for run in runs), key=_KINDS.index)
        runs = sorted(runs, key=lambda run: (int(run.run or 0), run.basename))
        # A name never depends on the other subjects, who may be added later.
        parts = [f"sub-{subject}", session and f"ses-{session}", f"task-{task}"]
        recordings.append(
            Recording(
                dataset=name,
                name="_".join(filter(None, parts)),
                runs=[Path(run.fpath) for run in runs if run.datatype == kind],
                subject=f"sub-{subject}",
            )
        )
    # A listed subject without files fails on its own, and is reported with the others.
    found = {subject for subject, _, _ in groups}
    for subject in sorted({s.removeprefix("sub-") for s in dataset.subjects} - found):
        label = f"sub-{subject}"
        recordings.append(Recording(dataset=name, name=label, runs=[], subject=label))
    return recordings
