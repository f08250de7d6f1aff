"""The stored form of a recording's artifacts: the sources of the eyes, and the average beat."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from dripp.series import repeated
from dripp.storage import read_arrays, write_arrays


@dataclass(frozen=True)
class Artifacts:
    """The channels and the samples are those of the prepared signal."""

    labels: np.ndarray  # of each source of the eyes, and then of the heart if it was found
    topographies: np.ndarray  # (labels, channels), with a largest weight of 1
    filters: np.ndarray  # (sources of the eyes, channels): each gives its source's time course
    are_subtracted: bool
    n_blinks: int = 0  # in the largest source of blinks
    beat: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # (lags, channels)
    beat_starts: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    def __repr__(self) -> str:
        return f"<Sources of artifacts: {', '.join(self.labels) or 'none'}>"

    @classmethod
    def none(cls) -> "Artifacts":
        return cls(np.empty(0, str), np.empty((0, 0)), np.empty((0, 0)), False)

    @property
    def eyes(self) -> np.ndarray:
        """The topographies that have filters."""
        return self.topographies[: len(self.filters)]

    @property
    def has_cleaned_eyes(self) -> bool:
        return bool(self.are_subtracted and len(self.filters))

    def remove(self, data: np.ndarray, samples: np.ndarray | None = None) -> np.ndarray:
        """Return (channels, times) as the cleaned signal has them. The heart needs `samples`."""
        if not self.are_subtracted:
            return data
        if samples is not None and len(self.beat_starts):
            data = data - repeated(self.beat, self.beat_starts, samples, axis=1)
        return data - self.eyes.T @ (self.filters @ data)

    def save(self, path: str | Path) -> None:
        write_arrays(asdict(self), path)

    @classmethod
    def load(cls, path: str | Path) -> "Artifacts":
        return cls(**read_arrays(path))
