"""Each term's average and change in power at every channel. Groups are tested on these."""

from collections.abc import Callable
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


_ARRAYS = [name for name in Map._fields if name not in Key._fields]


class Maps(NamedTuple):
    units: np.ndarray  # of each channel
    bands: np.ndarray  # the lower end of each half-octave, in Hz
    terms: list[Map]

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = {
            f"{number}_{name}": values
            for number, own in enumerate(self.terms)
            for name, values in own._asdict().items()
        }
        write_arrays(arrays | self._asdict() | {"terms": len(self.terms)}, path)

    @classmethod
    def load(cls, path: str | Path, only: Callable[[Key], bool] = lambda key: True) -> "Maps":
        """Read some terms, and of the others just their names. Those of a cohort fill gigabytes."""
        with np.load(path, allow_pickle=False) as file:
            check_format(int(file["format"]), path)
            terms = []
            for number in range(file["terms"]):
                term, effect, drivers = (file[f"{number}_{name}"] for name in Key._fields)
                own = Map(str(term), str(effect), drivers, *[np.empty(0)] * len(_ARRAYS))
                if only(own.key):
                    own = own._replace(**{name: file[f"{number}_{name}"] for name in _ARRAYS})
                terms.append(own)
            return cls(file["units"], file["bands"], terms)
