"""Temporary room on disk, as for a signal that is too long to keep in memory."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock

_MOST_IN_MEMORY = 60_000_000  # values: half an hour of 204 channels at 150 Hz
_BLOCK_VALUES = 4_000_000
_FLOAT_BYTES = 4
_PREFIX, _IN_USE = "dripp-", ".dripp-in-use"  # of a folder's name; the file that its owner locks


class Sliceable(Protocol):
    """An array, or something that reads the part of one that is asked for."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any) -> np.ndarray: ...


class OnDisk:
    """A float32 array in a temporary file, which goes when this object or its process does.

    Each access maps the file anew, so that what was touched does not stay in memory.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self._file = shape, tempfile.TemporaryFile()  # noqa: SIM115
        for block in blocks(math.prod(shape), 1):  # a mapped file cannot report a full disk
            self._file.write(bytes(_FLOAT_BYTES * (block.stop - block.start)))
        self._file.flush()

    def _mapped(self) -> np.memmap:
        return np.memmap(self._file, np.float32, "r+", shape=self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        if not (isinstance(key, np.ndarray) and key.ndim == 1 and key.dtype.kind == "i"):
            return np.array(self._mapped()[key])
        # Rows that are spread over the file would bring all of it into memory at once.
        rows, width = key % self.shape[0], math.prod(self.shape[1:])
        values = np.empty((len(rows), *self.shape[1:]), np.float32)
        block_of_row = rows * width // _BLOCK_VALUES
        for block in np.unique(block_of_row):
            values[block_of_row == block] = self._mapped()[rows[block_of_row == block]]
        return values

    def __setitem__(self, key: Any, values: np.ndarray) -> None:
        self._mapped()[key] = values

    def __del__(self) -> None:
        self._file.close()


def _lock(folder: str | Path) -> FileLock:
    """Lock a folder, or raise an OSError. The system frees it, however the process ends."""
    lock = FileLock(Path(folder, _IN_USE), thread_local=False, fallback_to_soft=False)
    lock.acquire(blocking=False)
    return lock


def remove_abandoned(parent: Path | None = None, prefix: str = _PREFIX) -> None:
    """Remove each `Folder` whose process was killed. One without files may be just starting."""
    for mark in Path(parent or tempfile.gettempdir()).glob(f"{prefix}*/{_IN_USE}"):
        with suppress(OSError):  # it is in use, or another user's
            if any(file != mark for file in mark.parent.iterdir()):
                _lock(mark.parent).release()
                shutil.rmtree(mark.parent)


class Folder(tempfile.TemporaryDirectory):
    """A temporary folder that `remove_abandoned` leaves alone while its process lives."""

    def __init__(self, parent: Path | None = None, prefix: str = _PREFIX) -> None:
        super().__init__(prefix=prefix, dir=parent, ignore_cleanup_errors=True)
        with suppress(OSError):  # on a disk without locks, nobody removes it either
            self._lock = _lock(self.name)


def fits_in_memory(*shape: int) -> bool:
    return math.prod(shape) <= _MOST_IN_MEMORY


def allocate(*shape: int) -> np.ndarray | OnDisk:
    """Return room for float32 values: in memory if they are few enough, and else on disk."""
    return np.empty(shape, np.float32) if fits_in_memory(*shape) else OnDisk(shape)


def blocks(stop: int, width: int, start: int = 0) -> Iterator[slice]:
    """Cut a range of samples, each of `width` values, into slices that fit in memory easily."""
    step = max(_BLOCK_VALUES // max(width, 1), 1)
    return (slice(first, min(first + step, stop)) for first in range(start, stop, step))
