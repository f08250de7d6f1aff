"""What the figures show of the signal: plain averages, changes in power, and single trials."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dripp.storage import read_arrays, write_arrays


class DriverView(NamedTuple):
    """From the trials of one driver that lie wholly in usable signal."""

    n_trials: int
    delays: np.ndarray
    average: np.ndarray  # (channels, delays), of the cleaned signal
    before: np.ndarray  # the same, with its artifacts
    channels: np.ndarray  # the numbers of those whose power is taken
    frequencies: np.ndarray
    power_change: np.ndarray  # (frequencies, delays): over the power before the support, less 1


class TrialsView(NamedTuple):
    """A response's trials, from the earliest to the latest, or a fall's from the deepest."""

    delays: np.ndarray
    image: np.ndarray  # (rows, delays); where trials are many, a row is the mean of several
    latencies: np.ndarray  # of each trial


class Views(NamedTuple):
    drivers: list[DriverView]  # in the user's order
    responses: list[TrialsView]

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = {
            f"{kind}_{number}_{name}": values
            for kind, views in self._asdict().items()
            for number, view in enumerate(views)
            for name, values in view._asdict().items()
        }
        write_arrays(arrays | {"counts": [len(self.drivers), len(self.responses)]}, path)

    @classmethod
    def load(cls, path: str | Path) -> "Views":
        arrays = read_arrays(path)

        def each(kind: str, view: Any, count: int) -> list:
            names = ([f"{kind}_{n}_{name}" for name in view._fields] for n in range(count))
            return [view(*(arrays[name] for name in own)) for own in names]

        return cls(*map(each, cls._fields, (DriverView, TrialsView), arrays["counts"]))
