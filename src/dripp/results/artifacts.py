"""The stored form of a recording's artifact sources: those of the eyes and of the heart."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from dripp.storage import FORMAT, atomic, check_format


@dataclass(frozen=True)
class Artifacts:
    """Each array has a row for each source. The channels are those of the prepared signal."""

    labels: np.ndarray
    topographies: np.ndarray  # (sources, channels), with a largest weight of 1
    filters: np.ndarray  # (sources, channels): each gives its source's time course
    are_subtracted: bool
    n_blinks: int = 0  # in the largest source of blinks
    n_beats: int = 0

    @classmethod
    def none(cls) -> "Artifacts":
        return cls(np.empty(0, str), np.empty((0, 0)), np.empty((0, 0)), False)

    @property
    def subtracted(self) -> tuple[np.ndarray, np.ndarray]:
        """The topographies and the filters of the sources that the cleaned signal lacks."""
        n_sources = len(self.labels) if self.are_subtracted else 0
        return self.topographies[:n_sources], self.filters[:n_sources]

    def courses(self, data: np.ndarray) -> np.ndarray:
        """Return the (sources, times) in (channels, times)."""
        return self.filters @ data if len(self.labels) else data[:0]

    def remove(self, data: np.ndarray) -> np.ndarray:
        """Return (channels, times) as the cleaned signal has them."""
        return data - self.topographies.T @ self.courses(data) if self.are_subtracted else data

    def save(self, path: str | Path) -> None:
        with atomic(path) as file:
            np.savez_compressed(file, format=FORMAT, **asdict(self))

    @classmethod
    def load(cls, path: str | Path) -> "Artifacts":
        with np.load(path, allow_pickle=False) as file:
            arrays = {name: x if x.ndim else x.item() for name, x in file.items()}
        check_format(arrays.pop("format"), path)
        return cls(**arrays)
