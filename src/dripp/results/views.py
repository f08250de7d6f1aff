"""What the figures show of the signal: averages, time courses and single trials."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from dripp.storage import read_arrays, write_arrays


class DriverView(NamedTuple):
    """A driver's average, with overlap undone and less its baseline."""

    delays: np.ndarray
    average: np.ndarray  # (channels, delays), of the cleaned signal
    before: np.ndarray  # the same, with its artifacts
    unit: str  # that of the commonest sensor type, to whose level the others are scaled


class Course(NamedTuple):
    """A mean over trials and its standard error: of one channel, its power, or an atom's rate."""

    delays: np.ndarray
    mean: np.ndarray
    error: np.ndarray


class TrialsView(NamedTuple):
    """A wave's trials by latency, or those of a rhythm without an atom. Others have none."""

    delays: np.ndarray
    image: np.ndarray  # (rows, delays); where trials are many, a row is the mean of several
    latencies: np.ndarray  # of each trial


class Comparison(NamedTuple):
    """The two courses of a contrast, as (2, delays), at the place of a row of the effects."""

    row: int
    delays: np.ndarray
    mean: np.ndarray
    error: np.ndarray
    unit: str  # a percentage is a change in power


class Scatter(NamedTuple):
    """A covariate's value in each trial, and the measure of a row of the effects."""

    row: int
    x: np.ndarray
    y: np.ndarray


class Views(NamedTuple):
    drivers: list[DriverView]  # in the user's order
    courses: list[Course]  # by response
    trials: list[TrialsView]  # likewise
    comparisons: list[Comparison]
    scatters: list[Scatter]
    scores: Sequence[Course] = ()  # for each row of that table; a covariate's is empty

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = {
            f"{kind}_{number}_{name}": values
            for kind, views in self._asdict().items()
            for number, view in enumerate(views)
            for name, values in view._asdict().items()
        }
        write_arrays(arrays | {"counts": [len(own) for own in self._asdict().values()]}, path)

    @classmethod
    def load(cls, path: str | Path) -> "Views":
        arrays = read_arrays(path)

        def each(kind: str, count: int) -> list:
            (view,) = get_args(cls.__annotations__[kind])
            names = ([f"{kind}_{n}_{name}" for name in view._fields] for n in range(count))
            return [view(*(arrays[name] for name in own)) for own in names]

        return cls(*map(each, cls._fields, arrays["counts"]))
