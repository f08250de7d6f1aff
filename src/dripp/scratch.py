"""Temporary room on disk, as for a signal that is too long to keep in memory."""

import math
import tempfile
from collections.abc import Iterator
from typing import Any, NoReturn, Protocol

import numpy as np

from dripp.errors import InputError

_MOST_IN_MEMORY = 60_000_000  # values: half an hour of 204 channels at 150 Hz
_BLOCK_VALUES = 4_000_000
_FLOAT_BYTES = 4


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

    def __deepcopy__(self, memo: dict) -> "OnDisk":
        return self  # the copies of a Raw only read it

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A long recording's signal is in temporary files, which a pickle would outlive. "
            "Use `results.save` and `dripp.load`."
        )

    def __del__(self) -> None:
        self._file.close()


def fits_in_memory(*shape: int) -> bool:
    return math.prod(shape) <= _MOST_IN_MEMORY


def allocate(*shape: int) -> np.ndarray | OnDisk:
    """Return room for float32 values: in memory if they are few enough, and else on disk."""
    return np.empty(shape, np.float32) if fits_in_memory(*shape) else OnDisk(shape)


def blocks(stop: int, width: int, start: int = 0) -> Iterator[slice]:
    """Cut a range of samples, each of `width` values, into slices that fit in memory easily."""
    step = max(_BLOCK_VALUES // max(width, 1), 1)
    return (slice(first, min(first + step, stop)) for first in range(start, stop, step))
