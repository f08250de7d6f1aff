"""Fetch the paper's data sets that MNE distributes."""

import shutil
from pathlib import Path

import mne

from dripp.config import Read
from dripp.errors import InputError
from dripp.papers.datasets import HOW_TO_GET, RUNS
from dripp.recordings.mne_data import mne_root
from dripp.recordings.readers import read_signal
from dripp.storage import PARTIAL


def _archives(root: Path) -> list[Path]:
    """Return the archive that MNE leaves beside a data set until it has unpacked all of it."""
    return list(root.parent.glob(f"{root.name}*.tar.gz"))


def _run_is_whole(source: str, root: Path) -> bool:
    try:
        read_signal(root / RUNS[source], Read())
    except InputError:
        return False
    return True


def download(source: str) -> Path:
    """Fetch `sample` or `somato` to where MNE keeps it, unless all of it is there.

    MNE takes any existing folder for a finished download. So it is given an empty one, whose
    files then move into place, the recording last. The user's own files there are kept.
    """
    root = mne_root(source)
    if _run_is_whole(source, root) and not _archives(root):
        return root
    draft = root.with_name(PARTIAL + root.name)
    shutil.rmtree(draft, ignore_errors=True)  # of a download that was killed
    draft.mkdir(parents=True)
    try:
        getattr(mne.datasets, source).data_path(draft, update_path=False, download=True)
        fetched = draft / root.name
        if not _run_is_whole(source, fetched):
            raise InputError(f"The download of {source} has no whole {RUNS[source]}. Try again.")
        files = [path for path in fetched.rglob("*") if path.is_symlink() or path.is_file()]
        for file in sorted(files, key=lambda file: file == fetched / RUNS[source]):
            target = root / file.relative_to(fetched)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for archive in _archives(root):
        archive.unlink()
    return root


def fetch_or_explain(source: str) -> str:
    """Say where a data set is once it is fetched, or how to get one that needs an agreement."""
    if source == "camcan":
        return f"{source}: {HOW_TO_GET[source]}"
    return f"{source} is in {download(source)}"
