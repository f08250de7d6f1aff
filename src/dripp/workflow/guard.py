"""Guard an output folder: against a second run, a full disk, and loss of the user's files."""

import errno
import shutil
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from dripp.errors import InputError
from dripp.results.folders import first_existing, names_in
from dripp.results.layout import STATE
from dripp.storage import PARTIAL, write_json
from dripp.workflow.job import DISK_FULL

COMPLETE = "logs/complete"  # exists while the summary covers every recording
_LEAST_FREE = 5_000_000  # bytes, under which even Snakemake's own records are at risk
# What NFS and Lustre answer where they are mounted without locks.
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS)


def is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < _LEAST_FREE


@cache  # holds the lock until the process ends, and lets the same process ask twice
def _lock(folder: Path) -> FileLock:
    # A soft lock is a file that outlives a kill, and would then refuse every later run.
    lock = FileLock(folder / STATE / "lock", fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is at work in {folder}. Wait for it to end, or choose another folder."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        print(
            f"Note: {folder} is on a disk without locks. Start no second run there.",
            file=sys.stderr,
        )
    for depth in range(5):  # what a killed run was writing
        for leftover in folder.glob("*/" * depth + PARTIAL + "*"):
            shutil.rmtree(leftover, ignore_errors=True)
    return lock


def occupy(folder: Path) -> None:
    """Take the folder for this process. The system frees it, however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if is_full(folder):
            raise InputError(f"{folder.resolve()}: {DISK_FULL}")
        _lock(folder.resolve())
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None


def claim(folder: Path, names: Iterable[str]) -> None:
    """Occupy the folder and reserve `names` in it, unless one exists that dripp did not write."""
    record = folder / STATE / "written.json"
    ours = names_in(record)
    if taken := first_existing(folder, set(names) - ours):
        raise InputError(
            f"{taken} exists, and the dripp command did not write it. Move it, or choose "
            "another --out."
        )
    occupy(folder)
    write_json({"names": sorted(ours.union(names))}, record)
