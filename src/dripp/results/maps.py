"""Each term's average and change in power at every channel. Groups are tested on these."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dripp.storage import check_format, write_arrays


class Key(NamedTuple):
    """What a map is of. Recordings are combined where they have the same."""

    term: str
    effect: str
    drivers: tuple[str, ...]

    @classmethod
    def of_driver(cls, name: str) -> "Key":
        return cls("", "", (name,))


class Map(NamedTuple):
    """A driver's mean over its trials, or their slope on a contrast or a covariate."""

    term: str  # empty for a driver's mean
    effect: str  # what a slope is per, as in effects.tsv
    drivers: np.ndarray  # the names of those whose trials it is made from
    support: np.ndarray  # the earliest and the latest delay
    delays: np.ndarray
    wave: np.ndarray  # (delays, channels), in each channel's unit
    frames: np.ndarray  # the delay of each one's middle
    power: np.ndarray  # (frames, bands, channels): the change in its natural logarithm
    whitened_power: np.ndarray  # the same at whitened channels, which keep sources apart

    @property
    def key(self) -> Key:
        return Key(self.term, self.effect, tuple(map(str, self.drivers)))


def _read(file: Mapping[str, np.ndarray], number: int, with_arrays: bool = True) -> Map:
    term, effect, *arrays = (
        file[f"{number}_{name}"] if with_arrays or name in Key._fields else np.empty(0)
        for name in Map._fields
    )
    return Map(str(term), str(effect), *arrays)


def load_map(path: str | Path, number: int) -> Map:
    with np.load(path, allow_pickle=False) as file:
        return _read(file, number)


class Maps(NamedTuple):
    units: np.ndarray  # of each channel
    bands: np.ndarray  # the lower end of each half-octave, in Hz
    terms: list[Map]
    time_scale: float = 1.0

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = {
            f"{number}_{name}": values
            for number, own in enumerate(self.terms)
            for name, values in own._asdict().items()
        }
        write_arrays(arrays | self._asdict() | {"terms": len(self.terms)}, path)

    @classmethod
    def load(cls, path: str | Path, with_arrays: bool = True) -> "Maps":
        """The maps of a cohort fill gigabytes, so their names can be read alone."""
        with np.load(path, allow_pickle=False) as file:
            check_format(int(file["format"]), path)
            terms = [_read(file, number, with_arrays) for number in range(file["terms"])]
            return cls(file["units"], file["bands"], terms, float(file["time_scale"]))
