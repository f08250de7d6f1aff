"""PhysioNet's motor movement set (Schalk et al. 2004), which MNE calls `eegbci`."""

import re
from collections.abc import Sequence
from pathlib import Path

from dripp.config import Dataset
from dripp.errors import InputError, listing
from dripp.recordings.files import Recording
from dripp.recordings.mne_data import mne_root

_N_SUBJECTS, _N_RUNS = 109, 14
_REAL_FISTS = [3, 7, 11]  # the runs in which the left or the right fist moves
_WITHIN_MNE = Path("MNE-eegbci-data/files/eegmmidb/1.0.0")


def _numbers(texts: Sequence[str], what: str, most: int) -> list[int]:
    """Read labels such as 4, 004 or S004."""
    numbers = []
    for text in texts:
        match = re.fullmatch(r"(?:sub-)?[SR]?(\d+)", text)
        if not (match and 1 <= int(match[1]) <= most):
            raise InputError(f"{what}: eegbci has the numbers 1 to {most}, and not {text!r}.")
        numbers.append(int(match[1]))
    return list(dict.fromkeys(numbers))


def _root(dataset: Dataset) -> Path:
    return dataset.root or mne_root("eegbci").parent


def _subjects(dataset: Dataset) -> list[int]:
    chosen = _numbers(dataset.subjects, "subjects", _N_SUBJECTS) or range(1, _N_SUBJECTS + 1)
    excluded = _numbers(dataset.exclude, "exclude", _N_SUBJECTS)
    return [subject for subject in chosen if subject not in excluded]


def _files(dataset: Dataset, subject: int) -> dict[int, Path | None]:
    """Return each run's file, if it is on disk. `root` may be any of the folders above S001."""
    root, levels = _root(dataset), _WITHIN_MNE.parts
    folders = [root.joinpath(*levels[n:]) for n in range(len(levels) + 1)]
    files = {}
    for run in _numbers(dataset.runs, "runs", _N_RUNS) or _REAL_FISTS:
        places = (folder / f"S{subject:03}/S{subject:03}R{run:02}.edf" for folder in folders)
        files[run] = next(filter(Path.is_file, places), None)
    return files


def find_recordings(name: str, dataset: Dataset) -> list[Recording]:
    """Return the chosen subjects' recordings, or else those of all who are on disk."""
    runs = {f"S{n:03}": _files(dataset, n).values() for n in _subjects(dataset)}
    runs = {label: files for label, files in runs.items() if dataset.subjects or any(files)}
    if (missing := [label for label, files in runs.items() if not all(files)]) or not runs:
        raise InputError(
            f"{_root(dataset)} lacks runs of PhysioNet's motor movement set, for "
            f"{listing(missing, 4) if missing else 'every subject'}. Fetch them with "
            f"`dripp download CONFIG`, or set the `root` of {name!r} to the folder that holds S001."
        )
    return [
        Recording(dataset=name, name=label, runs=list(filter(None, files)))
        for label, files in runs.items()
    ]


def download(dataset: Dataset) -> Path:
    """Fetch the runs that are not on disk. MNE checks each, and then moves it into place."""
    from mne.datasets import eegbci  # slow to import

    root = _root(dataset)
    root.mkdir(parents=True, exist_ok=True)
    for subject in _subjects(dataset):
        if missing := [run for run, file in _files(dataset, subject).items() if file is None]:
            eegbci.load_data(subject, missing, path=root, update_path=False)
    return root
